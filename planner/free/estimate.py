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
from roadwatt.planner.free.flows import Listed, TripFlows, Usage
from roadwatt.planner.free.grid_estimate import GridEstimate
from roadwatt.planner.free.offers import Offers
from roadwatt.planner.sites import CandidateSites
from roadwatt.planner.trip_groups import TripGroups

_MOST_SIZINGS = 4
_TOLERANCE_SCALES = 0.01
_MOST_STEPS = 10
"""Of Newton's method. Only a layout that is far too crowded needs more, and it need not be estimated well."""
_GRID_WEIGHT = 10
"""Passing a limit of the grid by 1% counts as much as a tenth of all cars finding no room."""
_GRID_SWING = 0.5
"""One move is taken to change the grid's cost by less than this share, which saves most of the power flows."""

Steering = Callable[[Bools], tuple[StopOptions, Floats] | None]
"""For some open sites, the itineraries that the planner would give, with sites as stops, and their shares."""


@dataclass(frozen=True)
class Proposal:
    """What the search decides. Units and flows follow from it."""

    offers: tuple[int, ...]
    """Rising, and at most one for each site."""
    for_rules: frozenset[int] = frozenset()
    """The sites whose stations must count under the rules."""
    most_units: tuple[tuple[int, int], ...] = ()
    """Sites that are kept small, so that waits turn drivers away from a weak part of the grid."""


@dataclass(frozen=True, eq=False)
class LayoutEstimate:
    """Arrays run over the proposal's offers."""

    proposal: Proposal
    cost: float
    grid_cost: float
    excess: float
    """How far the limits are passed; 0 if they are kept."""
    grid_excess: float
    units: Ints
    wait_min: Floats
    work: Floats
    energy_kwh: Floats
    listed: Mapping[Routing, Listed] = field(repr=False)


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
        self.offers = Offers(sites, day, deadline)
        self._sites, self._trips, self._mixture, self._steering = sites, trips, mixture, steering
        self._flows = TripFlows(sites, trips, mixture)
        self._grid = GridEstimate(sites, day) if sites.grid else None
        self._choosing = choosing_share(mixture)
        self._scale_min = sites.traffic.drivers.scale_min

    def __call__(
        self, proposal: Proposal, near: LayoutEstimate | None = None, cutoff: float = np.inf
    ) -> LayoutEstimate | None:
        """None if a trip has no way, or if the cost is plainly above `cutoff`.

        `near` is the estimate of a similar layout, from which this one starts.
        """
        offers = np.array(proposal.offers, dtype=np.int64)
        least, most = self.offers.unit_range(offers, proposal.for_rules, dict(proposal.most_units))
        wait_min = self.offers.idle_wait_min(offers, least)
        if near:
            known = np.isin(offers, near.proposal.offers)
            wait_min[known] = near.wait_min[np.searchsorted(near.proposal.offers, offers[known])]
        listed = self._listed(offers, wait_min, near)
        if listed is None or (least > most).any():
            return None
        fixed, fixed_km = self._without_choice(offers, listed)
        if self._choosing:
            usage = self._flows.usage(listed["choice"].options, offers)
            units, loads, detour_km, wait_min = self._with_choice(offers, usage, fixed, wait_min, least, most)
        else:
            units, loads, detour_km = self.offers.best_units(offers, fixed, least, most), fixed, 0.0

        (sessions, stay_min, energy_kwh), costs = loads, self._sites.settings.costs
        capital = self.offers.capital(offers, units)
        resulting_min, crowding = self.offers.waits(offers, units, loads)
        terms = costs.of_network(
            (capital.sum(), 0), fixed_km + detour_km, sessions @ resulting_min, stay_min.sum(), (0, 0)
        )
        cost = sum(terms.values())
        if near and cost + near.grid_cost - _GRID_SWING * abs(near.grid_cost) > cutoff:
            return None
        grid_cost, grid_miss = self._grid(self.offers.site[offers], energy_kwh) if self._grid else (0.0, 0.0)
        grid_excess = _GRID_WEIGHT * max(grid_miss, 0)
        work = stay_min / DAY_MIN
        return LayoutEstimate(
            proposal,
            float(cost + grid_cost),
            grid_cost,
            crowding + grid_excess,
            grid_excess,
            units,
            wait_min,
            work,
            energy_kwh,
            listed,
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
        """Bring later estimates into line with `design`, the accurate answer for this layout, and estimate again."""
        offers = np.array(estimate.proposal.offers, dtype=np.int64)
        self.offers.learn(offers, estimate.work, design)
        if self._grid:
            self._grid.learn(self.offers.site[offers], estimate.energy_kwh, design)
        return self.afresh(self(estimate.proposal, estimate) or estimate)

    def _listed(self, offers: Ints, wait_min: Floats, near: LayoutEstimate | None) -> dict[Routing, Listed] | None:
        wanted: dict[Routing, Floats | None] = {"choice": wait_min} if self._choosing else {}
        if self._mixture.keys() & {"quickest", "planned"}:
            wanted["quickest"] = None
        listed = {}
        for routing, expected_min in wanted.items():
            if not (found := self._flows.listed(offers, expected_min, near.listed.get(routing) if near else None)):
                return None
            listed[routing] = found
        return listed

    def _without_choice(self, offers: Ints, listed: Mapping[Routing, Listed]) -> tuple[Floats, float]:
        """The loads and the detour of all who pay no heed to waits. Drivers who cannot be steered take the quickest."""
        loads, detour_km, per_day = self.offers.visit_loads(offers), 0.0, self._trips.per_day
        parts, quickest = [], self._mixture.get("quickest", 0) + self._mixture.get("planned", 0)
        opened = np.isin(np.arange(len(self._sites.names)), self.offers.site[offers])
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
            more, km = self._flows.usage(options, offers).totals(shares * per_day[options.group], len(offers))
            loads, detour_km = loads + more, detour_km + km
        return loads, detour_km

    def _with_choice(
        self, offers: Ints, usage: Usage, fixed: Floats, wait_min: Floats, least: Ints, most: Ints
    ) -> tuple[Ints, Floats, float, Floats]:
        """Units change waits and waits move drivers, so the two are found in turn."""
        per_day = self._choosing * self._trips.per_day
        logit, units = Logit(usage.options, per_day, len(offers), self._scale_min), np.zeros_like(least)
        for sizing in range(_MOST_SIZINGS + 1):
            loads, detour_km = usage.totals(logit.shares(wait_min) * per_day[usage.options.group], len(offers))
            loads += fixed
            before, units = units, self.offers.best_units(offers, loads, least, most)
            if (units == before).all() or sizing == _MOST_SIZINGS:
                break
            curves = self.offers.curves(offers, units, loads)
            wait_min = logit.settle(curves, fixed[0], wait_min, _TOLERANCE_SCALES * self._scale_min, _MOST_STEPS)
        return units, loads, detour_km, wait_min
