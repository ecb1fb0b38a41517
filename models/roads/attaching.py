"""Towns, stations and counts are known by their positions. This finds their points on the roads."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.roads.cutting import cut_links, with_nodes
from roadwatt.models.roads.geometry import Segments, distinct, steps_km
from roadwatt.models.roads.network import Roads

FRAGMENT_KM = 3.0
"""A piece of road that is shorter, and that a car cannot both enter and leave, is a last resort."""
_AT_NODE_KM = 0.002
_POSITION_NAME = re.compile(r"[NS]\d{5}[EW]\d{6}(-\d+)?")


@dataclass(frozen=True, eq=False)
class RoadPoints:
    """For each position, the nearest point of a road."""

    link: Ints
    """One of `Roads.each_road_once`, or -1 where no road is near enough."""
    fraction: Floats
    """Of the link's length, from its tail."""
    off_km: Floats
    """From the position to the road; inf where no road is near enough."""
    heading_deg: Floats
    """Of the link there, clockwise from north."""
    on_right: Bools
    """Whether the position is to the link's right."""


@dataclass(frozen=True, eq=False)
class Attachment:
    roads: Roads
    """With the new nodes after the old ones, which keep their numbers."""
    nodes: tuple[str | None, ...]
    """For each position the name of its node, or None where no road is near enough."""
    off_km: Floats


def attach(roads: Roads, positions: Floats, names: Sequence[str], snap_km: float) -> Attachment:
    """Give each row of longitude and latitude a node of its own, at the nearest point of a road within `snap_km`.

    A name that is taken gets a number, as in `Springfield (2)`. The roads must be `geographic`.
    """
    points = usable_points(roads, positions, snap_km)
    near = np.flatnonzero(points.link >= 0)
    named = dict(zip(near.tolist(), distinct([names[row] for row in near.tolist()], roads.nodes), strict=True))
    link = points.link[near]
    fraction = points.fraction[near]
    at_node = np.minimum(fraction, 1 - fraction) * roads.length_km[link] <= _AT_NODE_KM
    node = np.where(fraction < 0.5, roads.tail[link], roads.head[link])
    roads = cut_links(roads, link[~at_node], fraction[~at_node], [named[row] for row in near[~at_node]])
    roads = _at_nodes(roads, node[at_node], [named[row] for row in near[at_node]])
    return Attachment(roads, tuple(named.get(row) for row in range(len(names))), points.off_km)


def usable_points(roads: Roads, positions: Floats, within_km: float) -> RoadPoints:
    """As `nearest_points`, but on a fragment only if no other road is near."""
    points = nearest_points(roads, positions, within_km, _usable_links(roads))
    if (far := points.link < 0).any():
        for name, values in vars(nearest_points(roads, positions[far], within_km)).items():
            getattr(points, name)[far] = values
    return points


def nearest_points(roads: Roads, positions: Floats, within_km: float, links: Ints | None = None) -> RoadPoints:
    """Looks among `links`, or else among all roads."""
    count = len(positions)
    nowhere = np.full(count, -1, dtype=np.int64)
    points = RoadPoints(nowhere, np.zeros(count), np.full(count, np.inf), np.zeros(count), np.zeros(count, dtype=bool))
    links = roads.each_road_once if links is None else links
    known = np.flatnonzero(np.isfinite(positions).all(axis=1))
    if not len(links) or not len(known):
        return points
    shapes = [roads.shape(link) for link in links.tolist()]
    corners = np.concatenate(shapes)
    owner = np.repeat(np.arange(len(links)), [len(shape) for shape in shapes])
    placed = np.isfinite(corners[:, 0] + corners[:, 1])
    first = np.flatnonzero((owner[:-1] == owner[1:]) & placed[:-1] & placed[1:])
    if not len(first):
        return points
    start = corners[first]
    end = corners[first + 1]
    owner = owner[first]
    feet = Segments(start, end).nearest(positions[known], within_km)
    segment_km = np.hypot(*steps_km(start, end).T)
    before_km = segment_km.cumsum() - segment_km
    own = owner[feet.segment]
    along_km = before_km[feet.segment] - before_km[np.searchsorted(owner, own)]
    along_km += feet.fraction * segment_km[feet.segment]
    rows = known[feet.point]
    points.link[rows] = links[own]
    points.off_km[rows] = feet.km
    east, north = steps_km(start[feet.segment], end[feet.segment]).T
    foot = start[feet.segment] + feet.fraction[:, None] * (end - start)[feet.segment]
    off_east, off_north = steps_km(foot, positions[rows]).T
    points.heading_deg[rows] = np.degrees(np.arctan2(east, north)) % 360
    points.on_right[rows] = north * off_east > east * off_north
    points.fraction[rows] = np.clip(along_km / np.maximum(np.bincount(owner, segment_km)[own], 1e-12), 0, 1)
    return points


def is_position_name(name: str) -> bool:
    """Whether a node has only its position for a name."""
    return bool(_POSITION_NAME.fullmatch(name))


def _usable_links(roads: Roads) -> Ints:
    """The roads that are no fragments, and that a car can leave again."""
    from scipy.sparse.csgraph import connected_components

    count, piece = connected_components(roads.graph(), connection="strong")
    links = roads.each_road_once
    links = links[piece[roads.tail[links]] == piece[roads.head[links]]]
    piece_km = np.bincount(piece[roads.tail[links]], roads.length_km[links], count)
    return np.compress(piece_km[piece[roads.tail[links]]] >= min(FRAGMENT_KM, piece_km.max()), links)


def _at_nodes(roads: Roads, nodes: Ints, names: Sequence[str]) -> Roads:
    """A node that has only its position for a name takes the new name. Any other gets a neighbour 0 km away."""
    assert roads.positions is not None
    renamed = list(roads.nodes)
    labels = list(roads.labels or roads.nodes)
    hosts = []
    guests = []
    for node, name in zip(nodes.tolist(), names, strict=True):
        if is_position_name(renamed[node]):
            renamed[node] = labels[node] = name
        else:
            hosts.append(node)
            guests.append(name)
    positions = roads.positions[hosts]
    new = len(roads.nodes) + np.arange(len(hosts))
    host = np.array(hosts, dtype=np.int64)
    links = len(roads.tail) + np.arange(len(hosts))
    named = replace(roads, nodes=tuple(renamed), labels=roads.labels and tuple(labels))
    return replace(
        with_nodes(named, guests, positions),
        tail=np.concatenate([roads.tail, host, new]),
        head=np.concatenate([roads.head, new, host]),
        length_km=np.pad(roads.length_km, (0, 2 * len(hosts))),
        drive_min=np.pad(roads.drive_min, (0, 2 * len(hosts))),
        shapes=roads.shapes and (*roads.shapes, *[np.array([point, point]) for point in positions] * 2),
        reverse=np.concatenate([roads.way_back, links + len(hosts), links]),
        regulated=None if roads.regulated is None else np.pad(roads.regulated, (0, 2 * len(hosts))),
        road_names=roads.road_names and (*roads.road_names, *[""] * (2 * len(hosts))),
    )
