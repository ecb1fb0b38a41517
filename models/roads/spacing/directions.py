"""The rule on spacing for each direction of travel.

A link is covered if a driver on it has a station behind and one ahead, without turning round, that are at most
`max_gap_km` apart. If one of the two is missing, the other must be within half of that. A two-way road is covered
where both its links are.
"""

import heapq
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.charging.station import Station
from roadwatt.models.roads.geometry import steps_km
from roadwatt.models.roads.rules import Rules
from roadwatt.models.roads.spacing.gaps import TOLERANCE_KM, Coverage, RegulatedRoads, find_coverage

_CROSSOVER_KM = 0.3
"""A link this short may lead from one carriageway to the other, so its own heading tells nothing."""
_OPPOSITE = -0.7
"""The cosine of the angle from which two carriageways run against each other."""


@dataclass(frozen=True)
class Direction:
    """The links by which a station's cars come, and those by which they go on."""

    coming: tuple[int, ...]
    going: tuple[int, ...]


class DirectedRoads:
    def __init__(self, regulated: RegulatedRoads) -> None:
        self.regulated = regulated
        self.roads = roads = regulated.roads
        self.links: list[int] = np.union1d(regulated.links, roads.back_or_same(regulated.links)).tolist()
        self._from: dict[int, list[int]] = {}
        self._into: dict[int, list[int]] = {}
        for link in self.links:
            self._from.setdefault(roads.tail.item(link), []).append(link)
            self._into.setdefault(roads.head.item(link), []).append(link)
        self._heading = np.zeros((len(roads.tail) + 1, 2))  # Of the carriageways. The last row is for no link.
        if roads.geographic and roads.positions is not None:
            steps = np.nan_to_num(steps_km(roads.positions[roads.tail], roads.positions[roads.head]))
            told = (roads.way_back < 0) & (np.hypot(*steps.T) > 0)
            self._heading[:-1][told] = steps[told] / np.hypot(*steps[told].T)[:, None]

    def directions(self, station: str) -> list[Direction]:
        """Those in which the station lies on the way."""
        spur = self.roads.spurs.get(station)
        onward = self.roads.next_nodes.get(spur.node) if spur else None
        found = []
        for node in self.regulated.entrances(station):
            into = self._into.get(node, [])
            going = self._from.get(node, [])
            if spur and onward is not None and node == spur.at:
                going = [link for link in going if self.roads.head[link] == onward]
            else:
                found += [Direction((link,), ()) for link in into if not self._following(link, going, link)]
            found += [Direction(tuple(self._following(link, into, link)), (link,)) for link in going]
        return found

    def across(self, station: str) -> list[Direction]:
        """Those of the other carriageway, wherever a junction within `max_off_km` leads to it."""
        own = [link for direction in self.directions(station) for link in direction.going]
        near = self.regulated.search(self.regulated.entrances(station), self.regulated.rules.max_off_km)
        opposite = [
            link
            for node in near
            for link in self._from.get(node, [])
            if any(self._oppose(link, other) for other in own)
        ]
        return [
            Direction(tuple(self._following(link, self._into.get(self.roads.tail.item(link), []), link)), (link,))
            for link in opposite
        ]

    def rules_at(self, station: str) -> Rules:
        """What it must have in order to count in all its `directions`."""
        return self.regulated.rules.doubled() if len(self.directions(station)) > 1 else self.regulated.rules

    def reach(
        self,
        directions: Iterable[Direction],
        forwards: bool,
        limit_km: float = math.inf,
        km: dict[int, float] | None = None,
    ) -> dict[int, float]:
        """From a station to the tail of each link, or else from the head of each link to it. `km` is improved on."""
        km = {} if km is None else km
        heap = [(0.0, link, -1) for own in directions for link in (own.going if forwards else own.coming)]
        while heap:
            far_km, link, last_long = heapq.heappop(heap)
            if far_km < km.get(link, math.inf):
                km[link] = far_km
                length_km = self.roads.length_km.item(link)
                last_long = link if length_km > _CROSSOVER_KM or last_long < 0 else last_long
                there = (
                    self._from.get(self.roads.head.item(link))
                    if forwards
                    else self._into.get(self.roads.tail.item(link))
                )
                for other in self._following(link, there or [], last_long) if far_km + length_km <= limit_km else ():
                    heapq.heappush(heap, (far_km + length_km, other, last_long))
        return km

    def served(self, stations: Mapping[str, Station]) -> dict[str, list[Direction]]:
        """The directions for which each station counts. One that has enough for just one takes the neediest."""
        rules = self.regulated.rules
        counting = [name for name, station in stations.items() if rules.qualifies(station)]
        served = {
            name: self.directions(name) + (self.across(name) if rules.doubled().qualifies(stations[name]) else [])
            for name in counting
            if self.rules_at(name).qualifies(stations[name])
        }
        everyone = [own for directions in served.values() for own in directions]
        behind_km, ahead_km = (self.reach(everyone, forwards) for forwards in (True, False))

        def need_km(own: Direction) -> float:
            far_km = [behind_km.get(link, 1e6) for link in own.going] + [ahead_km.get(link, 1e6) for link in own.coming]
            return sum(far_km) / len(far_km)

        for name in counting:
            if name not in served:
                served[name] = [max(self.directions(name), key=need_km)]
                self.reach(served[name], True, km=behind_km)
                self.reach(served[name], False, km=ahead_km)
        return served

    def gaps(self, served: Iterable[list[Direction]]) -> dict[int, tuple[float, float, float]]:
        """For each link: its gap's start and end in km from its tail, and how far apart the stations are."""
        everyone = [own for directions in served for own in directions]
        behind_km, ahead_km = (self.reach(everyone, forwards) for forwards in (True, False))
        most_km = self.regulated.rules.max_gap_km
        found = {}
        for link in self.links:
            km = self.roads.length_km.item(link)
            behind, ahead = (far_km.get(link, math.inf) for far_km in (behind_km, ahead_km))
            span_km = behind + km + ahead
            if span_km < math.inf:
                found[link] = 0.0, km * (span_km > most_km + TOLERANCE_KM), span_km
            else:
                start_km, rest_km = (min(max(most_km / 2 - far, 0), km) for far in (behind, ahead))
                found[link] = start_km, km - rest_km, span_km
        return found

    def coverage(self, served: Mapping[str, list[Direction]]) -> Coverage:
        gaps = self.gaps(served.values())
        roads = self.roads
        start_km, end_km, span_km = np.zeros((3, len(self.regulated.km)))
        for road, (link, km) in enumerate(zip(self.regulated.links.tolist(), self.regulated.km.tolist(), strict=True)):
            parts = []
            for own in {link, roads.way_back.item(link)} - {-1}:
                start, end, span = gaps[own]
                span_km[road] = max(span_km[road], span)
                if end - start > TOLERANCE_KM:
                    shares = np.array([start, end]) / roads.length_km[own]
                    parts += (shares if own == link else 1 - shares).tolist()
            start_km[road] = km * min(parts, default=0)
            end_km[road] = km * max(parts, default=0)
        # A gap is not cut short by a station that serves only one way of a two-way road.
        whole = [name for name, own in served.items() if self._has_ways_back(own)]
        return replace(find_coverage(self.regulated, whole), start_km=start_km, end_km=end_km, span_km=span_km)

    def _has_ways_back(self, directions: list[Direction]) -> bool:
        links = np.array([link for own in directions for link in (*own.coming, *own.going)], dtype=np.int64)
        return bool(np.isin(self.roads.back_or_same(links), links).all())

    def _following(self, link: int, others: list[int], last_long: int) -> list[int]:
        """Those of the adjoining links that are no turning round."""
        return [other for other in others if other != self.roads.way_back[link] and not self._oppose(other, last_long)]

    def _oppose(self, link: int, other: int) -> bool:
        return bool(self._heading[link] @ self._heading[other] < _OPPOSITE)
