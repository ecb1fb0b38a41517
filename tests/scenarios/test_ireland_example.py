import numpy as np
import pytest

import roadwatt
from roadwatt.models.roads.distances import distances
from roadwatt.models.roads.geometry import geodesic_km


def test_its_roads_are_a_little_longer_than_the_straight_lines_between_its_towns():
    scenario = roadwatt.load("ireland")
    roads = scenario.roads
    winding = roads.length_km / geodesic_km(roads.positions[roads.tail], roads.positions[roads.head])
    assert len(roads.nodes) == 75
    assert 1.05 < winding.min() < winding.max() < 1.35
    ends = np.array([roads.index[town] for town in ("Dublin", "Cork", "Galway", "Belfast")])
    assert distances(roads, ends).km[0, 1:] == pytest.approx([255, 208, 167], rel=0.05)
    assert not scenario.source.warnings
