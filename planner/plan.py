"""Make a plan for the scenario's drivers: the stations, their units, and what to expect of them."""

from dataclasses import dataclass, field, replace

import numpy as np

from roadwatt.models.plan import Plan, Share
from roadwatt.models.plan_inputs import inputs_of
from roadwatt.models.progress import Progress, silent
from roadwatt.models.queues.days.wait_model import WaitModel
from roadwatt.models.roads.spacing.gap_list import survey
from roadwatt.models.roads.spacing.gaps import RegulatedRoads
from roadwatt.models.roads.spurs import places_of
from roadwatt.models.scenario import Scenario
from roadwatt.models.traffic.drivers import Routing, as_mixture
from roadwatt.models.traffic.routing import UNSETTLED
from roadwatt.planner.build_problem import sites_of, trips_at
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.design import Design, named_shares
from roadwatt.planner.free.planning import plan_free
from roadwatt.planner.other_routings import forecasts_by_routing
from roadwatt.planner.problem import proven_gap
from roadwatt.planner.sites import CandidateSites
from roadwatt.planner.siting.cover import cheapest_cover
from roadwatt.planner.steered import THREE_STAGE_GAP, plan_steered
from roadwatt.planner.trip_groups import TripGroups
from roadwatt.planner.unserved import named_unserved, unserved_note

_NOTABLE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class _Answer:
    """What any way of planning comes to."""

    design: Design
    unserved: TripGroups
    siting_cost: float
    bound: float
    rounds: int = 0
    shares: tuple[Share, ...] = ()
    steered_cost: float | None = None
    notes: list[str] = field(default_factory=list)


def make_plan(scenario: Scenario, progress: Progress = silent) -> Plan:
    """The stations and units that `scenario.planner` asks for, under the scenario's routing. Any layout is ignored."""
    sites = sites_of(scenario)
    deadline = Deadline(scenario.planner.time_limit_s, progress)
    mixture = as_mixture(sites.traffic.routing or "planned")
    wanted = trips_at(sites)
    sites.grid_check  # noqa: B018 (a feeder that fails without any station is refused before any work)
    has_local = not sites.local.unserved.all()
    if not (len(wanted) or has_local):
        answer = _without_trips(sites, wanted, deadline)
    elif list(mixture) == ["planned"] and not has_local:
        answer = _for_steered(sites, wanted, deadline)
    else:
        answer = _for_free(sites, wanted, mixture, deadline)
    design = answer.design
    sites = answer.design.sites
    equipment = {
        sites.names[site]: sites.equipment(sites.names[site], one.units, one.kw) for site, one in design.sized.items()
    }
    deadline.say("trying the plan on other drivers")
    by_routing, routing_notes = forecasts_by_routing(design, mixture, deadline)
    return Plan(
        method=sites.settings.method,
        layout={name: station.units for name, station in design.stations.items()},
        equipment={name: own for name, own in equipment.items() if own},
        places=places_of(sites.traffic.roads, design.stations),
        routing=mixture,
        iterations=answer.rounds,
        siting_cost_per_day=answer.siting_cost,
        bound_per_day=min(answer.bound, answer.siting_cost),
        gap=proven_gap(answer.siting_cost, answer.bound),
        **{f"{term}_cost_per_day": cost for term, cost in design.costs.items()},
        steered_cost_per_day=answer.steered_cost,
        forecast=design.forecast(),
        by_routing=by_routing,
        shares=answer.shares,
        unserved=named_unserved(answer.unserved),
        grid=sites.grid_check.forecast(design.days) if sites.grid_check else None,
        made_for=inputs_of(scenario),
        notes=(*_notes(answer, deadline), *routing_notes),
        seconds=deadline.seconds,
    )


def _without_trips(sites: CandidateSites, wanted: TripGroups, deadline: Deadline) -> _Answer:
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
    return _Answer(design, wanted, cost, 0.0 if deadline.struck else cost, notes=[note])


def _for_steered(sites: CandidateSites, wanted: TripGroups, deadline: Deadline) -> _Answer:
    steered = plan_steered(sites, wanted, WaitModel(), deadline, sites.settings.gap)
    notes = []
    gap = proven_gap(steered.siting.cost, steered.bound)
    if deadline.struck or gap > max(sites.settings.gap, THREE_STAGE_GAP):
        notes.append(f"A cheaper choice of stations may exist, but none is more than {gap:.1%} cheaper.")
    shares = named_shares(steered.setup.problem.trips, steered.siting.itineraries, steered.siting.shares)
    return _Answer(
        steered.design, steered.setup.unserved, steered.siting.cost, steered.bound, steered.rounds, shares, notes=notes
    )


def _for_free(sites: CandidateSites, wanted: TripGroups, mixture: dict[Routing, float], deadline: Deadline) -> _Answer:
    notes = []
    if sites.settings.method != "joint":
        notes.append("planner.method: three-stage can only plan for steered drivers, so this plan was made by joint.")
        sites = replace(sites, settings=replace(sites.settings, method="joint"))
    free = plan_free(sites, wanted, mixture, deadline)
    cost = free.design.cost_per_day
    # The search proves nothing, and the steered bound is for fitted costs and short detours.
    return _Answer(
        free.design, free.unserved, cost, 0.0, free.rounds, free.shares, free.steered_cost, notes + free.notes
    )


def _notes(answer: _Answer, deadline: Deadline) -> list[str]:
    sites = answer.design.sites
    limit = f"planner.time_limit_s ({deadline.limit_s:g})"
    notes = [unserved_note(answer.unserved)] if len(answer.unserved) else []
    if lost := sites.local.per_day[sites.local.unserved].sum():
        notes.append(f"{lost:,.1f} local visits a day have no candidate within their reach_km, and are left out.")
    if deadline.struck:
        notes.append(f"{limit} ended the search. This is the best plan so far; another run may give another.")
    notes += answer.notes
    if not answer.design.settled:
        notes.append(UNSETTLED)
    notes += _held_back(answer.design) + _short_of_power(answer.design)
    if sites.rules:
        found = survey(RegulatedRoads(sites.traffic.roads, sites.rules), answer.design.stations)
        gap_km = float(found.coverage.gap_km.sum())
        if gap_km > 1e-6:
            notes.append(
                f"{gap_km:,.0f} km of road stay in gaps under the rules, since no candidate there can have a station "
                "that counts. Add planner.candidates, lower roads.split_km, or allow more or stronger units."
            )
    if len(sites.kws) > 1 and not sites.traffic.charging.by_power:
        notes.append(
            f"planner.unit_types: under charging.model: {sites.traffic.charging.model} every unit charges equally "
            "fast, so the cheapest is chosen. Set charging.model to curve or power."
        )
    if sites.grid and (off := [name for name in sites.names if name not in sites.grid.buses]):
        notes.append(f"The grid sets no cost or limit at {len(off)} of {len(sites.names)} candidates: see grid.buses.")
    if sites.grid_check:
        notes += sites.grid_check.notes(answer.design.days)
    if deadline.hurried:
        notes.append(f"{limit} ran out while sizing, so the waits are rough and may pass their limit. Raise it.")
    elif deadline.seconds > deadline.limit_s:
        notes.append(f"Finishing a plan took longer than {limit}.")
    return notes


def _held_back(design: Design) -> list[str]:
    """A note if the waits at stations that may not grow are a large part of the cost."""
    settings = design.sites.settings
    names = design.sites.names
    full = {names[site]: one for site, one in design.sized.items() if one.units >= settings.unit_limit(names[site])}
    cost = settings.costs.wait_per_min * sum(sized.lost_min for sized in full.values())
    if not cost > _NOTABLE_SHARE * design.cost_per_day > 0:
        return []
    where = f"the station at {next(iter(full))}" if len(full) == 1 else f"{len(full)} stations"
    share = cost / design.cost_per_day
    return [f"planner.max_units holds back {where}, and waiting there is {share:.0%} of the cost. Raise it if you can."]


def _short_of_power(design: Design) -> list[str]:
    """A note on the stations where `site_kw` makes drivers wait past the limit."""
    late = {
        design.sites.names[site]: sized
        for site, sized in design.sized.items()
        if not sized.idle
        and sized.queue.lacks_power(sized.units)
        and max(sized.queue.limit_min(sized.units), sized.lost_mean_min) > design.sites.settings.max_wait_min
    }
    if not late:
        return []
    name = max(late, key=lambda name: late[name].lost_min)
    others = f" (and at {len(late) - 1:,} more)" if len(late) > 1 else ""
    return [
        f"site_kw ({late[name].station.site_kw:,g} kW) binds at {name}{others}, where a stop loses "
        f"{late[name].lost_mean_min:,.0f} min on average and planner.max_wait_min is not kept. More units would only "
        "turn waits into pauses: raise site_kw."
    ]
