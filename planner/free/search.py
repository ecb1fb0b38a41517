"""Search for the cheapest layout by closing, opening and moving one station at a time."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Bools
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.free.estimate import Estimator, LayoutEstimate, Proposal
from roadwatt.planner.free.reach import TripReach
from roadwatt.planner.sites import CandidateSites
from roadwatt.planner.siting.cover import cheapest_cover

_NEIGHBOURS = 6
_LEAST_GAIN = 2e-5
_EXCESS_PRICE = 20.0
"""An excess of 1% counts as this many percent of the cost."""


class LayoutSearch:
    """Its effort is counted in layouts tried and not in seconds, so that the result does not depend on the machine."""

    def __init__(self, sites: CandidateSites, estimator: Estimator, reach: TripReach, deadline: Deadline) -> None:
        self._sites = sites
        self._estimate = estimator
        self._reach = reach
        self._deadline = deadline
        self._variants = estimator.variants
        self._count = len(sites.names)
        km = sites.traffic.distances.km[np.ix_(sites.nodes, sites.nodes)]
        self._nearest = np.argsort(np.minimum(km, km.T) + np.diag(np.full(self._count, np.inf)), kind="stable")
        self._rules_capital = self._variants.rules_capital(np.arange(len(self._variants.site))).reshape(self._count, -1)
        self._tried: dict[Proposal, LayoutEstimate] = {}
        self._lost_to: dict[Proposal, float] = {}
        """For the layouts that were turned down, the score that they did not beat."""
        self._excess_price = _EXCESS_PRICE
        self._tries_left = 0
        self._least_cost = math.inf

    def first(self, opened: Bools, for_rules: Bools | None) -> LayoutEstimate:
        """From these sites, with any others that are needed."""
        opened = opened | self._sites.kept
        if for_rules is None:
            least = self._rules_capital.min(axis=1)
            extra = np.where(opened & ~self._sites.kept & np.isfinite(least), 0, least)
            for_rules = cheapest_cover(self._sites.required, extra, self._deadline)
        complete = self._reach.completed(opened | for_rules)
        # A station gets the type of unit that meets the rules most cheaply, or else the first that fits.
        variants = np.arange(self._count) * self._variants.types + self._variants.first_types()
        estimate = self._estimate(
            Proposal(tuple(variants[complete].tolist()), frozenset(np.flatnonzero(for_rules).tolist()))
        )
        assert estimate
        return self._estimate.afresh(estimate)

    def improve(self, start: LayoutEstimate, tries: int) -> LayoutEstimate:
        """The cheapest layout found that keeps the limits, or else the nearest to keeping them."""
        self._tried = {start.proposal: start}
        self._tries_left = tries
        self._excess_price = _EXCESS_PRICE
        self._lost_to = {}
        self._least_cost = math.inf if start.excess else start.cost
        best = self._descend(start)
        if best.excess:
            self._excess_price *= 100
            self._descend(best)
        return min(self._tried.values(), key=lambda estimate: (estimate.excess, estimate.cost))

    def _in_order(self, estimate: LayoutEstimate) -> list[int]:
        """The stations, least busy first, and then the other sites, those near a busy station first."""
        erlangs = np.zeros(self._count)
        erlangs[self._variants.site[list(estimate.proposal.variants)]] = estimate.erlangs
        opened = self._opened(estimate.proposal)
        near_erlangs = erlangs[self._nearest[:, :_NEIGHBOURS]].max(axis=1)
        return list(np.lexsort((np.where(opened, erlangs, -near_erlangs), ~opened)).tolist())

    def _descend(self, best: LayoutEstimate) -> LayoutEstimate:
        """Try each site's moves. After a gain, the sites around it are looked at again."""
        waiting = deque(self._in_order(best))
        while waiting and self._may_go_on():
            site = waiting.popleft()
            for proposal in self._moves(best, site):
                if (better := self._better(best, self._try(proposal, best))) is not best:
                    best = better
                    waiting.extend(other for other in [site, *self._around(best, site)] if other not in waiting)
                    break
        return best

    def _moves(self, estimate: LayoutEstimate, site: int) -> Iterator[Proposal]:
        proposal = estimate.proposal
        types = self._variants.types
        opened = self._opened(proposal)
        others = tuple(variant for variant in proposal.variants if variant // types != site)
        if not opened[site]:
            yield from (
                replace(proposal, variants=tuple(sorted((*others, site * types + kind)))) for kind in range(types)
            )
            return
        position = int(opened[:site].sum())
        if not self._sites.kept[site]:
            yield replace(proposal, variants=others)
            for other in [other for other in self._nearest[site].tolist() if not opened[other]][:_NEIGHBOURS]:
                yield replace(
                    proposal, variants=tuple(sorted((*others, other * types + proposal.variants[position] % types)))
                )
        for variant in set(range(site * types, (site + 1) * types)) - set(proposal.variants):
            yield replace(proposal, variants=tuple(sorted((*others, variant))))
        held = tuple(entry for entry in proposal.most_units if entry[0] != site)
        if held != proposal.most_units:
            yield replace(proposal, most_units=held)
        if estimate.grid_excess and "choice" in estimate.listed:
            for units in self._variants.tight_units(proposal.variants[position], estimate.erlangs[position]):
                yield replace(proposal, most_units=tuple(sorted((*held, (site, units)))))

    def _try(self, proposal: Proposal, near: LayoutEstimate) -> LayoutEstimate | None:
        """None if it breaks the rules or leaves a trip without a way, and may be if it cannot beat `near`."""
        ruled = self._within_rules(proposal)
        if ruled is None or not ruled.variants:
            return None
        cutoff = self._score(near)
        if ruled not in self._tried and self._lost_to.get(ruled, -math.inf) < cutoff and self._may_go_on():
            self._tries_left -= 1
            self._deadline.show(self._least_cost, -math.inf)
            estimate = self._estimate(ruled, near)
            if estimate is None or self._score(estimate) >= cutoff:
                self._lost_to[ruled] = cutoff
            elif self._reach.serves_all(self._opened(ruled)):  # The estimate may know only a sample of the trips.
                self._tried[ruled] = estimate = self._estimate.afresh(estimate)
                self._least_cost = min(self._least_cost, math.inf if estimate.excess else estimate.cost)
            else:
                self._lost_to[ruled] = math.inf
        return self._tried.get(ruled)

    def _within_rules(self, proposal: Proposal) -> Proposal | None:
        """With a station that counts in each required set, chosen among those open; None if there is none."""
        required = self._sites.required
        variants = np.array(proposal.variants, dtype=np.int64)
        if not len(required):
            return proposal
        able = np.isin(np.arange(self._count), self._variants.site[variants[self._variants.can_count(variants)]])
        chosen = able & np.isin(np.arange(self._count), list(proposal.for_rules))
        while len(unmet := required[~(required @ chosen)]):
            if not (worth := (unmet & able).sum(axis=0) / (self._rules_capital.min(axis=1) + 1e-9)).any():
                return None
            chosen[worth.argmax()] = True
        return replace(proposal, for_rules=frozenset(np.flatnonzero(chosen).tolist()))

    def _opened(self, proposal: Proposal) -> Bools:
        opened = np.zeros(self._count, dtype=bool)
        opened[self._variants.site[list(proposal.variants)]] = True
        return opened

    def _around(self, estimate: LayoutEstimate, site: int) -> list[int]:
        """The nearest stations that could move, and the nearest empty sites."""
        opened = self._opened(estimate.proposal)
        nearest = self._nearest[site]
        movable = opened & ~self._sites.kept if self._variants.types == 1 else opened
        return [*nearest[movable[nearest]][:_NEIGHBOURS].tolist(), *nearest[~opened[nearest]][:_NEIGHBOURS].tolist()]

    def _score(self, estimate: LayoutEstimate) -> float:
        penalty = self._excess_price * (estimate.excess + 1e-3) if estimate.excess else 0.0
        return estimate.cost + penalty * max(abs(estimate.cost), 1.0)

    def _better(self, best: LayoutEstimate, other: LayoutEstimate | None) -> LayoutEstimate:
        least = self._score(best) - _LEAST_GAIN * abs(best.cost)
        return other if other and self._score(other) < least else best

    def _may_go_on(self) -> bool:
        return self._tries_left > 0 and not self._deadline.is_up()
