"""The accurate answer for one layout: all trips, each station's own day, and the random-queue formulas."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Bools
from roadwatt.models.charging.station import Station
from roadwatt.models.queues.days.day import StationDay
from roadwatt.models.roads.itineraries import Routes, blended
from roadwatt.models.traffic.choice.equilibrium import Equilibrium
from roadwatt.models.traffic.choice.usual_wait import usual_wait_min
from roadwatt.models.traffic.drivers import Routing, choosing_share
from roadwatt.models.traffic.routing import quickest_routes
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.design import Design
from roadwatt.planner.free.estimate import LayoutEstimate, Proposal
from roadwatt.planner.other_routings import detour_km_per_day
from roadwatt.planner.sites import CandidateSites, Effort, Sized, effort_for, is_slow

_FREE_SIZINGS = 3
"""After these, a station only grows, and only to keep the wait limit, so that sizes cannot go round in a circle."""
_MOST_SIZINGS = 12
_SAME_LOAD = 0.02
"""Where the accurate formulas are slow, a station is judged again only if its load has moved by this fraction."""

Built = dict[int, tuple[float, int]]
"""By site, the power of the new units and the number of all."""
PlannedRoutes = Callable[[Bools, Mapping[str, Station]], Routes]
"""The itineraries that the planner would give, for some open sites and their stations."""


@dataclass(frozen=True, eq=False)
class Finished:
    design: Design
    routes: dict[Routing, Routes]
    proposal: Proposal


class Finisher:
    """Works out the layouts that the search proposes. It keeps the queues and the equilibrium from one to the next."""

    def __init__(
        self, sites: CandidateSites, mixture: Mapping[Routing, float], planned: PlannedRoutes, deadline: Deadline
    ) -> None:
        self._sites, self._mixture, self._planned, self._deadline = sites, mixture, planned, deadline
        self._choosing = choosing_share(mixture)
        self._equilibrium = Equilibrium(sites.traffic, sites.clock, sites.visits, self._choosing)
        self._judged: dict[tuple[int, float, int], Sized] = {}
        self._effort: Effort = "accurate"

    def __call__(self, estimate: LayoutEstimate) -> Finished:
        """Units change waits and waits move drivers, so the two are found in turn until neither changes."""
        sites, proposal, types = self._sites, estimate.proposal, len(self._sites.kws)
        offers = zip(proposal.offers, estimate.units.tolist(), strict=True)
        built = {offer // types: (sites.kws[offer % types], units) for offer, units in offers}
        self._effort = effort_for(len(built))
        failing = any(sites.station(sites.names[site], *own).uptime < 1 for site, own in built.items())
        if self._effort == "thrifty" and failing:
            built = self._settle_sizes(built, proposal, "quick", _FREE_SIZINGS)[0]
            return self._settle_sizes(built, proposal, self._effort, 0)[1]
        return self._settle_sizes(built, proposal, self._effort, _FREE_SIZINGS)[1]

    def enlarged(self, finished: Finished, more_units: Mapping[int, int]) -> Finished:
        """With more units at some sites, and the traffic that the stations then get."""
        built = {site: (one.kw, one.units + more_units.get(site, 0)) for site, one in finished.design.sized.items()}
        return self._settle_sizes(built, finished.proposal, self._effort, 0)[1]

    def _settle_sizes(self, built: Built, proposal: Proposal, effort: Effort, free: int) -> tuple[Built, Finished]:
        """The first `free` sizings choose each station's units afresh."""
        sites, held = self._sites, dict(proposal.most_units)
        for sizing in range(_MOST_SIZINGS):
            self._deadline.say("sizing the stations")
            if self._deadline.is_overdue():
                effort = "quick"
            finished, wanted = self._judge(built, proposal, effort), dict(built)
            for site, sized in finished.design.sized.items():
                if sizing < free or not sized.keeps_limit:
                    name, for_rules = sites.names[site], site in proposal.for_rules
                    # The search cannot tell how a type of unit would mix with those that stand there.
                    kws = sites.kws if name in sites.settings.existing and sizing == 0 < free else [sized.kw]
                    most = held.get(site) or sites.settings.unit_limit(name)
                    least = 1 if sizing < free else min(sized.units + 1, most)
                    best = sites.size(name, sized.queue.day, for_rules, effort, kws, least, most)
                    wanted[site] = best.kw, best.units
                    if effort != "quick":
                        self._judged[site, best.kw, best.units] = best
            if wanted == built:
                break
            built = wanted
        return built, finished

    def _judge(self, built: Built, proposal: Proposal, effort: Effort) -> Finished:
        """The traffic that these stations get, and their queues."""
        sites, mixture = self._sites, self._mixture
        site_named = {sites.names[site]: site for site in built}
        stations = {name: sites.station(name, *built[site]) for name, site in site_named.items()}

        def sized(name: str, day: StationDay) -> Sized:
            site = site_named[name]
            if effort == "quick" or self._deadline.is_overdue():
                return sites.sized(name, day, *built[site], "quick")
            old = self._judged.get(key := (site, *built[site]))
            same = old and abs(day.sessions - old.queue.day.sessions) <= _SAME_LOAD * day.sessions
            if not (old and same and effort == "thrifty" and is_slow(old.queue, old.units)):
                self._judged[key] = sites.sized(name, day, *built[site], effort)
            return self._judged[key]

        def wait_min(name: str, station: Station, day: StationDay) -> float:
            if day.real is None:  # The station's own queue is then that of the mean day, and need not be solved twice.
                return sized(name, day).lost_mean_min
            return usual_wait_min(station, day)

        routes: dict[Routing, Routes] = {}
        if "planned" in mixture:
            routes["planned"] = self._planned(np.isin(sites.names, list(stations)), stations)
        if "quickest" in mixture:
            routes["quickest"] = quickest_routes(sites.traffic, stations)
        parts = [(own, mixture[routing]) for routing, own in routes.items()]
        converged = True
        if self._choosing:
            settled = self._equilibrium.settle(stations, parts, None if effort == "quick" else wait_min)
            routes["choice"], days, converged = settled.routes, settled.days, settled.converged
            parts.append((settled.routes, self._choosing))
        else:
            days = sites.timetable.days(blended(parts), stations)
        queues = {site: sized(name, day) for (name, site), day in zip(site_named.items(), days, strict=True)}
        detour_km = sum(share * detour_km_per_day(sites, own) for own, share in parts)
        return Finished(Design(sites, queues, detour_km, converged), routes, proposal)
