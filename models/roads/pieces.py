"""The parts of a network that no road joins, and where they come nearest to each other."""

from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.roads.attaching import nearest_points
from roadwatt.models.roads.network import Roads


@dataclass(frozen=True)
class Break:
    """From a node of a smaller piece to the nearest road of the main piece."""

    node: int
    gap_km: float
    piece_km: float


def find_pieces(roads: Roads) -> tuple[Ints, Floats]:
    """Each node's piece and each piece's km of road, the longest first. One-way rules play no part."""
    from scipy.sparse.csgraph import connected_components

    count, piece = connected_components(roads.graph(), directed=False)
    links = roads.each_road_once
    km = np.bincount(piece[roads.tail[links]], roads.length_km[links], count)
    order = np.argsort(-km, kind="stable")
    return np.argsort(order)[piece], km[order].astype(np.float64)


def nearest_breaks(roads: Roads, within_km: float = 50.0) -> list[Break]:
    """One for each smaller piece that comes so near to the main one, the narrowest first."""
    piece, piece_km = find_pieces(roads)
    if roads.positions is None or not roads.geographic:
        return []
    outside = np.flatnonzero(piece > 0)
    links = roads.each_road_once
    gap_km = nearest_points(roads, roads.positions[outside], within_km, links[piece[roads.tail[links]] == 0]).off_km
    breaks: dict[int, Break] = {}
    for row in np.argsort(gap_km, kind="stable")[: np.isfinite(gap_km).sum()]:
        node = int(outside[row])
        breaks.setdefault(piece[node], Break(node, float(gap_km[row]), float(piece_km[piece[node]])))
    return list(breaks.values())
