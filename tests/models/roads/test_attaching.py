"""New nodes on the roads, against a search along the whole of each line."""

import numpy as np
import pytest
from gis_helpers import BAVARIA, geojson, roads_of
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from roadwatt.models.roads.attaching import attach
from roadwatt.models.roads.distances import distances

POSITION = st.tuples(st.integers(108, 121), st.integers(477, 485)).map(lambda point: (point[0] / 10, point[1] / 10))


@given(st.lists(POSITION, min_size=1, max_size=5), st.booleans())
def test_each_position_gets_the_nearest_point_and_no_distance_changes(positions, one_way):
    roads = roads_of(geojson([([*BAVARIA[0][0], BAVARIA[0][0][0]], {"oneway": one_way})]), split_km=20)
    attached = attach(roads, np.array(positions), ["P"] * len(positions), 15)
    old, new = np.arange(len(roads.nodes)), attached.roads
    assert distances(new, old).km == pytest.approx(distances(roads, old).km)
    assert new.road_km == pytest.approx(roads.road_km)
    assert len(set(new.nodes)) == len(new.nodes)
    for link in range(len(new.tail)):
        assert new.shape(link)[[0, -1]] == pytest.approx(new.positions[[new.tail[link], new.head[link]]])

    corners = np.array([*BAVARIA[0][0], BAVARIA[0][0][0]])
    line = np.linspace(corners[:-1], corners[1:], 2000).reshape(-1, 2)
    for position, node in zip(positions, attached.nodes, strict=True):
        nearest_km = Geod(ellps="WGS84").inv(*line.T, *np.broadcast_to(position, line.shape).T)[2].min() / 1000
        if node is None:
            assert nearest_km > 14.95
        else:
            off_km = Geod(ellps="WGS84").inv(*position, *new.positions[new.index[node]])[2] / 1000
            assert off_km == pytest.approx(nearest_km, abs=0.03)


def test_a_scrap_of_road_is_passed_over_unless_nothing_else_is_near():
    roads = roads_of(geojson([[(0, 0), (1, 0)], [(0.5, 0.05), (0.501, 0.05)]]))
    for snap_km, latitude in ((10, 0), (1, 0.05)):
        new = attach(roads, np.array([(0.5005, 0.051)]), ["P"], snap_km).roads
        assert new.positions[new.index["P"]] == pytest.approx([0.5005, latitude])
