"""What is measured at a station while the clock runs. The rest is worked out later from the cars' records."""

from math import inf, nan
from typing import NamedTuple

from roadwatt.sim.cars import NO_UNIT, NOT_YET, Session, Visit
from roadwatt.sim.recording.records import pack_charge, pack_session


class MeterReading(NamedTuple):
    """Of one station in one slot."""

    charged_kwh: float
    slowed_min: float
    """Charging time that cars lost to `site_kw`."""
    broken_min: float
    """Summed over the units."""
    cut_off_min: float
    """Spent in line by cars whose unit failed in mid-charge."""


class TimeSum:
    """The integral over time of a count, such as that of the broken units."""

    def __init__(self, now: float) -> None:
        self.level = 0
        self._since_min = now
        self._sum = 0.0

    def set(self, now: float, level: int) -> None:
        self._sum += self.level * (now - self._since_min)
        self.level = level
        self._since_min = now

    def read(self, now: float) -> float:
        """Since the last reading."""
        total = self._sum + self.level * (now - self._since_min)
        self._since_min = now
        self._sum = 0.0
        return total


def stay_so_far(session: Session, station: int, now: float, outcome: int, overhead_min: float = 0.0) -> bytes:
    """The record of a session that ends otherwise than by the car leaving as soon as it is charged."""
    charge = session.charge
    in_line = session.unit == NO_UNIT
    line_min = session.line_min + now if in_line else session.line_min
    idle_min = max(now - session.full_min, 0.0) if isinstance(session, Visit) and session.leave_min < inf else nan
    if session.start_min != NOT_YET:
        left_kwh = min(max(session.left_kwh, 0.0), charge.kwh)
        useful_min = charge.useful_min(left_kwh) + overhead_min
        charged = pack_charge(charge.kwh - left_kwh, useful_min, charge.soc, charge.unit_kw, left_kwh, idle_min)
    else:
        charged = pack_charge(0.0, 0.0, charge.soc, nan if in_line else charge.unit_kw, charge.kwh, idle_min)
    start_min = min(session.start_min, now)
    return pack_session(
        session.number, station, outcome, session.arrive_min, start_min, now, line_min, session.held_up, charged
    )
