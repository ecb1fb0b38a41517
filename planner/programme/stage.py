"""One stage of a programme: what any stations would cost in it, by the quick estimate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.errors import InputError
from roadwatt.models.traffic.drivers import Routing, as_mixture
from roadwatt.planner.build_problem import trips_at
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.free.estimate import Estimator, LayoutEstimate, Proposal
from roadwatt.planner.free.planning import pooled_day
from roadwatt.planner.free.reach import TripReach
from roadwatt.planner.free.sampling import sampled_groups
from roadwatt.planner.sites import CandidateSites
from roadwatt.planner.unserved import require_some_served

UNDONE_TIMES = 10.0
"""A gap under the rules, or a wait past the limit, counts as this many times the capital that would mend it."""
UNSIZED = -1
"""In place of the added units: as many as the station's traffic asks for."""
_ANY_PRICE = 1e6
"""For an unserved trip, where no price is given because every trip is to be served."""
_GRID_TIMES = 1000.0
"""The grid's limits are never traded for anything."""


@dataclass(frozen=True, eq=False)
class StageEstimate:
    score: float
    """The cost for a day, with what is left undone."""
    layout: LayoutEstimate | None
    """None without any station."""
    added: Ints
    sessions: Floats
    """These two are by plot."""


class Stage:
    """A plot is a site at which some stage may build. `added` and `kind` give each plot's new units and their type."""

    def __init__(self, sites: CandidateSites, plots: Sequence[str], weight: float, deadline: Deadline) -> None:
        deadline.say("finding where each trip can charge")
        self.sites = sites
        self.weight = weight
        """What a cost for a day sums to over the stage."""
        self.mixture = as_mixture(sites.traffic.routing or "planned")
        self.is_steered = list(self.mixture) == ["planned"] and bool(sites.local.unserved.all())
        self.wanted = trips_at(sites)
        self.reach = TripReach(sites, self.wanted)
        if sites.local.unserved.all():
            if not len(self.wanted):
                raise InputError("No trip needs to charge, so a budget has nothing to weigh. Plan without one.")
            require_some_served(self.wanted, self.reach.servable)
        costs = sites.settings.costs
        self.unserved_per_trip = _ANY_PRICE if costs.unserved_per_trip is None else costs.unserved_per_trip
        priced = replace(
            sites, settings=replace(sites.settings, costs=replace(costs, unserved_per_trip=self.unserved_per_trip))
        )
        self._trips = sampled_groups(self.wanted[self.reach.servable])
        deadline.say("pricing units and waiting")
        day = pooled_day(sites, self.reach.completed(sites.kept))
        # Steering can always do as well as drivers who choose, so the search takes those in its place.
        searched: dict[Routing, float] = {"choice": 1.0} if self.is_steered else self.mixture
        self.estimator = Estimator(priced, self._trips, searched, day, None, deadline)
        self.variants = self.estimator.variants

        site_of = {name: site for site, name in enumerate(sites.names)}
        self.site = np.array([site_of.get(name, -1) for name in plots], dtype=np.int64)
        """Of each plot; -1 if it is no candidate in this stage."""
        self.is_there = self.site >= 0
        self.existing = np.array([sites.settings.existing.get(name, 0) for name in sites.names], dtype=np.int64)
        """By site."""
        self.stands = self.is_there & (self.existing[self.site] > 0)
        self.per_day = costs.per_day(1.0)
        by_variant = self.variants.rules_capital(np.arange(len(self.variants.site)))
        self.rules_capital = np.maximum(by_variant.reshape(len(sites.names), -1).min(axis=1), 1e-3)
        """By site, for a day: the cheapest station that counts under the rules."""
        self.gap_scores = UNDONE_TIMES * np.where(sites.required, self.rules_capital, np.inf).min(axis=1)
        """For each of the rules' required sets."""
        self._estimates: dict[tuple[tuple[int, ...], ...], StageEstimate] = {}
        self.estimates_made = 0

    @property
    def effort(self) -> int:
        """Of one estimate, in groups times stations."""
        return (len(self._trips) + len(self.sites.local.per_day)) * len(self.sites.names)

    def variant(self, kind: Ints) -> Ints:
        """Of each plot; meaningless where it is not there."""
        return np.asarray(np.maximum(self.site, 0) * self.variants.types + kind)

    def most_added(self, kind: Ints) -> Ints:
        return np.where(self.is_there, self.variants.most_added[self.variant(kind)], 0)

    def capital(self, kind: Ints, width: int) -> Floats:
        """The price of 0, 1 ... added units at each plot."""
        table = self.variants.capital_by_added[self.variant(kind)] / self.per_day
        table = np.pad(table, ((0, 0), (0, max(width - table.shape[1], 0))), "edge")[:, :width]
        table[:, 0] = 0
        return np.asarray(table)

    def by_site(self, by_plot: Ints) -> Ints:
        values = np.zeros(len(self.existing), dtype=np.int64)
        values[self.site[self.is_there]] = by_plot[self.is_there]
        return values

    def by_plot(self, by_site: Floats) -> Floats:
        return np.where(self.is_there, by_site[self.site], 0)

    def opened(self, added: Ints) -> Bools:
        """By site."""
        return np.asarray((self.existing > 0) | (self.by_site(added) != 0))

    def layout(self, added: Ints, kind: Ints) -> tuple[Ints, Ints]:
        """The variants, and their units in all, which are 0 where they are `UNSIZED`."""
        sites = np.flatnonzero(self.opened(added))
        more = self.by_site(added)[sites]
        variants = sites * self.variants.types + self.by_site(np.where(added == 0, 0, kind))[sites]
        return variants, np.where(more == UNSIZED, 0, self.existing[sites] + more)

    def estimate(self, added: Ints, kind: Ints, near: StageEstimate | None) -> StageEstimate:
        variants, units = self.layout(added, kind)
        proposal = Proposal(tuple(variants.tolist()), units=tuple(units.tolist()))
        if (key := (proposal.variants, proposal.units)) not in self._estimates:
            self.estimates_made += 1
            if len(self._estimates) * self.effort > 2e7:  # Each holds its itineraries.
                self._estimates.clear()
            self._estimates[key] = self._estimate(proposal, kind, near.layout if near else None)
        return self._estimates[key]

    def forget(self) -> None:
        """Call once the estimator has learnt something."""
        self._estimates.clear()

    def unmet(self, added: Ints, kind: Ints) -> Bools:
        """The rules' required sets that have no station that counts."""
        counts = (added >= self.variants.added_for_rules(self.variant(kind))) & (added > 0)
        return np.asarray(~(self.sites.required @ (self.by_site(counts * 1) > 0)))

    def scores_by_added(self, estimate: StageEstimate, kind: Ints, most: Ints, width: int) -> Floats:
        """The part of the score that 0, 1 ... added units at each plot decide, if the same cars came."""
        scores = self.capital(kind, width) * self.per_day
        added = np.arange(width)
        needed = self.variants.added_for_rules(self.variant(kind))
        scores += (added < needed[:, None]) * self._for_rules(estimate.added, kind, needed <= most)[:, None]
        if layout := estimate.layout:
            sites = self.variants.site[list(layout.proposal.variants)]
            plots = np.flatnonzero(np.isin(self.site, sites))
            demand = layout.demand[:, np.searchsorted(sites, self.site[plots])]
            units = np.maximum(self.existing[self.site[plots], None] + added, 1)
            own = self.variant(kind)[plots], units, demand
            scores[plots] += self.sites.settings.costs.wait_per_min * self.variants.waits_by_units(*own)
            scores[plots] += UNDONE_TIMES * self.variants.lacking_cost(*own)
        return scores

    def _for_rules(self, added: Ints, kind: Ints, able: Bools) -> Floats:
        """What each plot's counting is worth, once the required sets are shared out among the plots that are able."""
        worth = np.zeros(len(added))
        plots = np.flatnonzero(able & self.is_there)
        variants = self.variant(kind)[plots]
        spent = np.where(added[plots] > 0, self.variants.capital_by_added[variants, added[plots]], 0)
        extra = np.maximum(self.variants.rules_capital(variants) - spent, 1e-3)
        closes = self.sites.required[:, self.site[plots]] * self.gap_scores[:, None]
        while closes.any():
            best = int((closes.sum(axis=0) / extra).argmax())
            worth[plots[best]] = closes[:, best].sum()
            closes = closes[closes[:, best] == 0]
        return worth

    def _estimate(self, proposal: Proposal, kind: Ints, near: LayoutEstimate | None) -> StageEstimate:
        added, sessions = np.zeros((2, len(self.existing)))
        layout = self.estimator(proposal, near) if proposal.variants else None
        if layout is None:
            local = self.sites.local
            score = self.unserved_per_trip * float(self._trips.per_day.sum() + local.per_day[~local.unserved].sum())
        else:
            layout = self.estimator.afresh(layout)
            variants = np.array(proposal.variants)
            sites = self.variants.site[variants]
            added[sites] = layout.units - self.existing[sites]
            sessions[sites] = layout.demand[0]
            lacking = self.variants.lacking_cost(variants, layout.units[:, None], layout.demand).sum()
            score = layout.cost + UNDONE_TIMES * lacking + _GRID_TIMES * layout.grid_excess * abs(layout.cost)
        by_plot = self.by_plot(added).astype(np.int64)
        if self.unserved_per_trip == _ANY_PRICE and not self.reach.serves_all(self.opened(by_plot)):
            score += _ANY_PRICE  # The sample may lack the trips that have no way.
        score += self.gap_scores[self.unmet(by_plot, kind)].sum()
        return StageEstimate(float(score), layout, by_plot, self.by_plot(sessions))
