"""What was measured at the stations, and what a fitted scenario remembers of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from roadwatt.models.arrays import Floats
from roadwatt.models.visits.visits import VisitLog


@dataclass(frozen=True, eq=False)
class Measured:
    names: tuple[str, ...]
    """Of the files."""
    sessions: Floats
    days: Floats
    """For each station of the layout: all that was counted, and in how many days. 0 days if it is unmeasured."""
    horizon_days: float
    """The scenario's horizon, in mean days."""
    energy_kwh: float
    """Of the mean session; NaN if no file says."""
    log: VisitLog | None
    """The sessions of the files that are logs."""


@dataclass(frozen=True, eq=False)
class Fitted:
    to: str
    scores: Mapping[str, float]
    """By the names of the keys of `fitted`."""
    sessions_per_day: Mapping[str, float] = field(default_factory=dict)
    """What each station had in the fit, times any `growth`."""
