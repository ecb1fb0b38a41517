"""The exact answer for one stage's stations, and what they leave undone."""

from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.errors import NoPlanError
from roadwatt.models.plan import Share, Undone
from roadwatt.models.roads.spacing.gap_list import survey
from roadwatt.models.roads.spacing.gaps import RegulatedRoads
from roadwatt.models.traffic.routing import quickest_routes
from roadwatt.planner.answer import Answer
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.design import Design
from roadwatt.planner.free.evaluate import Evaluator
from roadwatt.planner.free.planning import QUEUE_AWARE_NOTE
from roadwatt.planner.free.sampling import stored_shares
from roadwatt.planner.programme.stage import UNDONE_TIMES, UNSIZED, Stage
from roadwatt.planner.programme.steering import steered_design
from roadwatt.planner.siting.corridors import corridors_of, servable
from roadwatt.planner.siting.cover import cheapest_cover


@dataclass(frozen=True, eq=False)
class JudgedStage:
    stage: Stage
    added: Ints
    kind: Ints
    design: Design
    shares: tuple[Share, ...]
    served: Bools
    """By group of the stage's trips."""

    @cached_property
    def score(self) -> float:
        """As an estimate's, but for the grid."""
        stage = self.stage
        unserved = self.design.unserved_trips + self.design.unserved_visits
        cost = self.design.cost_per_day - self.design.costs["unserved"] + stage.unserved_per_trip * unserved
        return float(cost + UNDONE_TIMES * self._lacking + stage.gap_scores[stage.unmet(self.added, self.kind)].sum())

    def teach(self) -> None:
        """Bring the stage's later estimates into line with this."""
        stage = self.stage
        if stage.is_steered:
            stage.variants.learn(self._variants, self._demand[1] / DAY_MIN, self.design)
        elif layout := stage.estimate(self.added, self.kind, None).layout:
            stage.estimator.learn(layout, self.design)
        stage.forget()

    def answer(self, gap: float | None, deadline: Deadline) -> Answer:
        stage = self.stage
        design = self.design
        if design.verdict and not design.verdict.kept:
            raise NoPlanError(
                f"No feasible plan: in the best layout that was found, {design.verdict.limit}. "
                "A budget does not ease the grid's limits."
            )
        in_reach = servable(corridors_of(stage.wanted, deadline))[0] if stage.is_steered else stage.reach.servable
        notes = []
        if "queue-aware" in stage.mixture:
            notes.append(QUEUE_AWARE_NOTE)
        if "planned" in stage.mixture and not stage.is_steered:
            notes.append("Under a budget, the steered drivers of a mixture are sent the quickest way.")
        if overloaded := sum(one.is_overloaded for one in design.sized.values()):
            notes.append(
                f"At {overloaded:,} of the stations more cars come in a day than can be served. The line then grows "
                "from day to day, so a run's waits depend on its length, and the predicted ones are rough."
            )
        cost = design.cost_per_day
        undone = [self._trips_undone(in_reach), self._rules_undone(deadline), self._waits_undone()]
        return Answer(
            design,
            stage.wanted[~in_reach],
            cost,
            0.0 if gap is None else (1 - gap) * cost,
            1,
            self.shares,
            notes=notes,
            unserved=stage.wanted[~self.served],
            undone=tuple(own for own in undone if own),
        )

    @cached_property
    def _variants(self) -> Ints:
        return self.stage.layout(self.added, self.kind)[0]

    @cached_property
    def _demand(self) -> Floats:
        stays = [(one.queue.day.sessions, one.stay_total_min, 0) for one in self.design.sized.values()]
        return np.array(stays, dtype=np.float64).reshape(-1, 3).T

    @cached_property
    def _lacking(self) -> float:
        """For a day, the cost of the units that the wait limit still needs: at least one wherever it is passed."""
        variants = self.stage.variants
        units = np.array([one.units for one in self.design.sized.values()], dtype=np.int64)
        costs = variants.lacking_cost(self._variants, units[:, None], self._demand)[:, 0]
        crowded = np.isin(list(self.design.sized), self.design.crowded)
        return float(np.maximum(costs, variants.lacking_unit_cost(self._variants))[crowded].sum())

    def _trips_undone(self, in_reach: Bools) -> Undone | None:
        stage = self.stage
        local = stage.sites.local
        per_day = stage.wanted.per_day[in_reach & ~self.served].sum()
        per_day += self.design.unserved_visits - local.per_day[local.unserved].sum()
        if per_day < 1e-9:
            return None
        opened = stage.opened(self.added)
        new = (stage.reach.completed(opened) & ~opened)[stage.site] & stage.is_there
        kind = np.where(new, stage.variants.first_types()[stage.site], self.kind)
        added = stage.estimate(np.where(new, UNSIZED, self.added), kind, None).added
        capital = stage.capital(kind, int(added.max(initial=0)) + 1)[new, added[new]].sum()
        return Undone("trips", float(per_day), round(float(capital), 2))

    def _rules_undone(self, deadline: Deadline) -> Undone | None:
        stage = self.stage
        sites = stage.sites
        if not (sites.rules and (unmet := stage.unmet(self.added, self.kind)).any()):
            return None
        spent = stage.capital(self.kind, int(self.added.max()) + 1)[np.arange(len(self.added)), self.added]
        costs = stage.rules_capital / stage.per_day
        costs[stage.site[stage.is_there]] -= spent[stage.is_there]
        costs = np.maximum(costs, 0)
        chosen = cheapest_cover(sites.required[unmet], costs, deadline)
        gap_km = survey(RegulatedRoads(sites.traffic.roads, sites.rules), self.design.stations).coverage.gap_km.sum()
        return Undone("rules", float(gap_km), round(float(costs[chosen].sum()), 2))

    def _waits_undone(self) -> Undone | None:
        crowded = len(self.design.crowded)
        return Undone("waits", crowded, round(self._lacking / self.stage.per_day, 2)) if crowded else None


class Judge:
    """Keeps the answers that are still in use, and the drivers' equilibrium from one layout to the next."""

    def __init__(self, stage: Stage, deadline: Deadline) -> None:
        sites = stage.sites
        self._stage = stage
        self._deadline = deadline
        self._evaluate = Evaluator(
            sites, stage.mixture, lambda _, stations: quickest_routes(sites.traffic, stations), deadline
        )
        self._judged: WeakValueDictionary[bytes, JudgedStage] = WeakValueDictionary()

    def __call__(self, added: Ints, kind: Ints) -> JudgedStage:
        stage = self._stage
        variants, units = stage.layout(added, kind)
        if judged := self._judged.get(key := variants.tobytes() + units.tobytes()):
            return judged
        self._deadline.say("working out the waits")
        if stage.is_steered or not len(variants):
            design, shares, served = steered_design(stage, variants, units, self._deadline)
        else:
            design, shares, served = self._free(variants, units, stage.opened(added))
        design = replace(design, unserved_trips=float(stage.wanted.per_day[~served].sum()))
        judged = self._judged[key] = JudgedStage(stage, added, kind, design, shares, served)
        return judged

    def _free(self, variants: Ints, units: Ints, opened: Bools) -> tuple[Design, tuple[Share, ...], Bools]:
        stage = self._stage
        kws = stage.sites.kws
        own = zip(variants.tolist(), units.tolist(), strict=True)
        found = self._evaluate.as_built(
            {variant // len(kws): (kws[variant % len(kws)], count) for variant, count in own}
        )
        served = stage.reach.served(opened)
        stored = next(found.routes[routing] for routing in ("planned", "choice", "quickest") if routing in found.routes)
        return found.design, stored_shares(stage.wanted[served], stored, thin="planned" not in stage.mixture), served
