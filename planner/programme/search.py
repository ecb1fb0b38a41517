"""Search for the best programme by opening, closing and moving stations and units, within and between stages."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.errors import NoPlanError
from roadwatt.models.queues.days.wait_model import IDLE_SESSIONS
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.programme.allocation import allocate
from roadwatt.planner.programme.builds import CENT, Brief, Programme, spent_so_far
from roadwatt.planner.programme.stage import UNSIZED, StageEstimate
from roadwatt.planner.siting.cover import cheapest_cover

_EFFORT = 40_000_000
_ESTIMATES = (30, 1200)
"""For each stage: as many as that effort allows, within these. So the result does not depend on the machine."""
_KEPT_SHARE = 0.7
_NEIGHBOURS = 4
_CHAINS = 6
_LEAST_GAIN = 2e-5


@dataclass(frozen=True, eq=False)
class Trial:
    programme: Programme
    estimates: Sequence[StageEstimate]
    score: float


@dataclass(frozen=True, eq=False)
class _Move:
    """It decides which new stations stand in each stage, and may bound some units. `allocate` does the rest."""

    low: Ints
    high: Ints
    kind: Ints

    def at_least(self, stage: int, plots: Sequence[int], units: int, most: Ints) -> "_Move":
        low = self.low.copy()
        high = self.high.copy()
        low[stage:, plots] = np.maximum(low[stage:, plots], units)
        high[stage:, plots] = most[stage:, plots]
        return replace(self, low=low, high=high)

    def at_most(self, stage: int, plots: Sequence[int], units: int = 0) -> "_Move":
        high = self.high.copy()
        high[: stage + 1, plots] = np.minimum(high[: stage + 1, plots], units)
        return replace(self, low=np.minimum(self.low, high), high=high)


class ProgrammeSearch:
    def __init__(self, brief: Brief, deadline: Deadline, share_of_effort: float = 1.0) -> None:
        self._brief = brief
        self._stages = brief.stages
        self._deadline = deadline
        self._stands = np.array([stage.stands for stage in brief.stages])
        self._last = len(brief.stages) - 1
        last = brief.stages[-1]
        nodes = last.sites.nodes[last.site]
        km = last.sites.traffic.distances.km[np.ix_(nodes, nodes)]
        self._nearest = np.argsort(np.minimum(km, km.T) + np.diag(np.full(len(nodes), np.inf)), kind="stable")
        allowed = sum(int(np.clip(_EFFORT // (stage.effort + 20_000), *_ESTIMATES)) for stage in brief.stages)
        self._most_estimates = self._estimates_made() + share_of_effort * allowed

    def first(self) -> Trial:
        """For a single stage: open every plot, close the least busy ones by steps, and take the best on the way."""
        brief = self._brief
        (stage,) = self._stages
        kind = np.where(brief.kind >= 0, brief.kind, stage.variants.first_types()[stage.site])
        most = brief.most(kind)
        move = _Move(np.maximum(brief.low, (most > 0) & ~self._stands), most, kind)
        optional = (move.low[0] > 0) & (brief.low[0] == 0)
        for_rules = self._for_rules(optional)
        trials = []
        estimate = None
        while True:
            estimate = stage.estimate(np.where(move.high[0] > 0, UNSIZED, 0), kind, estimate)
            trials.append(self._settled(move, [estimate]))
            if not optional.any():
                break
            if self._deadline.is_up() and any(trials):
                break
            order = np.lexsort((estimate.sessions / (stage.capital(kind, 2)[:, 1] + 1), for_rules, ~optional))
            others = int((optional & ~for_rules).sum()) or int(optional.sum())
            closed = order[: others - int(_KEPT_SHARE * others)]
            optional[closed] = False
            move = move.at_most(0, closed.tolist())
        if not any(trials):
            raise NoPlanError("No feasible plan: the budget does not pay for a station wherever `visits` need one.")
        return min(filter(None, trials), key=lambda trial: trial.score)

    def trial(self, programme: Programme) -> Trial | None:
        """As it is; None if it overspends."""
        spent = spent_so_far(self._brief.capital(programme.kind), programme.added)
        if (spent > self._brief.budgets + CENT).any():
            return None
        return self._estimated(programme, [None] * len(self._stages))

    def resized(self, trial: Trial) -> Trial:
        """The same stations, with the units shared out afresh if that is better."""
        return _better(trial, self._settled(self._as_move(trial.programme), trial.estimates))

    def improve(self, best: Trial) -> Trial:
        """Make each kind of move at every plot in turn. After a gain, begin again with the first kind."""
        best = self.resized(best)
        kinds = [self._chains, self._station_moves, self._swaps, self._unit_moves]
        position = 0
        while position < len(kinds) and self._may_go_on():
            before = best
            for plot in self._in_order(best) if position else range(_CHAINS):
                for move in kinds[position](best, plot) if self._may_go_on() else ():
                    if self._may_go_on() and (better := _better(best, self._tried(move, best))) is not best:
                        best = better
                        self._deadline.show(best.score / sum(stage.weight for stage in self._stages), -math.inf)
                        break
            position = position + 1 if best is before or position == 0 else 0
        return best

    def _in_order(self, trial: Trial) -> list[int]:
        """New stations, the least busy first, in turn with the other plots, those near a busy station first."""
        sessions = trial.estimates[-1].sessions
        is_new = (trial.programme.added[-1] > 0) & ~self._stands[-1]
        keys = np.where(is_new, sessions, -sessions[self._nearest[:, :_NEIGHBOURS]].max(axis=1, initial=0))
        ranks = np.zeros(len(keys))
        for own in (is_new, ~is_new):
            ranks[own] = keys[own].argsort(kind="stable").argsort()
        return list(ranks.argsort(kind="stable").tolist())

    def _chains(self, trial: Trial, rank: int) -> Iterator[_Move]:
        """Some trips need several new stations at once, and maybe the money of another."""
        base = self._as_move(trial.programme)
        most = self._brief.most(base.kind)
        for number, (stage, added) in enumerate(zip(self._stages, trial.programme.added, strict=True)):
            for sites in stage.reach.missing_chains(stage.opened(added), rank + 1)[rank:]:
                plots = np.flatnonzero(np.isin(stage.site, sites)).tolist()
                yield (move := base.at_least(number, plots, 1, most))
                for other in self._dispensable(trial, number)[:_NEIGHBOURS]:
                    yield move.at_most(self._last, [other])

    def _station_moves(self, trial: Trial, plot: int) -> Iterator[_Move]:
        """Open it in another stage or never, or give it another type of unit."""
        base = self._as_move(trial.programme)
        opens = self._opening(trial, plot)
        for stage in reversed(range(self._last + 1)) if not self._stands[-1, plot] else ():
            yield base.at_most(stage, [plot]) if stage >= opens else self._opened(base, stage, plot)
        if self._brief.kind[plot] < 0 and trial.programme.added[-1, plot]:
            for kind in set(range(self._stages[0].variants.types)) - {base.kind[plot]}:
                kinds = np.where(np.arange(len(base.kind)) == plot, kind, base.kind)
                yield replace(base, kind=kinds, high=np.where(base.high > 0, self._brief.most(kinds), 0))

    def _swaps(self, trial: Trial, plot: int) -> Iterator[_Move]:
        """Build a neighbour in its place, or before it."""
        base = self._as_move(trial.programme)
        opens = self._opening(trial, plot)
        if opens > self._last or self._stands[-1, plot]:
            return
        later = [other for other in self._nearest[plot].tolist() if self._opening(trial, other) > opens]
        for other in later[:_NEIGHBOURS]:
            for stage in {self._last, self._opening(trial, other) - 1}:
                yield self._opened(base.at_most(stage, [plot]), opens, other)

    def _unit_moves(self, trial: Trial, plot: int) -> Iterator[_Move]:
        """`allocate` supposes that drivers stay where they are, so it misses a unit that would move them."""
        base = self._as_move(trial.programme)
        for stage, units in enumerate(trial.programme.added[:, plot].tolist()):
            if units > base.low[stage, plot]:
                yield base.at_most(stage, [plot], units - 1)
            if units < base.high[stage, plot]:
                yield base.at_least(stage, [plot], units + 1, base.high)

    def _opened(self, move: _Move, stage: int, plot: int) -> _Move:
        return move.at_least(stage, [plot], 1, self._brief.most(move.kind))

    def _opening(self, trial: Trial, plot: int) -> int:
        """The first stage with a station there."""
        return int(((trial.programme.added[:, plot] == 0) & ~self._stands[:, plot]).sum())

    def _dispensable(self, trial: Trial, stage: int) -> list[int]:
        """The new stations of that stage, the least busy first."""
        plots = np.flatnonzero(
            (trial.programme.added[stage] > 0) & ~self._stands[stage] & (self._brief.low[stage] == 0)
        )
        return list(plots[trial.estimates[stage].sessions[plots].argsort(kind="stable")].tolist())

    def _as_move(self, programme: Programme) -> _Move:
        built = programme.added > 0
        high = np.where(built | self._stands, self._brief.most(programme.kind), 0)
        return _Move(np.maximum(self._brief.low, built & ~self._stands), high, programme.kind)

    def _tried(self, move: _Move, near: Trial) -> Trial | None:
        if (move.low < self._brief.low).any() or (move.low > move.high).any():
            return None
        capital = self._brief.capital(move.kind)
        for stage in range(self._last + 1):  # Put off the least busy stations until the others can be paid for.
            for plot in self._dispensable(near, stage):
                if spent_so_far(capital, move.low)[stage] > self._brief.budgets[stage] + CENT:
                    move = move.at_most(stage, [plot])
        if (spent_so_far(capital, move.low) > self._brief.budgets + CENT).any():
            return None
        added = np.clip(near.programme.added, move.low, move.high)
        added[(added > 0) & (near.programme.added == 0) & ~self._stands] = UNSIZED
        return self._settled(move, self._estimated(Programme(added, move.kind), near.estimates).estimates)

    def _settled(self, move: _Move, estimates: Sequence[StageEstimate]) -> Trial | None:
        """Units move drivers and drivers call for units, so the two are found in turn."""
        capital = self._brief.capital(move.kind)
        best = None
        for _ in range(4):
            added = allocate(self._scores(move, estimates), capital, self._brief.budgets)
            if added is None:
                break
            trial = self._estimated(Programme(added, move.kind), estimates)
            if best and _better(best, trial) is best:
                break
            best = trial
            estimates = trial.estimates
        return best

    def _scores(self, move: _Move, estimates: Sequence[StageEstimate]) -> Floats:
        """For `allocate`. A station to which nobody comes need not stand."""
        width = self._brief.width
        own = zip(self._stages, estimates, move.high, strict=True)
        scores = [stage.weight * stage.scores_by_added(found, move.kind, high, width) for stage, found, high in own]
        unused = np.array([estimate.sessions < IDLE_SESSIONS for estimate in estimates])
        low = np.where(unused, self._brief.low, move.low)
        numbers = np.arange(width)
        return np.where((low[..., None] <= numbers) & (numbers <= move.high[..., None]), scores, np.inf)

    def _estimated(self, programme: Programme, near: Sequence[StageEstimate | None]) -> Trial:
        own = list(zip(self._stages, programme.added, near, strict=True))
        estimates = [stage.estimate(added, programme.kind, before) for stage, added, before in own]
        score = sum(stage.weight * found.score for stage, found in zip(self._stages, estimates, strict=True))
        return Trial(programme, estimates, score)

    def _for_rules(self, optional: Bools) -> Bools:
        """The plots at which a single stage can meet the rules most cheaply, as far as it may build at all."""
        (stage,) = self._stages
        required = stage.sites.required & (stage.by_site(self._brief.high[0]) > 0)
        costs = stage.rules_capital.copy()
        costs[stage.by_site(self._brief.low[0]) > 0] = 0
        chosen = cheapest_cover(required[required.any(axis=1)], costs, self._deadline)
        return np.asarray(optional & chosen[stage.site])

    def _estimates_made(self) -> int:
        return sum(stage.estimates_made for stage in self._stages)

    def _may_go_on(self) -> bool:
        return self._estimates_made() < self._most_estimates and not self._deadline.is_up()


def _better(best: Trial, other: Trial | None) -> Trial:
    return other if other and other.score < best.score - _LEAST_GAIN * abs(best.score) else best
