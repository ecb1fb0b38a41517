"""A station's units: which are free, and which one a car takes."""

from bisect import bisect_left, insort
from collections.abc import Callable
from functools import partial
from typing import Any

from roadwatt.models.charging.station import Station
from roadwatt.sim.cars import Session


class _Stack(dict[int, None]):
    """Like a list that is used from its end, but any unit leaves it at once, however many there are."""

    def append(self, unit: int) -> None:
        self[unit] = None

    def pop(self) -> int:  # type: ignore[override]
        return self.popitem()[0]

    def discard(self, unit: int) -> None:
        super().pop(unit, None)


class UnitPool:
    """Units are numbered from the weakest to the strongest. Where they are alike and never fail, all are number 0."""

    def __init__(self, station: Station) -> None:
        kws = {group.kw for group in station.groups if group.count}
        self.count = station.units
        self.mixed = len(kws) > 1
        numbered = self.mixed or station.uptime < 1
        self.kws = sorted([kw for group in station.groups for kw in [group.kw] * group.count] if numbered else kws)
        """By number."""
        self.free: Any = list(range(self.count)) if numbered else [0] * self.count
        """Those that work and have no car. Where their powers differ, they are kept in order."""
        if numbered and not self.mixed:
            self.free = _Stack.fromkeys(self.free)
        self.broken: set[int] = set()
        self.give_back: Callable[[int], None] = partial(insort, self.free) if self.mixed else self.free.append

    def take(self, session: Session) -> int:
        """The free unit that the car picks. Its charge is then timed for that unit."""
        if not self.mixed:
            return int(self.free.pop())
        unit = self._pick(session)
        session.charge = session.charge.on_unit(self.kws[unit])
        return unit

    def take_to_resume(self, session: Session) -> int:
        """Like `take`, for a car whose charge was cut off."""
        unit = self._pick(session) if self.mixed else self.free.pop()
        session.charge = session.charge.resumed(self.kws[unit], session.left_kwh)
        return unit

    def break_down(self, unit: int) -> None:
        self.broken.add(unit)
        if not self.mixed:
            self.free.discard(unit)
        elif self.free[(place := bisect_left(self.free, unit)) : place + 1] == [unit]:
            del self.free[place]

    def _pick(self, session: Session) -> int:
        """The first of the weakest that give the car its full power, or else of the strongest."""
        enough = bisect_left(self.free, bisect_left(self.kws, session.charge.vehicle.peak_kw))
        strongest = bisect_left(self.free, bisect_left(self.kws, self.kws[self.free[-1]]))
        return int(self.free.pop(min(enough, strongest)))
