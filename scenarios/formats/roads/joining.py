"""Published lines are not a network. This joins them where they cross, and where one ends on or near another."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.roads.geometry import Feet, Segments, between, east_of
from roadwatt.scenarios.formats.roads.mesh import SAME_POINT_KM, Mesh, tidied
from roadwatt.scenarios.formats.roads.reach import Reach
from roadwatt.scenarios.schema import limits

_NEAR_BY_ROAD = 4
"""An end is not joined to a line that it already reaches within this many times the joining distance."""
_MOST_PAIRS = 50_000_000
_LONG_KM = 5.0
_PARTS = 32


def bent_to_ends(mesh: Mesh, line_ends: Floats, join_km: float, name: str) -> Mesh:
    """Leads a long segment to each end that lies on it in a map projection, but not in degrees.

    A line of 100 km that is straight in one lies some hundred metres from the line that is straight in the other.
    """
    from pyproj import Geod

    long = np.flatnonzero(mesh.rough_km() > _LONG_KM)
    if not 0 < len(long) * _PARTS <= limits.LINKS:
        return mesh
    start = mesh.points[mesh.start[long]]
    end = mesh.points[mesh.end[long]]
    geod = Geod(ellps="WGS84")
    inner = [geod.npts(x, y, to_x, to_y, _PARTS - 1) for x, y, to_x, to_y in np.hstack([start, end]).tolist()]
    curves = np.concatenate([start[:, None], inner, end[:, None]], axis=1)
    index = Segments(curves[:, :-1].reshape(-1, 2), curves[:, 1:].reshape(-1, 2))
    ends = np.unique(line_ends, axis=0)
    feet = Feet.joined(list(_near(index, ends, join_km, name)))
    feet = feet.only(np.argsort(feet.km, kind="stable"))
    feet = feet.only(np.unique(feet.point * len(long) + feet.segment // _PARTS, return_index=True)[1])
    own = feet.segment // _PARTS
    feet = feet.only(Segments(start, end).feet(ends, feet.point, own).km > join_km)
    points = between(index.start[feet.segment], index.end[feet.segment], feet.fraction)
    return tidied(
        mesh.with_cuts(long[feet.segment // _PARTS], (feet.segment % _PARTS + feet.fraction) / _PARTS, points)
    )


def join_crossings(mesh: Mesh, name: str) -> Mesh:
    index = Segments(mesh.points[mesh.start], mesh.points[mesh.end])
    along = index.end - index.start
    cuts = []
    pairs = crossings = 0
    for pair in index.overlapping(index.tree.geometries):
        one, other = pair
        limits.within(pairs := pairs + len(one), _MOST_PAIRS, "pairs of segments or more lie on each other", name)
        apart = (one < other) & (mesh.start[one] != mesh.start[other]) & (mesh.end[one] != mesh.end[other])
        apart &= (mesh.start[one] != mesh.end[other]) & (mesh.end[one] != mesh.start[other])
        one = one[apart]
        other = other[apart]
        offset = index.start[other] - index.start[one]
        turn = _cross(along[one], along[other])
        with np.errstate(divide="ignore", invalid="ignore"):
            fractions = np.array([_cross(offset, along[other]), _cross(offset, along[one])]) / turn
        hit = (np.abs(fractions - 0.5) <= 0.5 + 1e-9).all(axis=0)
        limits.within(crossings := crossings + hit.sum(), limits.NODES, "crossings or more", name)
        points = index.start[one[hit]] + fractions[0, hit, None] * along[one[hit]]
        cuts += [(one[hit], fractions[0, hit], points), (other[hit], fractions[1, hit], points)]
    return tidied(mesh.with_cuts(*(np.concatenate(column) for column in zip(*cuts, strict=True))))


def join_ends(mesh: Mesh, line_ends: Floats, join_km: float, name: str) -> tuple[Mesh, int]:
    """Links the ends of lines to the lines near them. Also returns how many gaps were closed.

    A loose end is linked to each line within `join_km` that it does not already reach by a short way. An end that
    meets other lines is linked only to those that it touches, or that are in another piece of the network.
    """
    from scipy.spatial import KDTree

    _, nearest = KDTree(mesh.points).query(np.column_stack([east_of(line_ends[:, 0], 0.0), line_ends[:, 1]]))
    ends = np.flatnonzero(np.bincount(nearest))
    index = Segments(mesh.points[mesh.start], mesh.points[mesh.end])
    reach = Reach(mesh)
    loose = mesh.degrees() == 1
    parts = []
    for near in _near(index, mesh.points[ends], max(join_km, SAME_POINT_KM), name):
        end = ends[near.point]
        start = mesh.start[near.segment]
        eligible = loose[end] | (near.km <= SAME_POINT_KM) | (reach.piece[end] != reach.piece[start])
        parts.append(replace(near, point=end).only(eligible & (end != start) & (end != mesh.end[near.segment])))
    feet = Feet.joined(parts)
    feet = feet.only(np.lexsort((feet.segment, feet.km.round(6), feet.point)))
    feet = feet.only(np.fromiter(reach.needed(feet, loose, _NEAR_BY_ROAD * join_km), dtype=np.int64))

    targets = between(mesh.points[mesh.start[feet.segment]], mesh.points[mesh.end[feet.segment]], feet.fraction)
    cut = mesh.with_cuts(feet.segment, feet.fraction, targets)
    own_segment = np.zeros(len(mesh.points), dtype=np.int64)
    own_segment[mesh.start] = own_segment[mesh.end] = np.arange(len(mesh.start))
    both_ways = np.ones(len(targets), dtype=bool)
    links = replace(
        mesh.only(own_segment[feet.point]),
        start=feet.point,
        end=len(mesh.points) + np.arange(len(targets)),
        forward=both_ways,
        backward=both_ways,
    )
    links = replace(links, regulated=links.regulated & mesh.regulated[feet.segment])
    columns = {key: np.concatenate([getattr(cut, key), getattr(links, key)]) for key in vars(cut) if key != "points"}
    return _without_specks(tidied(Mesh(cut.points, **columns))), int((feet.km > SAME_POINT_KM).sum())


def _near(index: Segments, ends: Floats, km: float, name: str) -> Iterator[Feet]:
    pairs = 0
    for feet in index.within(ends, np.full(len(ends), km)):
        pairs += len(feet.km)
        limits.within(pairs, _MOST_PAIRS / 10, "pairs of an end and a line or more", name, "Lower `join_m`.")
        yield feet


def _without_specks(mesh: Mesh) -> Mesh:
    """The two ends of a segment of a few cm become one point."""
    from scipy.sparse.csgraph import connected_components

    specks = mesh.only(mesh.rough_km() <= SAME_POINT_KM)
    _, group = connected_components(specks.graph(np.ones(len(specks.start))), directed=False)
    return tidied(replace(mesh, points=mesh.points[np.unique(group, return_index=True)[1][group]]))


def _cross(one: Floats, other: Floats) -> Floats:
    return np.asarray(one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0])
