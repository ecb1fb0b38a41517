"""Siting where the itineraries are too many to list: drop, add and swap stations, and bound the rest."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.problem import Prices, Problem, Siting, proven_gap
from roadwatt.planner.siting.assignment import Assignment
from roadwatt.planner.siting.bound import Relaxation, StationCosts
from roadwatt.planner.siting.corridors import Corridors
from roadwatt.planner.trip_groups import Itineraries

_NOWHERE = -1
_SWAPS_PER_STATION = 3
_PATIENCE = 40
"""The search ends after this many promising moves in a row turn out no better."""
_SURCHARGES = (0.0, 0.5, 2.0, 8.0, 32.0, 256.0, 4096.0)


class Move(NamedTuple):
    closes: int
    opens: int


def site_by_search(
    problem: Problem,
    corridors: Corridors,
    start: Itineraries,
    gap: float,
    deadline: Deadline,
    last: Siting | None,
    bound: float,
) -> tuple[Siting, float]:
    """A good siting and a lower bound. `last` is the siting of the round before, under wider limits."""
    assignment = Assignment(problem, start + last.itineraries if last else start, corridors, 1e-4, deadline)
    first = assignment.first(last)
    if last and first.cost <= last.cost + gap * abs(last.cost):
        return first, bound
    search = _Search(problem, corridors, assignment, gap, deadline, first, bound)
    if last:
        search.descend(first)
    # A rough relaxation is enough for a first plan, and must leave time for the search.
    for effort, spare in [(0.3, 0.3)] if last else [(0.15, 0.6), (1.0, 0.1)]:
        if not math.isfinite(search.bound) or not search.is_done():
            search.descend(search.thin_out(search.raise_bound(effort, spare * deadline.round_left_s)))
    return search.best, search.bound


class _Search:
    """Keeps the best siting and the highest bound while the two are improved in turn."""

    def __init__(
        self,
        problem: Problem,
        corridors: Corridors,
        assignment: Assignment,
        gap: float,
        deadline: Deadline,
        first: Siting,
        bound: float,
    ) -> None:
        self._problem = problem
        self._corridors = corridors
        self._assignment = assignment
        self._gap = gap
        self._deadline = deadline
        self._stations = StationCosts(problem, corridors)
        self._relaxation = Relaxation(problem, corridors, self._stations)
        self._tried: set[bytes] = set()
        self.best = first
        self.bound = bound

    def is_done(self, spare_s: float = 0.0) -> bool:
        return proven_gap(self.best.cost, self.bound) <= self._gap or self._deadline.is_up(spare_s)

    def raise_bound(self, effort: float, spare_s: float) -> Floats:
        """Returns how far the relaxation opens each site."""

        def go_on(bound: float) -> bool:
            self.bound = max(self.bound, bound)
            self._deadline.show(self.best.cost, self.bound)
            return not self.is_done(spare_s)

        return self._relaxation.improve(self.best.prices, effort, go_on)

    def thin_out(self, opening: Floats) -> Siting:
        """Close half of the sites that the relaxation can spare, ask it again about the rest, and so on."""
        relaxation = self._relaxation
        siting = self.best
        allowed = np.ones(len(opening), dtype=bool)
        while (spare := int(allowed.sum() - opening.sum())) > 0 and not self.is_done():
            fewer = allowed.copy()
            fewer[np.argsort(np.where(allowed, opening, np.inf), kind="stable")[: (spare + 1) // 2]] = False
            fewer, thinner = self._assignment.mended(fewer | self._problem.kept, siting)
            if not math.isfinite(thinner.cost) or fewer.sum() >= allowed.sum():
                break
            allowed = fewer
            siting = thinner
            self._keep(siting)
            relaxation = relaxation.among(allowed)
            opening = relaxation.improve(siting.prices, 0.1, lambda _: not self._deadline.is_up())
        return siting

    def descend(self, siting: Siting) -> None:
        """Take moves in the order of their promise, each checked by the linear program, while any helps."""
        self._keep(siting)
        failed: set[Move] = set()
        while math.isfinite(siting.penalised_cost) and not self.is_done():
            before = siting
            misses = 0
            for move in self._promising(siting.opened, siting.prices):
                opened = siting.opened.copy()
                changes = [site for site in move if site != _NOWHERE]
                opened[changes] ^= True
                if move in failed or (siting.opened != before.opened)[changes].any() or opened.tobytes() in self._tried:
                    continue
                self._tried.add(opened.tobytes())
                cutoff = siting.penalised_cost - 1e-5 * abs(siting.penalised_cost)
                tried = self._assignment.solve(opened, cutoff)
                if tried.penalised_cost < cutoff:
                    siting = tried
                    misses = 0
                    self._keep(siting)
                else:
                    failed.add(move)
                    misses += 1
                # After a change the estimates are stale, so they are soon made afresh.
                if misses >= (_PATIENCE if siting is before else 3) or self._deadline.is_up():
                    break
            if siting is before:
                return

    def _keep(self, siting: Siting) -> None:
        if siting.cost < self.best.cost:
            self.best = siting
        self._deadline.show(self.best.cost, self.bound)

    def _promising(self, opened: Bools, prices: Prices) -> list[Move]:
        """The moves that would save anything if the prices at the other stations stayed as they are, best first."""
        corridors = self._corridors
        stations = self._stations
        prices = replace(prices, erlangs=np.where(opened, prices.erlangs, stations.least_price))
        open_state = np.append(opened[corridors.site], True)
        near = corridors.part(
            np.ones(len(corridors.site), dtype=bool), open_state[corridors.tail] | open_state[corridors.head]
        )
        costs, through = self._reroute(near, opened, prices)
        savings = self._savings(near, costs, through, stations.state_erlangs)
        unpaid = np.array(
            [stations.unpaid(stations.least_price + part * stations.price_scale)[0] for part in _SURCHARGES]
        )
        gains = np.where(opened, 0, (savings - unpaid).min(axis=0))
        moves = {
            Move(_NOWHERE, site): gains[site] for site in np.argsort(-gains, kind="stable")[: _PATIENCE // 2].tolist()
        }
        relief = stations.unpaid(prices.erlangs)[0]
        on_cheapest = through <= (costs + 1e-9 * np.abs(costs))[near.group]
        for closes in np.flatnonzero(opened & ~self._problem.kept).tolist():
            if self._deadline.is_up():
                break
            users = np.isin(np.arange(len(costs)), near.group[on_cheapest & (near.site == closes)])
            states = users[near.group] & (near.site != closes)
            part = near.part(states)
            erlangs = stations.state_erlangs[states]
            new_costs, new_through = self._reroute(part, opened, prices)
            gain = moves[Move(closes, _NOWHERE)] = relief[closes] - (new_costs - costs)[users].sum()
            change = self._savings(part, new_costs, new_through, erlangs) - self._savings(
                part, costs, through[states], erlangs
            )
            gains = np.where(opened, -np.inf, (savings + change - unpaid).min(axis=0))
            for opens in np.argsort(-gains, kind="stable")[:_SWAPS_PER_STATION].tolist():
                moves[Move(closes, opens)] = gain + gains[opens]
        return sorted((move for move in moves if moves[move] > 1e-6), key=lambda move: -moves[move])

    def _reroute(self, corridors: Corridors, opened: Bools, prices: Prices) -> tuple[Floats, Floats]:
        """Each group's least cost on open stations, and its least through each state if that one is open too."""
        open_state = np.append(opened[corridors.site], True)
        leg_costs = corridors.leg_costs(prices)
        before = corridors.forward(np.where(open_state[corridors.tail], leg_costs, np.inf))[0]
        after = corridors.backward(
            np.where(open_state[corridors.head], leg_costs, np.inf), corridors.final_costs(prices)
        )
        costs = corridors.least(np.where(open_state[:-1], before + after, np.inf))
        return np.minimum(costs, self._assignment.penalties), before + after

    def _savings(self, corridors: Corridors, costs: Floats, through: Floats, erlangs: Floats) -> Floats:
        """What the groups would save by each site, with a row for each of `_SURCHARGES` on its offered load."""
        saving = costs[corridors.group] - through
        better = saving > 0
        site = corridors.site[better]
        saving = saving[better]
        price = erlangs[better] * self._stations.price_scale[site]
        sites = len(self._problem.kept)
        return np.array([np.bincount(site, np.maximum(saving - part * price, 0), sites) for part in _SURCHARGES])
