"""Make a plan for the scenario's drivers: the stations, their units, and what to expect of them."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from roadwatt.models.errors import NoPlanError
from roadwatt.models.plan import Plan
from roadwatt.models.progress import Progress, silent
from roadwatt.models.queues.days.wait_model import WaitModel
from roadwatt.models.scenario import Scenario
from roadwatt.models.traffic.drivers import Routing, as_mixture
from roadwatt.planner.answer import Answer, plan_of
from roadwatt.planner.build_problem import sites_of, trips_at
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.design import Design, named_shares
from roadwatt.planner.free.planning import plan_free
from roadwatt.planner.problem import proven_gap
from roadwatt.planner.programme.planning import plan_stages
from roadwatt.planner.sites import CandidateSites
from roadwatt.planner.siting.cover import cheapest_cover
from roadwatt.planner.steered import THREE_STAGE_GAP, plan_steered
from roadwatt.planner.trip_groups import TripGroups

_SHARE_WITHOUT_BUDGET = 0.6
"""Of the time limit: for the plan that has all the money it wants, when another may have to follow."""


def make_plan(scenario: Scenario, progress: Progress = silent) -> Plan:
    """The stations and units that `scenario.planner` asks for, under the scenario's routing. Any layout is ignored."""
    sites = sites_of(scenario)
    deadline = Deadline(scenario.planner.time_limit_s, progress)
    sites.grid_check  # noqa: B018 (a feeder that fails without any station is refused before any work)
    budget = sites.settings.budget
    if budget is None and not _has_lumpy_connections(sites):
        return plan_of(_whole(sites, deadline), scenario, deadline)
    whole = _whole_within(sites, budget, deadline)
    if whole and not (_has_lumpy_connections(sites) and any(own.sessions for own in whole.design.days)):
        return plan_of(whole, scenario, deadline)
    (found,) = plan_stages([sites], [1.0], [math.inf if budget is None else budget], deadline).answers
    if whole and (found.undone or _cost_with_unserved(whole) <= _cost_with_unserved(found)):
        found = whole
    return plan_of(found, scenario, deadline)


def _whole_within(sites: CandidateSites, budget: float | None, deadline: Deadline) -> Answer | None:
    """None if the budget is too small for it, or no budget is large enough."""
    with deadline.part(_SHARE_WITHOUT_BUDGET, "for all trips") as part:
        if budget is None:
            return _whole(sites, part)
        with suppress(NoPlanError):
            whole = _whole(sites, part)
            return whole if round(whole.design.capital, 2) <= budget else None
    return None


def _has_lumpy_connections(sites: CandidateSites) -> bool:
    """Siting and sizing price a connection by the unit. They know neither its steps nor the cap of `site_kw`."""
    prices = {name: sites.settings.connection(name) for name in sites.names}
    return any(
        steps or (per_kw and math.isfinite(sites.smallest(name, sites.kws[0]).site_kw))
        for name, (per_kw, steps) in prices.items()
    )


def _cost_with_unserved(answer: Answer) -> float:
    return replace(answer.design, unserved_trips=float(answer.out_of_reach.per_day.sum())).cost_per_day


def _whole(sites: CandidateSites, deadline: Deadline) -> Answer:
    """Serves every trip that can be served and keeps every limit, whatever that costs."""
    mixture = as_mixture(sites.traffic.routing or "planned")
    wanted = trips_at(sites)
    has_local = not sites.local.unserved.all()
    if not (len(wanted) or has_local):
        return _without_trips(sites, wanted, deadline)
    if list(mixture) == ["planned"] and not has_local:
        return _for_steered(sites, wanted, deadline)
    return _for_free(sites, wanted, mixture, deadline)


def _without_trips(sites: CandidateSites, wanted: TripGroups, deadline: Deadline) -> Answer:
    floors = np.array([sites.rules_cost_per_day(name) if sites.rules else 0.0 for name in sites.names])
    for_rules = cheapest_cover(sites.required, floors, deadline)
    sized = {
        site: sites.size(sites.names[site], sites.visit_days[site], bool(for_rules[site]), WaitModel())
        for site in np.flatnonzero(sites.kept | for_rules).tolist()
    }
    design = Design(sites, sized, 0.0)
    design.require_limits()
    cost = float(floors[for_rules].sum())
    needs = "only what the rules or the visits need" if design.costs["station"] + design.costs["unit"] else "nothing"
    note = f"No trip needs to charge, so {needs} is built."
    return Answer(design, wanted, cost, 0.0 if deadline.struck else cost, notes=[note])


def _for_steered(sites: CandidateSites, wanted: TripGroups, deadline: Deadline) -> Answer:
    steered = plan_steered(sites, wanted, WaitModel(), deadline, sites.settings.gap)
    notes = []
    gap = proven_gap(steered.siting.cost, steered.bound)
    if deadline.struck or gap > max(sites.settings.gap, THREE_STAGE_GAP):
        notes.append(f"A cheaper choice of stations may exist, but none is more than {gap:.1%} cheaper.")
    shares = named_shares(steered.setup.problem.trips, steered.siting.itineraries, steered.siting.shares)
    return Answer(
        steered.design, steered.setup.unserved, steered.siting.cost, steered.bound, steered.rounds, shares, notes=notes
    )


def _for_free(sites: CandidateSites, wanted: TripGroups, mixture: dict[Routing, float], deadline: Deadline) -> Answer:
    notes = []
    if sites.settings.method != "joint":
        notes.append("planner.method: three-stage can only plan for steered drivers, so this plan was made by joint.")
        sites = replace(sites, settings=replace(sites.settings, method="joint"))
    free = plan_free(sites, wanted, mixture, deadline)
    cost = free.design.cost_per_day
    # The search proves nothing, and the steered bound is for fitted costs and short detours.
    return Answer(
        free.design, free.unserved, cost, 0.0, free.rounds, free.shares, free.steered_cost, notes + free.notes
    )
