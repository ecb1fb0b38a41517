"""A car's visit to a station: it arrives, stands in line, takes a unit, charges and leaves."""

from bisect import insort
from collections import deque
from collections.abc import Callable, Iterable

from roadwatt.models.charging.station import Station
from roadwatt.sim.cars import GONE, NO_UNIT, NOT_YET, ORDER_OF_ARRIVAL, Car, Session
from roadwatt.sim.events import FINISH, Timeline
from roadwatt.sim.recording.records import CHARGED, UNFINISHED, Log, pack_session
from roadwatt.sim.stations.allocator import MakeAllocator
from roadwatt.sim.stations.meter import MeterReading, TimeSum, stay_so_far
from roadwatt.sim.stations.units import UnitPool

_NO_ENERGY_KWH = 1e-9


class LiveStation:
    """One first-come-first-served line in front of the units. `power` looks after the cars that are plugged in."""

    def __init__(
        self, number: int, station: Station, full_kw: float, timeline: Timeline, log: Log, allocator: MakeAllocator
    ) -> None:
        """`full_kw` is the most that cars could ever draw from all the units. Sessions are recorded in `log`."""
        self.number = number
        self.station = station
        self.units = UnitPool(station)
        self.line: deque[Session] = deque()
        self.cut_off: list[Session] = []
        """Cars whose unit failed in mid-charge, in order of arrival. They stand ahead of `line`."""
        self.leaving: dict[Session, None] = {}
        """Cars that are charged, and hold their units for the overhead or for the rest of their stay."""
        self.on_arrival: list[Callable[[Session], None]] = [self._arrive]
        self.drive_on: Callable[[Car, float], None]
        """What becomes of a car on a trip that leaves charged."""
        self.power = allocator(station, full_kw, timeline, self.line, self._when_charged())
        self._plug_in = self.power.start
        self._timeline = timeline
        self._log = log
        self._broken_min = TimeSum(timeline.now)
        self._cut_off_min = TimeSum(timeline.now)

    @property
    def sessions(self) -> list[Session]:
        return [*self.leaving, *self.power.sessions, *self.cut_off, *self.line]

    @property
    def has_cars(self) -> bool:
        return bool(self.line or self.sessions)

    @property
    def in_line(self) -> int:
        return len(self.line) + len(self.cut_off)

    # The usual course of a visit.

    def _arrive(self, session: Session) -> None:
        units = self.units
        if units.free:
            session.unit = units.take(session) if units.mixed else units.free.pop()
            self._plug_in(session, session.arrive_min)
        else:
            session.unit = NO_UNIT
            session.line_min -= session.arrive_min  # The time of leaving the line is added then.
            self.line.append(session)

    def _when_charged(self) -> Callable[[Session, float], None]:
        return self._start_overhead if self.station.overhead_min else self._leave

    def _start_overhead(self, session: Session, now: float) -> None:
        self.leaving[session] = None
        session.callbacks = [self._end_overhead]
        session.end_min = now + self.station.overhead_min
        self._timeline.at((session.end_min, FINISH, session.number, session))

    def _end_overhead(self, session: Session) -> None:
        del self.leaving[session]
        self._leave(session, session.end_min)

    def _leave(self, session: Session, now: float) -> None:
        record = pack_session(
            session.number,
            self.number,
            CHARGED,
            session.arrive_min,
            session.start_min,
            now,
            session.line_min,
            session.held_up,
            session.charge.record,
        )
        self._log.append(record)
        if session.unit not in self.units.broken:
            self.units.give_back(session.unit)
        if car := session.car:
            car.wait_min += session.start_min - session.arrive_min
            self.drive_on(car, now)
        if self.line or self.cut_off:
            self._call_next(now)

    def _call_next(self, now: float) -> None:
        """If a unit is free, give it to the first car that has none."""
        if not self.units.free:
            return
        if self.cut_off:
            session = self.cut_off.pop(0)
            self._cut_off_min.set(now, len(self.cut_off))
            session.unit = self.units.take_to_resume(session)
        elif self.line:
            session = self.line.popleft()
            session.held_up |= self.power.backlog
            session.unit = self.units.take(session)
        else:
            return
        session.line_min += now
        self._plug_in(session, now)

    # What can disturb it.

    def break_idle_units(self, units: Iterable[int], now: float) -> None:
        for unit in units:
            self.units.break_down(unit)
        self._broken_min.set(now, len(self.units.broken))

    def break_unit(self, unit: int, now: float) -> None:
        """A car on the unit keeps its energy and goes to the head of the line, unless it is already charged."""
        self.break_idle_units([unit], now)
        plugged = sorted(self.power.sessions, key=ORDER_OF_ARRIVAL)
        place = next((place for place, session in enumerate(plugged) if session.unit == unit), None)
        if place is None:
            return
        moved = [plugged[place]]
        if moved[0].start_min == NOT_YET:
            moved = [
                session for session in plugged[place:] if session.start_min == NOT_YET
            ]  # Or those behind it would overtake.
        for session in reversed(moved):
            self._back_in_line(session, now)
        for _ in moved:
            self._call_next(now)

    def repair_unit(self, unit: int, now: float) -> None:
        self.units.broken.remove(unit)
        self._broken_min.set(now, len(self.units.broken))
        if not any(session.unit == unit for session in self.leaving):
            self.units.give_back(unit)
            self._call_next(now)

    def _back_in_line(self, session: Session, now: float) -> None:
        self.power.stop(session, now)
        if session.unit not in self.units.broken:
            self.units.give_back(session.unit)
        session.unit = NO_UNIT
        session.line_min -= now
        if session.start_min == NOT_YET:
            self.line.appendleft(session)
        else:
            insort(self.cut_off, session, key=ORDER_OF_ARRIVAL)
            self._cut_off_min.set(now, len(self.cut_off))

    def give_up(self, session: Session, now: float, outcome: int) -> None:
        """A car that has had no energy leaves the line, or its unit."""
        if session.unit == NO_UNIT:
            session.held_up |= self.power.backlog
        self._log.append(stay_so_far(session, self.number, now, outcome))
        if session.unit != NO_UNIT:
            self.power.stop(session, now)
            self.units.give_back(session.unit)
        elif self.line[-1] is session:
            self.line.pop()
        else:
            self.line.remove(session)
        session.unit = GONE
        self._call_next(now)

    def close(self, now: float) -> list[Session]:
        """Record the visits that the end of the run cuts short, and return them."""
        self.power.settle(now)
        for session in self.line:
            session.held_up |= self.power.backlog
        for session in self.sessions:
            overhead_min = self.station.overhead_min - (session.end_min - now) if session in self.leaving else 0.0
            self._log.append(stay_so_far(session, self.number, now, UNFINISHED, overhead_min))
            if session.car:
                session.car.wait_min += min(session.start_min, now) - session.arrive_min
        return self.sessions

    def read_meter(self, now: float) -> MeterReading:
        """At the end of each slot."""
        kwh = self.power.close_slot(now)
        broken_min = self._broken_min.read(now)
        cut_off_min = self._cut_off_min.read(now)
        return MeterReading(kwh if kwh >= _NO_ENERGY_KWH else 0.0, self.power.slowed_min, broken_min, cut_off_min)
