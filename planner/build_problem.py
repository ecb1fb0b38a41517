"""The siting problem for steered drivers, under either method."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.errors import InputError
from roadwatt.models.queues.days.day import StationDay
from roadwatt.models.queues.days.wait_model import WaitModel
from roadwatt.models.scenario import Scenario
from roadwatt.planner.arrival_times import Timing
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.grid.feeder_day import FeederDay, own_series, steady_periods
from roadwatt.planner.problem import Problem
from roadwatt.planner.sites import CandidateSites
from roadwatt.planner.siting.corridors import Corridors, corridors_of, servable
from roadwatt.planner.sizing.cost_curves import station_curves
from roadwatt.planner.trip_groups import Itineraries, TripGroups, trips_that_charge
from roadwatt.planner.unserved import require_some_served

if TYPE_CHECKING:
    from roadwatt.planner.grid.cone import ConeCost

_TYPICAL_ERLANGS = 5.0
"""Siting prices each site with the type of unit that is cheapest when about this many are busy."""


@dataclass(frozen=True, eq=False)
class SitingSetup:
    """A problem over the trips that can be served, with a first itinerary for each group."""

    problem: Problem
    corridors: Corridors
    first: Itineraries
    timing: Timing
    cone: "ConeCost | None"
    unserved: TripGroups


def sites_of(scenario: Scenario) -> CandidateSites:
    if scenario.traffic is None:
        raise InputError("There is nothing to plan: the scenario needs roads and demand.")
    if not scenario.planner.candidates:
        raise InputError("planner.candidates: name the nodes where a station may stand, such as [A, B, C].")
    return CandidateSites(
        scenario.traffic, scenario.clock, scenario.planner, scenario.visits, scenario.grid, scenario.rules
    )


def trips_at(sites: CandidateSites) -> TripGroups:
    """The trips that must charge, with these sites as their candidates."""
    efficiency = np.array([sites.smallest(name, sites.kws[0]).efficiency for name in sites.names])
    return trips_that_charge(sites.traffic, sites.clock, sites.nodes, efficiency, sites.settings.max_detour)


def set_up(sites: CandidateSites, wanted: TripGroups, waits: WaitModel, deadline: Deadline) -> SitingSetup:
    settings = sites.settings
    names = sites.names
    deadline.say("finding where each trip can charge")
    served, corridors, first = servable(corridors_of(wanted, deadline))
    require_some_served(wanted, served)
    timing = Timing(corridors.trips, sites.clock, sites.visits, settings.existing_equipment)
    opening = np.array([[settings.station_cost_per_day(name)] for name in names])
    if settings.method == "joint":
        deadline.say("pricing units and waiting")
        (day,) = timing.days(first, np.ones(len(first)), pooled=True)
        intercepts, slopes, max_erlangs = _station_lines(sites, day, waits, deadline)
        shape = day.power_kw / day.power_kw.mean() if day.power_kw.any() else np.ones(DAY_MIN)
    else:
        intercepts = np.zeros_like(opening)
        slopes = np.zeros_like(opening)
        max_erlangs = np.full(len(names), np.inf)
        shape = timing.departures * DAY_MIN

    cone = None
    if sites.grid is not None and any(name in sites.grid.buses for name in names):
        from roadwatt.planner.grid.cone import ConeCost

        periods = steady_periods(np.column_stack([own_series(sites.grid, sites.clock), shape]))
        cone = ConeCost(
            FeederDay(sites.grid, sites.clock, names, periods), periods.mean(shape[:, None])[:, 0], settings.costs
        )
    visit_erlangs = np.array([day.erlangs for day in sites.visit_days])
    problem = Problem(
        corridors.trips,
        settings.costs.detour_per_km,
        opening + intercepts,
        slopes,
        np.maximum(max_erlangs, visit_erlangs),  # Sizing judges the visits on their own day.
        sites.kept.copy(),
        list(map(sites.what_binds, sites.names)),
        visit_erlangs=visit_erlangs,
        visit_kw=np.array([day.power_kw.mean() for day in sites.visit_days]),
        grid_cost=cone,
    )
    problem.price_grid(np.zeros(len(names)))
    return SitingSetup(problem, corridors, first, timing, cone, wanted[~served])


def _station_lines(
    sites: CandidateSites, day: StationDay, waits: WaitModel, deadline: Deadline
) -> tuple[Floats, Floats, Floats]:
    """As `station_curves`, with drivers' time at the units, and at each site for the type of unit that suits it."""
    settings = sites.settings
    curves = []
    for kw in sites.kws:
        price = next((kind.cost for kind in settings.unit_types if kind.kw == kw), settings.costs.unit)
        priced = replace(settings, costs=replace(settings.costs, unit=price), unit_kw=kw)
        station_at = {name: partial(sites.station, name, kw) for name in sites.names}
        intercepts, slopes, most = station_curves(day, priced, sites.names, deadline, station_at.__getitem__, waits)
        if settings.costs.charge_per_min:
            stay_min = np.array([[day.service(sites.smallest(name, kw)).stay_min] for name in sites.names])
            slopes = slopes + settings.costs.charge_per_min * DAY_MIN * stay_min / day.stay_min
        curves.append((intercepts, slopes, most))
    lines = max(slopes.shape[1] for _, slopes, _ in curves)
    intercepts, slopes = (
        np.array([np.pad(curve[part], ((0, 0), (0, lines - curve[part].shape[1])), "edge") for curve in curves])
        for part in (0, 1)
    )
    cheapest = (
        (intercepts + slopes * min(day.erlangs, _TYPICAL_ERLANGS)).max(axis=2).argmin(axis=0),
        np.arange(len(sites.names)),
    )
    return intercepts[cheapest], slopes[cheapest], np.max([most for _, _, most in curves], axis=0)
