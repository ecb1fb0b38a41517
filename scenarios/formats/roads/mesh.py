"""Lines as straight segments between numbered points, which is the form in which they are joined."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.roads.geometry import east_of, steps_km

SAME_POINT_KM = 0.0002
_GRID = 10**7
"""Points are rounded to a ten-millionth of a degree, about 1 cm, so that what a projection leaves does not matter."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """Straight segments between numbered points."""

    points: Floats
    start: Ints
    end: Ints
    forward: Bools
    """Whether cars may drive from `start` to `end`."""
    backward: Bools
    min_per_km: Floats
    regulated: Bools

    def only(self, rows: Any) -> "Mesh":
        return Mesh(self.points, **{name: values[rows] for name, values in vars(self).items() if name != "points"})

    def flipped(self, flip: Bools) -> "Mesh":
        """With these segments drawn the other way round."""
        return replace(
            self,
            start=np.where(flip, self.end, self.start),
            end=np.where(flip, self.start, self.end),
            forward=np.where(flip, self.backward, self.forward),
            backward=np.where(flip, self.forward, self.backward),
        )

    def degrees(self) -> Ints:
        return np.bincount(np.concatenate([self.start, self.end]), minlength=len(self.points))

    def rough_km(self) -> Floats:
        return np.asarray(np.hypot(*steps_km(self.points[self.start], self.points[self.end]).T))

    def graph(self, km: Floats) -> Any:
        """A sparse matrix over the points, with each segment's `km` both ways."""
        from scipy.sparse import csr_matrix

        ends = np.concatenate([self.start, self.end]), np.concatenate([self.end, self.start])
        return csr_matrix((np.tile(km, 2), ends), shape=(len(self.points),) * 2)

    def with_cuts(self, segment: Ints, fraction: Floats, points: Floats) -> "Mesh":
        """With each segment led through a new point, in the order of the fractions. The points follow the old ones."""
        own = np.concatenate([np.arange(len(self.start)), segment])
        order = np.lexsort((np.concatenate([np.full(len(self.start), -1.0), fraction]), own))
        own = own[order]
        start = np.concatenate([self.start, len(self.points) + np.arange(len(segment))])[order]
        end = np.where(np.append(own[1:] == own[:-1], False), np.roll(start, -1), self.end[own])
        return replace(self.only(own), points=np.vstack([self.points, points]), start=start, end=end)


def tidied(mesh: Mesh) -> Mesh:
    """Equal points become one, and so do equal segments. The order depends on positions alone, not on the file's."""
    grid = np.round(np.column_stack([east_of(mesh.points[:, 0], 0.0), mesh.points[:, 1]]) * _GRID).astype(np.int64)
    codes = (grid[:, 0] + 180 * _GRID) % (360 * _GRID) * (181 * _GRID) + grid[:, 1] + 90 * _GRID
    _, first, number = np.unique(codes, return_index=True, return_inverse=True)
    mesh = replace(mesh, points=grid[first] / _GRID, start=number[mesh.start], end=number[mesh.end])
    mesh = mesh.flipped(mesh.start > mesh.end).only(mesh.start != mesh.end)
    mesh = mesh.only(np.lexsort((mesh.min_per_km, mesh.end, mesh.start)))
    firsts = np.flatnonzero(np.diff(mesh.start * len(mesh.points) + mesh.end, prepend=-1))
    if len(firsts) == len(mesh.start):
        return mesh
    either = {
        name: np.logical_or.reduceat(getattr(mesh, name), firsts) for name in ("forward", "backward", "regulated")
    }
    return replace(mesh.only(firsts), **either)
