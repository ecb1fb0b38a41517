"""Chooses the next station on the way, for `queue-aware` drivers and for those who give up on a line."""

from collections.abc import Sequence
from functools import cache, lru_cache
from math import inf

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.charging.station import Station
from roadwatt.models.traffic.choice.legs import least_to_go_min
from roadwatt.models.traffic.drivers import PRICE_MINDED, ROUTINGS
from roadwatt.models.traffic.leg_costs import TOLERANCE_KM, StationTable
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.sim.cars import Leg
from roadwatt.sim.traffic.legs import LegMaker
from roadwatt.sim.traffic.wait_forecast import WaitForecast

QUEUE_AWARE = ROUTINGS.index("queue-aware")
_REFRESH_MIN = 2.0
"""How old the waits at stops after the next may be. Those at the next stop are always the present ones."""
_TIE_MIN = 1e-7

Option = tuple[float, int, float, float, float, bool]
"""A next stop: the time to the destination if nobody waits, the station, the time until leaving it, the drive to
it in minutes and in km, and whether it would be the last stop."""


class Navigator:
    """Takes the station with the least driving, charging, expected waiting and, if the driver minds it, price.

    Ties go to the farthest.
    """

    def __init__(
        self,
        traffic: Traffic,
        nodes: Ints,
        stations: Sequence[Station],
        legs: LegMaker,
        forecast: WaitForecast | None,
    ) -> None:
        self._traffic = traffic
        self._nodes = nodes
        self._legs = legs
        self._forecast = forecast
        self._stations = StationTable(stations)
        self._priced = [routing in PRICE_MINDED for routing in ROUTINGS]
        self._hop_min = cache(
            lambda vehicle, priced: self._measure_next_stop(vehicle, priced, nodes, traffic.charging.to_soc)
        )
        self._next_stop_min = lru_cache(4096)(self._measure_next_stop)
        self._options = lru_cache(65_536)(self._list_options)
        self._to_go_min = lru_cache(4096)(self._measure_to_go)
        self._first_legs = lru_cache(65_536)(legs.first)
        self._next_legs = lru_cache(65_536)(legs.after_charge)
        self._refresh_min = -inf
        self._type_names = [vehicle.type_name for vehicle in traffic.vehicles]
        self._waits_by_type: dict[str, bytes] = {}

    def set_out(self, usual: Leg, now: float) -> Leg:
        """The first leg of a driver who would take `usual` if there were no queues."""
        origin = self._traffic.demand.origin.item(usual.pair)
        station = self._choose(usual, origin, self._traffic.vehicles[usual.vehicle].soc_origin, (), now)
        return self._first_legs(usual.pair, usual.vehicle, usual.routing, station)

    def onward(self, leg: Leg, now: float) -> Leg:
        """The leg after the charge that ends `leg`. Where the destination is in reach, it is the same for all."""
        node = self._nodes.item(leg.station)
        destination = self._traffic.demand.destination.item(leg.pair)
        if self._traffic.graphs[leg.vehicle].last[node, destination]:
            leg.next = self._legs.after_charge(leg, None)
            return leg.next
        return self._next_legs(leg, self._choose(leg, node, self._traffic.charging.to_soc, (), now))

    def divert(self, leg: Leg, now: float) -> Leg | None:
        """The leg to the best station in reach that an impatient driver has not yet tried, if there is one."""
        station = self._choose(leg, self._nodes.item(leg.station), leg.charge.soc, (*leg.tried, leg.station), now)
        return None if station is None else self._legs.after_giving_up(leg, station)

    def _choose(self, leg: Leg, node: int, soc: float, tried: tuple[int, ...], now: float) -> int | None:
        destination = self._traffic.demand.destination.item(leg.pair)
        forecast = self._forecast if leg.routing == QUEUE_AWARE else None
        later_waits = self._recent_waits(forecast, leg.vehicle, now) if forecast else b""
        priced = self._priced[leg.routing]
        options = self._options(leg.vehicle, priced, node, soc, destination)
        best = None
        best_min = inf
        best_km = 0.0
        for total_min, station, step_min, drive_min, km, is_last in options:
            if total_min > best_min + _TIE_MIN:
                break  # Waits only add to the time, so no later option can win.
            if station in tried:
                continue
            if forecast:
                wait_min = forecast.wait_min(station, now, drive_min)
                if total_min + wait_min > best_min + _TIE_MIN:
                    continue
                if not is_last:
                    total_min = step_min + self._to_go_min(leg.vehicle, priced, destination, later_waits).item(station)
                total_min += wait_min
            if total_min < best_min - _TIE_MIN or (total_min <= best_min + _TIE_MIN and km > best_km + TOLERANCE_KM):
                best = station
                best_min = total_min
                best_km = km
        return best

    def _recent_waits(self, forecast: WaitForecast, vehicle: int, now: float) -> bytes:
        """As drivers of that type last saw them. They are packed, to serve as the key of a cache."""
        if now >= self._refresh_min:
            self._refresh_min = now + _REFRESH_MIN
            self._waits_by_type.clear()
        kind = self._type_names[vehicle]
        if kind not in self._waits_by_type:
            waits_min = [forecast.wait_min(station, now) for station in range(len(self._nodes))]
            self._waits_by_type[kind] = np.array(waits_min).tobytes()
        return self._waits_by_type[kind]

    def _measure_to_go(self, vehicle: int, priced: bool, destination: int, waits: bytes) -> Floats:
        """From leaving each station to the destination, with these waits at the stops."""
        last_min = self._traffic.leg_costs.to_destination(vehicle, self._nodes, destination, self._stations, priced)
        hop_min = self._hop_min(vehicle, priced) + np.frombuffer(waits)
        return np.asarray(least_to_go_min(hop_min[None], np.zeros(1, dtype=np.int64), last_min[None])[0])

    def _list_options(self, vehicle: int, priced: bool, node: int, soc: float, destination: int) -> list[Option]:
        """The stations from which the trip can be finished, the quickest first."""
        nodes = self._nodes
        step_min = self._next_stop_min(vehicle, priced, node, soc)
        total_min = step_min + self._to_go_min(vehicle, priced, destination, np.zeros(len(nodes)).tobytes())
        usable = np.flatnonzero(np.isfinite(total_min))
        order = usable[np.argsort(np.round(total_min[usable], 6), kind="stable")]
        is_last = self._traffic.graphs[vehicle].last[nodes[order], destination]
        drive = self._traffic.distances.minutes[node, nodes[order]], self._traffic.distances.km[node, nodes[order]]
        columns = total_min[order], order, step_min[order], *drive, is_last
        return list(zip(*(column.tolist() for column in columns), strict=True))

    def _measure_next_stop(self, vehicle: int, priced: bool, node: int | Ints, soc: float) -> Floats:
        return self._traffic.leg_costs.to_stations(vehicle, node, soc, self._nodes, self._stations, priced)
