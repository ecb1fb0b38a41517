"""Cars on the road: they depart, drive from stop to stop, and arrive."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import repeat
from math import floor, inf
from operator import attrgetter

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.clock import Clock
from roadwatt.models.roads.itineraries import TrafficAssignment
from roadwatt.models.streams import Streams
from roadwatt.models.traffic.departures import TICKS_PER_MIN, Departures, departures, warm_up_departures
from roadwatt.models.traffic.drivers import ROUTINGS, Routing
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.sim.cars import Car, Leg, Session
from roadwatt.sim.charge import Charge
from roadwatt.sim.events import ARRIVE, DEPART, LightEvent, Timeline
from roadwatt.sim.recording.records import FIRST_WARM_UP_TRIP, TRIP, Log, pack_trip
from roadwatt.sim.stations.station import LiveStation
from roadwatt.sim.traffic.legs import LegMaker
from roadwatt.sim.traffic.navigator import Navigator
from roadwatt.sim.traffic.route_draws import RouteDraws
from roadwatt.sim.traffic.time_factors import TimeFactors
from roadwatt.sim.traffic.wait_forecast import WaitForecast


class Departure(LightEvent):
    """Of a `queue-aware` driver, who chooses the first stop only then."""

    def __init__(self, car: Car, callbacks: object) -> None:
        self.car = car
        self.callbacks = callbacks


class Trips:
    """The trips of one replication. Each is recorded in `log` once the time of its arrival is known."""

    def __init__(
        self,
        traffic: Traffic,
        assignment: TrafficAssignment,
        stations: Mapping[str, LiveStation],
        clock: Clock,
        streams: Streams,
        timeline: Timeline,
        log: Log,
    ) -> None:
        self._routes = routes = assignment.by_routing
        self._timeline = timeline
        self._log = log
        live = list(stations.values())
        nodes = np.array([traffic.index[name] for name in stations], dtype=np.int64)
        self._legs = LegMaker(traffic, live, nodes)
        self.forecast = WaitForecast(traffic, routes["queue-aware"], live) if "queue-aware" in routes else None
        self._navigator = Navigator(traffic, nodes, [own.station for own in live], self._legs, self.forecast)
        self._factors = TimeFactors(traffic.travel_time_cv, streams)
        self._random_driving = traffic.travel_time_cv > 0
        self._random_charging = traffic.charging.model == "exponential"
        self._on_departure = [self._set_out]
        self._blocks = _blocks(traffic, assignment, clock, streams)
        self._sent_until_min = -inf
        for station in live:
            station.drive_on = self._drive

    def send_off(self, end_min: float) -> None:
        """Put on the road at least the cars that depart before `end_min`."""
        while self._sent_until_min < end_min and (drawn := next(self._blocks, None)):
            block, groups = drawn
            self._sent_until_min = float(block.depart_min[-1])
            for routing, own, rows in groups:
                stopping = self._routes[routing].stop_count[rows] > 0
                for part, send in ((~stopping, self._record_direct), (stopping, self._send_to_first_stop)):
                    if part.any():
                        send(routing, block.trip[own[part]], block.depart_min[own[part]], rows[part])

    def way_on(self, session: Session, _station: int, now: float) -> Callable[[], None] | None:
        """For a driver who gives up on a station: the drive to the best other one in reach."""
        car = session.car
        if not (car and (leg := self._navigator.divert(car.leg, now))):
            return None

        def drive() -> None:
            car.wait_min += now - session.arrive_min
            self._drive(car, now, leg)

        return drive

    def record_unfinished(self, car: Car) -> None:
        self._log.append(pack_trip(car.trip, car.depart_min, inf, car.wait_min, car.leg.record))

    def _record_direct(self, routing: Routing, trips: Ints, depart_min: Floats, rows: Ints) -> None:
        """Cars that never stop meet nobody, so they need no events."""
        routes = self._routes[routing]
        records = np.zeros(len(trips), TRIP)
        drive_min = np.where(routes.servable[rows], routes.final_min[rows], np.nan)
        if self._random_driving:
            drive_min *= self._factors.driving_first_legs(trips)
        records["trip"] = trips
        records["depart_min"] = depart_min
        records["arrive_min"] = depart_min + drive_min
        records["pair"] = routes.pair[rows]
        records["vehicle"] = routes.vehicle[rows]
        records["routing"] = ROUTINGS.index(routing)
        records["km"] = routes.final_km[rows]
        self._log.extend(records.view(f"V{TRIP.itemsize}").tolist())

    def _send_to_first_stop(self, routing: Routing, trips: Ints, depart_min: Floats, rows: Ints) -> None:
        """Does what `_drive` does, for many cars at once."""
        routes = self._routes[routing]
        due_min = depart_min
        if routing != "queue-aware":
            factor = self._factors.driving_first_legs(trips) if self._random_driving else 1.0
            due_min = np.floor((depart_min + routes.leg_min[rows, 0] * factor) * TICKS_PER_MIN + 0.5) / TICKS_PER_MIN
        order = np.argsort(due_min)
        # Unlike `tolist`, `data` makes each number as it is read, so its car still finds it in the cache.
        minutes = due_min[order].data
        legs = self._legs.first_legs(ROUTINGS.index(routing), routes, rows[order])
        numbers = trips[order].tolist()
        cars = map(Car, numbers, depart_min[order].data, legs)
        events: Iterator[Departure | Session]
        if routing == "queue-aware":
            events = map(Departure, cars, repeat(self._on_departure))
        else:
            charges = map(self._charge, numbers, legs) if self._random_charging else map(attrgetter("charge"), legs)
            events = map(Session, numbers, cars, charges, minutes, map(attrgetter("on_arrival"), legs))
        self._timeline.at_each(minutes, DEPART if routing == "queue-aware" else ARRIVE, numbers, events)

    def _charge(self, trip: int, leg: Leg) -> Charge:
        return leg.charge.lasting(self._factors.charging(trip, leg.stops)) if self._random_charging else leg.charge

    def _set_out(self, departure: Departure) -> None:
        car = departure.car
        self._drive(car, car.depart_min, self._navigator.set_out(car.leg, car.depart_min))

    def _drive(self, car: Car, now: float, leg: Leg | None = None) -> None:
        """Drive this leg, or else the one that follows the car's charge."""
        car.leg = leg = leg or car.leg.next or self._navigator.onward(car.leg, now)
        drive_min = leg.drive_min
        if self._random_driving:
            drive_min *= self._factors.driving(car.trip, leg.number)
        if leg.on_arrival:
            minute = floor((now + drive_min) * TICKS_PER_MIN + 0.5) / TICKS_PER_MIN
            session = Session(car.trip, car, self._charge(car.trip, leg), minute, leg.on_arrival)
            self._timeline.at((minute, ARRIVE, car.trip, session))
        else:
            self._log.append(pack_trip(car.trip, car.depart_min, now + drive_min, car.wait_min, leg.record))


def _blocks(
    traffic: Traffic, assignment: TrafficAssignment, clock: Clock, streams: Streams
) -> Iterator[tuple[Departures, Iterator[tuple[Routing, Ints, Ints]]]]:
    """Departures with their routes. The warm-up has streams of its own, so that it changes no later trip."""
    if clock.warm_up_min:
        early = replace(streams, prefix=("warm-up",))
        draws = RouteDraws(traffic, assignment, clock, early)
        for block in warm_up_departures(traffic.demand, clock, early):
            yield replace(block, trip=FIRST_WARM_UP_TRIP + block.trip), draws.draw(block)
    draws = RouteDraws(traffic, assignment, clock, streams)
    for block in departures(traffic.demand, clock, streams):
        yield block, draws.draw(block)
