"""Makes the legs that cars drive, and keeps them for the next cars that go the same way."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from roadwatt.models.arrays import Ints
from roadwatt.models.roads.itineraries import Routes
from roadwatt.models.traffic.leg_costs import LEAST_KWH, NO_STOP
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.sim.cars import Leg
from roadwatt.sim.charge import Charge
from roadwatt.sim.recording.records import pack_way
from roadwatt.sim.stations.station import LiveStation

_MOST_KEPT = 100_000
"""Itineraries, so that memory does not grow with the horizon where drivers have very many to choose from."""


class LegMaker:
    """Stations go by their position in `stations`, and `nodes` are where they stand."""

    def __init__(self, traffic: Traffic, stations: Sequence[LiveStation], nodes: Ints) -> None:
        self._traffic = traffic
        self._stations = stations
        self._nodes = nodes.tolist()
        self._station_at = {node: number for number, node in enumerate(self._nodes)}
        self._heads: dict[int, dict[int, Leg]] = {}
        self._charge = lru_cache(_MOST_KEPT)(self._new_charge)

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
            for station in [*(self._station_at[node] for node in stops[1:] if node != NO_STOP), None]:
                leg.next = self.after_charge(leg, station)
                leg = leg.next
        legs: list[Leg] = np.fromiter(map(heads.get, distinct.tolist()), object)[place].tolist()
        return legs

    def first(self, pair: int, vehicle: int, routing: int, station: int | None) -> Leg:
        """From the origin to a station, or to the destination if that is None."""
        start = Leg(pair, vehicle, routing, -1, 0, (), 0.0, 0.0, b"")
        origin = self._traffic.demand.origin.item(pair)
        return self._leg(start, origin, self._traffic.vehicles[vehicle].soc_origin, station, 0, ())

    def after_charge(self, before: Leg, station: int | None) -> Leg:
        node = self._nodes[before.station]
        return self._leg(before, node, before.charge.to_soc, station, before.stops + 1, ())

    def after_giving_up(self, before: Leg, station: int) -> Leg:
        node = self._nodes[before.station]
        return self._leg(before, node, before.charge.soc, station, before.stops, (*before.tried, before.station))

    def _leg(self, before: Leg, node: int, soc: float, station: int | None, stops: int, tried: tuple[int, ...]) -> Leg:
        """The one after `before`, which leaves `node` with the charge `soc`."""
        costs = self._traffic.leg_costs
        end = self._traffic.demand.destination.item(before.pair) if station is None else self._nodes[station]
        driver = before.pair, before.vehicle, before.routing
        total_km = before.total_km + costs.km.item(node, end)
        record = pack_way(*driver, total_km, stops)
        leg = Leg(*driver, before.number + 1, stops, tried, total_km, costs.drive_min.item(node, end), record)
        if station is not None:
            leg.station = station
            leg.on_arrival = self._stations[station].on_arrival
            leg.charge = self._charge(
                before.vehicle, node, soc, station, self._unfilled_kwh(before.vehicle, end, before.pair)
            )
        return leg

    def _unfilled_kwh(self, vehicle: int, node: int, pair: int) -> float:
        return float(self._traffic.leg_costs.unfilled_kwh(vehicle, node, self._traffic.demand.destination.item(pair)))

    def _new_charge(self, vehicle: int, node: int, soc: float, station: int, unfilled_kwh: float) -> Charge:
        costs = self._traffic.leg_costs
        car = costs.vehicles[vehicle]
        soc = max(float(costs.arrival_soc(vehicle, node, self._nodes[station], soc)), 0.0)
        to_soc = max(costs.charging.to_soc - unfilled_kwh / car.battery_kwh, soc + LEAST_KWH / car.battery_kwh)
        unit_kw = self._stations[station].units.kws[-1]
        return Charge(costs.charging, car, (to_soc - soc) * car.battery_kwh, soc, to_soc, unit_kw)
