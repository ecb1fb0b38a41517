"""What a steered plan gives to one for free drivers: a layout to start from, a cost to compare, and some flows."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.charging.station import Station
from roadwatt.models.errors import InputError, NoPlanError
from roadwatt.models.queues.days.wait_model import LONG_WAIT_MIN, WaitModel
from roadwatt.models.roads.itineraries import Routes, measure_routes, widened
from roadwatt.models.traffic.choice.options import StopOptions
from roadwatt.models.traffic.leg_costs import NO_STOP
from roadwatt.models.traffic.routing import quickest_routes
from roadwatt.planner.build_problem import trips_at
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.problem import Siting
from roadwatt.planner.sites import CandidateSites
from roadwatt.planner.siting.assignment import Assignment
from roadwatt.planner.steered import SteeredPlan, plan_steered
from roadwatt.planner.trip_groups import TripGroups

_GAP = 0.02
"""The steered plan is only a start and a yardstick, so it need not be proven any closer to the best."""


def steered_plan(
    sites: CandidateSites, trips: TripGroups, deadline: Deadline, share_of_time: float, gap: float = _GAP
) -> SteeredPlan | None:
    """None if there is none, or none is found in that share of the time that is left."""
    with deadline.part(share_of_time, "with steering, to compare") as part, suppress(NoPlanError, InputError):
        return plan_steered(sites, trips, WaitModel(LONG_WAIT_MIN), part, max(sites.settings.gap, gap))
    return None


def steered_among(sites: CandidateSites, names: list[str], trips: TripGroups, deadline: Deadline) -> SteeredPlan | None:
    """The best itineraries and units for these stations, where a search among all candidates would take too long."""
    settings = replace(sites.settings, candidates={name: sites.settings.candidates[name] for name in names})
    fewer = replace(sites, settings=settings)
    among = trips_at(fewer)
    return steered_plan(
        fewer, replace(trips, sites=among.sites, efficiency=among.efficiency), deadline, 0.6, gap=np.inf
    )


class PlannedFlows:
    """The itineraries of the steered part of a mixture: those that would be best if every driver were steered.

    Trips that the steered problem leaves out, and all trips of a layout in which it has no room, take the quickest way.
    """

    def __init__(self, steered: SteeredPlan | None, trips: TripGroups, deadline: Deadline) -> None:
        self._trips = trips
        self._assignment = None
        if steered:
            setup = steered.setup
            listed = steered.listed
            itineraries, corridors = (setup.first, setup.corridors) if listed is None else (listed, None)
            self._assignment = Assignment(setup.problem, itineraries, corridors, 1e-3, deadline)
            self._groups = np.searchsorted(trips.keys, setup.problem.trips.keys)

    def options(self, opened: Bools) -> tuple[StopOptions, Floats] | None:
        """With sites as stops, and each one's share of its group."""
        if not (siting := self._siting(opened)):
            return None
        stops = siting.itineraries.stops
        sites = np.where(stops == NO_STOP, NO_STOP, self._trips.site_of[stops])
        return StopOptions(self._groups[siting.itineraries.group], sites, np.zeros(len(stops))), siting.shares

    def routes(self, opened: Bools, stations: Mapping[str, Station]) -> Routes:
        traffic = self._trips.traffic
        quickest = quickest_routes(traffic, stations)
        if not (siting := self._siting(opened)):
            return quickest
        told = self._trips.keys[self._groups[siting.itineraries.group]]  # These are also their rows of `quickest`.
        rest = np.setdiff1d(np.arange(len(quickest.pair)), told)
        width = max(quickest.stops.shape[1], siting.itineraries.stops.shape[1])
        stops = np.concatenate([widened(siting.itineraries.stops, width), widened(quickest.stops[rest], width)])
        order = np.argsort(rows := np.concatenate([told, rest]), kind="stable")
        rows = rows[order]
        shares = np.append(siting.shares, np.ones(len(rest)))[order]
        pair = quickest.pair[rows]
        vehicle = quickest.vehicle[rows]
        share = quickest.share[rows] * shares
        return measure_routes(traffic, pair, vehicle, share, stops[order], quickest.servable[rows], stations)

    def _siting(self, opened: Bools) -> Siting | None:
        siting = self._assignment.solve(opened, needed=True) if self._assignment else None
        return siting if siting and np.isfinite(siting.cost) else None
