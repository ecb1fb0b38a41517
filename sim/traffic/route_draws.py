"""Draws each trip's routing, its vehicle and its itinerary, for many trips at once."""

from collections.abc import Iterator

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.roads.itineraries import TrafficAssignment
from roadwatt.models.streams import Streams
from roadwatt.models.traffic.departures import Departures
from roadwatt.models.traffic.drivers import Routing
from roadwatt.models.traffic.traffic import Traffic


class RouteDraws:
    """Each of the three has its own random stream, so a change of the mixture leaves a trip's vehicle as it was."""

    def __init__(self, traffic: Traffic, assignment: TrafficAssignment, clock: Clock, streams: Streams) -> None:
        self._traffic = traffic
        self._mixture = assignment.mixture
        self._slot_min = clock.slot_min
        self._routes = routes = assignment.by_routing
        self._routings, self._vehicles, self._itineraries = (
            streams.generator("traffic", name) for name in ("routings", "vehicles", "itineraries")
        )
        self._reached = {routing: np.cumsum(own.share) for routing, own in routes.items()}
        self._keys = {routing: own.pair * len(traffic.vehicles) + own.vehicle for routing, own in routes.items()}
        pairs = np.arange(len(traffic.demand.origin) + 1)
        self._pair_rows = {routing: np.searchsorted(own.pair, pairs) for routing, own in routes.items()}
        self._band_by_slot = None
        if weather := traffic.weather:
            temperature_c = weather.temperature_c.draw(clock, streams.generator("weather", "temperature"))
            self._band_by_slot = weather.band(temperature_c)

    def draw(self, block: Departures) -> Iterator[tuple[Routing, Ints, Ints]]:
        """For each routing, the positions in the block of its trips, and their rows in its routes."""
        count = len(block.trip)
        chance = self._itineraries.random(count)
        vehicle = self._draw_vehicles(block)
        edges = np.cumsum(list(self._mixture.values()))[:-1]
        position = np.searchsorted(edges, self._routings.random(count), "right")
        for number, routing in enumerate(self._mixture):
            own = np.flatnonzero(position == number)
            first, last = self._open_rows(routing, block.pair[own], None if vehicle is None else vehicle[own])
            yield routing, own, self._pick(routing, first, last, chance[own])

    def _open_rows(self, routing: Routing, pair: Ints, vehicle: Ints | None) -> tuple[Ints, Ints]:
        """The first and the last row that each trip may take."""
        if vehicle is None:
            return self._pair_rows[routing][pair], self._pair_rows[routing][pair + 1] - 1
        keys = self._keys[routing]
        key = pair * len(self._traffic.vehicles) + vehicle
        return np.searchsorted(keys, key), np.searchsorted(keys, key, "right") - 1

    def _pick(self, routing: Routing, first: Ints, last: Ints, chance: Floats) -> Ints:
        reached = self._reached[routing]
        rows = first.copy()
        several = np.flatnonzero(last > first)
        first = first[several]
        last = last[several]
        before = reached[first] - self._routes[routing].share[first]
        drawn = np.searchsorted(reached, before + chance[several] * (reached[last] - before), "right")
        rows[several] = np.clip(drawn, first, last)
        return rows

    def _draw_vehicles(self, block: Departures) -> Ints | None:
        """None where any vehicle will do, so that it can be drawn together with the itinerary."""
        if self._band_by_slot is None and block.vehicle is None:
            return None
        shares = self._traffic.shares_by_type[np.full(len(block.trip), -1) if block.vehicle is None else block.vehicle]
        if self._band_by_slot is not None:
            minute = np.where(block.depart_min < 0, block.depart_min % DAY_MIN, block.depart_min)
            band = self._band_by_slot[(minute // self._slot_min).astype(np.int64)]
            shares = np.where(band[:, None] == [vehicle.band for vehicle in self._traffic.vehicles], shares, 0.0)
        reached = np.cumsum(shares, axis=1)
        return np.asarray((reached > self._vehicles.random((len(shares), 1)) * reached[:, -1:]).argmax(axis=1))
