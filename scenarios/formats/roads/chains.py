"""From joined segments to links: a node stays only at a junction, at a dead end, or where something changes."""

from array import array

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.roads.geometry import between, geodesic_km, position_names
from roadwatt.models.roads.network import Roads
from roadwatt.scenarios.formats.roads.mesh import Mesh, tidied
from roadwatt.scenarios.schema import limits


def without_stubs(mesh: Mesh, stub_km: float) -> Mesh:
    """Drops the short dead ends that are left where a line overshoots a junction."""
    mesh, chain = _chained(mesh)
    degrees, first, last = mesh.degrees(), *_first_and_last(chain)
    ends = np.sort([degrees[mesh.start[first]], degrees[mesh.end[last]]], axis=0)
    stubs = (ends[0] == 1) & (ends[1] > 2) & (np.bincount(chain, mesh.rough_km()) <= stub_km)
    return tidied(mesh if stubs.all() else mesh.only(~stubs[chain]))


def roads_of(mesh: Mesh, split_km: float | None, name: str) -> Roads:
    """Links longer than `split_km` are cut into equal parts.

    They are also cut where regulation begins or ends, but afterwards, so that no other node depends on the rules.
    """
    mesh, chain = _chained(mesh)
    begins = np.diff(chain, prepend=-1) > 0
    km = geodesic_km(mesh.points[mesh.start], mesh.points[mesh.end])
    if split_km:
        mesh, km, begins = _split(mesh, km, chain, split_km, name)
    begins[1:] |= mesh.regulated[1:] != mesh.regulated[:-1]
    link = begins.cumsum() - 1
    first, last = _first_and_last(link)
    used, ends = np.unique([mesh.start[first], mesh.end[last]], return_inverse=True)
    limits.within(len(used), limits.NODES, "nodes", name, "Keep just the main roads, with `where`.")
    order = np.lexsort(mesh.points[used].round(6).T[::-1])
    positions = mesh.points[used[order]]
    (tail, head) = np.argsort(order)[ends.reshape(2, -1)]
    corners = mesh.points[np.insert(mesh.start, last + 1, mesh.end[last])]
    shapes = np.split(corners, (first + np.arange(len(first)))[1:])

    forth = np.flatnonzero(mesh.forward[first])
    back = np.flatnonzero(mesh.backward[first])
    number = np.full((2, len(first)), -1)
    number[0, forth] = np.arange(len(forth))
    number[1, back] = len(forth) + np.arange(len(back))
    road = np.concatenate([forth, back])
    return Roads(
        tuple(position_names(positions)),
        np.concatenate([tail[forth], head[back]]),
        np.concatenate([head[forth], tail[back]]),
        np.bincount(link, km)[road].astype(np.float64),
        np.bincount(link, km * mesh.min_per_km)[road].astype(np.float64),
        positions=positions,
        geographic=True,
        shapes=(*(shapes[at] for at in forth), *(shapes[at][::-1] for at in back)),
        reverse=np.concatenate([number[1, forth], number[0, back]]),
        regulated=None if mesh.regulated.all() else mesh.regulated[first][road],
        split_km=split_km,
    )


def _chained(mesh: Mesh) -> tuple[Mesh, Ints]:
    """The segments in the order and direction in which they follow each other, and each one's chain."""
    count = len(mesh.start)
    # A half is a segment as it is left from one of its ends: half k from its start, half k + count from its end.
    at = np.concatenate([mesh.start, mesh.end])
    out = np.concatenate([mesh.forward, mesh.backward])
    back = np.concatenate([mesh.backward, mesh.forward])
    order = np.argsort(at, kind="stable")
    one, other = order[mesh.degrees()[at[order]] == 2].reshape(-1, 2).T
    alike = (out[one] == back[other]) & (back[one] == out[other])
    partner = np.full(2 * count, -1)
    partner[one[alike]] = other[alike]
    partner[other[alike]] = one[alike]
    following = np.roll(partner, count)
    done = np.zeros(count, dtype=bool)
    halves, begins = _walks(order[partner[order] < 0], following, done)
    ring_halves, ring_begins = _walks(order[~done[order % count]], following, done)
    walked = np.append(halves, ring_halves)
    chain = np.append(begins, ring_begins).cumsum() - 1
    return mesh.only(walked % count).flipped(walked >= count), chain


def _walks(firsts: Ints, following: Ints, done: Bools) -> tuple[Ints, Bools]:
    """The halves met from each of `firsts` on, and whether each begins a walk. Their segments are marked `done`."""
    # Python's lists of a million numbers would not stay in the processor's cache.
    count = len(done)
    next_half = following.data
    is_done = done.data
    halves = array("q")
    begins = bytearray()
    for first in firsts.data:
        half = first
        while half >= 0 and not is_done[half % count]:
            is_done[half % count] = True
            halves.append(half)
            begins.append(half == first)
            half = next_half[half]
    return np.array(halves, dtype=np.int64), np.array(begins, dtype=bool)


def _first_and_last(group: Ints) -> tuple[Ints, Ints]:
    first = np.flatnonzero(np.diff(group, prepend=-1))
    return first, np.append(first[1:], len(group)) - 1


def _split(mesh: Mesh, km: Floats, chain: Ints, split_km: float, name: str) -> tuple[Mesh, Floats, Bools]:
    """The mesh with a point at each cut, its segments' lengths, and the segments with which a link begins."""
    chain_km = np.bincount(chain, km)
    (first, _) = _first_and_last(chain)
    parts = np.maximum(np.ceil(chain_km / split_km - 1e-6), 1)
    limits.within((parts - 1).sum(), limits.NODES, "nodes", name, "Raise `split_km`.")
    cuts = parts.astype(np.int64) - 1
    cut_chain = np.repeat(np.arange(len(cuts)), cuts)
    number = np.arange(len(cut_chain)) - (cuts.cumsum() - cuts)[cut_chain] + 1
    before_km = km.cumsum() - km
    at_km = before_km[first[cut_chain]] + number * (chain_km / parts)[cut_chain]
    segment = np.searchsorted(before_km, at_km, side="right") - 1
    fraction = (at_km - before_km[segment]) / km[segment]
    points = between(mesh.points[mesh.start[segment]], mesh.points[mesh.end[segment]], fraction)
    begins = np.insert(np.diff(chain, prepend=-1) > 0, segment + 1, True)
    starts_km = np.insert(before_km, segment + 1, at_km)
    return mesh.with_cuts(segment, fraction, points), np.maximum(np.diff(starts_km, append=km.sum()), 0), begins
