"""The road network."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints

ACCESS_KMH = 40.0


@dataclass(frozen=True)
class Spur:
    """The way between a road and a station that is not simply a node. It has a node and two links of its own."""

    node: int
    at: int
    access_km: float
    towards: int | None
    """If the station is on one side of the road: a node to which its cars drive on."""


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
    road_names: tuple[str, ...] | None = None
    """For each link, the number of its road, such as A7; empty if it has none."""
    places: tuple[str, ...] = ()
    """The nodes that stand for towns."""
    split_km: float | None = None
    """The length to which links were cut, if they were."""
    route: Literal["shortest", "quickest"] = "shortest"
    """The road that every leg follows."""
    drive_on: Literal["right", "left"] = "right"
    spurs: Mapping[str, Spur] = field(default_factory=dict)
    """By station. A spur's node has its station's name, which may also be that of the node where it leaves the road."""
    population: Mapping[str, float] = field(default_factory=dict)
    """Of the places that have a node, before any were joined into zones."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """For each place that a zone took in, the zone's node."""

    @cached_property
    def index(self) -> dict[str, int]:
        """Where a name stands twice, the node on the road."""
        return {name: number for number, name in enumerate(self.nodes)} | self._shared_names

    @property
    def _shared_names(self) -> dict[str, int]:
        return {name: spur.at for name, spur in self.spurs.items() if self.nodes[spur.at] == name}

    @property
    def trip_ends(self) -> dict[str, int]:
        """The node at which trips from each name begin."""
        return self.index | {name: self.index[zone] for name, zone in self.aliases.items()}

    def stop_node(self, station: str) -> int:
        """Where its units are."""
        return self.spurs[station].node if station in self.spurs else self.index[station]

    @cached_property
    def is_spur(self) -> Bools:
        """By link."""
        ends = [spur.node for spur in self.spurs.values()]
        return np.isin(self.tail, ends) | np.isin(self.head, ends)

    @property
    def has_sides(self) -> bool:
        return any(spur.towards is not None for spur in self.spurs.values())

    @cached_property
    def weight(self) -> Floats:
        """By link, what `route` makes least. Of equally short roads the quickest counts, and the other way round."""
        first, second = (self.length_km, self.drive_min)[:: 1 if self.route == "shortest" else -1]
        return first + 1e-10 * second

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
        """The one-way links, and one of the two links of each two-way road. Spurs are no roads."""
        return np.flatnonzero(((self.way_back < 0) | (self.way_back > np.arange(len(self.tail)))) & ~self.is_spur)

    @cached_property
    def road_km(self) -> float:
        """The length of the network. A two-way road counts once, at the mean of its two lengths."""
        return float(np.where(self.way_back < 0, self.length_km, self.length_km / 2)[~self.is_spur].sum())

    def shape(self, link: int) -> Floats:
        """The points through which a link runs from its tail to its head; NaN where a node has no position."""
        if self.shapes is not None:
            return self.shapes[link]
        if self.positions is None:
            return np.full((2, 2), np.nan)
        return self.positions[[self.tail[link], self.head[link]]]

    def graph(self, links: Ints | None = None) -> Any:
        """The `weight` of all links, or of some, as a sparse matrix for `scipy.sparse.csgraph`. Zones are ignored."""
        from scipy.sparse import csr_matrix

        links = self.best_links(links)
        # Stored zeros stay links in scipy's graph routines.
        return csr_matrix((self.weight[links], (self.tail[links], self.head[links])), shape=(len(self.nodes),) * 2)

    def best_links(self, links: Ints | None = None) -> Ints:
        """Of parallel links only the one that `route` takes, since a sparse matrix would add them up.

        They are sorted by tail, then head.
        """
        links = np.arange(len(self.tail)) if links is None else links
        order = links[np.lexsort((self.weight[links], self.head[links], self.tail[links]))]
        first = np.ones(len(order), dtype=bool)
        first[1:] = (np.diff(self.tail[order]) != 0) | (np.diff(self.head[order]) != 0)
        return order[first]

    @cached_property
    def next_nodes(self) -> dict[int, int]:
        """For the node of each one-sided station, the neighbour of its `at` on the way `towards`; -1 without a way."""
        from scipy.sparse.csgraph import dijkstra

        sided = [spur for spur in self.spurs.values() if spur.towards is not None]
        joined = set(zip(self.tail.tolist(), self.head.tolist(), strict=True)) if sided else set()
        backwards = self.graph().T.tocsr() if sided else None
        found = {}
        for spur in sided:
            assert spur.towards is not None
            found[spur.node] = spur.towards
            if (spur.at, spur.towards) not in joined:
                found[spur.node] = max(
                    int(dijkstra(backwards, indices=spur.towards, return_predecessors=True)[1][spur.at]), -1
                )
        return found
