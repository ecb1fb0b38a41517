"""What drivers who follow a plan do in a future that the plan did not foresee."""

from collections import defaultdict
from dataclasses import replace

from roadwatt.models.plan import Share, Unserved
from roadwatt.models.scenario import Scenario
from roadwatt.models.traffic.routing import mixture_of, quickest_routes

_Itinerary = tuple[tuple[str, ...], float]
"""The stops, and the share of the trips."""


def with_drivable_itineraries(scenario: Scenario) -> Scenario:
    """Drivers keep those of the plan's itineraries that they can drive. If none is left, they take the quickest way.

    The classes of a vehicle type change with its range. A class that the plan does not know takes those of its type.
    """
    if not (scenario.traffic and scenario.plan and "planned" in mixture_of(scenario)):
        return scenario
    traffic = scenario.traffic
    planned: dict[tuple[str, str], dict[str, list[_Itinerary]]] = defaultdict(lambda: defaultdict(list))
    for entry in scenario.plan.shares:
        if entry.share > 0 and all(stop in scenario.stations for stop in entry.stops):
            planned[entry.origin, entry.destination][entry.vehicle].append((entry.stops, entry.share))
    left_out = {(entry.origin, entry.destination, entry.vehicle) for entry in scenario.plan.unserved}
    quickest = quickest_routes(traffic, scenario.stations)
    shares = []
    unserved = []
    for row in ((quickest.stop_count > 0) | ~quickest.servable).nonzero()[0]:
        graph = traffic.graphs[quickest.vehicle[row]]
        car = graph.vehicle
        origin = traffic.demand.origin[quickest.pair[row]]
        destination = traffic.demand.destination[quickest.pair[row]]
        trip = (traffic.nodes[origin], traffic.nodes[destination], car.name)
        by_class = planned[trip[:2]]
        offered = by_class.get(car.name) or [
            own for name, theirs in by_class.items() if f"{name}, ".startswith(f"{car.type_name}, ") for own in theirs
        ]
        kept = [own for own in offered if graph.allows(origin, [traffic.index[stop] for stop in own[0]], destination)]
        if not kept and quickest.servable[row] and trip not in left_out:
            kept = [(tuple(traffic.nodes[stop] for stop in quickest.stops[row, : quickest.stop_count[row]]), 1.0)]
        shares += [Share(*trip, stops, share) for stops, share in kept]
        unserved += [] if kept else [Unserved(*trip, 0.0)]
    return replace(scenario, plan=replace(scenario.plan, shares=tuple(shares), unserved=tuple(unserved)))
