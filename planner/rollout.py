"""Make a plan for each stage of a rollout."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from roadwatt.models.plan import Plan
from roadwatt.models.progress import Progress
from roadwatt.models.rollout import Rollout
from roadwatt.models.scenario import Scenario
from roadwatt.planner.answer import plan_of
from roadwatt.planner.build_problem import sites_of
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.plan import make_plan
from roadwatt.planner.programme.planning import plan_stages


@dataclass(frozen=True)
class StagePlans:
    plans: list[Plan]
    cost: float
    forward_cost: float
    gap: float | None
    """As in `StagedAnswer`."""


def make_rollout(stages: Sequence[Scenario], rollout: Rollout, discount_rate: float, progress: Progress) -> StagePlans:
    """A plan's `budget` and `capital` are those of its stage and the earlier ones together."""
    weights = rollout.discounted_days(discount_rate)
    budgets = [sum(rollout.budgets[: number + 1]) for number in range(len(stages))]
    stages = [
        replace(own, planner=replace(own.planner, budget=budget if budget < float("inf") else None))
        for own, budget in zip(_with_earlier_candidates(stages), budgets, strict=True)
    ]
    if len(stages) == 1:
        plan = make_plan(stages[0], progress)
        cost = weights[0] * plan.total_cost_per_day
        return StagePlans([plan], cost, cost, plan.gap if plan.gap < 1 else None)
    deadline = Deadline(len(stages) * stages[0].planner.time_limit_s, progress)
    found = plan_stages(list(map(sites_of, stages)), weights, rollout.budgets, deadline)
    plans = [plan_of(answer, scenario, deadline) for answer, scenario in zip(found.answers, stages, strict=True)]
    return StagePlans(plans, found.cost, found.forward_cost, found.gap)


def _with_earlier_candidates(stages: Sequence[Scenario]) -> list[Scenario]:
    """What was a candidate stays one, as long as it is a node."""
    widened = list(stages[:1])
    for own in stages[1:]:
        nodes = own.roads.index if own.roads else {}
        earlier = {name: site for name, site in widened[-1].planner.candidates.items() if name in nodes}
        earlier = {name: site for name, site in earlier.items() if site.max_units != 0}
        widened.append(replace(own, planner=replace(own.planner, candidates={**earlier, **own.planner.candidates})))
    return widened
