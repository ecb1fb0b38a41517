"""From all of a scenario's trips to the groups that must charge, and from their itineraries back to `Routes`."""

from collections.abc import Mapping

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.charging.station import Station
from roadwatt.models.clock import Clock
from roadwatt.models.roads.itineraries import Routes, measure_routes
from roadwatt.models.traffic.choice.legs import LegTimes, leg_times
from roadwatt.models.traffic.choice.options import StopOptions
from roadwatt.models.traffic.leg_costs import NO_STOP
from roadwatt.models.traffic.traffic import Traffic


def must_charge(traffic: Traffic) -> Bools:
    """By pair and vehicle class, whether the trip is too long to make without a stop."""
    costs = traffic.leg_costs
    ends = traffic.demand.origin[:, None], traffic.demand.destination[:, None]
    return ~costs.finishes(np.arange(len(traffic.vehicles)), *ends, costs.soc_origin)


def legs_to(traffic: Traffic, stations: Mapping[str, Station], priced: bool = False) -> LegTimes:
    """For every trip that must charge."""
    nodes = np.array([traffic.index[node] for node in stations], dtype=np.int64)
    pair, vehicle = np.nonzero(must_charge(traffic))
    return leg_times(traffic, pair, vehicle, nodes, list(stations.values()), priced)


def trips_a_day(legs: LegTimes, clock: Clock) -> Floats:
    """For each group, on the mean day."""
    traffic = legs.traffic
    return traffic.demand.trips_per_day(clock)[legs.pair] * traffic.shares_by_pair[legs.pair, legs.vehicle]


def routes_of(legs: LegTimes, options: StopOptions, stations: Mapping[str, Station]) -> tuple[Routes, Ints]:
    """A row for each option, and one without stops for each other pair and class; and each row's option, or -1.

    Every row has the whole share of its class.
    """
    classes = len(legs.traffic.vehicles)
    direct = ~must_charge(legs.traffic).ravel()
    of_option = legs.pair[options.group] * classes + legs.vehicle[options.group]
    rest = np.flatnonzero(np.bincount(of_option, minlength=len(direct)) == 0)
    order = np.argsort(np.concatenate([of_option, rest]), kind="stable")
    key = np.concatenate([of_option, rest])[order]
    option = np.where(order < len(options), order, -1)
    stops = np.vstack([legs.node_numbers(options.stops), np.full(options.stops.shape[1], NO_STOP)])[option]
    pair, vehicle = np.divmod(key, classes)
    share = legs.traffic.shares_by_pair[pair, vehicle]
    return measure_routes(legs.traffic, pair, vehicle, share, stops, direct[key] | (option >= 0), stations), option
