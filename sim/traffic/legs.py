"""Makes the legs that cars drive, and keeps them for the next cars that go the same way."""

from collections.abc import Sequence

import numpy as np

from roadwatt.models.arrays import Ints
from roadwatt.models.roads.itineraries import NO_STOP, Routes
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.sim.cars import Charge, Leg
from roadwatt.sim.recording.records import pack_way
from roadwatt.sim.stations.station import LiveStation

_MOST_KEPT = 100_000
"""Itineraries, so that memory does not grow with the horizon where drivers have very many to choose from."""


class LegMaker:
    """Stations go by their position in `stations`, and `nodes` are where they stand."""

    def __init__(self, traffic: Traffic, stations: Sequence[LiveStation], nodes: Ints) -> None:
        self._traffic, self._stations, self._nodes = traffic, stations, nodes.tolist()
        self._station_at = {node: number for number, node in enumerate(self._nodes)}
        self._heads: dict[int, dict[int, Leg]] = {}
        self._charges: dict[tuple[int, int, float, int], Charge] = {}

    def first_legs(self, routing: int, routes: Routes, rows: Ints) -> list[Leg]:
        """For each of these rows of `routes`, the head of the chain of its legs."""
        heads = self._heads.setdefault(routing, {})
        if len(heads) > _MOST_KEPT:
            heads.clear()
        distinct, place = np.unique(rows, return_inverse=True)
        new = [row for row in distinct.tolist() if row not in heads]
        for row, pair, vehicle, stops in zip(
            new, routes.pair[new].tolist(), routes.vehicle[new].tolist(), routes.stops[new].tolist(), strict=True
        ):
            heads[row] = leg = self.first(pair, vehicle, routing, self._station_at[stops[0]])
            for node in stops[1:]:
                if node == NO_STOP:
                    break
                leg = self._chained(leg, self._station_at[node])
            self._chained(leg, None)
        legs: list[Leg] = np.fromiter(map(heads.get, distinct.tolist()), object)[place].tolist()
        return legs

    def first(self, pair: int, vehicle: int, routing: int, station: int | None) -> Leg:
        """From the origin to a station, or to the destination if that is None."""
        leg = Leg()
        leg.pair, leg.vehicle, leg.routing = pair, vehicle, routing
        leg.number, leg.stops, leg.total_km, leg.tried = 0, 0, 0.0, ()
        origin = self._traffic.demand.origin.item(pair)
        return self._lead_to(leg, origin, self._traffic.vehicles[vehicle].soc_origin, station)

    def after_charge(self, before: Leg, station: int | None) -> Leg:
        leg = self._following(before)
        leg.stops, leg.tried = before.stops + 1, ()
        return self._lead_to(leg, self._nodes[before.station], self._traffic.charging.to_soc, station)

    def after_giving_up(self, before: Leg, station: int) -> Leg:
        leg = self._following(before)
        leg.stops, leg.tried = before.stops, (*before.tried, before.station)
        return self._lead_to(leg, self._nodes[before.station], before.charge.soc, station)

    def _chained(self, before: Leg, station: int | None) -> Leg:
        before.next = self.after_charge(before, station)
        return before.next

    def _following(self, before: Leg) -> Leg:
        leg = Leg()
        leg.pair, leg.vehicle, leg.routing = before.pair, before.vehicle, before.routing
        leg.number, leg.total_km = before.number + 1, before.total_km
        return leg

    def _lead_to(self, leg: Leg, node: int, soc: float, station: int | None) -> Leg:
        """Complete a leg that leaves `node` with the charge `soc`."""
        distances = self._traffic.distances
        end = self._traffic.demand.destination.item(leg.pair) if station is None else self._nodes[station]
        km = distances.km.item(node, end)
        leg.total_km += km
        leg.drive_min = distances.minutes.item(node, end)
        leg.record = pack_way(leg.pair, leg.vehicle, leg.routing, leg.total_km, leg.stops)
        leg.next = leg.branches = leg.on_arrival = None
        if station is not None:
            leg.station, leg.on_arrival = station, self._stations[station].on_arrival
            key = leg.vehicle, node, soc, station
            leg.charge = self._charges.get(key) or self._new_charge(key, km)
        return leg

    def _new_charge(self, key: tuple[int, int, float, int], km: float) -> Charge:
        number, _, soc, station = key
        charging, vehicle = self._traffic.charging, self._traffic.vehicles[number]
        soc = max(soc - km / vehicle.range_km, 0.0)
        kwh, unit_kw = (charging.to_soc - soc) * vehicle.battery_kwh, self._stations[station].units.kws[-1]
        if len(self._charges) > _MOST_KEPT:
            self._charges.clear()
        self._charges[key] = charge = Charge(charging, vehicle, kwh, soc, charging.to_soc, unit_kw)
        return charge
