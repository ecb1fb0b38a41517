"""A quick estimate of a layout's cost under free drivers, with its units chosen and its limits checked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.queues.days.day import StationDay
from roadwatt.models.traffic.choice.logit import Logit
from roadwatt.models.traffic.choice.options import SPARE_SCALES, StopOptions
from roadwatt.models.traffic.drivers import Routing, choosing_share
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.design import Design
from roadwatt.planner.free.flows import NO_USAGE, ChoiceSet, TripFlows, Usage
from roadwatt.planner.free.grid_estimate import GridEstimate
from roadwatt.planner.free.variants import Variants
from roadwatt.planner.sites import CandidateSites
from roadwatt.planner.trip_groups import TripGroups

_MOST_SIZINGS = 4
_TOLERANCE_SCALES = 0.01
_MOST_STEPS = 10
"""Of Newton's method. Only a layout that is far too crowded needs more, and it need not be estimated well."""
_GRID_WEIGHT = 10
"""Passing a limit of the grid by 1% counts as much as a tenth of all cars finding no room."""

Steering = Callable[[Bools], tuple[StopOptions, Floats] | None]
"""For some open sites, the itineraries that the planner would give, with sites as stops, and their shares."""


@dataclass(frozen=True)
class Proposal:
    """What the search decides. Units and flows follow from it."""

    variants: tuple[int, ...]
    """Rising, and at most one for each site."""
    for_rules: frozenset[int] = frozenset()
    """The sites whose stations must count under the rules."""
    most_units: tuple[tuple[int, int], ...] = ()
    """Sites that are kept small, so that waits turn drivers away from a weak part of the grid."""
    units: tuple[int, ...] = ()
    """Where a budget decides them: for each variant, or 0 to have it sized. Trips may then go unserved."""


@dataclass(frozen=True, eq=False)
class LayoutEstimate:
    """Arrays run over the proposal's variants."""

    proposal: Proposal
    cost: float
    excess: float
    """How far the limits are passed; 0 if they are kept."""
    grid_excess: float
    units: Ints
    wait_min: Floats
    demand: Floats
    """As `Variants` takes it."""
    listed: Mapping[Routing, ChoiceSet] = field(repr=False)

    @property
    def erlangs(self) -> Floats:
        return np.asarray(self.demand[1] / DAY_MIN)


class Estimator:
    """`day` is all the traffic as one station's. Each station's day is taken to be shaped like it."""

    def __init__(
        self,
        sites: CandidateSites,
        trips: TripGroups,
        mixture: Mapping[Routing, float],
        day: StationDay,
        steering: Steering | None,
        deadline: Deadline,
    ) -> None:
        self.variants = Variants(sites, day, deadline)
        self._sites = sites
        self._trips = trips
        self._mixture = mixture
        self._steering = steering
        self._flows = TripFlows(sites, trips, mixture)
        self._grid = GridEstimate(sites, day) if sites.grid else None
        self._choosing = choosing_share(mixture)
        self._scale_min = sites.traffic.drivers.scale_min

    def __call__(self, proposal: Proposal, near: LayoutEstimate | None = None) -> LayoutEstimate | None:
        """None if a trip has no way, unless the proposal gives the units.

        `near` is the estimate of a similar layout, from which this one starts.
        """
        variants = np.array(proposal.variants, dtype=np.int64)
        least, most = self.variants.unit_range(variants, proposal.for_rules, dict(proposal.most_units))
        if proposal.units:
            least, most = (np.where(np.array(proposal.units) > 0, proposal.units, own) for own in (least, most))
        wait_min = self.variants.idle_wait_min(variants, least)
        if near:
            known = np.isin(variants, near.proposal.variants)
            wait_min[known] = near.wait_min[np.searchsorted(near.proposal.variants, variants[known])]
        listed = self._listed(variants, wait_min, near)
        unserved = self._unserved(variants, listed)
        if (unserved and not proposal.units) or (least > most).any():
            return None
        fixed, fixed_km = self._without_choice(variants, listed)
        if self._choosing or self._sites.local.names:
            usage = self._flows.usage(listed["choice"].options, variants) if self._choosing else NO_USAGE
            if self._sites.local.names:
                local = self._sites.local.among(variants).likely(wait_min, self._scale_min)
                usage = usage.with_local(local, len(self._trips))
            units, demand, detour_km, wait_min = self._with_choice(variants, usage, fixed, wait_min, least, most)
        else:
            units = self.variants.best_units(variants, fixed, least, most)
            demand = fixed
            detour_km = 0.0

        (sessions, stay_min, energy_kwh) = demand
        costs = self._sites.settings.costs
        capital = self.variants.capital(variants, units)
        resulting_min, crowding = self.variants.waits(variants, units, demand)
        terms = costs.of_network(
            (capital.sum(), 0, 0), fixed_km + detour_km, sessions @ resulting_min, stay_min.sum(), (0, 0), unserved
        )
        cost = sum(terms.values())
        grid_cost, grid_miss = self._grid(self.variants.site[variants], energy_kwh) if self._grid else (0.0, 0.0)
        grid_excess = _GRID_WEIGHT * max(grid_miss, 0)
        by_station = units, wait_min, demand
        return LayoutEstimate(
            proposal, float(cost + grid_cost), crowding + grid_excess, grid_excess, *by_station, listed
        )

    def afresh(self, estimate: LayoutEstimate) -> LayoutEstimate:
        """The same layout with its options listed again, for as long as the waits have moved too far for the list."""
        for _ in range(3 if self._choosing else 0):
            drift_min = estimate.wait_min - estimate.listed["choice"].wait_min
            if np.abs(drift_min).max(initial=0) <= SPARE_SCALES * self._scale_min:
                break
            estimate = self(estimate.proposal, replace(estimate, listed={})) or estimate
        return estimate

    def learn(self, estimate: LayoutEstimate, design: Design) -> LayoutEstimate:
        """Bring later estimates into line with `design`, the exact answer for this layout, and estimate again."""
        variants = np.array(estimate.proposal.variants, dtype=np.int64)
        self.variants.learn(variants, estimate.erlangs, design)
        if self._grid:
            self._grid.learn(self.variants.site[variants], estimate.demand[2], design)
        return self.afresh(self(estimate.proposal, estimate) or estimate)

    def _listed(self, variants: Ints, wait_min: Floats, near: LayoutEstimate | None) -> dict[Routing, ChoiceSet]:
        wanted: dict[Routing, Floats | None] = {"choice": wait_min} if self._choosing else {}
        if self._mixture.keys() & {"quickest", "planned"}:
            wanted["quickest"] = None
        return {
            routing: self._flows.listed(variants, expected_min, near.listed.get(routing) if near else None)
            for routing, expected_min in wanted.items()
        }

    def _unserved(self, variants: Ints, listed: Mapping[Routing, ChoiceSet]) -> float:
        """The trips and local visits a day that these stations cannot serve, though others could."""
        without_way = np.bincount(next(iter(listed.values())).options.group, minlength=len(self._trips)) == 0
        local = self._sites.local
        lost = local.among(variants).unserved & ~local.unserved
        return float(self._trips.per_day[without_way].sum() + local.per_day[lost].sum())

    def _without_choice(self, variants: Ints, listed: Mapping[Routing, ChoiceSet]) -> tuple[Floats, float]:
        """The loads and the detour of all who pay no heed to waits. Drivers who cannot be steered take the quickest."""
        demand = self.variants.visit_demand(variants)
        detour_km = 0.0
        per_day = self._trips.per_day
        parts = []
        quickest = self._mixture.get("quickest", 0) + self._mixture.get("planned", 0)
        opened = np.isin(np.arange(len(self._sites.names)), self.variants.site[variants])
        if self._steering and (steered := self._steering(opened)):
            options, shares = steered
            position = np.append(np.cumsum(opened) - 1, -1)
            parts.append(
                (
                    StopOptions(options.group, position[options.stops], options.minutes),
                    self._mixture["planned"] * shares,
                )
            )
            told = np.isin(listed["quickest"].options.group, options.group)
            parts.append((listed["quickest"].options, quickest - np.where(told, self._mixture["planned"], 0)))
        elif quickest:
            parts.append((listed["quickest"].options, np.array(quickest)))
        for options, shares in parts:
            more, km = self._flows.usage(options, variants).totals(shares * per_day[options.group], len(variants))
            demand = demand + more
            detour_km = detour_km + km
        return demand, detour_km

    def _with_choice(
        self, variants: Ints, usage: Usage, fixed: Floats, wait_min: Floats, least: Ints, most: Ints
    ) -> tuple[Ints, Floats, float, Floats]:
        """Units change waits and waits move drivers, so the two are found in turn."""
        per_day = np.concatenate([self._choosing * self._trips.per_day, self._sites.local.per_day])
        logit = Logit(usage.options, per_day, len(variants), self._scale_min)
        units = np.zeros_like(least)
        for sizing in range(_MOST_SIZINGS + 1):
            demand, detour_km = usage.totals(logit.shares(wait_min) * per_day[usage.options.group], len(variants))
            demand += fixed
            before = units
            units = self.variants.best_units(variants, demand, least, most)
            if (units == before).all() or sizing == _MOST_SIZINGS:
                break
            if (grown_min := self.variants.appeal_of_growth_min(variants, units)).any():
                logit = Logit(usage.options.with_stop_min(grown_min), per_day, len(variants), self._scale_min)
            curves = self.variants.curves(variants, units, demand)
            wait_min = logit.settle(curves, fixed[0], wait_min, _TOLERANCE_SCALES * self._scale_min, _MOST_STEPS)
        return units, demand, detour_km, wait_min
