"""The road network and the shortest ways through it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints

_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Distances:
    """Between some nodes: the shortest road distance and the driving time along that road; inf without a road."""

    km: Floats
    minutes: Floats


@dataclass(frozen=True, eq=False)
class Roads:
    """Directed links between named nodes. Parallel links, self-loops and lengths of 0 are allowed."""

    nodes: tuple[str, ...]
    tail: Ints
    head: Ints
    length_km: Floats
    drive_min: Floats
    zones: Bools | None = None
    """Nodes where a route may begin or end but which it may not pass through."""
    weights: Floats | None = None
    labels: tuple[str, ...] | None = None
    positions: Floats | None = None
    """A row of x, y for each node, NaN where unknown; longitude and latitude if `geographic`."""
    geographic: bool = False
    shapes: tuple[Floats, ...] | None = None
    """For each link, the rows of longitude and latitude through which it runs. None: links are straight."""
    reverse: Ints | None = None
    """For each link, the one that drives the same road the other way, or -1. None: see `way_back`."""
    regulated: Bools | None = None
    """The links to which the scenario's `rules` apply. None: all."""
    places: tuple[str, ...] = ()
    """The nodes that stand for towns."""
    split_km: float | None = None
    """The length to which links were cut, if they were."""

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.nodes)}

    @cached_property
    def way_back(self) -> Ints:
        """`reverse` if given. Else opposite links between two nodes are paired, the shortest with the shortest."""
        if self.reverse is not None:
            return self.reverse
        paired = np.full(len(self.tail), -1, dtype=np.int64)
        unpaired: dict[tuple[int, int], list[int]] = {}
        tails = self.tail.tolist()
        heads = self.head.tolist()
        for link in np.argsort(self.length_km, kind="stable").tolist():
            if opposite := unpaired.get((heads[link], tails[link])):
                other = opposite.pop(0)
                paired[link] = other
                paired[other] = link
            else:
                unpaired.setdefault((tails[link], heads[link]), []).append(link)
        return paired

    def back_or_same(self, links: Ints) -> Ints:
        """Each link's way back, or the link itself if it is one-way."""
        return np.where(self.way_back[links] < 0, links, self.way_back[links])

    @cached_property
    def each_road_once(self) -> Ints:
        """The one-way links, and one of the two links of each two-way road."""
        return np.flatnonzero((self.way_back < 0) | (self.way_back > np.arange(len(self.tail))))

    @cached_property
    def road_km(self) -> float:
        """The length of the network. A two-way road counts once, at the mean of its two lengths."""
        return float(np.where(self.way_back < 0, self.length_km, self.length_km / 2).sum())

    def shape(self, link: int) -> Floats:
        """The points through which a link runs from its tail to its head; NaN where a node has no position."""
        if self.shapes is not None:
            return self.shapes[link]
        if self.positions is None:
            return np.full((2, 2), np.nan)
        return self.positions[[self.tail[link], self.head[link]]]

    def graph(self, links: Ints | None = None) -> Any:
        """The lengths of all links, or of some, as a sparse matrix for `scipy.sparse.csgraph`. Zones are ignored."""
        links = self.shortest_links(links)
        return _sparse(self.tail[links], self.head[links], self.length_km[links], len(self.nodes))

    def shortest_links(self, links: Ints | None = None) -> Ints:
        """Of parallel links only the shortest, then the quickest, since a sparse matrix would add them up.

        They are sorted by tail, then head.
        """
        links = np.arange(len(self.tail)) if links is None else links
        order = links[np.lexsort((self.drive_min[links], self.length_km[links], self.head[links], self.tail[links]))]
        first = np.ones(len(order), dtype=bool)
        first[1:] = (np.diff(self.tail[order]) != 0) | (np.diff(self.head[order]) != 0)
        return order[first]

    def distances(self, among: Ints) -> Distances:
        """Dijkstra from each of the nodes `among` to the others. Of equally short roads the quickest counts."""
        from scipy.sparse.csgraph import dijkstra

        count = len(self.nodes)
        # Links into a zone end at a copy of it that has no way out.
        entrance = np.arange(count) if self.zones is None else np.arange(count) + count * self.zones
        size = int(entrance.max()) + 1
        links = self.shortest_links()
        tail = self.tail[links]
        head = entrance[self.head[links]]
        length_km = self.length_km[links]
        drive_min = self.drive_min[links]
        by_length = _sparse(tail, head, length_km, size)
        pace = drive_min.max(initial=0) / (length_km.max(initial=0) or 1)
        one_speed = pace > 0 and np.allclose(drive_min, pace * length_km, rtol=1e-12, atol=0)
        km, minutes = np.empty((2, len(among), len(among)))
        rows_at_once = max(1, _CELLS_AT_ONCE // size)
        for first in range(0, len(among), rows_at_once):
            sources = among[first : first + rows_at_once]
            reached = dijkstra(by_length, indices=sources)
            rows = slice(first, first + rows_at_once)
            km[rows] = reached[:, entrance[among]]
            if one_speed:
                minutes[rows] = km[rows] * pace
                continue
            for row, (source, far_km) in enumerate(zip(sources, reached, strict=True), first):
                shortest = far_km[tail] + length_km <= far_km[head] * (1 + 1e-12)
                by_time = _sparse(tail[shortest], head[shortest], drive_min[shortest], size)
                minutes[row] = dijkstra(by_time, indices=source)[entrance[among]]
        np.fill_diagonal(km, 0)
        np.fill_diagonal(minutes, 0)
        return Distances(km, minutes)


def _sparse(tail: Ints, head: Ints, weight: Floats, size: int) -> Any:
    from scipy.sparse import csr_matrix

    # Stored zeros stay links in scipy's graph routines.
    return csr_matrix((weight, (tail, head)), shape=(size, size))
