"""Which way the cars drive that can reach a site, judging by its position beside the road."""

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.roads.attaching import RoadPoints
from roadwatt.models.roads.geometry import on_sphere_km, steps_km
from roadwatt.models.roads.network import Roads

_ASKEW_DEG = 45


def are_opposite(heading_deg: float, other_deg: float) -> bool:
    """False if either is NaN."""
    return abs((heading_deg - other_deg) % 360 - 180) < _ASKEW_DEG


def is_on_carriageway(roads: Roads, points: RoadPoints) -> Bools:
    return np.asarray((points.link >= 0) & (roads.way_back[points.link] < 0))


def twin_headings_deg(roads: Roads, positions: Floats, points: RoadPoints, within_km: Floats) -> Floats:
    """For each site that faces another across a two-way road, the heading of the cars on its side; else NaN.

    `within_km` is how far from each site its twin may be, and 0 for a site that can have none.
    """
    from scipy.spatial import KDTree

    forwards = points.on_right == (roads.drive_on == "right")
    heading_deg = (points.heading_deg + np.where(forwards, 0, 180)) % 360
    rows = np.flatnonzero((within_km > 0) & (points.link >= 0) & ~is_on_carriageway(roads, points))
    found = np.full(len(positions), np.nan)
    near = KDTree(on_sphere_km(positions[rows])).query_pairs(within_km.max(initial=0), output_type="ndarray")
    for one, other in rows[near].tolist():
        east_km, north_km = steps_km(positions[one], positions[other])
        km = np.hypot(east_km, north_km)
        angle = np.radians(heading_deg[one])
        across_km = abs(east_km * np.cos(angle) - north_km * np.sin(angle))
        # Sites on two roads that run side by side are farther across than their distances from those roads.
        same_road = abs(across_km - points.off_km[one] - points.off_km[other]) < 0.1 + 0.15 * km
        if km <= within_km[[one, other]].min() and same_road and are_opposite(heading_deg[one], heading_deg[other]):
            found[[one, other]] = heading_deg[[one, other]]
    return found
