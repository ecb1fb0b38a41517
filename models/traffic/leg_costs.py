"""What a leg costs a car in km, minutes, kWh and money, and whether the car can make it.

The planner, the drivers' equilibrium and the simulator all ask here, so they cannot disagree.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.charging.station import Station, unit_for
from roadwatt.models.roads.distances import Distances
from roadwatt.models.traffic.drivers import Drivers
from roadwatt.models.traffic.vehicles import Vehicle

TOLERANCE_KM = 1e-7
LEAST_KWH = 1e-6
"""A last stop takes this much even if a slower road by way of it has made it needless."""
LEAST_LEG_MIN = 1e-9
"""However great the appeal, a leg never gains time, or the quickest way would go round in circles."""
NO_STOP = -1
Index = int | Ints


class StationTable:
    """What sets some stations apart for a driver. A station is known by its position here, its column."""

    def __init__(self, stations: Sequence[Station]) -> None:
        self.overhead_min = np.array([station.overhead_min for station in stations], dtype=np.float64)
        self.price_per_kwh = np.array([station.price_per_kwh or 0 for station in stations], dtype=np.float64)
        self.log_appeal = np.log([station.appeal for station in stations])
        self.kinds = cache(self._kinds)
        self._stations = stations

    def _kinds(self, car_kw: float, by_power: bool) -> tuple[list[tuple[float, float]], NDArray[np.int16]]:
        """The distinct powers of the unit that such a car takes and of its site, and each station's among them."""
        found: dict[tuple[float, float], int] = {}
        units = (unit_for(car_kw, sorted(group.kw for group in own.groups if group.count)) for own in self._stations)
        powers = [(min(kw, car_kw), own.site_kw) for kw, own in zip(units, self._stations, strict=True)]
        if by_power:  # A site with more than the unit's power slows no car that is alone.
            powers = [(kw, site_kw if site_kw < kw else np.inf) for kw, site_kw in powers]
        kind = np.array([found.setdefault(both, len(found)) for both in powers], dtype=np.int16)  # Small, to sort fast.
        return list(found), kind


@dataclass(frozen=True, eq=False)
class Legs:
    """A row for each itinerary. Matrices have a column for each stop, and hold 0 after the last one."""

    leg_km: Floats
    """To each stop from the one before, or from the origin."""
    leg_min: Floats
    energy_kwh: Floats
    unfilled_kwh: Floats
    """How far short of `to_soc` each charge ends."""
    final_km: Floats
    """From the last stop, or the origin, to the destination."""
    final_min: Floats
    detour_km: Floats


class LegCosts:
    """A leg leads from the node `tail`, which the car leaves with the state of charge `soc`, to the node `head`.

    `vehicle` is a position in `vehicles`. All four may be arrays, which are broadcast against each other.
    """

    def __init__(self, distances: Distances, vehicles: Sequence[Vehicle], charging: Charging, drivers: Drivers) -> None:
        self.km = distances.km
        self.drive_min = distances.minutes
        self.vehicles = vehicles
        self.charging = charging
        self.range_km = np.array([vehicle.range_km for vehicle in vehicles])
        self.soc_origin = np.array([vehicle.soc_origin for vehicle in vehicles])
        self._soc_destination = np.array([vehicle.soc_destination for vehicle in vehicles])
        self._soc_reserve = np.array([vehicle.soc_reserve for vehicle in vehicles])
        tables = list(dict.fromkeys(vehicle.range_by_speed for vehicle in vehicles))
        self._used_km = [distances.range_km[table] if table else distances.km for table in tables]
        self._table = np.array([tables.index(vehicle.range_by_speed) for vehicle in vehicles])
        self._bother_min = drivers.stop_min
        self._scale_min = drivers.scale_min
        self._soc_margin = drivers.soc_margin
        self._needed_only = drivers.last_charge == "needed"
        self._battery_kwh = np.array([vehicle.battery_kwh for vehicle in vehicles])
        self._min_per_money = 60 / drivers.value_per_hour if drivers.value_per_hour else 0.0

    def arrival_soc(self, vehicle: Index, tail: Index, head: Index, soc: float | Floats) -> Floats:
        """Negative where the battery runs out on the way."""
        used_km = self._used_km[0][tail, head]
        for table, other in enumerate(self._used_km[1:], 1):
            used_km = np.where(self._table[vehicle] == table, other[tail, head], used_km)
        return np.asarray(soc - used_km / self.range_km[vehicle])

    def reaches(self, vehicle: Index, tail: Index, head: Index, soc: float | Floats) -> Bools:
        """Whether the car reaches a station at `head` with its reserve."""
        spare = self.arrival_soc(vehicle, tail, head, soc) - self._soc_reserve[vehicle]
        return np.asarray(spare >= -TOLERANCE_KM / self.range_km[vehicle])

    def finishes(self, vehicle: Index, tail: Index, head: Index, soc: float | Floats) -> Bools:
        """Whether the car reaches `head` as its destination, with `soc_destination` left."""
        spare = self.arrival_soc(vehicle, tail, head, soc) - self._soc_destination[vehicle]
        return np.asarray(spare >= -TOLERANCE_KM / self.range_km[vehicle])

    def unfilled_kwh(self, vehicle: Index, node: Index, destination: Index) -> Floats:
        """How far short of `to_soc` a charge at `node` ends, since that is enough for the rest of the trip."""
        if not self._needed_only:
            return np.asarray(0.0 * (vehicle + node + destination))
        spare = self.arrival_soc(vehicle, node, destination, self.charging.to_soc) - self._soc_destination[vehicle]
        return np.asarray(np.maximum(spare - self._soc_margin, 0) * self._battery_kwh[vehicle])

    def charge_kwh(self, vehicle: Index, tail: Index, head: Index, soc: float | Floats) -> Floats:
        """What the car lacks of `to_soc` at `head`."""
        lacking = self.charging.to_soc - self.arrival_soc(vehicle, tail, head, soc)
        return np.asarray(lacking * self._battery_kwh[vehicle])

    def charge_min(
        self, vehicle: Index, kwh: Floats, stations: StationTable, column: Index, unfilled_kwh: Floats | float = 0.0
    ) -> Floats:
        """The mean duration of each charge, for a car that finds the station empty."""
        minutes = np.zeros(kwh.shape)
        for number in np.unique(vehicle).tolist():
            own = (vehicle == number) & (kwh > 0)
            powers, kind = stations.kinds(self.vehicles[number].peak_kw, self.charging.by_power)
            kind = np.broadcast_to(kind[column], own.shape)[own]
            own_kwh = kwh[own]
            short_kwh = np.broadcast_to(unfilled_kwh, own.shape)[own]
            own_min = np.empty(len(kind))
            order = np.argsort(kind, kind="stable")
            for rows in np.split(order, np.flatnonzero(np.diff(kind[order])) + 1) if len(order) else ():
                unit_kw, site_kw = powers[kind[rows[0]]]
                own_min[rows] = self.charging.mean_minutes(
                    self.vehicles[number], own_kwh[rows], unit_kw, site_kw, short_kwh[rows]
                )
            minutes[own] = own_min
        return minutes

    def to_stations(
        self, vehicle: int, tails: Index, soc: float, nodes: Ints, stations: StationTable, priced: bool
    ) -> Floats:
        """The minutes from leaving each tail to leaving each of the stations at `nodes`, if nobody waits.

        They are inf where the car cannot get there, or would have nothing to charge. If `priced`, a stop also takes
        the minutes that its price, its appeal and its bother are worth to a driver.
        """
        tail = np.asarray(tails)[..., None]
        kwh = self.charge_kwh(vehicle, tail, nodes, soc)
        useful = self.reaches(vehicle, tail, nodes, soc) & (kwh > TOLERANCE_KM * self.vehicles[vehicle].kwh_per_km)
        kwh = np.where(useful, kwh, 0.0)
        stop_min = self.charge_min(vehicle, kwh, stations, np.arange(len(nodes))) + stations.overhead_min
        if priced:
            stop_min += self.felt_min(stations, kwh) + self._bother_min
        return np.where(useful, np.maximum(self.drive_min[tail, nodes] + stop_min, LEAST_LEG_MIN), np.inf)

    def felt_min(self, stations: StationTable, kwh: Floats | float) -> Floats:
        """The minutes that each station's price and appeal are worth to a driver."""
        return self._min_per_money * stations.price_per_kwh * kwh - self._scale_min * stations.log_appeal

    def to_destination(
        self, vehicle: Index, nodes: Ints, destination: Index, stations: StationTable, priced: bool
    ) -> Floats:
        """The minutes from leaving each of the stations at `nodes`; inf where the car would have to stop again.

        `to_stations` counts a charge to `to_soc`, so what a shorter last charge saves is taken off here.
        """
        minutes = self.drive_min[nodes, destination]
        if self._needed_only:
            kwh = self.unfilled_kwh(vehicle, nodes, destination)
            if self.charging.by_power:
                minutes = minutes - self.charge_min(vehicle, kwh, stations, np.arange(len(nodes)))
            if priced:
                minutes = minutes - self._min_per_money * stations.price_per_kwh * kwh
        return np.where(self.finishes(vehicle, nodes, destination, self.charging.to_soc), minutes, np.inf)

    def along(self, vehicle: Ints, origin: Ints, stops: Ints, destination: Ints) -> Legs:
        """The legs of itineraries that can be driven. `stops` has a row of nodes for each, padded with `NO_STOP`."""
        used = stops != NO_STOP
        way = np.column_stack([origin, stops])
        tails = way[:, :-1]
        last = way[np.arange(len(way)), used.sum(axis=1)]
        soc = np.full(stops.shape, float(self.charging.to_soc))
        soc[:, 0] = self.soc_origin[vehicle]
        leg_km = np.where(used, self.km[tails, stops], 0.0)
        detour_km = leg_km.sum(axis=1) + self.km[last, destination] - self.km[origin, destination]
        lacking_kwh = np.where(used, self.charge_kwh(vehicle[:, None], tails, stops, soc), 0.0)
        unfilled_kwh = np.where(used, self.unfilled_kwh(vehicle[:, None], stops, destination[:, None]), 0.0)
        unfilled_kwh = np.minimum(unfilled_kwh, np.maximum(lacking_kwh - LEAST_KWH, 0))
        return Legs(
            leg_km=leg_km,
            leg_min=np.where(used, self.drive_min[tails, stops], 0.0),
            energy_kwh=lacking_kwh - unfilled_kwh,
            unfilled_kwh=unfilled_kwh,
            final_km=self.km[last, destination],
            final_min=self.drive_min[last, destination],
            detour_km=np.where(detour_km > 1e-9, detour_km, 0.0),
        )
