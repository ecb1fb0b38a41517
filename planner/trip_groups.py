"""The trips that must charge, in groups of one pair and one vehicle type, and their itineraries."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.roads.itineraries import Routes, measure_routes, padded
from roadwatt.models.traffic.choice.trips import must_charge
from roadwatt.models.traffic.leg_costs import NO_STOP
from roadwatt.models.traffic.traffic import Traffic


@dataclass(frozen=True, eq=False)
class Itineraries:
    """A row for each itinerary of a group. `stops` holds node numbers, padded with `NO_STOP`."""

    group: Ints
    stops: Ints

    def __len__(self) -> int:
        return len(self.group)

    def __getitem__(self, rows: Ints | Bools) -> "Itineraries":
        return Itineraries(self.group[rows], self.stops[rows])

    def __add__(self, other: "Itineraries") -> "Itineraries":
        stops = np.full((len(self) + len(other), max(self.stops.shape[1], other.stops.shape[1])), NO_STOP)
        stops[: len(self), : self.stops.shape[1]] = self.stops
        stops[len(self) :, : other.stops.shape[1]] = other.stops
        return Itineraries(np.concatenate([self.group, other.group]), stops)


NO_ITINERARIES = Itineraries(np.zeros(0, dtype=np.int64), padded([]))


@dataclass(frozen=True, eq=False)
class Stopovers:
    """A row for each stop of some itineraries, with what it brings to the station if the whole group takes it."""

    routes: Routes
    itinerary: Ints
    position: Ints
    site: Ints
    sessions: Floats
    """A day."""
    erlangs: Floats
    """Units of the usual kind kept busy, on average over the day."""
    power_kw: Floats
    """Drawn from the grid, on average over the day."""


@dataclass(frozen=True, eq=False)
class TripGroups:
    """Arrays run over the groups. A site is a position in `sites`, which holds the candidates' node numbers."""

    traffic: Traffic
    sites: Ints
    efficiency: Floats
    """By site."""
    max_detour: float
    pair: Ints
    vehicle: Ints
    per_day: Floats

    def __len__(self) -> int:
        return len(self.pair)

    def __getitem__(self, groups: Bools) -> "TripGroups":
        return replace(self, pair=self.pair[groups], vehicle=self.vehicle[groups], per_day=self.per_day[groups])

    @cached_property
    def keys(self) -> Ints:
        """Rising numbers that tell the groups apart: pair x classes + class."""
        return self.pair * len(self.traffic.vehicles) + self.vehicle

    @cached_property
    def origin(self) -> Ints:
        return self.traffic.demand.origin[self.pair]

    @cached_property
    def destination(self) -> Ints:
        return self.traffic.demand.destination[self.pair]

    @cached_property
    def shortest_km(self) -> Floats:
        return self.traffic.distances.km[self.origin, self.destination]

    @cached_property
    def max_km(self) -> Floats:
        """Negative where there is no road, so that no itinerary fits."""
        km = self.traffic.distances.km
        # No itinerary stops twice at a site, so a larger limit, or none, is the same as this one.
        longest_km = (len(self.sites) + 1) * km[np.isfinite(km)].max()
        limit_km = self.shortest_km * self.max_detour if np.isfinite(self.max_detour) else np.inf
        return np.where(np.isfinite(self.shortest_km), np.minimum(limit_km, longest_km), -1.0)

    @cached_property
    def site_of(self) -> Ints:
        """By node number. `NO_STOP` reads the last entry, which lies one past the sites."""
        sites = np.full(len(self.traffic.nodes) + 1, len(self.sites))
        sites[self.sites] = np.arange(len(self.sites))
        return sites

    @cached_property
    def site_names(self) -> list[str]:
        return [self.traffic.nodes[node] for node in self.sites]

    def names(self, group: int) -> tuple[str, str, str]:
        """The origin, the destination and the vehicle type."""
        vehicle = self.traffic.vehicles[self.vehicle[group]]
        return self.traffic.nodes[self.origin[group]], self.traffic.nodes[self.destination[group]], vehicle.name

    def of_group(self, group: int, most: int) -> list[tuple[int, ...]]:
        """Up to `most` of its itineraries."""
        graph = self.traffic.graphs[self.vehicle[group]]
        found = graph.itineraries(self.origin[group], self.destination[group], self.sites, self.max_km[group])
        return list(islice(found, most))

    def listed(self, most: int) -> Itineraries | None:
        """Every itinerary, or None if there are more than `most`."""
        groups: list[int] = []
        stops: list[tuple[int, ...]] = []
        for group in range(len(self)):
            stops += self.of_group(group, most + 1 - len(stops))
            groups += [group] * (len(stops) - len(groups))
            if len(stops) + len(self) - group - 1 > most:
                return None
        return Itineraries(np.array(groups, dtype=np.int64), padded(stops))

    def stopovers(self, itineraries: Itineraries) -> Stopovers:
        group = itineraries.group
        routes = measure_routes(
            self.traffic, self.pair[group], self.vehicle[group], np.ones(len(group)), itineraries.stops
        )
        row, position = np.nonzero(itineraries.stops != NO_STOP)
        sessions = self.per_day[group[row]]
        site = self.site_of[itineraries.stops[row, position]]
        return Stopovers(
            routes=routes,
            itinerary=row,
            position=position,
            site=site,
            sessions=sessions,
            erlangs=sessions * (routes.charge_min + routes.overhead_min)[row, position] / DAY_MIN,
            power_kw=sessions * routes.energy_kwh[row, position] / 24 / self.efficiency[site],
        )


def trips_that_charge(traffic: Traffic, clock: Clock, sites: Ints, efficiency: Floats, max_detour: float) -> TripGroups:
    per_day = traffic.demand.trips_per_day(clock)[:, None] * traffic.shares_by_pair
    pair, vehicle = np.nonzero(must_charge(traffic) & (per_day > 0))
    return TripGroups(traffic, sites, efficiency, max_detour, pair, vehicle, per_day[pair, vehicle])
