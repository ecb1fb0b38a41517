"""Which trips pass each count, and how much of what was counted they can be.

A stretch is a set of counted roads that the same trips use. Its counts also hold local traffic, so the low ones say
how much goes through. But those on ramps or of one direction are too low, and are set aside first.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.roads.geometry import on_sphere_km
from roadwatt.models.roads.network import Roads

_PART_OF_ROAD = 0.6
"""A count below this share of its neighbour's is taken for one on a ramp, or of one direction."""
_NEIGHBOURS = 40
_SAME_ROAD_KM = 5.0
_SAME_PLACE_KM = 0.5
_LOW_BAND = 1.3
"""The low counts of a stretch are those up to this many times its first decile."""


@dataclass(frozen=True, eq=False)
class Stretches:
    passes: Any
    """A sparse matrix: how often each stretch counts a trip of each pair."""
    low_count: Floats
    """Vehicles a day."""
    counts: Ints
    """How many counts each has that are not set aside."""
    link: Ints
    """One of its links."""
    remote_km: Floats
    """How far its most remote count is from any place where trips begin or end."""
    on_routes: Bools
    """For each count, whether any trip passes it."""
    set_aside: Bools


def find_stretches(
    roads: Roads, origin: Ints, destination: Ints, link: Ints, positions: Floats, vehicles: Floats
) -> Stretches:
    """Each count is on a `link` of `roads.each_road_once`."""
    links, road = np.unique(link, return_inverse=True)
    passes = trips_on(roads, origin, destination, links)
    # Rows are alike exactly if their products with random numbers are.
    signature = passes @ np.random.default_rng(0).integers(1, 2**30, len(origin)).astype(np.float64)
    _, example, stretch_of_road = np.unique(signature, return_index=True, return_inverse=True)
    stretch = stretch_of_road[road]
    on_routes = signature[road] > 0
    set_aside = on_routes & _parts_of_road(positions, vehicles, stretch)
    kept = np.flatnonzero(on_routes & ~set_aside)
    kept = kept[np.argsort(stretch[kept], kind="stable")]
    used, firsts, sizes = np.unique(stretch[kept], return_index=True, return_counts=True)
    low = [_low(vehicles[kept[first : first + size]]) for first, size in zip(firsts, sizes, strict=True)]
    remote_km = np.zeros(len(example))
    np.maximum.at(remote_km, stretch[kept], _km_to_nodes(roads, np.union1d(origin, destination), positions[kept]))
    rows = example[used]
    return Stretches(passes[rows], np.array(low), sizes, links[rows], remote_km[used], on_routes, set_aside)


def trips_on(roads: Roads, origin: Ints, destination: Ints, links: Ints) -> Any:
    """A sparse matrix with a row for each of `links`, which stand for their ways back too, and a column for each pair.

    A count is of both directions. On one carriageway of a divided road, a trip therefore stands for two.
    """
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    row_of = np.full(len(roads.tail) + 1, -1)  # The last place is for the -1 of one-way links.
    row_of[roads.way_back[links]] = row_of[links] = np.arange(len(links))
    best = roads.best_links()
    size = len(roads.nodes)
    graph = roads.graph()
    codes = roads.tail[best] * size + roads.head[best]
    rows = [np.zeros(0, dtype=np.int64)]
    columns = [np.zeros(0, dtype=np.int64)]
    for source in np.unique(origin).tolist():
        if roads.zones is not None:
            graph = roads.graph(best[~roads.zones[roads.tail[best]] | (roads.tail[best] == source)])
        before = dijkstra(graph, indices=source, return_predecessors=True)[1].astype(np.int64)
        reached = np.flatnonzero(before >= 0)
        row_into = np.full(size, -1)
        row_into[reached] = row_of[best[np.searchsorted(codes, before[reached] * size + reached)]]
        pair = np.flatnonzero(origin == source)
        at = destination[pair]
        while len(pair := pair[before[at] >= 0]):
            at = at[before[at] >= 0]
            counted = row_into[at] >= 0
            rows.append(row_into[at[counted]])
            columns.append(pair[counted])
            at = before[at]
    row = np.concatenate(rows)
    column = np.concatenate(columns)
    times = np.where(roads.way_back[links] < 0, 2.0, 1.0)
    return csr_matrix((times[row], (row, column)), shape=(len(links), len(origin)))


def _parts_of_road(positions: Floats, vehicles: Floats, stretch: Ints) -> Bools:
    from scipy.spatial import KDTree

    points = on_sphere_km(positions)
    km, near = KDTree(points).query(points, list(range(1, _NEIGHBOURS + 1)), distance_upper_bound=_SAME_ROAD_KM)
    near = np.where(np.isfinite(km), near, np.arange(len(points))[:, None])
    comparable = (stretch[near] == stretch[:, None]) | (km <= _SAME_PLACE_KM)
    return np.asarray(vehicles < _PART_OF_ROAD * np.where(comparable, vehicles[near], 0).max(axis=1))


def _km_to_nodes(roads: Roads, nodes: Ints, positions: Floats) -> Floats:
    """In a straight line to the nearest of them that has a position."""
    from scipy.spatial import KDTree

    assert roads.positions is not None
    known = roads.positions[nodes][np.isfinite(roads.positions[nodes]).all(axis=1)]
    return np.asarray(KDTree(on_sphere_km(known)).query(on_sphere_km(positions))[0])


def _low(vehicles: Floats) -> float:
    return float(np.median(vehicles[vehicles <= _LOW_BAND * np.quantile(vehicles, 0.1, method="lower")]))
