"""From lines to a network, on cases that can be measured on paper."""

import math

import numpy as np
import pytest
import shapely
from gis_helpers import BAVARIA, DEGREE_KM, NORTH_DEGREE_KM, geojson, km_between, roads_of
from hypothesis import given
from hypothesis import strategies as st
from scenario_helpers import refusal

import roadwatt
from roadwatt.models.roads.distances import distances
from roadwatt.scenarios.check.describe import describe

EQUATOR = [(0, 0), (1, 0)]
METRE = 1e-3 / NORTH_DEGREE_KM


def facts(lines, **keys):
    found = roadwatt.check({"roads": {"file": geojson(lines), **keys}})
    return found["nodes"], found["pieces"]


@pytest.mark.parametrize(
    ("miss_m", "keys", "expected"),
    [
        (0, {}, (4, 1)),
        (49, {}, (4, 1)),
        (51, {}, (4, 2)),
        (51, {"join_m": 60}, (4, 1)),
        (0, {"join_m": 0, "crossings": "pass"}, (4, 1)),
        (-30, {}, (4, 1)),
        (-30, {"crossings": "pass"}, (4, 1)),
        (-500, {}, (5, 1)),
        (-500, {"crossings": "pass"}, (4, 2)),
    ],
)
def test_a_side_road_that_stops_short_or_overshoots(miss_m, keys, expected):
    assert facts([EQUATOR, [(0.4, 0.5), (0.4, miss_m * METRE)]], **keys) == expected


@pytest.mark.parametrize("side", [1, -1])
def test_a_side_road_that_ends_on_a_long_line_that_is_straight_in_a_projection(side):
    lines = [[(440_000, 5_500_000), (560_000, 5_500_000)], [(500_000, 5_500_000 + side * 30_000), (500_000, 5_500_000)]]
    assert facts(lines, crs="EPSG:32632") == (4, 1)
    assert roads_of("roads.geojson", crs="EPSG:32632").road_km == pytest.approx(150 / 0.9996, rel=1e-4)


def test_lengths_are_geodesic_and_nodes_between_two_links_go():
    roads = roads_of(geojson([[(0, 0), (0.3, 0)], [(1, 0), (0.3001, 0)], [(0, 0), (0.3, 0)], [(0.4, 0.5), (0.4, 0)]]))
    assert roads.nodes == ("N00000E000000", "N00000E000400", "N00500E000400", "N00000E001000")
    assert roads.road_km == pytest.approx(DEGREE_KM + NORTH_DEGREE_KM / 2, rel=1e-5)
    assert km_between(roads, (0.4, 0.5), (1, 0)) == pytest.approx(0.6 * DEGREE_KM + NORTH_DEGREE_KM / 2, rel=1e-5)


def test_a_road_across_the_180th_meridian_and_a_ring():
    roads = roads_of(geojson([[(179.5, 0), (180, 0)], [(-180, 0), (-179.5, 0)], [(-179.8, -0.1), (-179.8, 0.1)]]))
    assert km_between(roads, (179.5, 0), (-179.5, 0)) == pytest.approx(DEGREE_KM)
    ring = roads_of(geojson([[(0, 0), (0.1, 0), (0.1, 0.1), (0, 0.1), (0, 0)]]), split_km=12)
    assert len(ring.nodes) == 4
    assert ring.road_km == pytest.approx(0.2 * (DEGREE_KM + NORTH_DEGREE_KM), rel=1e-5)


def test_long_links_are_cut_equally_and_each_part_keeps_its_own_time():
    lines = [([(0, 0), (0.5, 0)], {"speed_kmh": 50}), ([(0.5, 0), (1, 0)], {"speed_kmh": 100})]
    roads = roads_of(geojson(lines), split_km=30)
    assert roads.positions[:, 0] == pytest.approx([0, 0.25, 0.5, 0.75, 1])
    assert distances(roads, np.arange(5)).minutes[0] == pytest.approx(np.array([0, 2, 4, 5, 6]) * 0.15 * DEGREE_KM)


def test_a_plain_table_is_cut_too_and_keeps_its_distances():
    edges = [["A", "B", 100], ["B", "A", 110], ["B", "C", 20]]
    nodes = {"A": {"x": 0, "y": 0, "weight": 1}, "B": {"x": 9, "y": 0, "weight": 1}}
    roads = roadwatt.load({"roads": {"edges": edges, "nodes": nodes, "split_km": 40}}).roads
    assert roads.nodes == ("A", "B", "C", "A-B-1", "A-B-2")
    assert distances(roads, np.arange(4)).km[:2] == pytest.approx(
        np.array([[0, 100, 120, 100 / 3], [110, 0, 20, 220 / 3]])
    )
    assert roads.positions[3:, 0] == pytest.approx([3, 6])
    assert roads.road_km == pytest.approx(125)


def test_where_takes_a_value_or_a_list_and_names_what_there_is():
    file = geojson(BAVARIA)
    assert roads_of(file, where={"KIND": "a"}).road_km == roads_of(file, where={"ref": [9]}).road_km
    assert roads_of(file, where={"kind": ["A", "Bundesstraße", "L"]}).nodes == roads_of(file).nodes
    assert "There are 'A', 'Bundesstraße', 'L'" in refusal({"roads": {"file": file, "where": {"kind": "B"}}})
    assert "no column 'kin'. Did you mean" in refusal({"roads": {"file": file, "where": {"kin": "A"}}})


@pytest.mark.parametrize(
    ("word", "east", "west"), [("yes", 1, 0), ("-1", 0, 1), ("TF", 0, 1), ("no", 1, 1), (None, 1, 1)]
)
def test_one_way_lines(word, east, west):
    roads = roads_of(geojson([(EQUATOR, {"oneway": word})]), split_km=50)
    assert (km_between(roads, *EQUATOR) < math.inf, km_between(roads, *EQUATOR[::-1]) < math.inf) == (east, west)
    assert roads.road_km == pytest.approx(DEGREE_KM)


def test_check_says_where_the_pieces_come_nearest():
    scenario = roadwatt.load({"roads": geojson([EQUATOR, [(0.4, 0.5), (0.4, 80 * METRE)]])})
    lines, warnings = describe(scenario)
    assert "in 2 pieces" in " ".join(lines)
    assert "80 m at lat 0.00072, lon 0.40000" in " ".join(lines)
    assert "2 nodes cut off" in " ".join(warnings)
    assert not describe(roadwatt.load({"roads": geojson([EQUATOR, [(0.4, 0.1), (0.4, 0.101)]])}))[1]


def test_the_rules_add_a_node_where_they_end_and_move_no_other():
    file = geojson([([(0, 0), (0.4, 0)], {"kind": "A"}), ([(0.4, 0), (1, 0)], {"kind": "B"})])
    keys = {"roads": {"file": file, "split_km": 30}}
    plain = roadwatt.load(keys).roads
    ruled = roadwatt.load(keys | {"rules": {"max_gap_km": 60, "where": {"kind": "A"}}}).roads
    assert set(ruled.nodes) == {*plain.nodes, "N00000E000400"}
    assert ruled.length_km[ruled.regulated].sum() == pytest.approx(2 * 0.4 * DEGREE_KM)


def test_many_nodes_are_thinned_to_candidates_that_can_keep_the_rules():
    stubs = [[(x, 0), (x, 0.002)] for x in np.arange(0.01, 3, 0.02).tolist()]
    keys = {"roads": {"file": geojson([[(0, 0), (3, 0)], *stubs]), "split_km": 25}, "rules": {"max_gap_km": 20}}
    scenario = roadwatt.load(keys | {"planner": {"existing": {"N00002E001510": 1}}})
    candidates = scenario.planner.candidates
    assert len(scenario.roads.nodes) == 302
    assert len(candidates) < 45
    assert "N00002E001510" in candidates
    everywhere = roadwatt.coverage(keys | {"stations": dict.fromkeys(candidates, 1)}, report=False)
    assert everywhere.summary["covered_share"].item() == 1


POINT = st.tuples(st.integers(0, 6), st.integers(0, 6)).map(lambda point: (point[0] / 10, point[1] / 10))


@given(st.lists(st.lists(POINT, min_size=2, max_size=4, unique=True), min_size=1, max_size=5), st.randoms())
def test_random_lines_fall_into_the_pieces_that_shapely_finds_in_any_order(lines, random):
    roads = roads_of(geojson(lines), split_km=20)
    whole = shapely.union_all([shapely.LineString(line).buffer(1e-6) for line in lines])
    assert roadwatt.check({"roads": "roads.geojson"})["pieces"] == shapely.get_num_geometries(whole)
    assert roads.length_km.max() <= 20.001
    for link in range(len(roads.tail)):
        assert (roads.shape(link)[[0, -1]] == roads.positions[[roads.tail[link], roads.head[link]]]).all()
    random.shuffle(lines)
    other = roads_of(geojson([line[::-1] for line in lines]), split_km=20)
    assert other.nodes == roads.nodes
    assert other.length_km == pytest.approx(roads.length_km)
