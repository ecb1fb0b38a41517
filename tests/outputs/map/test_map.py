import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from report_helpers import awkward, page

import roadwatt
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.road_totals import road_totals, stretches
from roadwatt.outputs.map import look
from roadwatt.outputs.map.ground import ground_within
from roadwatt.outputs.map.queues import queues_by_step
from roadwatt.outputs.map.scene import Scene
from roadwatt.outputs.map.stations import station_frame
from roadwatt.outputs.map.zoomable import zoomable_map

KM_PER_DEGREE = 111.2
EQUATOR = {
    "time": {"hours": 2},
    "roads": {
        "edges": [["A", "B", 111], ["B", "C", 111], ["C", "D", 111], ["D", "Far", 445]],
        "nodes": {name: {"lon": lon, "lat": 0} for name, lon in {"A": 0, "B": 1, "C": 2, "D": 3, "Far": 7}.items()},
    },
    "vehicles": {"range_km": 200, "soc_origin": 0.7, "soc_destination": 0.1},
    "demand": {"flows": [["A", "D", 6], ["A", "Far", 2]], "arrivals": "even"},
    "planner": {"candidates": ["B", "C"], "existing": {"A": 2, "B": 1}},
}
"""Cars to D must charge at B and at C. None can reach Far."""


def test_stations_geojson_opens_in_a_gis_with_old_and_new_stations_apart():
    import pyogrio.raw

    results = roadwatt.run(EQUATOR, report=False)
    meta, _, _, columns = pyogrio.raw.read(results.path / "stations.geojson")
    found = dict(zip(meta["fields"], columns, strict=True))
    layout = results.station_summary.set_index("station").units
    assert (meta["crs"], meta["geometry_type"]) == ("EPSG:4326", "Point")
    assert dict(zip(found["node"], found["status"], strict=True)) == {"A": "existing", "B": "enlarged", "C": "new"}
    added = {"A": 0, "B": layout["B"] - 1, "C": layout["C"]}
    assert dict(zip(found["node"], found["new_units"], strict=True)) == added
    assert sorted(found["sessions_per_day"]) == [0, 6 * 24, 6 * 24]
    features = json.loads((results.path / "stations.geojson").read_text(encoding="utf-8"))["features"]
    assert {own["properties"]["node"]: own["geometry"]["coordinates"] for own in features}["C"] == [2, 0]


def test_there_is_no_geojson_without_longitudes_and_latitudes():
    assert not (roadwatt.run(awkward(), report=False).path / "stations.geojson").exists()


@pytest.mark.parametrize("job", ["run", "plan"])
def test_unserved_trips_run_from_end_to_end(job):
    getattr(roadwatt, job)(EQUATOR, out="out", report=False)
    (trace,) = Scene(JobData(roadwatt.open_results("out"))).unserved
    assert (trace.title, trace.text[:15]) == ("A – Far", "48 trips a day ")
    assert trace.points[[0, -1]] == pytest.approx([0, 7 * KM_PER_DEGREE])


def test_a_road_is_drawn_as_it_runs(tmp_path):
    bend = [[179.5, 0], [179.75, 0.000001], [180, 0], [180, 1]]
    line = {"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": bend}}
    (tmp_path / "r.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [line]}))
    roads = {"file": tmp_path / "r.geojson", "split_km": 500}
    ends = roadwatt.load({"roads": roads}).roads.nodes
    keys = {"time": {"hours": 1}, "roads": roads, "demand": {"flows": [[*ends, 1]]}, "stations": {ends[0]: 1}}
    (road,) = Scene(JobData(roadwatt.run(keys, report=False))).roads
    assert sorted(np.abs(np.diff(road))) == pytest.approx([KM_PER_DEGREE / 2, KM_PER_DEGREE], rel=1e-3)


def test_the_slider_holds_the_queue_worked_on_paper():
    """Three cars reach one unit at minute 60, and each charges for 20."""
    keys = {
        "time": {"hours": 2},
        "roads": {"edges": [["A", "B", 80], ["B", "C", 200]], "speed_kmh": 80},
        "vehicles": {"range_km": 300, "soc_origin": 0.5, "soc_destination": 0.1},
        "charging": {"model": "fixed", "minutes": 20},
        "demand": {"trips": [["A", "C", 0]] * 3},
        "stations": {"B": 1},
    }
    stored = JobData(roadwatt.run(keys, report=False))
    queues = queues_by_step(stored, ["B"])
    assert (queues["waiting"], queues["charging"]) == ([[0], [0], [0], [2], [1], [0]], [[0]] * 3 + [[1]] * 3)
    assert queues["times"][3].endswith("01:00")
    assert not any(queues["blackout"])
    assert zoomable_map(stored) == zoomable_map(stored)


def test_a_gap_lies_where_the_rule_is_broken():
    """B and C are near enough. Towards each dead end, the first 60 km are covered."""
    results = roadwatt.run(EQUATOR | {"planner": None, "stations": {"B": 1, "C": 1}, "rules": {"max_gap_km": 120}})
    ends = sorted(sorted(gap.points[[0, -1]].real / KM_PER_DEGREE) for gap in Scene(JobData(results)).gaps)
    assert np.array(ends) == pytest.approx(np.array([[0, 51 / 111], [2 + 60 / 111, 3], [3, 7]]), abs=1e-4)
    assert "Gap in the rule on spacing" in page(results)


def test_each_road_carries_the_trips_that_take_it_and_the_totals_add_up(tmp_path):
    (tmp_path / "r.csv").write_text("from,to,km,ref\nA,B,100,M1\nB,C,50,M1\nB,D,60,N02\nA,C,400,\n")
    keys = {"roads": "r.csv", "demand": {"flows": [["A", "C", 2], ["D", "A", 1]]}, "stations": {"B": 3, "D": 1}}
    data = JobData(roadwatt.run(keys, report=False))
    assert stretches(data)["trips_per_day"].tolist() == [72, 48, 24, 0]
    totals = road_totals(data, station_frame(data))
    assert totals.index.tolist() == ["M1", "N02", "Other roads"]
    assert totals[["length_km", "trips_per_day", "units"]].to_numpy().tolist() == [
        [150, 64, 3],
        [60, 24, 1],
        [400, 0, 0],
    ]
    assert totals["sessions_per_day"].sum() == data.summary["sessions"][0]


def test_a_node_that_has_only_a_position_is_called_by_its_road_and_the_nearest_town(tmp_path):
    line = {"type": "LineString", "coordinates": [[-120, 46], [-120, 47]]}
    road = {"type": "Feature", "properties": {"kind": "I", "number": "090"}, "geometry": line}
    (tmp_path / "r.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [road]}))
    (tmp_path / "p.csv").write_text("name,lon,lat,population\nSouth,-120,46,9000\nNorth,-120,47,9000\n")
    keys = {"roads": {"file": "r.geojson", "split_km": 40, "name_by": ["kind", "number"]}, "places": "p.csv"}
    data = JobData(roadwatt.coverage(keys | {"rules": "nevi"}, report=False))
    assert sorted(map(data.name, data.roads["nodes"])) == [
        "I 90, 37 km N of South",
        "I 90, 37 km S of North",
        "North",
        "South",
    ]


def test_the_ground_has_dublin_on_land_the_irish_sea_off_it_and_a_border_at_newry():
    ground = ground_within(-11 + 51j, -4 + 56j)
    land = shapely.MultiPolygon([shapely.Polygon(np.column_stack([own.real, own.imag])) for own in ground.land])
    assert shapely.contains_xy(land, [-6.35, -5.5], [53.35, 53.5]).tolist() == [True, False]
    assert np.abs(np.concatenate(ground.borders) - (-6.34 + 54.11j)).min() < 0.05


def test_an_island_overseas_sets_no_frame_and_an_unused_station_no_colours():
    nodes = {number: {"lon": number / 10, "lat": 45} for number in range(30)}
    nodes |= {"X": {"lon": 55, "lat": -21}, "Y": {"lon": 55.1, "lat": -21}}
    roads = {"edges": [*([number, number + 1, 8] for number in range(29)), ["X", "Y", 11]], "nodes": nodes}
    keys = {"roads": roads, "demand": {"flows": [[0, 29, 1]]}, "stations": {9: 5, "X": 1}}
    scene = Scene(JobData(roadwatt.run(keys, report=False)))
    assert abs(scene.corners[1] - scene.corners[0]) < 300
    assert "leaves out 1 distant station" in scene.caption
    busy, unused = scene.stations
    assert look.longest_wait_min([replace(busy, wait_mean_min=2), replace(unused, wait_mean_min=90)]) == 2
