"""The exact answer for one layout: all trips, each station's own day, and the random-queue formulas."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.arrays import Bools
from roadwatt.models.charging.station import Station
from roadwatt.models.queues.days.wait_model import WaitModel
from roadwatt.models.roads.itineraries import Routes, blended
from roadwatt.models.traffic.choice.equilibrium import Equilibrium
from roadwatt.models.traffic.drivers import Routing, choosing_share
from roadwatt.models.traffic.routing import quickest_routes
from roadwatt.models.visits.visits import LocalChoices
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.design import Design
from roadwatt.planner.free.estimate import LayoutEstimate, Proposal
from roadwatt.planner.other_routings import detour_km_per_day
from roadwatt.planner.sites import CandidateSites

_FREE_SIZINGS = 3
"""After these, a station only grows, and only to keep the wait limit, so that sizes cannot go round in a circle."""
_MOST_SIZINGS = 12

Sizes = dict[int, tuple[float, int]]
"""By site, the power of the new units and the number of all."""
PlannedRoutes = Callable[[Bools, Mapping[str, Station]], Routes]
"""The itineraries that the planner would give, for some open sites and their stations."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    design: Design
    routes: dict[Routing, Routes]
    proposal: Proposal


class Evaluator:
    """Works out the layouts that the search proposes. It keeps the queues and the equilibrium from one to the next."""

    def __init__(
        self, sites: CandidateSites, mixture: Mapping[Routing, float], planned: PlannedRoutes, deadline: Deadline
    ) -> None:
        self._sites = sites
        self._mixture = mixture
        self._planned = planned
        self._deadline = deadline
        self._choosing = choosing_share(mixture)
        self._equilibrium = Equilibrium(sites.traffic, sites.clock, sites.visits, self._choosing)
        self._waits = WaitModel()

    def __call__(self, estimate: LayoutEstimate) -> Evaluation:
        """Units change waits and waits move drivers, so the two are found in turn until neither changes."""
        sites = self._sites
        types = len(self._sites.kws)
        variants = zip(estimate.proposal.variants, estimate.units.tolist(), strict=True)
        built = {variant // types: (sites.kws[variant % types], units) for variant, units in variants}
        self._waits = sites.wait_model(len(built), self._deadline.is_overdue)
        free = _FREE_SIZINGS
        if self._waits.tolerance_min and any(
            sites.smallest(sites.names[site], sites.kws[0]).uptime < 1 for site in built
        ):
            rough = WaitModel(math.inf, hurried=self._deadline.is_overdue)
            built, evaluation = self._settle_sizes(built, estimate.proposal, rough, free)
            if self._deadline.is_overdue():
                return evaluation
            free = 0
        return self._settle_sizes(built, estimate.proposal, self._waits, free)[1]

    def as_built(self, built: Sizes) -> Evaluation:
        """With no change to any station."""
        waits = self._sites.wait_model(len(built), self._deadline.is_overdue)
        return self._judge(built, Proposal(()), waits)

    def enlarged(self, evaluation: Evaluation, more_units: Mapping[int, int]) -> Evaluation:
        """With more units at some sites, and the traffic that the stations then get."""
        built = {site: (one.kw, one.units + more_units.get(site, 0)) for site, one in evaluation.design.sized.items()}
        return self._settle_sizes(built, evaluation.proposal, self._waits, 0)[1]

    def _settle_sizes(self, built: Sizes, proposal: Proposal, waits: WaitModel, free: int) -> tuple[Sizes, Evaluation]:
        """The first `free` sizings choose each station's units afresh."""
        sites = self._sites
        held = dict(proposal.most_units)
        for sizing in range(_MOST_SIZINGS):
            self._deadline.say("sizing the stations")
            evaluation = self._judge(built, proposal, waits)
            wanted = dict(built)
            for site, sized in evaluation.design.sized.items():
                if sizing < free or not sized.keeps_limit:
                    name = sites.names[site]
                    for_rules = site in proposal.for_rules
                    # The search cannot tell how a type of unit would mix with those that stand there.
                    kws = sites.kws if name in sites.settings.existing and sizing == 0 < free else [sized.kw]
                    most = held.get(site) or sites.settings.unit_limit(name)
                    least = 1 if sizing < free else min(sized.units + 1, most)
                    best = sites.size(name, sized.queue.day, for_rules, waits, kws, least, most)
                    wanted[site] = best.kw, best.units
            if wanted == built:
                break
            built = wanted
            if self._deadline.is_overdue():  # The drivers are then taken to stay where they are.
                resized = {
                    site: sites.sized(sites.names[site], own.queue.day, *built[site], waits)
                    for site, own in evaluation.design.sized.items()
                }
                evaluation = replace(evaluation, design=replace(evaluation.design, sized=resized))
                if not evaluation.design.crowded:
                    break
        return built, evaluation

    def _judge(self, built: Sizes, proposal: Proposal, waits: WaitModel) -> Evaluation:
        """The traffic that these stations get, and their queues."""
        sites = self._sites
        stations = {sites.names[site]: sites.station(sites.names[site], *own) for site, own in built.items()}
        routes: dict[Routing, Routes] = {}
        if "planned" in self._mixture:
            routes["planned"] = self._planned(np.isin(sites.names, list(stations)), stations)
        if "quickest" in self._mixture:
            routes["quickest"] = quickest_routes(sites.traffic, stations)
        parts = [(own, self._mixture[routing]) for routing, own in routes.items()]
        converged = True
        local_km = 0.0
        chosen: Mapping[str, LocalChoices] = {}
        if self._choosing or sites.local.names:
            settled = self._equilibrium.settle(stations, waits, parts)
            routes |= {"choice": settled.routes} if self._choosing else {}
            local_km = settled.local_km
            chosen = settled.chosen
            days = settled.days
            converged = settled.converged
            parts.append((settled.routes, self._choosing))
        else:
            days = sites.timetable.days(blended(parts), stations)
        queues = {
            site: sites.sized(sites.names[site], day, *built[site], waits)
            for site, day in zip(built, days, strict=True)
        }
        detour_km = local_km + sum(share * detour_km_per_day(sites, own) for own, share in parts)
        return Evaluation(Design(sites, queues, detour_km, converged, chosen, local_km), routes, proposal)
