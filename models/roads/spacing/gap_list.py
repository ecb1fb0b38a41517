"""Gaps as people speak of them: unbroken lengths of road, from one node to another."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from roadwatt.models.charging.station import Station
from roadwatt.models.roads.spacing.directions import DirectedRoads
from roadwatt.models.roads.spacing.gaps import Coverage, RegulatedRoads, find_coverage

Standing = Literal["counts", "one way", "too weak", "off the roads"]


@dataclass(frozen=True)
class Gap:
    start: str
    """The node at which it begins or, towards a dead end, the last one before that."""
    end: str
    length_km: float
    span_km: float
    """The farthest that the stations on either side of any part of it are apart; NaN if a side has none."""
    closable_km: float
    """The part of it that would be covered if every candidate had a station that counts."""
    parts: tuple[tuple[int, float, float], ...]
    """Each link, with the fractions of its length between which the gap lies."""


@dataclass(frozen=True, eq=False)
class Survey:
    """How some stations stand against the rules."""

    coverage: Coverage
    gaps: list[Gap]
    standing: dict[str, Standing]


def survey(roads: RegulatedRoads, stations: Mapping[str, Station], candidates: Collection[str] = ()) -> Survey:
    standing: dict[str, Standing] = {}
    for node, station in stations.items():
        if not roads.entrances(node):
            standing[node] = "off the roads"
        else:
            standing[node] = "counts" if roads.rules.qualifies(station) else "too weak"
    counting = [node for node in stations if standing[node] == "counts"]
    if roads.rules.per_direction:
        directed = DirectedRoads(roads)
        served = directed.served({node: stations[node] for node in counting})
        standing |= {node: "one way" for node, own in served.items() if len(own) < len(directed.directions(node))}
        coverage = directed.coverage(served)
        best = directed.coverage(
            served | {node: directed.directions(node) + served.get(node, []) for node in candidates}
        )
        return Survey(coverage, _list_gaps(coverage, best), standing)
    coverage = find_coverage(roads, counting)
    best = find_coverage(roads, (*counting, *candidates)) if candidates else coverage
    return Survey(coverage, _list_gaps(coverage, best), standing)


def _list_gaps(coverage: Coverage, best: Coverage) -> list[Gap]:
    """The longest first. A gap ends at a station that counts, and where it forks. `best` is with every candidate."""
    lasting_km = np.minimum(coverage.end_km, best.end_km) - np.maximum(coverage.start_km, best.start_km)
    closable_km = coverage.gap_km - np.maximum(lasting_km, 0)
    gaps = []
    for start, chain, end in _chains(coverage):
        if not (length_km := float(coverage.gap_km[chain].sum())):
            continue
        span_km = float(coverage.span_km[chain].max())
        first, last = (coverage.stations.get(node, coverage.roads.roads.nodes[node]) for node in (start, end))
        parts = tuple(
            (int(coverage.roads.links[road]), float(coverage.start_km[road] / km), float(coverage.end_km[road] / km))
            for road in chain
            if (km := coverage.roads.km[road])
        )
        span_km = span_km if span_km < math.inf else math.nan
        gaps.append(Gap(first, last, length_km, span_km, float(closable_km[chain].sum()), parts))
    return sorted(gaps, key=lambda gap: (-round(gap.length_km, 6), gap.start, gap.end))


def _chains(coverage: Coverage) -> Iterator[tuple[int, list[int], int]]:
    """The roads of each gap, between its first node and its last."""
    roads = coverage.roads
    tail = roads.tail.tolist()
    head = roads.head.tolist()
    far_apart = coverage.span_km > roads.rules.max_gap_km
    in_gap = np.flatnonzero((coverage.gap_km > 0) | ((roads.km == 0) & far_apart)).tolist()
    meeting: dict[int, list[int]] = {}
    for road in in_gap:
        if coverage.start_km[road] == 0:
            meeting.setdefault(tail[road], []).append(road)
        if coverage.end_km[road] == roads.km[road]:
            meeting.setdefault(head[road], []).append(road)
    done: set[int] = set()

    def follow(road: int, node: int) -> tuple[list[int], int]:
        chain = []
        while node not in coverage.stations and len(there := meeting.get(node, [])) == 2 and road in there:
            if (road := sum(there) - road) in done:
                break
            done.add(road)
            chain.append(road)
            node = tail[road] + head[road] - node
        return chain, node

    for road in in_gap:
        if road not in done:
            done.add(road)
            (behind, start) = follow(road, tail[road])
            (ahead, end) = follow(road, head[road])
            if (coverage.far_km[end], end) < (coverage.far_km[start], start):
                start, end = end, start
            yield start, [*behind, road, *ahead], end
