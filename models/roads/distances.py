"""The distance, the time and the use of range between nodes, along the roads that cars take."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Floats, Ints, matches
from roadwatt.models.charging.power_curve import Points
from roadwatt.models.progress import checkpoint
from roadwatt.models.roads.network import ACCESS_KMH, Roads

_CELLS_AT_ONCE = 1_000_000
_NO_LINK = -1


@dataclass(frozen=True, eq=False)
class Distances:
    """Matrices over some nodes; inf without a road."""

    km: Floats
    minutes: Floats
    range_km: Mapping[Points, Floats]
    """For each `range_by_speed`, the km of a car's stated range that the drive uses up."""


@dataclass(frozen=True, eq=False)
class _Graph:
    """Each arc drives a `link`. A way from one node to another leads from its `source` vertex to the other's `sink`."""

    tail: Ints
    head: Ints
    link: Ints
    source: Ints
    sink: Ints


def distances(roads: Roads, among: Ints, tables: Collection[Points] = ()) -> Distances:
    """Between the nodes `among`. `tables` are the vehicles' `range_by_speed`."""
    spurs = {spur.node: spur for spur in roads.spurs.values()}
    at = np.array([spurs[node].at if node in spurs else node for node in among.tolist()], dtype=np.int64)
    access_km = np.array([spurs[node].access_km if node in spurs else 0.0 for node in among.tolist()])
    onward = np.array([roads.next_nodes.get(node, -1) for node in among.tolist()], dtype=np.int64)
    links = roads.best_links(np.flatnonzero(~roads.is_spur))
    graph = _by_links(roads, links, at, onward) if (onward >= 0).any() else _by_nodes(roads, links, at)

    # The last link stands for a km of a spur.
    km = np.append(np.where(roads.is_spur, 0, roads.length_km), 1)
    minutes = np.append(np.where(roads.is_spur, 0, roads.drive_min), 60 / ACCESS_KMH)
    kmh = np.divide(60 * km, minutes, out=np.full(len(km), np.inf), where=minutes > 0)
    amounts = np.array([km, minutes, *(km / np.interp(kmh, *np.array(table).T) for table in tables)])
    totals = _totals(graph, roads.weight, amounts[:, :-1])
    # No road lies between two stations at one node, unless they are on different sides of it.
    totals[:, (at[:, None] == at) & ((onward[:, None] == onward) | (onward[:, None] < 0) | (onward < 0))] = 0
    for total, per_km in zip(totals, amounts[:, -1], strict=True):
        total += per_km * access_km
        total += per_km * access_km[:, None]
        np.fill_diagonal(total, 0)
    return Distances(totals[0], totals[1], dict(zip(tables, totals[2:], strict=True)))


def link_trips(roads: Roads, origin: Ints, destination: Ints, trips: Floats) -> Floats:
    """By link, these trips between nodes if each took its direct road."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    graph = _by_nodes(roads, roads.best_links(), np.arange(len(roads.nodes)))
    size = 2 * len(roads.nodes)
    matrix = csr_matrix((roads.weight[graph.link], (graph.tail, graph.head)), shape=(size, size))
    codes = graph.tail * size + graph.head
    order = np.argsort(codes)
    starts, start = np.unique(origin, return_inverse=True)
    totals = np.zeros(len(roads.tail))
    step = max(1, _CELLS_AT_ONCE // size)
    for first in range(0, len(starts), step):
        checkpoint()
        before = dijkstra(matrix, indices=starts[first : first + step], return_predecessors=True)[1].astype(np.int64)
        going = np.flatnonzero((first <= start) & (start < first + step) & (origin != destination))
        here = graph.sink[destination[going]]
        while len(going):  # Backwards, a link at a time.
            last = before[start[going] - first, here]
            going, here, last = (own[last >= 0] for own in (going, here, last))
            links = graph.link[order[np.searchsorted(codes, last * size + here, sorter=order)]]
            totals += np.bincount(links, trips[going], len(totals))
            here = last
    return totals


def _by_nodes(roads: Roads, links: Ints, at: Ints) -> _Graph:
    """Links into a zone end at a copy of it that has no way out."""
    count = len(roads.nodes)
    entrance = np.arange(count) if roads.zones is None else np.arange(count) + count * roads.zones
    return _Graph(roads.tail[links], entrance[roads.head[links]], links, at, entrance[at])


def _by_links(roads: Roads, links: Ints, at: Ints, onward: Ints) -> _Graph:
    """A vertex is a link that has just been driven, so that no car can turn round on the road.

    `onward` is the neighbour to which cars must drive from each of the nodes `at`, or -1.
    """
    tail = roads.tail[links]
    head = roads.head[links]
    before, after = _matches(head, tail)
    turns = head[after] != tail[before]
    if roads.zones is not None:
        turns &= ~roads.zones[head[before]]
    start, first = _matches(at, tail)
    leaves = (onward[start] < 0) | (head[first] == onward[start])
    end, last = _matches(at, head)
    enters = tail[last] != onward[end]
    source = len(links) + np.arange(len(at))
    sink = source + len(at)
    return _Graph(
        np.concatenate([before[turns], source[start[leaves]], last[enters]]),
        np.concatenate([after[turns], first[leaves], sink[end[enters]]]),
        np.concatenate([links[after[turns]], links[first[leaves]], np.full(enters.sum(), _NO_LINK)]),
        source,
        sink,
    )


def _matches(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    order = np.argsort(right, kind="stable")
    in_left, in_sorted = matches(left, right[order])
    return in_left, order[in_sorted]


def _totals(graph: _Graph, weight: Floats, amounts: Floats) -> Floats:
    """For each row of `amounts` by link, its sum along the way of least weight from each source to each sink."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    size = int(max(graph.head.max(initial=0), graph.tail.max(initial=0), graph.sink.max(initial=0))) + 1
    km = amounts[0]
    per_km = amounts.max(axis=1, initial=0) / (km.max(initial=0) or 1)
    one_speed = km.any() and np.allclose(amounts, per_km[:, None] * km, rtol=1e-12, atol=0)
    costs = np.append(km if one_speed else weight, 0)[graph.link]
    matrix = csr_matrix((costs, (graph.tail, graph.head)), shape=(size, size))
    totals = np.empty((len(amounts), len(graph.source), len(graph.sink)))
    step = max(1, _CELLS_AT_ONCE // size)
    for first in range(0, len(graph.source), step):
        checkpoint()
        rows = slice(first, first + step)
        least, before = dijkstra(matrix, indices=graph.source[rows], return_predecessors=True)
        if one_speed:
            reached = np.nan_to_num(least[:, graph.sink], posinf=0)
            totals[:, rows] = per_km[:, None, None] * reached
        else:
            totals[:, rows] = _along_trees(graph, before, amounts)[:, :, graph.sink]
        totals[:, rows][:, np.isinf(least[:, graph.sink])] = np.inf
    return totals


def _along_trees(graph: _Graph, before: Ints, amounts: Floats) -> Floats:
    """The sums from each row's root to every vertex. Each round doubles how far back a vertex has looked."""
    rows, size = before.shape
    vertex = np.arange(size)
    parent = np.where(before < 0, vertex, before)
    codes = graph.head * size + graph.tail
    order = np.argsort(codes)
    arc = np.minimum(np.searchsorted(codes[order], vertex * size + parent), len(codes) - 1)
    link = np.where(before < 0, _NO_LINK, np.append(graph.link[order], _NO_LINK)[arc])
    sums = np.pad(amounts, ((0, 0), (0, 1)))[:, link.ravel()]
    parent = (parent + size * np.arange(rows)[:, None]).ravel()
    while not np.array_equal(further := parent[parent], parent):
        sums += sums.take(parent, axis=1)
        parent = further
    return np.asarray(sums.reshape(len(amounts), rows, size))
