"""What any way of planning comes to, and the plan that is made of it."""

from dataclasses import dataclass, field, replace

from roadwatt.models.plan import Plan, Share, Undone
from roadwatt.models.plan_inputs import inputs_of
from roadwatt.models.queues.days.wait_model import IDLE_SESSIONS
from roadwatt.models.roads.spacing.gap_list import survey
from roadwatt.models.roads.spacing.gaps import RegulatedRoads
from roadwatt.models.roads.spurs import places_of
from roadwatt.models.scenario import Scenario
from roadwatt.models.traffic.drivers import as_mixture
from roadwatt.models.traffic.routing import UNSETTLED
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.design import Design
from roadwatt.planner.other_routings import forecasts_by_routing
from roadwatt.planner.problem import proven_gap
from roadwatt.planner.trip_groups import TripGroups
from roadwatt.planner.unserved import named_unserved, unserved_note

_NOTABLE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Answer:
    design: Design
    out_of_reach: TripGroups
    """The trips that no choice of candidates can serve."""
    siting_cost: float
    bound: float
    rounds: int = 0
    shares: tuple[Share, ...] = ()
    steered_cost: float | None = None
    notes: list[str] = field(default_factory=list)
    unserved: TripGroups | None = None
    """Under a budget: those, and the trips that it leaves without a way."""
    undone: tuple[Undone, ...] = ()


def plan_of(answer: Answer, scenario: Scenario, deadline: Deadline) -> Plan:
    sites = answer.design.sites
    mixture = as_mixture(sites.traffic.routing or "planned")
    unserved = answer.out_of_reach if answer.unserved is None else answer.unserved
    design = replace(answer.design, unserved_trips=float(unserved.per_day.sum()))
    equipment = {
        sites.names[site]: sites.equipment(sites.names[site], one.units, one.kw) for site, one in design.sized.items()
    }
    deadline.say("trying the plan on other drivers")
    by_routing, routing_notes = forecasts_by_routing(design, mixture, deadline)
    wanted = float(sites.traffic.demand.trips_per_day(sites.clock).sum() + sites.local.per_day.sum())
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
        steered_cost_per_day=answer.steered_cost and answer.steered_cost + design.costs["unserved"],
        forecast=design.forecast(),
        by_routing=by_routing,
        shares=answer.shares,
        unserved=named_unserved(unserved),
        grid=sites.grid_check.forecast(design.days) if sites.grid_check else None,
        made_for=inputs_of(scenario),
        notes=(*_notes(answer, deadline), *routing_notes),
        seconds=deadline.seconds,
        capital=round(design.capital, 2),
        budget=sites.settings.budget,
        served_share=1 - (design.unserved_trips + design.unserved_visits) / (wanted or 1),
        undone=answer.undone,
    )


def _notes(answer: Answer, deadline: Deadline) -> list[str]:
    sites = answer.design.sites
    limit = f"planner.time_limit_s ({deadline.limit_s:g})"
    notes = [unserved_note(answer.out_of_reach)] if len(answer.out_of_reach) else []
    if lost := sites.local.per_day[sites.local.unserved].sum():
        notes.append(f"{lost:,.1f} local visits a day have no candidate within their reach_km, and are left out.")
    if deadline.struck:
        notes.append(f"{limit} ended the search. This is the best plan so far; another run may give another.")
    notes += answer.notes
    if not answer.design.settled:
        notes.append(UNSETTLED)
    notes += _held_back(answer.design) + _short_of_power(answer.design) + _of_others(answer.design)
    if sites.rules and all(own.what != "rules" for own in answer.undone):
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
    own = {names[site]: one for site, one in design.sized.items() if not settings.is_fixed(names[site])}
    full = {name: one for name, one in own.items() if one.units >= settings.unit_limit(name, one.kw)}
    cost = settings.costs.wait_per_min * sum(sized.lost_min for sized in full.values())
    if not cost > _NOTABLE_SHARE * design.cost_per_day > 0:
        return []
    where = f"the station at {next(iter(full))}" if len(full) == 1 else f"{len(full)} stations"
    share = cost / design.cost_per_day
    keys = " or ".join(sorted(set(map(design.sites.limiting_key, full))))
    return [f"{keys} holds back {where}, and waiting there is {share:.0%} of the cost. Raise it if you can."]


def _of_others(design: Design) -> list[str]:
    """A note on the stations that may not grow, if they pass the wait limit."""
    sites = design.sites
    fixed = [one for site, one in design.sized.items() if sites.settings.is_fixed(sites.names[site])]
    late = sum(one.queue.day.sessions > IDLE_SESSIONS and not one.queue.keeps_limit(one.units) for one in fixed)
    why = "The plan prices their waits, but is not held to the limit there."
    where = f"{late:,} of the {len(fixed):,} stations that may not grow"
    return [f"Waits pass planner.max_wait_min at {where}. {why}"] if late else []


def _short_of_power(design: Design) -> list[str]:
    """A note on the stations where `site_kw` makes drivers wait past the limit."""
    late = {
        design.sites.names[site]: sized
        for site, sized in design.sized.items()
        if not sized.left_alone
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
