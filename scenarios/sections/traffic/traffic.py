"""Roads, demand, vehicles and drivers, put together."""

from dataclasses import replace

import numpy as np

from roadwatt.models.plan import Plan
from roadwatt.models.roads.network import Roads
from roadwatt.models.scenario import Scenario
from roadwatt.models.traffic.demand import Demand
from roadwatt.models.traffic.drivers import Drivers
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.models.traffic.vehicles import Vehicle
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.keys.scenario import ScenarioKeys
from roadwatt.scenarios.sections.charging.stations import check_plan_fits

_NO_TRIPS = Demand(np.zeros(1, dtype=np.int64), np.zeros(1, dtype=np.int64), np.zeros(1))
"""For local demand alone. One pair without a flow spares every table of trips a special case."""


def build_traffic(
    reading: Reading,
    keys: ScenarioKeys,
    scenario: Scenario,
    roads: Roads,
    demand: Demand | None,
    vehicles: tuple[Vehicle, ...],
) -> Traffic:
    routing = keys.routing if demand else "choice"
    demand = demand or _NO_TRIPS
    nodes = roads.nodes
    if len(nodes) > limits.TRAFFIC_NODES:
        shares = scenario.plan.shares if scenario.plan else ()
        ends = {end for share in shares for end in (share.origin, share.destination)} & roads.index.keys()
        ends |= {nodes[end] for end in np.union1d(demand.origin, demand.destination)}
        homes = [name for own in (scenario.visits.local.values() if scenario.visits else ()) for name in own.factors]
        stops = map(roads.stop_node, (*(scenario.layout or ()), *scenario.planner.candidates, *ends, *homes))
        used = np.unique([*stops, *(roads.index[end] for end in ends)])
        place = reading.document.place(("demand",))
        limits.within(
            len(used), limits.USED_NODES, "nodes have trips or stations", place, "Group the trips into zones."
        )
        nodes = tuple(nodes[node] for node in used)
        origin = np.searchsorted(used, demand.origin)
        destination = np.searchsorted(used, demand.destination)
        demand = replace(demand, origin=origin, destination=destination)
    spread = keys.roads.travel_time_cv if keys.roads else 0.0
    drivers = Drivers(**{name: value for name, value in keys.drivers.with_values().items() if name != "max_line"})
    return Traffic(roads, nodes, demand, vehicles, scenario.charging, routing, spread, drivers)


def check_planned_routing(reading: Reading, traffic: Traffic, plan: Plan | None) -> None:
    """Drivers who follow a plan need its itineraries, for these roads and these cars."""
    if plan:
        check_plan_fits(reading, plan, traffic.roads.index, [vehicle.name for vehicle in traffic.vehicles])
    else:
        reading.refuse(
            ("routing",),
            "`planned` needs a plan's itinerary shares, and `stations` gives only units. Give a plan.json as "
            "`stations`, leave `stations` out, or use `choice`.",
        )
