"""`map.json`: what a report needs to draw the roads without the input files."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.roads.network import Roads

_MOST_POINTS = 120_000
_FINEST_DEGREES = 1e-4
"""About 10 m. Shapes are made coarser than this only if they would have more than `_MOST_POINTS`."""


def map_json(roads: Roads, existing: Mapping[str, int], trips_per_day: Floats | None = None) -> str:
    """`existing` are the units that stood before any plan, by node. `trips_per_day` is by link."""
    positions = None if roads.positions is None else roads.positions.tolist()
    content: dict[str, Any] = {
        "nodes": roads.nodes,
        "labels": roads.labels,
        "positions": positions and [None if math.isnan(x + y) else (x, y) for x, y in positions],
        "geographic": roads.geographic,
        "tail": roads.tail.tolist(),
        "head": roads.head.tolist(),
        "length_km": roads.length_km.round(4).tolist(),
        "towns": _towns(roads),
        "existing": dict(existing),
        "links": roads.each_road_once.tolist(),
        "road_names": roads.road_names,
    }
    if trips_per_day is not None:
        both_ways = trips_per_day + np.where(roads.way_back < 0, 0, trips_per_day[roads.way_back])
        content["trips_per_day"] = both_ways.round(2).tolist()
    if roads.shapes is not None:
        links = roads.each_road_once.tolist()
        content["shapes"] = dict(zip(map(str, links), _simplified([roads.shape(link) for link in links]), strict=True))
    return json.dumps(content, ensure_ascii=False, separators=(",", ":"))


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
