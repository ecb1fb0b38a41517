"""Cars that come straight to a station."""

from array import array
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from itertools import count, repeat
from math import inf

import numpy as np

from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.scenario import Scenario
from roadwatt.models.streams import Streams
from roadwatt.models.traffic.departures import TICKS_PER_MIN
from roadwatt.models.visits.arrivals import Arrivals, draw_arrivals
from roadwatt.models.visits.needs import Need
from roadwatt.policies.sharing.base import CarView
from roadwatt.sim.cars import NOT_YET, Session, Visit
from roadwatt.sim.charge import Charge
from roadwatt.sim.events import ARRIVE, Timeline
from roadwatt.sim.recording.records import FIRST_VISIT, FIRST_WARM_UP_VISIT, car_name
from roadwatt.sim.stations.station import LiveStation


class Visitors:
    def __init__(
        self,
        scenario: Scenario,
        stations: Mapping[str, LiveStation],
        streams: Streams,
        timeline: Timeline,
        log_rows: "array[int]",
    ) -> None:
        """If there is a log, each visit's row in it is added to `log_rows`."""
        visits = scenario.visits
        assert visits
        self._charging = scenario.charging
        self._traffic = scenario.traffic
        self._stations = list(stations.values())
        self._nodes = [scenario.traffic.index[name] for name in stations] if scenario.traffic else []
        self._timeline = timeline
        self._days = _numbered_days(scenario, streams)
        self._charge = lru_cache(32_768)(lambda need, unit_kw: _charge_of(self._charging, need, unit_kw))
        self._plain = not (visits.stay_at() or (visits.local and scenario.impatience))
        self._log_rows = log_rows if visits.log else None
        self.unserved = 0
        self.local_km = 0.0
        self._sent_until_min = -inf

    def send_off(self, end_min: float) -> None:
        """Schedule at least the cars that arrive before `end_min`."""
        while self._sent_until_min < end_min and (numbered := next(self._days, None)):
            day, numbers = numbered
            self._sent_until_min = day.until_min
            self.unserved += day.unserved
            self.local_km += day.local_km
            if self._log_rows is not None:
                self._log_rows.extend(day.log_row[day.arrive_min >= 0].tolist())
            self._schedule(day, numbers)

    def way_on(self, session: Session, station: int, now: float) -> Callable[[], None] | None:
        """A driver of the local demand tries the nearest other station within `reach_km` of this one."""
        if not (self._traffic and isinstance(session, Visit) and session.reach_km >= 0):
            return None
        tried = (*session.tried, station)
        km = self._traffic.distances.km[self._nodes[station], self._nodes]
        minutes = self._traffic.distances.minutes[self._nodes[station], self._nodes]
        fits = (km <= session.reach_km) & (now + minutes < session.leave_min - 1e-6)
        fits[list(tried)] = False
        if not fits.any():
            return None
        other = int(np.where(fits, minutes, inf).argmin())

        def drive() -> None:
            live = self._stations[other]
            charge = session.charge.on_unit(live.units.kws[-1])
            visit = Visit(session.number, None, charge, _on_tick(now + minutes.item(other)), live.on_arrival)
            _complete(visit, session.leave_min, session.reach_km, tried)
            self.local_km += km.item(other) if session.number >= 0 else 0.0
            self._timeline.at((max(visit.arrive_min, now), ARRIVE, visit.number, visit))

        return drive

    def _schedule(self, day: Arrivals, numbers: list[int]) -> None:
        stations = day.station.tolist()
        arrives_min = day.arrive_min.tolist()
        charges = map(self._charge, day.needs, [self._stations[number].units.kws[-1] for number in stations])
        if self._charging.model == "exponential":
            charges = map(Charge.lasting, charges, day.factor.tolist())
        callbacks = [self._stations[number].on_arrival for number in stations]
        sessions: Iterator[Session]
        if self._plain:
            sessions = map(Session, numbers, repeat(None), charges, arrives_min, callbacks)
        else:
            visits = map(Visit, numbers, repeat(None), charges, arrives_min, callbacks)
            sessions = map(_complete, visits, map(_leave_min, arrives_min, day.needs), day.reach_km.tolist())
        self._timeline.at_each(arrives_min, ARRIVE, numbers, sessions)


def foreseen_visits(scenario: Scenario, streams: Streams) -> list[list[CarView]]:
    """By station, the very visitors that `Visitors` sends on these streams."""
    stations = list(scenario.stations.values())
    found: list[list[CarView]] = [[] for _ in stations]
    for day, numbers in _numbered_days(scenario, streams):
        columns = (numbers, day.station.tolist(), day.arrive_min.tolist(), day.needs, day.factor.tolist())
        for number, station, arrive_min, need, factor in zip(*columns, strict=True):
            charge = _charge_of(scenario.charging, need, stations[station].strongest_kw)
            charge = charge.lasting(factor) if scenario.charging.model == "exponential" else charge
            wants = (need.kwh, charge.draw.highest_kw(need.kwh), max(charge.minutes, 1e-6))
            found[station].append(CarView(car_name(number), arrive_min, _leave_min(arrive_min, need), *wants))
    return found


def _numbered_days(scenario: Scenario, streams: Streams) -> Iterator[tuple[Arrivals, list[int]]]:
    assert scenario.visits
    early = count(FIRST_WARM_UP_VISIT + 1)
    counted = count(FIRST_VISIT)
    for day in draw_arrivals(scenario.visits, scenario.charging.to_soc, scenario.sites, scenario.clock, streams):
        yield day, [next(early if minute < 0 else counted) for minute in day.arrive_min.tolist()]


def _charge_of(charging: Charging, need: Need, unit_kw: float) -> Charge:
    return Charge(charging, need.vehicle, need.kwh, need.soc_arrival, need.to_soc, unit_kw)


def _complete(visit: Visit, leave_min: float, reach_km: float, tried: tuple[int, ...] = ()) -> Visit:
    visit.leave_min = leave_min
    visit.full_min = NOT_YET
    visit.reach_km = reach_km
    visit.tried = tried
    return visit


def _leave_min(arrive_min: float, need: Need) -> float:
    return max(_on_tick(arrive_min + need.parked_min), arrive_min) if need.parked_min < inf else inf


def _on_tick(minute: float) -> float:
    return round(minute * TICKS_PER_MIN) / TICKS_PER_MIN
