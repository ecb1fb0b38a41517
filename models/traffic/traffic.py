"""Roads, demand, vehicles and drivers' habits, taken together."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.roads.distances import Distances, distances
from roadwatt.models.roads.expanded import ExpandedGraph
from roadwatt.models.roads.network import Roads
from roadwatt.models.traffic.demand import Demand
from roadwatt.models.traffic.drivers import Drivers, Mixture, Routing
from roadwatt.models.traffic.leg_costs import LegCosts
from roadwatt.models.traffic.vehicles import Vehicle
from roadwatt.models.traffic.weather import Weather

_FEW_NODES = 500


@dataclass(frozen=True, eq=False)
class Traffic:
    roads: Roads
    nodes: tuple[str, ...]
    """The nodes where a trip may begin, end or charge, in the order of `roads.nodes`.

    Outside `Roads`, every node number is a position here. Distances are held for each pair of these, so a large
    network names only those that it uses.
    """
    demand: Demand
    vehicles: tuple[Vehicle, ...] = (Vehicle(),)
    """With distinct names. A type whose starting charge or consumption varies is here as several classes."""
    charging: Charging = Charging()  # noqa: RUF009 (immutable)
    routing: Routing | Mixture | None = None
    """None: `planned` if the layout has itinerary shares, else `quickest`."""
    travel_time_cv: float = 0.0
    """Each leg's driving time is multiplied by a lognormal factor with mean 1 and this coefficient of variation."""
    drivers: Drivers = Drivers()  # noqa: RUF009 (immutable)
    weather: Weather | None = None
    split_from: tuple[Vehicle, ...] = ()
    """The vehicle types, if `vehicles` holds classes of them."""

    @property
    def types(self) -> tuple[Vehicle, ...]:
        """The vehicle types as the scenario gives them."""
        return self.split_from or self.vehicles

    @cached_property
    def shares_by_type(self) -> Floats:
        """For each of `types`, how its trips divide among `vehicles`. A last row, at -1, is for all types together."""
        own = [[car.share if car.type_name == kind.name else 0.0 for car in self.vehicles] for kind in self.types]
        shares = np.array([*own, [car.share for car in self.vehicles]])
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))

    @cached_property
    def shares_by_pair(self) -> Floats:
        """For each pair, how its trips divide among `vehicles`: by their shares, unless listed trips name a type."""
        listed = self.demand.listed
        pairs = len(self.demand.origin)
        if listed is None or listed.vehicle is None:
            return np.broadcast_to([car.share for car in self.vehicles], (pairs, len(self.vehicles)))
        trips = np.zeros((pairs, len(self.types) + 1))
        np.add.at(trips, (listed.pair, listed.vehicle), 1)
        return np.asarray(trips @ self.shares_by_type / trips.sum(axis=1, keepdims=True))

    @cached_property
    def index(self) -> dict[str, int]:
        """Where a name stands twice, the node of the station."""
        return {name: number for number, name in enumerate(self.nodes)}

    @cached_property
    def distances(self) -> Distances:
        among = [
            self.roads.stop_node(name) if self.index[name] == number else self.roads.index[name]
            for number, name in enumerate(self.nodes)
        ]
        tables = list(dict.fromkeys(car.range_by_speed for car in self.vehicles if car.range_by_speed))
        return distances(self.roads, np.array(among, dtype=np.int64), tables)

    @cached_property
    def between_ends(self) -> "Traffic":
        """The same trips, without the distances to stations where those are slow to find."""
        if len(self.nodes) <= _FEW_NODES:
            return self
        ends, both = np.unique([self.demand.origin, self.demand.destination], return_inverse=True)
        origin, destination = both.reshape(2, -1)
        nodes = tuple(self.nodes[end] for end in ends)
        if self.roads.spurs.keys() & nodes:  # The name alone would stand for the station.
            return self
        return replace(self, nodes=nodes, demand=replace(self.demand, origin=origin, destination=destination))

    @cached_property
    def leg_costs(self) -> LegCosts:
        return LegCosts(self.distances, self.vehicles, self.charging, self.drivers)

    @cached_property
    def graphs(self) -> tuple[ExpandedGraph, ...]:
        """One for each of `vehicles`."""
        return tuple(ExpandedGraph(self.leg_costs, number) for number in range(len(self.vehicles)))
