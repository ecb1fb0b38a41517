"""Where to draw road nodes that have no coordinates.

Classical scaling on the distances to a few far-apart pivots gives a start. Stress majorisation then brings links and
pivot distances towards their true lengths. Points are complex numbers.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from roadwatt.models.arrays import Bools, Floats, Ints

Points = NDArray[np.complex128]
_PAIRS = 60_000
_PAIR_UPDATES = 8_000_000


def place(given: Points, tail: Ints, head: Ints, length_km: Floats) -> Points:
    """Fill in the NaN among `given`. With fewer than two distinct points to go by, all are placed, in km."""
    fixed = ~np.isnan(given)
    anchored = len(np.unique(given[fixed])) > 1
    if anchored and fixed.all():
        return given
    tail, head, length_km = _links(tail, head, length_km)
    if not len(tail):
        return np.where(fixed & anchored, given, np.exp(2j * np.pi * np.arange(len(given)) / len(given)))
    pivots, far_km = _pivots(csr_matrix((length_km, (tail, head)), shape=(len(given), len(given))))
    pivot, node = np.nonzero(far_km)
    # A pivot stands in for the nodes round it, so it pulls as they would together, except from close by.
    stands_for = np.clip((far_km[pivot, node] / np.median(length_km)) ** 2 / 4, 1, len(given) / len(pivots))
    moved = np.concatenate([tail, head, node])
    towards = np.concatenate([head, tail, pivots[pivot]])
    wanted_km = np.concatenate([length_km, length_km, far_km[pivot, node]])
    weight = np.concatenate([np.ones(2 * len(tail)), stands_for]) / wanted_km**2
    points = _relax(_scaled(far_km), moved, towards, wanted_km, weight, np.zeros(len(given), dtype=bool))
    if not anchored:
        return _level(points)
    points, factor = _fitted(points, given, fixed)
    return _relax(np.where(fixed, given, points), moved, towards, wanted_km * factor, weight, fixed)


def _links(tail: Ints, head: Ints, length_km: Floats) -> tuple[Ints, Ints, Floats]:
    """The shortest link between each two nodes, none so short that its ends would coincide."""
    order = np.argsort(length_km, kind="stable")
    order = order[tail[order] != head[order]]
    ends, first = np.unique(np.sort([tail[order], head[order]], axis=0), axis=1, return_index=True)
    length_km = length_km[order][first]
    return ends[0], ends[1], np.maximum(length_km, length_km.sum() / max(len(length_km), 1) / 20 or 1)


def _pivots(links: csr_matrix) -> tuple[Ints, Floats]:
    """Each as far as can be from those before it, with its distance to every node."""
    count = links.shape[0]
    pivots = []
    rows = []
    nearest = np.full(count, np.inf)
    for _ in range(min(count, max(_PAIRS // count, 8))):
        pivots.append(int(nearest.argmax()))
        rows.append(dijkstra(links, directed=False, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    far_km = np.array(rows)
    joined = np.isfinite(far_km)
    return np.array(pivots), np.where(joined, far_km, 1.2 * max(far_km[joined].max(), links.max()))


def _scaled(far_km: Floats) -> Points:
    squares = far_km**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    _, sizes, axes = np.linalg.svd(centred, full_matrices=False)
    points = axes[0] * np.sqrt(sizes[0]) + 1j * axes[1] * np.sqrt(sizes[1])
    # Twins, such as two leaves of one node, would otherwise never part.
    nudge = 1e-3 * np.exp(2.4j * np.arange(len(points)))
    return np.asarray((points / np.ptp(points.real) + nudge) * far_km.max())


def _relax(points: Points, moved: Ints, towards: Ints, wanted: Floats, weight: Floats, fixed: Bools) -> Points:
    total = np.bincount(moved, weight, len(points))
    for _ in range(min(max(_PAIR_UPDATES // len(moved), 10), 300)):
        apart = points[moved] - points[towards]
        pull = weight * apart * (wanted / np.maximum(np.abs(apart), 1e-12) - 1)
        step = np.bincount(moved, pull.real, len(points)) + 1j * np.bincount(moved, pull.imag, len(points))
        # Both ends of a pair move at once, so a whole step would overshoot.
        points = np.where(fixed, points, points + 0.8 * step / total)
    return points


def _level(points: Points) -> Points:
    """Turned so that the longer side lies across the page, with the first node on the left."""
    points = points - points.mean()
    points = points * np.exp(-0.5j * np.angle((points**2).sum()))
    return np.asarray(-points if points[0].real > 0 else points)


def _fitted(points: Points, given: Points, fixed: Bools) -> tuple[Points, float]:
    """Moved, turned, scaled and if need be mirrored onto the given points; and the scale."""
    target = given[fixed] - given[fixed].mean()
    centred = points - points[fixed].mean()
    centred = max(centred, centred.conj(), key=lambda own: abs(np.vdot(own[fixed], target)))
    factor = float(np.linalg.norm(target) / np.linalg.norm(centred[fixed]))
    return centred * factor * np.exp(1j * np.angle(np.vdot(centred[fixed], target))) + given[fixed].mean(), factor
