"""Points and lines on the globe. A point is a row of longitude and latitude, in degrees."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from roadwatt.models.arrays import Floats, Ints

_SHAPES_AT_ONCE = 256
_PAIRS_AT_ONCE = 200_000


def geodesic_km(start: Floats, end: Floats) -> Floats:
    """On the WGS 84 ellipsoid."""
    from pyproj import Geod

    return np.divide(np.asarray(Geod(ellps="WGS84").inv(*start.T.tolist(), *end.T.tolist())[2], np.float64), 1000)


def km_per_degree(latitude: Floats) -> Floats:
    """A row of the km in one degree eastward and in one degree northward, to about 0.01%."""
    angle = np.radians(latitude)
    sine_squared = np.sin(angle) ** 2
    east = np.maximum(np.cos(angle), 1e-6) * (111.3195 + 0.3745 * sine_squared)
    return np.stack([east, 110.5743 + 1.1197 * sine_squared], axis=-1)


def on_sphere_km(points: Floats) -> Floats:
    """Rows of x, y and z, for a search tree: near points are as far apart in these as on the ground."""
    lon, lat = np.radians(points).T
    return np.asarray(6371.0 * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]))


def east_of(longitude: Floats, other: Floats | float) -> Floats:
    """The same longitudes, written so that they lie within 180 degrees of `other`."""
    return np.asarray(longitude - 360 * np.round((longitude - other) / 360))


def steps_km(start: Floats, end: Floats) -> Floats:
    """The km eastward and northward between points that are not far apart."""
    degrees = end - start
    degrees[..., 0] = east_of(degrees[..., 0], 0.0)
    return np.asarray(degrees * km_per_degree((start[..., 1] + end[..., 1]) / 2))


def between(start: Floats, end: Floats, fraction: Floats) -> Floats:
    """The points at these fractions of the straight way, which may cross the 180th meridian."""
    longitude = start[:, 0] + fraction * east_of(end[:, 0] - start[:, 0], 0.0)
    return np.column_stack([east_of(longitude, 0.0), start[:, 1] + fraction * (end[:, 1] - start[:, 1])])


def cut_shape(shape: Floats, fractions: Floats, geographic: bool = True) -> list[Floats]:
    """The parts into which a line falls at these ascending fractions of its length."""
    if not geographic or not np.isfinite(shape).all():  # Such a line is always straight.
        ends = np.vstack([shape[0], shape[0] + fractions[:, None] * (shape[-1] - shape[0]), shape[-1]])
        return [ends[part : part + 2] for part in range(len(fractions) + 1)]
    along = np.concatenate([[0], np.hypot(*steps_km(shape[:-1], shape[1:]).T).cumsum()])
    at = np.interp(fractions * along[-1], along, np.arange(len(shape)))
    before = np.minimum(at.astype(np.int64), len(shape) - 2)
    ends = np.vstack([shape[0], between(shape[before], shape[before + 1], at - before), shape[-1]])
    firsts = [1, *(before + 1).tolist(), len(shape) - 1]
    return [
        np.vstack([ends[part], shape[firsts[part] : firsts[part + 1]], ends[part + 1]])
        for part in range(len(fractions) + 1)
    ]


def position_names(positions: Floats, taken: Sequence[str] = ()) -> list[str]:
    """Names such as N47606W122332, in thousandths of a degree. Points that would share one get -2, -3 and so on."""
    # Rounding in two steps keeps a name from hanging on the last digits that a projection leaves.
    thousandths = (np.round(np.abs(positions) * 1e6).astype(np.int64) + 500) // 1000
    negative = (positions < 0) & (thousandths > 0)
    names = [
        f"{'S' if south else 'N'}{latitude:05}{'W' if west else 'E'}{longitude:06}"
        for (longitude, latitude), (west, south) in zip(thousandths.tolist(), negative.tolist(), strict=True)
    ]
    return distinct(names, taken, "{}-{}")


def distinct(names: Sequence[str], taken: Sequence[str], pattern: str = "{} ({})") -> list[str]:
    """The names, with a number from 2 up after each that is taken or came before."""
    used = set(taken)
    last_number = dict[str, int]()
    found = []
    for name in names:
        free = name
        while free in used:
            last_number[name] = last_number.get(name, 1) + 1
            free = pattern.format(name, last_number[name])
        used.add(free)
        found.append(free)
    return found


@dataclass(frozen=True, eq=False)
class Feet:
    """For pairs of a point and a segment, where the segment comes nearest to the point."""

    point: Ints
    segment: Ints
    fraction: Floats
    km: Floats

    def only(self, rows: Any) -> "Feet":
        return Feet(self.point[rows], self.segment[rows], self.fraction[rows], self.km[rows])

    @staticmethod
    def joined(parts: Sequence["Feet"]) -> "Feet":
        none = Feet(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))
        return Feet(*(np.concatenate([getattr(part, name) for part in (none, *parts)]) for name in vars(none)))


class Segments:
    """Straight pieces of line, indexed so that those near a point are found quickly."""

    def __init__(self, start: Floats, end: Floats) -> None:
        angle = np.radians(start[:, 0])
        self._middle = float(np.degrees(np.arctan2(np.sin(angle).sum(), np.cos(angle).sum())))
        self.start = self.unwrapped(start)
        self.end = np.column_stack([east_of(end[:, 0], self.start[:, 0]), end[:, 1]])

    def unwrapped(self, points: Floats) -> Floats:
        """With longitudes that do not jump in a region across the 180th meridian."""
        return np.column_stack([east_of(points[:, 0], self._middle), points[:, 1]])

    @cached_property
    def tree(self) -> Any:
        import shapely

        return shapely.STRtree(shapely.linestrings(np.stack([self.start, self.end], axis=1)))

    def overlapping(self, shapes: Any) -> Iterator[tuple[Ints, Ints]]:
        """Pairs of a shapely shape and a segment whose bounds overlap. Where they are many, few shapes go at a time."""
        first = 0
        count = 1
        while first < len(shapes):
            shape, segment = self.tree.query(shapes[first : first + count])
            yield shape + first, segment
            first += count
            count = min(2 * count, _SHAPES_AT_ONCE) if len(shape) < _PAIRS_AT_ONCE else max(count // 2, 1)

    def within(self, points: Floats, km: Floats) -> Iterator[Feet]:
        """Each segment that is at most a point's `km` from it, for some points at a time."""
        import shapely

        points = self.unwrapped(points)
        reach = (km[:, None] * 1.001 + 1e-6) / km_per_degree(points[:, 1])
        for point, segment in self.overlapping(shapely.box(*(points - reach).T, *(points + reach).T)):
            feet = self.feet(points, point, segment)
            yield feet.only(feet.km <= km[feet.point] + 1e-9)

    def nearest(self, points: Floats, within_km: float) -> Feet:
        """The nearest segment of each point that has one so near."""
        import shapely

        # What is nearest in degrees need not be so in km, but it bounds the search.
        point, segment = self.tree.query_nearest(shapely.points(self.unwrapped(points)), all_matches=False)
        bound = self.feet(points, point, segment).km
        found = []
        for feet in self.within(points, np.minimum(bound, within_km)):
            order = np.lexsort((feet.segment, feet.km.round(6), feet.point))
            found.append(feet.only(order[np.unique(feet.point[order], return_index=True)[1]]))
        return Feet.joined(found)

    def feet(self, points: Floats, point: Ints, segment: Ints) -> Feet:
        scale = km_per_degree(points[point, 1])
        along = (self.end[segment] - self.start[segment]) * scale
        to_point = (self.unwrapped(points[point]) - self.start[segment]) * scale
        fraction = np.clip((to_point * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-30), 0, 1)
        return Feet(point, segment, fraction, np.hypot(*(to_point - fraction[:, None] * along).T))


def largest_near(positions: Floats, within_km: float, apart: Callable[[int, int], bool] | None = None) -> Ints:
    """Each row in turn takes in the later ones within reach that are still free. Gives the row that took each."""
    from scipy.spatial import KDTree

    points = on_sphere_km(positions)
    tree = KDTree(points)
    taker = np.full(len(points), -1)
    for first in range(len(points)):
        if taker[first] < 0:
            near = [other for other in tree.query_ball_point(points[first], within_km) if taker[other] < 0]
            taker[[other for other in near if not (apart and apart(first, other))]] = first
    return taker
