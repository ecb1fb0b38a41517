"""Decides which gaps between lines to close: those whose two sides no short way by road joins yet."""

import heapq
from array import array
from collections.abc import Iterator

from roadwatt.models.arrays import Bools
from roadwatt.models.roads.geometry import Feet
from roadwatt.scenarios.formats.roads.mesh import SAME_POINT_KM, Mesh

_NONE = -1


class Reach:
    """What each end reaches by road, as links are added."""

    def __init__(self, mesh: Mesh) -> None:
        from scipy.cluster.hierarchy import DisjointSet
        from scipy.sparse.csgraph import connected_components

        self._mesh = mesh
        self._km = mesh.rough_km()
        graph = mesh.graph(self._km)
        self._first_exit = graph.indptr.data
        self._exit_to = graph.indices.data
        self._exit_km = graph.data.data
        count, self.piece = connected_components(graph, directed=False)
        self._pieces = DisjointSet(range(count))
        self._added = _Ways(len(mesh.points))
        self._joined_to = _Ways(len(mesh.start))  # By segment: an end and its km along the segment.

    def needed(self, feet: Feet, loose: Bools, short_km: float) -> Iterator[int]:
        """The rows of `feet` that become links. They must be sorted by end, then by distance."""
        mesh = self._mesh
        reached = dict[int, float]()
        searched_from = _NONE
        for row, (end, own) in enumerate(zip(feet.point.data, feet.segment.data, strict=True)):
            first = mesh.start.item(own)
            last = mesh.end.item(own)
            length_km = self._km.item(own)
            gap_km = feet.km.item(row)
            along_km = feet.fraction.item(row) * length_km
            if end != searched_from:
                reached = self._search(end, short_km)
                searched_from = end
            marks = ((first, 0.0), (last, length_km), *self._joined_to.of(own))
            if any(mark in reached and reached[mark] + abs(along_km - km) <= short_km for mark, km in marks):
                continue
            pieces = self.piece.item(end), self.piece.item(first)
            if not self._pieces.merge(*pieces) and not loose[end] and gap_km > SAME_POINT_KM:
                continue
            self._joined_to.add(own, end, along_km)
            for mark, km in marks:
                self._added.add(end, mark, gap_km + abs(along_km - km))
                self._added.add(mark, end, gap_km + abs(along_km - km))
            searched_from = _NONE
            yield row

    def _search(self, source: int, limit_km: float) -> dict[int, float]:
        heap = [(0.0, source)]
        reached = {}
        while heap:
            far_km, point = heapq.heappop(heap)
            if point in reached:
                continue
            reached[point] = far_km
            exits = self._added.of(point)
            for at in range(self._first_exit[point], self._first_exit[point + 1]):
                exits.append((self._exit_to[at], self._exit_km[at]))
            for other, km in exits:
                if far_km + km <= limit_km and other not in reached:
                    heapq.heappush(heap, (far_km + km, other))
        return reached


class _Ways:
    """For each of `count` places, some points with their distances.

    These are linked lists in flat arrays, since a dictionary of tuples would take several times the memory.
    """

    def __init__(self, count: int) -> None:
        self._last = array("q", [_NONE]) * count
        self._before = array("q")
        self._point = array("q")
        self._km = array("d")

    def add(self, place: int, point: int, km: float) -> None:
        self._before.append(self._last[place])
        self._last[place] = len(self._point)
        self._point.append(point)
        self._km.append(km)

    def of(self, place: int) -> list[tuple[int, float]]:
        ways = []
        at = self._last[place]
        while at != _NONE:
            ways.append((self._point[at], self._km[at]))
            at = self._before[at]
        return ways
