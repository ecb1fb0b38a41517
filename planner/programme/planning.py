"""Plan stages together: forwards, backwards, and then by moving builds between them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.errors import InputError
from roadwatt.planner.answer import Answer
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.programme.builds import Brief, Programme, spent_so_far
from roadwatt.planner.programme.integer_program import best_programme
from roadwatt.planner.programme.judge import Judge, JudgedStage
from roadwatt.planner.programme.search import ProgrammeSearch
from roadwatt.planner.programme.stage import Stage
from roadwatt.planner.sites import CandidateSites

_MOST_LESSONS = 3
_SEARCH_SHARE = 0.5
"""Of the time that is left, for all the searches that are still to come. The exact answers need the rest."""


@dataclass(frozen=True, eq=False)
class StagedAnswer:
    answers: list[Answer]
    spent: list[float]
    """By each stage."""
    cost: float
    forward_cost: float
    """The discounted sums of this programme, and of the one that plans each stage in turn."""
    gap: float | None


@dataclass(frozen=True, eq=False)
class _Judged:
    programme: Programme
    stages: Sequence[JudgedStage]

    @property
    def rank(self) -> tuple[float, float]:
        """The grid's limits come before all else."""
        verdicts = [own.design.verdict for own in self.stages]
        miss = sum(verdict.miss for verdict in verdicts if verdict and not verdict.kept)
        return miss, sum(own.stage.weight * own.score for own in self.stages)

    @property
    def cost(self) -> float:
        return sum(own.stage.weight * own.design.cost_per_day for own in self.stages)


def plan_stages(
    stages: Sequence[CandidateSites], weights: Sequence[float], budgets: Sequence[float], deadline: Deadline
) -> StagedAnswer:
    """`weights` are what a cost for a day sums to in each stage."""
    brief = _brief(stages, weights, budgets, deadline)
    planner = _Planner(brief, deadline)
    forward = planner.forwards()
    best = min(forward, planner.together(forward), key=lambda own: own.rank) if len(stages) > 1 else forward
    gap = planner.gap
    spent = spent_so_far(brief.capital(best.programme.kind), best.programme.added)
    answers = [own.answer(gap if len(stages) == 1 else None, deadline) for own in best.stages]
    return StagedAnswer(answers, np.diff(spent, prepend=0).round(2).tolist(), best.cost, forward.cost, gap)


def _brief(
    all_sites: Sequence[CandidateSites], weights: Sequence[float], budgets: Sequence[float], deadline: Deadline
) -> Brief:
    if any(sites.kws != all_sites[0].kws for sites in all_sites):
        raise InputError(
            "rollout.set: a unit keeps its power, so every stage needs the same charging.kw and powers of "
            "planner.unit_types. List all types in every stage; their prices may differ."
        )
    all_sites = [replace(sites, settings=replace(sites.settings, method="joint")) for sites in all_sites]
    growing = (
        name
        for sites in all_sites
        for name in sites.names
        if sites.settings.unit_limit(name) > sites.settings.existing.get(name, 0)
    )
    plots = list(dict.fromkeys(growing))
    stages = [Stage(sites, plots, weight, deadline) for sites, weight in zip(all_sites, weights, strict=True)]
    needed = np.array([stage.is_there & stage.sites.kept[stage.site] & ~stage.stands for stage in stages])
    by_type = [
        [stage.most_added(np.full(len(plots), kind)) for stage in stages] for kind in range(len(all_sites[0].kws))
    ]
    high = np.minimum.accumulate(np.max(by_type, axis=0)[::-1])[::-1]
    low = np.maximum.accumulate(needed.astype(np.int64))
    return Brief(stages, np.cumsum(budgets), low, high, np.full(len(plots), -1))


class _Planner:
    def __init__(self, brief: Brief, deadline: Deadline) -> None:
        self._brief = brief
        self._deadline = deadline
        self._judges = {stage: Judge(stage, deadline) for stage in brief.stages}
        count = len(brief.stages)
        self._searches_left = 3 * count if count > 1 else 1
        self.gap: float | None = None
        """Of the last brief that was planned, if an integer program solved it."""

    def forwards(self) -> _Judged:
        """Each stage as if it were the last."""
        whole = self._brief
        added = np.zeros_like(whole.low)
        kind = whole.kind
        judged: list[JudgedStage] = []
        for number in range(len(whole.stages)):
            added[number] = added[max(number - 1, 0)]
            capital = whole.capital(np.maximum(kind, 0))
            standing = capital[number, np.arange(len(kind)), added[number]].sum()
            left = whole.budgets[number] - spent_so_far(capital, added)[number]
            brief = whole.alone(number)
            low = np.maximum(brief.low, added[number])
            found = self._best(replace(brief, budgets=np.array([left + standing]), low=low, kind=kind))
            added[number] = found.programme.added[0]
            kind = np.where(added[number] > 0, found.programme.kind, -1)
            judged += found.stages
        return _Judged(Programme(added, found.programme.kind), judged)

    def together(self, forward: _Judged) -> _Judged:
        return self._best(self._brief, forward.programme)

    def _backwards(self) -> Programme:
        """The last stage with all the money, and each earlier one within the one after it."""
        whole = self._brief
        added = whole.high.copy()
        kind = whole.kind
        for number in reversed(range(len(whole.stages))):
            brief = whole.alone(number)
            high = np.minimum(brief.high, added[min(number + 1, len(added) - 1)])
            self._start_search(1)
            search = ProgrammeSearch(replace(brief, high=high, kind=kind), self._deadline)
            found = search.improve(search.first()).programme
            added[number] = found.added[0]
            kind = found.kind
        return Programme(added, kind)

    def _best(self, brief: Brief, forward: Programme | None = None) -> _Judged:
        """The estimates learn from each exact answer, and the units are then shared out again."""
        self._deadline.start_round(_SEARCH_SHARE * len(brief.stages) / self._searches_left)
        programme = best_programme(brief, self._deadline) or self._searched(brief, forward)
        tried: list[Programme] = []
        best = None
        for _ in range(_MOST_LESSONS):
            tried.append(programme)
            own = zip(brief.stages, programme.added, strict=True)
            latest = _Judged(programme, [self._judges[stage](added, programme.kind) for stage, added in own])
            best = latest if best is None or latest.rank < best.rank else best
            fine = all(own.design.keeps_limits for own in latest.stages)
            if (fine and len(tried) > 1) or len(tried) == _MOST_LESSONS or self._deadline.is_overdue():
                break
            for judged in latest.stages:
                judged.teach()
            del latest, judged  # On a country's network, each takes hundreds of MB.
            programme = self._again(brief, programme)
            if any(np.array_equal(programme.added, own.added) for own in tried):
                break
        assert best
        self.gap = best.programme.gap
        return best

    def _searched(self, brief: Brief, forward: Programme | None) -> Programme:
        starts = [forward, self._backwards()] if forward else []
        self._start_search(len(brief.stages))
        search = ProgrammeSearch(brief, self._deadline)
        trials = sorted(filter(None, map(search.trial, starts)), key=lambda trial: trial.score) or [search.first()]
        return min(map(search.improve, trials), key=lambda trial: trial.score).programme

    def _again(self, brief: Brief, programme: Programme) -> Programme:
        self._deadline.start_round(_SEARCH_SHARE / (self._searches_left + 1))
        if programme.gap is not None:
            return best_programme(brief, self._deadline) or programme
        search = ProgrammeSearch(brief, self._deadline, share_of_effort=0.25)
        trial = search.trial(programme)
        assert trial
        return search.improve(trial).programme

    def _start_search(self, stages: int) -> None:
        self._deadline.start_round(_SEARCH_SHARE * stages / max(self._searches_left, stages))
        self._searches_left = max(self._searches_left - stages, 1)
