"""A car's visit to a station: it arrives, stands in line, takes a unit, charges and leaves."""

from bisect import insort
from collections import deque
from collections.abc import Callable
from math import inf

from roadwatt.models.charging.station import Station
from roadwatt.sim.cars import NO_UNIT, NOT_YET, ORDER_OF_ARRIVAL, Car, Leg
from roadwatt.sim.events import FINISH, GIVE_UP, Signal, Timeline
from roadwatt.sim.recording.records import CHARGED, GAVE_UP, UNFINISHED, Log, pack_session
from roadwatt.sim.stations.meter import MeterReading, TimeSum, stay_so_far
from roadwatt.sim.stations.paused_power import PausedPower
from roadwatt.sim.stations.shared_power import SharedPower
from roadwatt.sim.stations.units import UnitPool

_NO_ENERGY_KWH = 1e-9


class LiveStation:
    """One first-come-first-served line in front of the units. `power` looks after the cars that are plugged in."""

    def __init__(self, number: int, station: Station, full_kw: float, timeline: Timeline, log: Log) -> None:
        """`full_kw` is the most that cars could ever draw from all the units. Sessions are recorded in `log`."""
        self.number, self.station = number, station
        self.units = UnitPool(station)
        self.line: deque[Car] = deque()
        self.cut_off: list[Car] = []
        """Cars whose unit failed in mid-charge, in order of arrival. They stand ahead of `line`."""
        self.leaving: dict[Car, None] = {}
        """Cars that are charged, and hold their units for the overhead."""
        self.on_arrival: list[Callable[[Car], None]] = [self._arrive]
        self.drive_on: Callable[[Car, float], None] = lambda car, now: None
        """What becomes of a car that leaves charged."""
        on_charged = self._start_overhead if station.overhead_min else self._leave
        self.power: PausedPower | SharedPower
        if station.site_kw < inf:
            self.power = SharedPower(station, timeline, self.line, on_charged)
        else:
            self.power = PausedPower(full_kw, timeline, self.line, on_charged)
        self._timeline, self._log = timeline, log
        self._broken_min, self._cut_off_min = TimeSum(timeline.now), TimeSum(timeline.now)

    @property
    def cars(self) -> list[Car]:
        return [*self.leaving, *self.power.cars, *self.cut_off, *self.line]

    @property
    def has_cars(self) -> bool:
        return bool(self.line or self.cars)

    # The usual course of a visit.

    def _arrive(self, car: Car) -> None:
        car.start_min, car.line_min, car.left_kwh = NOT_YET, 0.0, car.charge.kwh
        units = self.units
        if units.free:
            car.unit = units.take(car) if units.mixed else units.free.pop()
            self.power.start(car, car.arrive_min)
        else:
            car.unit = NO_UNIT
            car.line_min -= car.arrive_min  # The time of leaving the line is added then.
            self.line.append(car)

    def _start_overhead(self, car: Car, now: float) -> None:
        self.leaving[car] = None
        car.callbacks = [self._end_overhead]
        car.end_min = now + self.station.overhead_min
        self._timeline.at((car.end_min, FINISH, car.trip, car))

    def _end_overhead(self, car: Car) -> None:
        del self.leaving[car]
        self._leave(car, car.end_min)

    def _leave(self, car: Car, now: float) -> None:
        record = pack_session(
            car.trip,
            self.number,
            CHARGED,
            car.arrive_min,
            car.start_min,
            now,
            car.line_min,
            car.held_up,
            car.charge.record,
        )
        self._log.append(record)
        car.wait_min += car.start_min - car.arrive_min
        car.held_up = False
        give_back, drive_on = self.units.give_back, self.drive_on  # Neither is a method, so a local is quicker.
        if car.unit not in self.units.broken:
            give_back(car.unit)
        drive_on(car, now)
        if self.line or self.cut_off:
            self._call_next(now)

    def _call_next(self, now: float) -> None:
        """If a unit is free, give it to the first car that has none."""
        if not self.units.free:
            return
        if self.cut_off:
            car = self.cut_off.pop(0)
            self._cut_off_min.set(now, len(self.cut_off))
            car.unit = self.units.take_to_resume(car)
        elif self.line:
            car = self.line.popleft()
            car.held_up |= self.power.backlog
            car.unit = self.units.take(car)
        else:
            return
        car.line_min += now
        self.power.start(car, now)

    # What can disturb it.

    def break_unit(self, unit: int, now: float) -> None:
        """A car on the unit keeps its energy and goes to the head of the line, unless it is already charged."""
        self.units.break_down(unit)
        self._broken_min.set(now, len(self.units.broken))
        plugged = sorted(self.power.cars, key=ORDER_OF_ARRIVAL)
        place = next((place for place, car in enumerate(plugged) if car.unit == unit), None)
        if place is None:
            return
        moved = [plugged[place]]
        if moved[0].start_min == NOT_YET:
            moved = [car for car in plugged[place:] if car.start_min == NOT_YET]  # Or those behind it would overtake.
        for car in reversed(moved):
            self._back_in_line(car, now)
        for _ in moved:
            self._call_next(now)

    def repair_unit(self, unit: int, now: float) -> None:
        self.units.broken.remove(unit)
        self._broken_min.set(now, len(self.units.broken))
        if not any(car.unit == unit for car in self.leaving):
            self.units.give_back(unit)
            self._call_next(now)

    def _back_in_line(self, car: Car, now: float) -> None:
        self.power.stop(car, now)
        if car.unit not in self.units.broken:
            self.units.give_back(car.unit)
        car.unit = NO_UNIT
        car.line_min -= now
        if car.start_min == NOT_YET:
            self.line.appendleft(car)
        else:
            insort(self.cut_off, car, key=ORDER_OF_ARRIVAL)
            self._cut_off_min.set(now, len(self.cut_off))

    def allow_leaving(
        self, patience_min: float, divert: Callable[[Leg, float], Leg | None], drive: Callable[[Car, float, Leg], None]
    ) -> None:
        """Let a driver who has had no energy after `patience_min` drive the leg that `divert` finds, if any."""

        def set_alarm(car: Car) -> None:
            leg, due_min = car.leg, car.arrive_min + patience_min

            def ring(_: Signal) -> None:
                if leg and car.leg is leg and car.start_min == NOT_YET and (other := divert(leg, due_min)):
                    self._give_up(car, due_min)
                    drive(car, due_min, other)

            self._timeline.at((due_min, GIVE_UP, car.trip, Signal(ring)))

        self.on_arrival.append(set_alarm)

    def _give_up(self, car: Car, now: float) -> None:
        if car.unit == NO_UNIT:
            car.held_up |= self.power.backlog
        self._log.append(stay_so_far(car, self.number, now, GAVE_UP))
        if car.unit == NO_UNIT:
            self.line.remove(car)
        else:
            self.power.stop(car, now)
            self.units.give_back(car.unit)
            self._call_next(now)
        car.wait_min += now - car.arrive_min
        car.held_up = False

    def close(self, now: float) -> list[Car]:
        """Record the visits that the end of the run cuts short, and return their cars."""
        self.power.settle(now)
        for car in self.line:
            car.held_up |= self.power.backlog
        for car in self.cars:
            overhead_min = self.station.overhead_min - (car.end_min - now) if car in self.leaving else 0.0
            self._log.append(stay_so_far(car, self.number, now, UNFINISHED, overhead_min))
            car.wait_min += min(car.start_min, now) - car.arrive_min
        return self.cars

    def read_meter(self, now: float) -> MeterReading:
        """At the end of each slot."""
        kwh = self.power.close_slot(now)
        broken_min, cut_off_min = self._broken_min.read(now), self._cut_off_min.read(now)
        return MeterReading(kwh if kwh >= _NO_ENERGY_KWH else 0.0, self.power.slowed_min, broken_min, cut_off_min)
