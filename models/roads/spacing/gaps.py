"""Where the roads break the rule on spacing.

A point of road is covered if the nearest stations on either side of it, along regulated roads, are at most
`max_gap_km` apart by way of that point. If one side has no station at all, the other's must be within half of that.
One-way rules play no part.
"""

import heapq
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.roads.network import Roads
from roadwatt.models.roads.rules import Rules

TOLERANCE_KM = 1e-6


class RoadMap:
    """Some roads, each once and open both ways. A road's number is its position in `links`."""

    def __init__(self, roads: Roads, links: Ints) -> None:
        self.links = links
        self.tail = roads.tail[links]
        self.head = roads.head[links]
        self.km: Floats = (roads.length_km[links] + roads.length_km[roads.back_or_same(links)]) / 2
        self.exits: dict[int, list[tuple[int, float, int]]] = {}
        """For each node, the neighbour, length and number of each road there."""
        for road, (tail, head, km) in enumerate(
            zip(self.tail.tolist(), self.head.tolist(), self.km.tolist(), strict=True)
        ):
            self.exits.setdefault(tail, []).append((head, km, road))
            self.exits.setdefault(head, []).append((tail, km, road))

    def search(
        self, sources: Iterable[int], limit_km: float = math.inf, closed: int = -1
    ) -> dict[int, tuple[float, int]]:
        """Dijkstra, without the road `closed`: each node's km from the nearest source, and the road that it is reached
        by (-1 at a source), nearest first."""
        heap = [(0.0, -1, node) for node in sorted(sources)]
        reached: dict[int, tuple[float, int]] = {}
        while heap:
            far_km, by, node = heapq.heappop(heap)
            if node not in reached:
                reached[node] = far_km, by
                for other, km, road in self.exits.get(node, ()):
                    if other not in reached and road != closed and far_km + km <= limit_km + TOLERANCE_KM:
                        heapq.heappush(heap, (far_km + km, road, other))
        return reached


class RegulatedRoads(RoadMap):
    """The roads to which the rules apply."""

    def __init__(self, roads: Roads, rules: Rules) -> None:
        links = roads.each_road_once
        applies = np.ones(len(links), dtype=bool)
        if roads.regulated is not None:
            applies = roads.regulated[links] | roads.regulated[roads.back_or_same(links)]
        super().__init__(roads, links[applies])
        self.roads = roads
        self.rules = rules
        self._others = RoadMap(roads, links[~applies])

    def entrances(self, station: str) -> list[int]:
        """The nodes of these roads at which a station counts."""
        spur = self.roads.spurs.get(station)
        left_km = self.rules.max_off_km - (spur.access_km if spur else 0)
        if left_km < -TOLERANCE_KM:
            return []
        near = self._others.search([spur.at if spur else self.roads.index[station]], left_km)
        return [node for node in near if node in self.exits]


@dataclass(frozen=True, eq=False)
class Coverage:
    """Each regulated road is covered from its tail up to `start_km` and from `end_km` on; between lies its gap."""

    roads: RegulatedRoads
    stations: Mapping[int, str]
    """The stations that count, by the nodes at which they do."""
    start_km: Floats
    end_km: Floats
    far_km: Floats
    """From each node to the nearest station."""
    span_km: Floats
    """How far apart the stations on either side of each road are; inf if one side has none."""

    @cached_property
    def gap_km(self) -> Floats:
        return self.end_km - self.start_km

    @property
    def covered_share(self) -> float:
        total_km = self.roads.km.sum()
        return float(1 - self.gap_km.sum() / total_km) if total_km else 1.0


def find_coverage(roads: RegulatedRoads, stations: Iterable[str]) -> Coverage:
    """`stations` are the nodes of those that qualify."""
    names = roads.roads.nodes
    counted: dict[int, str] = {}
    for station in stations:
        for node in roads.entrances(station):
            if node not in counted or names[node] == station:
                counted[node] = station
    reached = roads.search(counted)
    far_km = np.full(len(names), np.inf)
    far_km[list(reached)] = [km for km, _ in reached.values()]
    span_km = _spans(roads, reached, far_km[roads.tail] + roads.km + far_km[roads.head])

    max_gap_km = roads.rules.max_gap_km
    start_km = np.zeros(len(roads.km))
    end_km = roads.km.copy()
    end_km[span_km <= max_gap_km + TOLERANCE_KM] = 0
    # Towards a dead end, the part that lies within half of the spacing is covered.
    covered_km = np.clip(max_gap_km / 2 - np.minimum(far_km[roads.tail], far_km[roads.head]), 0, roads.km)
    covered_km = np.where(covered_km < TOLERANCE_KM, 0, covered_km)
    covered_km = np.where(covered_km > roads.km - TOLERANCE_KM, roads.km, covered_km)
    from_tail = far_km[roads.tail] <= far_km[roads.head]
    start_km = np.where(np.isinf(span_km) & from_tail, covered_km, start_km)
    end_km = np.where(np.isinf(span_km) & ~from_tail, roads.km - covered_km, end_km)
    return Coverage(roads, counted, start_km, end_km, far_km, span_km)


def _spans(roads: RoadMap, reached: Mapping[int, tuple[float, int]], through_km: Floats) -> Floats:
    """For each road, the shortest way from a station over it to a station.

    The shortest ways to the nearest stations form trees. A road outside the trees links two of their branches, and
    `through_km` is its span. A road inside one takes the least span of those that lead out of the branch beyond it.
    """
    tail = roads.tail.tolist()
    head = roads.head.tolist()
    rank = {node: position for position, node in enumerate(reached)}
    span_km = through_km.copy()
    span_km[[road for _, road in reached.values() if road >= 0]] = np.inf
    shortcut: dict[int, int] = {}  # From a node whose road has its span, to a node nearer the station.

    def first_open(node: int) -> int:
        passed = []
        while node in shortcut:
            passed.append(node)
            node = shortcut[node]
        shortcut.update(dict.fromkeys(passed, node))
        return node

    outside = np.flatnonzero(np.isfinite(span_km))
    for road in outside[np.argsort(span_km[outside])].tolist():
        ends = first_open(tail[road]), first_open(head[road])
        while ends[0] != ends[1]:
            nearer, farther = sorted(ends, key=rank.__getitem__)
            if (inward := reached[farther][1]) < 0:
                break  # Stations rank first, so both ends are at one.
            span_km[inward] = span_km[road]
            shortcut[farther] = tail[inward] + head[inward] - farther
            ends = nearer, first_open(farther)
    return span_km
