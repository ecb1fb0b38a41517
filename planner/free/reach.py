"""Which trips can be made with some stations, and which stations to add so that all can."""

import numpy as np

from roadwatt.models.arrays import Bools, Ints
from roadwatt.models.traffic.choice.legs import leg_times
from roadwatt.models.traffic.choice.local import LocalOptions
from roadwatt.models.traffic.choice.quickest import quickest_stops
from roadwatt.models.traffic.leg_costs import NO_STOP
from roadwatt.planner.sites import CandidateSites
from roadwatt.planner.trip_groups import TripGroups

_NEW_STATION_MIN = 1e4
"""Counted for a stop at a site without a station, so that a way needs as few new ones as can be."""


class TripReach:
    """Free drivers take any detour that they must, so `planner.max_detour` plays no part."""

    def __init__(self, sites: CandidateSites, trips: TripGroups) -> None:
        self._trips = trips
        stations = [sites.smallest(name, sites.kws[0]) for name in sites.names]
        self._legs = leg_times(trips.traffic, trips.pair, trips.vehicle, sites.nodes, stations)
        self.servable: Bools = self.served(np.ones(len(stations), dtype=bool))
        """With a station at every site."""
        self._local = sites.local.among(np.arange(len(stations)) * len(sites.kws))

    def serves_all(self, opened: Bools) -> bool:
        return not len(self._left_out(opened).options) and bool((self.served(opened) == self.servable).all())

    def completed(self, opened: Bools) -> Bools:
        """With stations added, for the busiest trips first, until all are served."""
        opened = opened.copy()
        while len(left := np.flatnonzero(self.servable & ~self.served(opened))):
            opened[self._new_stops(opened, left[[self._trips.per_day[left].argmax()]])[0]] = True
        while len((local := self._left_out(opened)).options):
            opened[np.bincount(local.options.stops[:, 0], 1e-9 + local.per_day[local.options.group]).argmax()] = True
        return opened

    def missing_chains(self, opened: Bools, most: int) -> list[list[int]]:
        """For up to `most` of the busiest trips that have no way: the fewest sites that would together give one."""
        left = np.flatnonzero(self.servable & ~self.served(opened))
        busiest = left[np.argsort(-self._trips.per_day[left], kind="stable")[:most]]
        return self._new_stops(opened, busiest) if len(busiest) else []

    def _new_stops(self, opened: Bools, groups: Ints) -> list[list[int]]:
        stops = quickest_stops(self._legs.of(groups).with_waits(np.where(opened, 0, _NEW_STATION_MIN)))
        return [[site for site in row if site != NO_STOP and not opened[site]] for row in stops.tolist()]

    def _left_out(self, opened: Bools) -> LocalOptions:
        """The options of the local drivers who have no open station in reach."""
        return self._local[self._local[opened[self._local.options.stops[:, 0]]].unserved[self._local.options.group]]

    def served(self, opened: Bools) -> Bools:
        """By group."""
        legs = self._legs.among(np.flatnonzero(opened))
        leads_there = np.isfinite(legs.last_min)
        for family, hop_min in enumerate(legs.hop_min):
            ends = legs.family_of_end == family
            hops = np.isfinite(hop_min).T.astype(np.float32)
            while ((wider := leads_there[ends] | (leads_there[ends] @ hops > 0)) != leads_there[ends]).any():
                leads_there[ends] = wider
        return np.asarray((np.isfinite(legs.first_min)[legs.start] & leads_there[legs.end]).any(axis=1))
