"""`map.json`: what a report needs to draw the roads without the input files."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.roads.network import Roads

_FAST = 1.15
_MOST_POINTS = 120_000
_FINEST_DEGREES = 1e-4
"""About 10 m. Shapes are made coarser than this only if they would have more than `_MOST_POINTS`."""


def map_json(roads: Roads, existing: Mapping[str, int]) -> str:
    """`existing` are the units that stood before any plan, by node."""
    positions = None if roads.positions is None else roads.positions.tolist()
    content: dict[str, Any] = {
        "nodes": roads.nodes,
        "labels": roads.labels,
        "positions": positions and [None if math.isnan(x + y) else (x, y) for x, y in positions],
        "geographic": roads.geographic,
        "tail": roads.tail.tolist(),
        "head": roads.head.tolist(),
        "length_km": roads.length_km.round(4).tolist(),
        "fast": _fast_links(roads),
        "towns": _towns(roads),
        "existing": dict(existing),
    }
    if roads.shapes is not None:
        links = roads.each_road_once.tolist()
        content["shapes"] = dict(zip(map(str, links), _simplified([roads.shape(link) for link in links]), strict=True))
    return json.dumps(content, ensure_ascii=False, separators=(",", ":"))


def _fast_links(roads: Roads) -> list[int]:
    """Those that are clearly quicker than the usual link, and so are drawn bolder."""
    moving = np.flatnonzero(roads.drive_min > 0)
    pace = roads.length_km[moving] / roads.drive_min[moving]
    return moving[pace > _FAST * np.median(pace)].tolist() if len(moving) else []


def _towns(roads: Roads) -> list[str]:
    """The places, or else the nodes that have a weight; the largest first."""
    weights = np.zeros(len(roads.nodes)) if roads.weights is None else np.nan_to_num(roads.weights)
    towns = roads.places or [node for node, weight in zip(roads.nodes, weights, strict=True) if weight > 0]
    return sorted(towns, key=lambda town: -weights[roads.index[town]])


def _simplified(shapes: Sequence[Floats]) -> list[list[list[float]]]:
    import shapely

    lines = [shapely.LineString(shape) for shape in shapes]
    degrees = _FINEST_DEGREES
    while True:
        simple = shapely.simplify(lines, degrees, preserve_topology=False)
        if shapely.get_num_coordinates(simple).sum() <= max(_MOST_POINTS, 3 * len(shapes)):
            # A short loop is simplified to nothing.
            points = [shapely.get_coordinates(line) for line in simple]
            return [(own if len(own) else shape).round(5).tolist() for own, shape in zip(points, shapes, strict=True)]
        degrees *= 2
