"""The stations' own appeal and the local demand with which drivers' choices give the wanted sessions.

The demand is pinned to places, so another layout moves sessions and creates none: a pivot point.
"""

from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.progress import checkpoint
from roadwatt.models.traffic.choice.local import LocalOptions
from roadwatt.models.traffic.choice.logit import Logit

_STEPS = 150
_MOST_LOG_APPEAL = 5.0
_FADING = 0.997
"""An appeal that the sessions do not call for fades towards 1."""


@dataclass(frozen=True, eq=False)
class Pivot:
    """Arrays run over the stations."""

    log_appeal: Floats
    local_per_day: Floats
    """From each station's own place."""


def balanced(
    start: Pivot, wanted: Floats, trips: Logit, local: LocalOptions, stop_min: Floats, scale_min: float, free: Bools
) -> Pivot:
    """By iterative proportional fitting. `stop_min` is the usual wait and the rule's appeal; `free` may change."""
    log_appeal = start.log_appeal
    per_day = start.local_per_day
    local = local.likely(stop_min - scale_min * log_appeal, scale_min)
    choosing = Logit(local.options, per_day, len(wanted), scale_min)
    home = local.options.group
    station = local.options.stops[:, 0]
    for _ in range(_STEPS):
        checkpoint()
        felt_min = stop_min - scale_min * log_appeal
        shares = choosing.shares(felt_min)
        coming = trips.sessions(trips.shares(felt_min)) + np.bincount(station, shares * per_day[home], len(wanted))
        lacking = (wanted + 1e-6) / (coming + 1e-6)
        per_day = per_day * np.bincount(home, shares * lacking[station], len(wanted)) ** 0.5
        log_appeal = np.clip(_FADING * log_appeal + 0.5 * np.log(lacking) * free, -_MOST_LOG_APPEAL, _MOST_LOG_APPEAL)
    return Pivot(log_appeal, per_day)
