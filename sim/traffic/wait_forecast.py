"""The wait that a `queue-aware` driver expects at each station."""

from collections.abc import Sequence

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.roads.itineraries import Routes
from roadwatt.models.traffic.leg_costs import NO_STOP
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.sim.stations.station import LiveStation


class WaitForecast:
    """Drivers see the cars and the broken units at each station, and are told when a blackout will end.

    They take every car to be the network's average one.
    """

    def __init__(self, traffic: Traffic, routes: Routes, stations: Sequence[LiveStation]) -> None:
        self._stations = stations
        kws = {kw for station in stations for kw in station.units.kws}
        self._kwh, self._minutes_by_kw = _average_charge(traffic, routes, kws)
        self._stay_min = [self._mean_stay_min(station, set()) for station in stations]
        self._limit_kw = [station.station.site_kw for station in stations]
        self._reconnect_min = [-np.inf] * len(stations)

    def open_slot(self, ceiling_kw: Floats, reconnect_min: Floats) -> None:
        """`reconnect_min` is when each station is next connected: now, if it is."""
        self._limit_kw = np.minimum(ceiling_kw, [station.station.site_kw for station in self._stations]).tolist()
        self._reconnect_min = reconnect_min.tolist()

    def wait_min(self, number: int, now: float, drive_min: float = 0.0) -> float:
        """For a car that is `drive_min` away and finds the station as it is now.

        It includes what the car would lose to shared power, or by having to take a slow unit.
        """
        station = self._stations[number]
        units = station.units
        stay_min = self._stay_min[number]
        working = units.count - len(units.broken)
        with_this_car = working - len(units.free) + station.in_line + 1
        if not working:
            return 60 * station.station.repair_hours / units.count + (with_this_car - 1) * stay_min
        slower_min = 0.0
        if units.mixed:
            if units.broken:
                stay_min = self._mean_stay_min(station, units.broken)
            own_min = self._stay_on(station, units.free[-1]) if units.free else stay_min
            slower_min = own_min - self._stay_on(station, -1)
        powered = self._limit_kw[number] * stay_min / (60 * self._kwh)
        if with_this_car <= working and with_this_car <= powered:
            return slower_min
        wait_min = _clearing_min(with_this_car, min(max(powered, 1e-9), working), stay_min)
        if (blackout_min := self._reconnect_min[number] - now) > 0:
            after_min = max(blackout_min - drive_min, 0) + _clearing_min(with_this_car, working, stay_min)
            wait_min = min(wait_min, after_min)
        return wait_min + slower_min

    def _stay_on(self, station: LiveStation, unit: int) -> float:
        return self._minutes_by_kw[station.units.kws[unit]] + station.station.overhead_min

    def _mean_stay_min(self, station: LiveStation, broken: set[int]) -> float:
        """Quick units serve more of the cars, so this is the harmonic mean over those that work."""
        rates = [1 / self._stay_on(station, unit) for unit in range(len(station.units.kws)) if unit not in broken]
        return len(rates) / sum(rates)


def _clearing_min(cars: int, servers: float, stay_min: float) -> float:
    return max(cars - servers, 0) * stay_min / servers


def _average_charge(traffic: Traffic, routes: Routes, unit_kws: set[float]) -> tuple[float, dict[float, float]]:
    """The mean energy of a charge on these routes, and its mean duration on a unit of each power."""
    row, stop = np.nonzero(routes.stops != NO_STOP)
    if not len(row):
        return 1.0, dict.fromkeys(unit_kws, 1.0)
    cars = traffic.demand.flow_per_hour[routes.pair[row]] * routes.share[row]
    kwh = routes.energy_kwh[row, stop]
    minutes = dict.fromkeys(unit_kws, 0.0)
    for number, vehicle in enumerate(traffic.vehicles):
        own = routes.vehicle[row] == number
        for kw in unit_kws:
            minutes[kw] += float(
                cars[own]
                @ traffic.charging.mean_minutes(vehicle, kwh[own], kw, unfilled_kwh=routes.unfilled_kwh[row, stop][own])
                / cars.sum()
            )
    return float(cars @ kwh / cars.sum()), minutes
