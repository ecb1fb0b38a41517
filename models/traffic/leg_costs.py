"""What a leg costs a car in km, minutes, kWh and money, and whether the car can make it.

The planner, the drivers' equilibrium and the simulator all ask here, so they cannot disagree.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.charging.station import Station
from roadwatt.models.roads.network import Distances
from roadwatt.models.traffic.drivers import Drivers
from roadwatt.models.traffic.vehicles import Vehicle

TOLERANCE_KM = 1e-7
NO_STOP = -1
Index = int | Ints


class StationTable:
    """What sets some stations apart for a driver. A station is known by its position here, its column."""

    def __init__(self, stations: Sequence[Station]) -> None:
        self.overhead_min = np.array([station.overhead_min for station in stations], dtype=np.float64)
        self.price_per_kwh = np.array([station.price_per_kwh or 0 for station in stations], dtype=np.float64)
        kinds: dict[tuple[float, ...], int] = {}
        powers = [(station.site_kw, *{group.kw for group in station.groups if group.count}) for station in stations]
        self.kind = np.array([kinds.setdefault(kws, column) for column, kws in enumerate(powers)], dtype=np.int64)
        """The first column at which a charge takes equally long."""
        self.examples = {column: stations[column] for column in kinds.values()}


@dataclass(frozen=True, eq=False)
class Legs:
    """A row for each itinerary. Matrices have a column for each stop, and hold 0 after the last one."""

    leg_km: Floats
    """To each stop from the one before, or from the origin."""
    leg_min: Floats
    energy_kwh: Floats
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
        self._battery_kwh = np.array([vehicle.battery_kwh for vehicle in vehicles])
        self._min_per_money = 60 / drivers.value_per_hour if drivers.value_per_hour else 0.0

    def arrival_soc(self, vehicle: Index, tail: Index, head: Index, soc: float | Floats) -> Floats:
        """Negative where the battery runs out on the way."""
        return np.asarray(soc - self.km[tail, head] / self.range_km[vehicle])

    def reaches(self, vehicle: Index, tail: Index, head: Index, soc: float | Floats) -> Bools:
        return np.asarray(self.arrival_soc(vehicle, tail, head, soc) >= -TOLERANCE_KM / self.range_km[vehicle])

    def finishes(self, vehicle: Index, tail: Index, head: Index, soc: float | Floats) -> Bools:
        """Whether the car reaches `head` as its destination, with `soc_destination` left."""
        return self.reaches(vehicle, tail, head, soc - self._soc_destination[vehicle])

    def charge_kwh(self, vehicle: Index, tail: Index, head: Index, soc: float | Floats) -> Floats:
        """What the car charges at `head`."""
        lacking = self.charging.to_soc - self.arrival_soc(vehicle, tail, head, soc)
        return np.asarray(lacking * self._battery_kwh[vehicle])

    def charge_min(self, vehicle: Index, energy_kwh: Floats, stations: StationTable, column: Index) -> Floats:
        """The mean duration of each charge, for a car that finds the station empty."""
        minutes = np.zeros(energy_kwh.shape)
        for number in np.unique(vehicle).tolist():
            own = (vehicle == number) & (energy_kwh > 0)
            kind = np.broadcast_to(stations.kind[column], own.shape)[own]
            own_kwh = energy_kwh[own]
            own_min = np.empty(len(kind))
            for example, station in stations.examples.items():
                here = kind == example
                own_min[here] = self.charging.minutes_at(self.vehicles[number], own_kwh[here], station)
            minutes[own] = own_min
        return minutes

    def to_stations(
        self, vehicle: int, tails: Index, soc: float, nodes: Ints, stations: StationTable, priced: bool
    ) -> Floats:
        """The minutes from leaving each tail to leaving each of the stations at `nodes`, if nobody waits.

        They are inf where the car cannot get there, or would have nothing to charge. If `priced`, a stop also takes
        the minutes that its price is worth to a driver.
        """
        tail = np.asarray(tails)[..., None]
        kwh = self.charge_kwh(vehicle, tail, nodes, soc)
        useful = self.reaches(vehicle, tail, nodes, soc) & (kwh > TOLERANCE_KM * self.vehicles[vehicle].kwh_per_km)
        kwh = np.where(useful, kwh, 0.0)
        stop_min = self.charge_min(vehicle, kwh, stations, np.arange(len(nodes))) + stations.overhead_min
        if priced:
            stop_min += self._min_per_money * stations.price_per_kwh * kwh
        return np.where(useful, self.drive_min[tail, nodes] + stop_min, np.inf)

    def to_destination(self, vehicle: Index, nodes: Ints, destination: Index) -> Floats:
        """The minutes from leaving each of `nodes` charged; inf where the car would have to stop again."""
        in_reach = self.finishes(vehicle, nodes, destination, self.charging.to_soc)
        return np.where(in_reach, self.drive_min[nodes, destination], np.inf)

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
        return Legs(
            leg_km=leg_km,
            leg_min=np.where(used, self.drive_min[tails, stops], 0.0),
            energy_kwh=np.where(used, self.charge_kwh(vehicle[:, None], tails, stops, soc), 0.0),
            final_km=self.km[last, destination],
            final_min=self.drive_min[last, destination],
            detour_km=np.where(detour_km > 1e-9, detour_km, 0.0),
        )
