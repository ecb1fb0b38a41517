"""Itineraries with the distance, time and energy of every leg."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.charging.station import Station
from roadwatt.models.traffic.drivers import Mixture, Routing
from roadwatt.models.traffic.leg_costs import NO_STOP, Legs, StationTable
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.models.visits.visits import LocalChoices


@dataclass(frozen=True, eq=False)
class Routes(Legs):
    """Itineraries with their legs, the trips that take them, and the time at each stop."""

    pair: Ints
    vehicle: Ints
    share: Floats
    """Of all the pair's trips, so it includes the vehicle type's share."""
    stops: Ints
    """Node numbers, padded with `NO_STOP`; at least one column."""
    servable: Bools
    """False marks trips that have no itinerary; they have no stops and no distance."""
    charge_min: Floats
    """The mean duration of each charge, for a car that finds the station empty."""
    overhead_min: Floats
    """The further time for which the car holds its unit."""

    @cached_property
    def stop_count(self) -> Ints:
        return np.asarray((self.stops != NO_STOP).sum(axis=1))

    @cached_property
    def distance_km(self) -> Floats:
        return np.asarray(self.leg_km.sum(axis=1) + self.final_km)

    @cached_property
    def arrive_after_min(self) -> Floats:
        """From departure to the arrival at each stop, if nobody waits."""
        stay_min = self.charge_min + self.overhead_min
        return np.cumsum(self.leg_min + stay_min, axis=1) - stay_min


def padded(itineraries: Sequence[Sequence[int]]) -> Ints:
    stops = np.full((len(itineraries), max([1, *map(len, itineraries)])), NO_STOP, dtype=np.int64)
    for row, itinerary in enumerate(itineraries):
        stops[row, : len(itinerary)] = itinerary
    return stops


def widened(stops: Ints, columns: int) -> Ints:
    """Padded to that many columns."""
    wider = np.full((len(stops), columns), NO_STOP)
    wider[:, : stops.shape[1]] = stops
    return wider


def blended(parts: Sequence[tuple[Routes, float]]) -> Routes:
    """The routes of several groups of drivers, each with its share of all trips, as one table in order of pair."""
    if len(parts) == 1:
        return parts[0][0]
    width = max(routes.stops.shape[1] for routes, _ in parts)

    def column(routes: Routes, share: float, name: str) -> Any:
        values = getattr(routes, name)
        if name == "stops":
            return widened(values, width)
        if name == "share":
            return values * share
        return values if values.ndim == 1 else np.pad(values, ((0, 0), (0, width - values.shape[1])))

    joined = {field.name: np.concatenate([column(*part, field.name) for part in parts]) for field in fields(Routes)}
    order = np.lexsort((joined["vehicle"], joined["pair"]))
    return Routes(**{name: values[order] for name, values in joined.items()})


def measure_routes(
    traffic: Traffic,
    pair: Ints,
    vehicle: Ints,
    share: Floats,
    stops: Ints,
    servable: Bools | None = None,
    stations: Mapping[str, Station] | None = None,
) -> Routes:
    """Work out the legs of itineraries that are known to be feasible.

    A stop that is not among `stations` has the units that `traffic.charging` describes.
    """
    stations = stations or {}
    table = StationTable([traffic.charging.station(1), *stations.values()])
    column = np.zeros(len(traffic.nodes), dtype=np.int64)
    column[[traffic.index[node] for node in stations]] = 1 + np.arange(len(stations))
    servable = np.ones(len(pair), dtype=bool) if servable is None else servable
    origin = traffic.demand.origin[pair]
    legs = traffic.leg_costs.along(vehicle, origin, stops, np.where(servable, traffic.demand.destination[pair], origin))
    charge_min = traffic.leg_costs.charge_min(
        vehicle[:, None], legs.energy_kwh, table, column[stops], legs.unfilled_kwh
    )
    overhead_min = np.where(stops != NO_STOP, table.overhead_min[column[stops]], 0.0)
    stays = {"charge_min": charge_min, "overhead_min": overhead_min}
    return Routes(pair=pair, vehicle=vehicle, share=share, stops=stops, servable=servable, **vars(legs), **stays)


@dataclass(frozen=True, eq=False)
class TrafficAssignment:
    """Which itineraries the trips take through the stations of a layout."""

    mixture: Mixture
    by_routing: Mapping[Routing, Routes]
    """In order of pair and vehicle class, each pair's shares summing to 1. `queue-aware` drivers choose on the way,
    and theirs are the itineraries that they take when nobody waits."""
    converged: bool
    """Whether the drivers who choose, if any, reached their equilibrium."""
    chosen: Mapping[str, LocalChoices] = field(default_factory=dict)
    """Where the local demand goes."""

    @property
    def routes(self) -> Routes:
        """Of all drivers together."""
        return blended([(self.by_routing[routing], share) for routing, share in self.mixture.items()])
