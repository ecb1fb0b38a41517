"""Who gets how much power when there is not enough for all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from roadwatt.models.charging.station import Station

NO_POWER_KW = 1e-9
_ROUNDING = 1 + 1e-11
_FEW_UNITS = 12


@dataclass(frozen=True, eq=False)
class SharingChoice:
    """A rule that is the user's, or has parameters. It holds at the stations whose `sharing` is its name."""

    name: str
    parameters: Mapping[str, Any] = field(default_factory=dict)
    source: Path | object | None = None
    """Its file, or the class or object itself. None if the name is enough to find it."""
    pickled: bytes | None = None
    """The rule once it is built, so that workers need no file."""


def shared_kw(wanted_kw: Sequence[float], limit_kw: float, sharing: str) -> list[float]:
    """What each car gets of a site's power. Under `first-come` the cars must be in order of arrival.

    Under `equal` all get the same, and what one cannot use goes to the others. Under `first-come` each in turn
    gets all that it wants of what is left.
    """
    if sharing == "equal":
        level_kw = _fair_level_kw(wanted_kw, limit_kw)
        return [kw if kw < level_kw else level_kw for kw in wanted_kw]
    given_kw = []
    for kw in wanted_kw:
        if limit_kw <= NO_POWER_KW:
            break
        given_kw.append(kw if kw < limit_kw else limit_kw)
        limit_kw -= kw
    return given_kw + [0.0] * (len(wanted_kw) - len(given_kw))


def step_ratio(station: Station) -> float:
    """The factor by which a car's own power may change before the site's power is shared again.

    Under `first-come` a small change can decide when a car starts. Among many cars the errors largely cancel.
    """
    if station.units > _FEW_UNITS:
        return 1 + min(0.005 * station.units, 0.4)
    return 1.01 if station.sharing == "first-come" else 1.03


def admitted_kw(wanted_kw: float, taken_kw: float, ceiling_kw: float) -> float | None:
    """What the next car gets at a station that pauses cars: all that it wants if that fits, else None.

    A car that would be alone is slowed to the ceiling instead, so that a small supply never blocks a station.
    """
    if taken_kw + wanted_kw <= ceiling_kw * _ROUNDING:
        return wanted_kw
    return None if taken_kw else ceiling_kw


def _fair_level_kw(wanted_kw: Sequence[float], limit_kw: float) -> float:
    """The most that any car gets."""
    others = len(wanted_kw)
    for kw in sorted(wanted_kw):
        if kw * others > limit_kw:
            return limit_kw / others if limit_kw > NO_POWER_KW else 0.0
        limit_kw -= kw
        others -= 1
    return float("inf")
