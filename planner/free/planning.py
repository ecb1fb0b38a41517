"""Plan for free drivers: search on quick estimates, work out the best layout exactly, learn from it, and repeat."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Bools
from roadwatt.models.plan import Share
from roadwatt.models.queues.days.day import StationDay
from roadwatt.models.traffic.drivers import Routing
from roadwatt.models.traffic.routing import quickest_routes
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.design import Design
from roadwatt.planner.free.estimate import Estimator, LayoutEstimate, Proposal
from roadwatt.planner.free.evaluate import Evaluation, Evaluator
from roadwatt.planner.free.reach import TripReach
from roadwatt.planner.free.sampling import sampled_groups, stored_shares
from roadwatt.planner.free.search import LayoutSearch
from roadwatt.planner.free.spare_units import spare_units
from roadwatt.planner.free.steering import PlannedFlows, steered_among, steered_plan
from roadwatt.planner.sites import CandidateSites
from roadwatt.planner.trip_groups import TripGroups
from roadwatt.planner.unserved import require_some_served

QUEUE_AWARE_NOTE = "No formula predicts queue-aware drivers, so the plan takes them to spread out as under choice."
_STEER_FIRST_UP_TO = 300_000
"""Groups times candidates. A larger steered problem would take longer than the search that it is to start."""
_MOST_ROUNDS = 8
_SEARCH_SHARE = 0.35
"""Of the time that is left. The exact answer needs the rest."""
_FEWEST_TRIES = 350
_EFFORT = 25_000_000
"""The search tries more layouts where they are quick to estimate: this effort is in groups times stations."""
_SPARE_BUDGET = {"choice": 0.006, "queue-aware": 0.05}
"""The share of the cost that may go to spare units, by routing."""


@dataclass(frozen=True, eq=False)
class FreePlan:
    design: Design
    shares: tuple[Share, ...]
    unserved: TripGroups
    steered_cost: float | None
    rounds: int
    notes: list[str]


def plan_free(
    sites: CandidateSites, wanted: TripGroups, mixture: Mapping[Routing, float], deadline: Deadline
) -> FreePlan:
    deadline.say("finding where each trip can charge")
    reach = TripReach(sites, wanted)
    count = len(sites.names)
    if sites.local.unserved.all():
        require_some_served(wanted, reach.servable)
    served = wanted[reach.servable]
    trips = sampled_groups(served)
    steer_first = 0 < len(trips) * count <= _STEER_FIRST_UP_TO
    steered = steered_plan(sites, trips, deadline, 0.4) if steer_first else None
    planned = PlannedFlows(steered if "planned" in mixture else None, trips, deadline)

    deadline.start_round(_SEARCH_SHARE)
    deadline.say("pricing units and waiting")
    opened = reach.completed(steered.siting.opened if steered else sites.kept)
    steering = planned.options if "planned" in mixture else None
    estimator = Estimator(sites, trips, mixture, pooled_day(sites, opened), steering, deadline)
    search = LayoutSearch(sites, estimator, reach, deadline)
    start = search.first(opened, steered.for_rules if steered else None)
    if start.excess and steer_first and not steered:  # Limits that steering cannot keep are best neared from above.
        start = min(start, search.first(np.ones(count, dtype=bool), None), key=lambda estimate: estimate.excess)
    evaluate = Evaluator(sites, mixture, planned.routes, deadline)
    cells = (len(trips) + len(sites.local.per_day)) * int(opened.sum())
    tries = max(_FEWEST_TRIES + 7 * count, _EFFORT // (cells + 5000))
    best, rounds = _best(search, estimator, evaluate, start, tries, deadline)
    best.design.require_limits()

    best, notes = (best, []) if deadline.is_overdue() else _with_spare_units(best, evaluate, mixture)
    if "queue-aware" in mixture:
        notes.append(QUEUE_AWARE_NOTE)
    if "planned" in mixture and not steered:
        notes.append("No plan for steered drivers was found, so those of the mixture are sent the quickest way.")
    if sites.local.names:  # Nobody steers the local drivers, so a steered plan is no yardstick.
        steered = None
    elif not steer_first and (steered := steered_among(sites, list(best.design.stations), trips, deadline)):
        notes.append("The cost with steering is for the same sites or fewer; with others it may be lower still.")
    stored = next(best.routes[routing] for routing in ("planned", "choice", "quickest") if routing in best.routes)
    shares = stored_shares(served, stored, thin="planned" not in mixture)
    # Steered drivers could always be sent where free ones go.
    steered_cost = min(steered.design.cost_per_day, best.design.cost_per_day) if steered else None
    return FreePlan(best.design, shares, wanted[~reach.servable], steered_cost, rounds, notes)


def _best(
    search: LayoutSearch,
    estimator: Estimator,
    evaluate: Evaluator,
    start: LayoutEstimate,
    tries: int,
    deadline: Deadline,
) -> tuple[Evaluation, int]:
    """The cheapest layout that keeps the limits or else the nearest to it, and the number of rounds."""
    evaluations: dict[Proposal, Evaluation] = {}
    for rounds in range(1, _MOST_ROUNDS + 1):
        start = search.improve(start, tries if rounds == 1 else tries // 4)
        is_new = start.proposal not in evaluations
        if is_new:
            evaluations[start.proposal] = evaluate(start)
        best = min(evaluations.values(), key=lambda one: (one.design.excess, one.design.cost_per_day))
        deadline.start_round(_SEARCH_SHARE)
        if best.design.keeps_limits or deadline.is_up() or (rounds > 1 and not is_new and start.excess):
            break
        start = estimator.learn(start, evaluations[start.proposal].design)
    return best, rounds


def _with_spare_units(
    best: Evaluation, evaluate: Evaluator, mixture: Mapping[Routing, float]
) -> tuple[Evaluation, list[str]]:
    cost = best.design.cost_per_day
    budget = cost * sum(share * _SPARE_BUDGET.get(routing, 0) for routing, share in mixture.items())
    spare = spare_units(best.design, budget, dict(best.proposal.most_units)) if budget > 0 else {}
    if not spare or not (larger := evaluate.enlarged(best, spare)).design.keeps_limits:
        return best, []
    count = sum(spare.values())
    units = "1 unit is" if count == 1 else f"{count:,} units are"
    return larger, [f"{units} spare, for drivers who take the very quickest way until they see a queue."]


def pooled_day(sites: CandidateSites, opened: Bools) -> StationDay:
    stations = {sites.names[site]: sites.traffic.charging.station(1) for site in np.flatnonzero(opened).tolist()}
    return sites.timetable.pooled(
        quickest_routes(sites.traffic, stations), sites.visits.local if sites.visits else None
    )
