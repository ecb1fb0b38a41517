"""Which itinerary each trip takes through the built stations."""

from collections.abc import Mapping

import numpy as np

from roadwatt.models.arrays import Ints
from roadwatt.models.charging.station import Station
from roadwatt.models.errors import InputError
from roadwatt.models.plan import Plan
from roadwatt.models.queues.days.wait_model import WaitModel
from roadwatt.models.roads.itineraries import Routes, TrafficAssignment, measure_routes, padded
from roadwatt.models.scenario import Scenario
from roadwatt.models.traffic.choice.equilibrium import Equilibrium
from roadwatt.models.traffic.choice.options import quickest_options
from roadwatt.models.traffic.choice.trips import legs_to, routes_of
from roadwatt.models.traffic.drivers import PRICE_MINDED, Routing, as_mixture, choosing_share
from roadwatt.models.traffic.traffic import Traffic

_PLAN_AGAIN = "Plan again, or set routing: choice."
UNSETTLED = (
    "routing: the drivers' choices did not settle at these stations, so their split among the stations is rough. "
    "Overloaded stations can cause that: add units, or raise drivers.scale_min."
)


def mixture_of(scenario: Scenario) -> dict[Routing, float]:
    """The share of the trips under each routing. Without `routing`, drivers do what the plan was made for."""
    assert scenario.traffic
    if scenario.traffic.routing:
        return as_mixture(scenario.traffic.routing)
    if scenario.plan:
        return as_mixture(scenario.plan.routing)
    return {"planned" if scenario.layout is None else "quickest": 1.0}


def station_nodes(scenario: Scenario) -> Ints:
    assert scenario.traffic
    return np.array([scenario.traffic.index[site] for site in scenario.sites], dtype=np.int64)


def assign_traffic(scenario: Scenario) -> TrafficAssignment:
    assert scenario.traffic
    mixture = mixture_of(scenario)
    routes: dict[Routing, Routes] = {}
    if "planned" in mixture:
        if scenario.plan is None:
            raise InputError("routing: planned needs itinerary shares. Give a plan.json as stations, or use choice.")
        routes["planned"] = planned_routes(scenario.traffic, scenario.plan, scenario.stations)
    for routing in mixture.keys() & {"quickest", "queue-aware"}:
        routes[routing] = quickest_routes(scenario.traffic, scenario.stations, routing in PRICE_MINDED)
    if "choice" not in mixture and not (scenario.visits and scenario.visits.local):
        return TrafficAssignment(mixture, routes, True)
    others = [(routes[routing], share) for routing, share in mixture.items() if routing in ("planned", "quickest")]
    equilibrium = Equilibrium(scenario.traffic, scenario.clock, scenario.visits, choosing_share(mixture))
    settled = equilibrium.settle(scenario.stations, WaitModel(), others)
    routes |= {"choice": settled.routes} if "choice" in mixture else {}
    return TrafficAssignment(mixture, routes, settled.converged, settled.chosen)


def quickest_routes(traffic: Traffic, stations: Mapping[str, Station], priced: bool = False) -> Routes:
    """One row for each pair and vehicle class. If `priced`, a stop's price counts as time."""
    legs = legs_to(traffic, {node: stations[node] for node in sorted(stations, key=traffic.index.__getitem__)}, priced)
    return routes_of(legs, quickest_options(legs), stations)[0]


def planned_routes(traffic: Traffic, plan: Plan, stations: Mapping[str, Station]) -> Routes:
    """Pairs that the plan left out as unserved are unservable; any other pair that needs a stop must be in it."""
    planned: dict[tuple[str, str, str], list[tuple[tuple[str, ...], float]]] = {}
    for entry in plan.shares:
        if entry.share > 0:
            planned.setdefault((entry.origin, entry.destination, entry.vehicle), []).append((entry.stops, entry.share))
    unserved = {(entry.origin, entry.destination, entry.vehicle) for entry in plan.unserved}
    rows: list[tuple[int, int, float, bool]] = []
    itineraries: list[list[int]] = []
    demand = traffic.demand
    for pair, (origin, destination) in enumerate(zip(demand.origin.tolist(), demand.destination.tolist(), strict=True)):
        of_pair = traffic.shares_by_pair[pair].tolist()
        for number, graph in enumerate(traffic.graphs):
            key = (traffic.nodes[origin], traffic.nodes[destination], graph.vehicle.name)
            trip = f"{key[0]} to {key[1]} ({key[2]})"
            direct = bool(graph.direct[origin, destination])
            if direct or key not in planned:
                if not direct and key not in unserved and of_pair[number] > 0:
                    raise InputError(f"stations: the plan has no itinerary for {trip}. {_PLAN_AGAIN}")
                rows.append((pair, number, of_pair[number], direct))
                itineraries.append([])
                continue
            total = sum(share for _, share in planned[key])
            for names, share in planned[key]:
                stops = [traffic.index[name] for name in names if name in plan.layout]
                if len(stops) < len(names) or not graph.allows(origin, stops, destination):
                    raise InputError(
                        f"stations: the plan's itinerary for {trip}, stopping at {', '.join(names) or 'no station'}, "
                        f"cannot be driven with these roads, vehicles and stations. {_PLAN_AGAIN}"
                    )
                rows.append((pair, number, of_pair[number] * share / total, True))
                itineraries.append(stops)
    table = np.array(rows, dtype=np.float64).reshape(-1, 4)
    pairs, vehicles = table[:, :2].T.astype(np.int64)
    return measure_routes(traffic, pairs, vehicles, table[:, 2], padded(itineraries), table[:, 3] > 0, stations)
