"""Plan for drivers who charge where they are told: site, size, check waits and the grid, and site again if need be."""

import math
from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.arrays import Bools
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.errors import NoPlanError
from roadwatt.models.queues.days.wait_model import WaitModel
from roadwatt.planner.build_problem import SitingSetup, set_up
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.design import Design
from roadwatt.planner.problem import Problem, Siting
from roadwatt.planner.sites import CandidateSites
from roadwatt.planner.siting.cover import cheapest_cover
from roadwatt.planner.siting.exact import site_exactly, sites_for_rules
from roadwatt.planner.siting.search import site_by_search
from roadwatt.planner.trip_groups import Itineraries, TripGroups

MOST_LISTED = 20_000
"""With more itineraries than this, siting searches instead of solving the integer program."""
THREE_STAGE_GAP = 5e-4
_FINEST_GAP = 1e-6  # The solvers' own tolerance.


@dataclass(frozen=True, eq=False)
class SteeredPlan:
    setup: SitingSetup
    listed: Itineraries | None
    """Every itinerary, unless there are too many."""
    siting: Siting
    design: Design
    for_rules: Bools
    """The sites whose stations must count under the rules."""
    bound: float
    rounds: int


def plan_steered(
    sites: CandidateSites, wanted: TripGroups, waits: WaitModel, deadline: Deadline, gap: float
) -> SteeredPlan:
    """Ends once the siting is proven to be within `gap` of the best, or nothing better is found.

    `waits` tells siting how much a station can take.
    """
    setup = set_up(sites, wanted, waits, deadline)
    listed = setup.problem.trips.listed(MOST_LISTED)
    gap = max(gap if sites.settings.method == "joint" else min(gap, THREE_STAGE_GAP), _FINEST_GAP)
    last = None
    bound = -math.inf
    rounds = 0
    for_rules = np.zeros(len(sites.names), dtype=bool)
    proven = math.inf
    while True:
        deadline.insist()
        deadline.start_round()
        rounds += 1
        if listed is None:
            last, bound = site_by_search(setup.problem, setup.corridors, setup.first, gap, deadline, last, bound)
        else:
            last, bound = site_exactly(setup.problem, listed, gap, deadline, last, bound)
        if len(sites.required) and not for_rules.any():
            # Later rounds take these sites as given, so their bounds do not hold for every plan.
            for_rules, proven = _require_sites(sites, setup.problem, listed, last, gap, deadline)
            bound = proven = max(bound, proven)
            last = replace(last, opened=last.opened | for_rules)
            continue
        design = _sized(sites, setup, last, for_rules, deadline)
        capped = _cap_crowded(setup, last, design)
        guarded = _guard_grid(setup.problem, last, design)
        if not (capped or guarded):
            return SteeredPlan(setup, listed, last, design, for_rules, min(bound, proven), rounds)


def _require_sites(
    sites: CandidateSites, problem: Problem, listed: Itineraries | None, siting: Siting, gap: float, deadline: Deadline
) -> tuple[Bools, float]:
    """Choose the sites that meet the rules and hold `problem` to them. Also gives a bound for any such choice."""
    deadline.say("closing the gaps that the rules forbid")
    floors = np.array([sites.rules_cost_per_day(name) for name in sites.names])
    chosen = None
    bound = -math.inf
    if listed is not None:
        chosen, bound = sites_for_rules(problem, listed, sites.required, floors, gap, deadline)
    if chosen is None:
        spent = np.where(siting.opened, problem.station_costs(problem.loads(siting)[0]), 0)
        chosen = cheapest_cover(sites.required, np.maximum(floors - spent, 0), deadline)
    problem.require(chosen, floors)
    return chosen, bound


def _sized(sites: CandidateSites, setup: SitingSetup, siting: Siting, for_rules: Bools, deadline: Deadline) -> Design:
    deadline.say("sizing the stations")
    days = setup.timing.days(siting.itineraries, siting.shares)
    sized = {}
    waits = sites.wait_model(int(siting.opened.sum()))
    for site in np.flatnonzero(siting.opened).tolist():
        deadline.insist()
        sized[site] = sites.size(sites.names[site], days[site], bool(for_rules[site]), waits)
    return Design(sites, sized, siting.detour_km)


def _cap_crowded(setup: SitingSetup, siting: Siting, design: Design) -> bool:
    """Lower the offered load allowed wherever the most units cannot keep the wait limit."""
    problem = setup.problem
    erlangs = problem.loads(siting)[0]
    for site in design.crowded:
        queue = design.sized[site].queue
        units = design.sized[site].units
        if design.sites.settings.method == "joint":
            most = 0.997 * queue.most_erlangs(units)  # Other shares will shape the day a little differently.
        else:
            sharper = float(setup.timing.departures.max()) * DAY_MIN * queue.day.erlangs / queue.day.peak
            most = queue.full_erlangs(units) / max(sharper, 1) * (1 - 1e-7)
        most = min(most * erlangs[site] / queue.day.erlangs, 0.999 * problem.max_erlangs[site])
        if most < problem.visit_erlangs[site] or erlangs[site] <= problem.visit_erlangs[site]:
            name = design.sites.names[site]
            raise NoPlanError(
                f"No feasible plan: the visits alone pass planner.max_wait_min at {name}, where "
                f"{design.sites.what_binds(name)} binds. Raise that, or send fewer visits there."
            )
        problem.max_erlangs[site] = most
    return bool(design.crowded)


def _guard_grid(problem: Problem, siting: Siting, design: Design) -> bool:
    """Siting gives every station the same day. If their own days break a limit, it must check those as well."""
    verdict = design.verdict
    if design.sites.grid_check is None or verdict is None or verdict.kept:
        return False
    problem.ac_check = design.sites.grid_check.cuts(design.days)
    if math.isfinite(problem.price_grid(problem.loads(siting)[1])):
        raise NoPlanError(f"No feasible plan: {verdict.limit}, and no other choice of stations prevents it.")
    return True
