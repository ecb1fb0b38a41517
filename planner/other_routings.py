"""What a plan's stations and units would come to if drivers behaved otherwise."""

import math
from collections.abc import Mapping, Sequence

from roadwatt.models.plan import RoutingForecast
from roadwatt.models.queues.days.day import StationDay
from roadwatt.models.queues.days.wait_model import WaitModel
from roadwatt.models.queues.fluid import fluid_waits
from roadwatt.models.roads.itineraries import Routes
from roadwatt.models.traffic.choice.equilibrium import Equilibrium
from roadwatt.models.traffic.drivers import Routing
from roadwatt.models.traffic.routing import quickest_routes
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.design import Design
from roadwatt.planner.sites import CandidateSites

_MOST_EXACT = 40
"""With more stations than this, or with slow ones, other routings are judged by the quick formula."""


def forecasts_by_routing(
    design: Design, mixture: Mapping[Routing, float], deadline: Deadline
) -> tuple[dict[Routing, RoutingForecast], list[str]]:
    """And notes on those that are rough."""
    sites = design.sites
    stations = design.stations
    notes = []
    slow = any(sized.queue.is_slow(sized.units) for sized in design.sized.values())
    waits = WaitModel(
        0 if len(stations) <= (2 if slow else _MOST_EXACT) else math.inf, hurried=lambda: deadline.hurried
    )
    forecasts: dict[Routing, RoutingForecast] = {}
    if len(mixture) == 1 and "queue-aware" not in mixture:
        forecasts[next(iter(mixture))] = _forecast(design)
    if "choice" not in forecasts:
        settled = Equilibrium(sites.traffic, sites.clock, sites.visits).settle(stations, waits)
        forecasts["choice"] = _forecast(_rerouted(design, settled.routes, settled.days, waits))
        if not settled.converged:
            notes.append("The forecast for routing: choice is rough, since the drivers' choices did not settle there.")
    if "quickest" not in forecasts:
        routes = quickest_routes(sites.traffic, stations)
        days = sites.timetable.days(routes, stations, design.chosen)
        forecasts["quickest"] = _forecast(_rerouted(design, routes, days, waits))
    return forecasts, notes


def detour_km_per_day(sites: CandidateSites, routes: Routes) -> float:
    return float((sites.traffic.demand.trips_per_day(sites.clock)[routes.pair] * routes.share) @ routes.detour_km)


def _rerouted(design: Design, routes: Routes, days: Sequence[StationDay], waits: WaitModel) -> Design:
    sized = {}
    for (site, old), day in zip(design.sized.items(), days, strict=True):
        sized[site] = design.sites.sized(design.sites.names[site], day, old.kw, old.units, waits)
    detour_km = design.local_km + detour_km_per_day(design.sites, routes)
    return Design(design.sites, sized, detour_km, unserved_trips=design.unserved_trips)


def _forecast(design: Design) -> RoutingForecast:
    """The line at an overloaded station grows from day to day, so its wait is that of a first day."""
    waits_min = []
    lost_min = []
    overloaded = []
    for site, sized in design.sized.items():
        day = sized.queue.day
        service = sized.queue.service(sized.units)
        if sized.is_overloaded and not sized.keeps_limit:
            overloaded.append(design.sites.names[site])
            waits_min.append(fluid_waits(day.arrivals, 1, service.capacity_per_min).total_min)
            lost_min.append(waits_min[-1])
        else:
            waits_min.append(sized.queue.total_min(sized.units))
            lost_min.append(sized.lost_min)
    costs = design.costs_with(math.fsum(lost_min))
    sessions = math.fsum(sized.queue.day.sessions for sized in design.sized.values())
    known = [cost for cost in costs.values() if math.isfinite(cost)]  # A feeder that collapses has no price.
    return RoutingForecast(math.fsum(waits_min) / (sessions or 1), math.fsum(known), tuple(overloaded))
