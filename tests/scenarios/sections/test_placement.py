"""Stations from positions: sides, ways off the road, operators and plugs; and zones and short trips."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import roadwatt
from tests.engine_helpers import simulated
from tests.gis_helpers import DEGREE_KM, NORTH_DEGREE_KM, geojson
from tests.scenario_helpers import flows, refusal

TOWNS = pd.DataFrame({"name": ["Westby", "Eastby"], "lon": [0.0, 2.0], "lat": [0.0, 0.0], "population": [9, 8]})


def sites(*rows):
    return pd.DataFrame(rows, columns=["name", "lon", "lat", "units", "operator", "kind"])


TWINS = sites(["South", 1, -0.0006, 4, "X", "service area"], ["North", 1, 0.0006, 4, "X", "service area"])


def motorway(stations, lines=([(0, 0), (2, 0)],), **keys):
    return {
        "roads": {"file": geojson(lines)},
        "places": {"file": TOWNS},
        "demand": {"flows": [["Westby", "Eastby", 3], ["Eastby", "Westby", 1]], "arrivals": "even"},
        "stations": {"file": stations, **keys},
    }


def stops(scenario, changes=None):
    return simulated(scenario, changes).sessions.station.value_counts().to_dict()


def test_each_of_two_service_areas_serves_the_side_on_which_it_lies():
    assert stops(motorway(TWINS)) == {"North": 96}
    assert stops(motorway(TWINS, sides=True)) == {"South": 72, "North": 24}
    assert stops(motorway(TWINS, sides=True), {"roads.drive_on": "left"}) == {"North": 72, "South": 24}


@pytest.mark.parametrize("other", [["North", 1.1, 0.0006, 4, "X", "service area"], ["North", 1, 0.003, 4, "X", "exit"]])
def test_a_service_area_without_a_twin_serves_both(other):
    assert not roadwatt.load(motorway(sites(TWINS.iloc[0].tolist(), other), sides=True)).roads.spurs


def test_sites_on_two_carriageways_are_never_merged():
    east = [(0, 0), (0.001, -0.0002), (1.999, -0.0002), (2, 0)]
    lines = [(line, {"oneway": "yes", "highway": "motorway"}) for line in (east, [(x, -y) for x, y in east[::-1]])]
    assert stops(motorway(TWINS, lines)) == {"South": 72, "North": 24}


def test_access_is_the_distance_to_the_road_and_keeps_operators_apart():
    two = sites(["Mall", 1, 0.02, 4, "X", "exit"], ["Next door", 1.0005, 0.02, 2, "Y", "exit"])
    assert roadwatt.load(motorway(two)).layout == {"Mall": 6}
    scenario = roadwatt.load(motorway(two, access=True))
    assert {name: (own.units, own.operator, own.kind) for name, own in scenario.stations.items()} == {
        "Mall": (4, "X", "exit"),
        "Next door": (2, "Y", "exit"),
    }
    assert simulated(scenario).trips.detour_km.to_numpy() == pytest.approx(0.04 * NORTH_DEGREE_KM, rel=0.01)


@pytest.mark.parametrize("split_km", [None, 37])
def test_a_plan_with_sides_is_the_next_plans_existing_stations(split_km):
    first = motorway(TWINS, sides=True, access=True)
    first["planner"] = {"existing": first.pop("stations"), "candidates": []}
    roadwatt.plan(first, out="first", report=False)
    later = first | {"planner": {"existing": "first/plan.json", "candidates": []}}
    plan = roadwatt.plan(later, set={"roads.split_km": split_km, "demand.peak_per_hour": 40}, report=False)
    assert {name: own.sessions_per_day for name, own in plan.forecast.items()} == pytest.approx(
        {"South": 720, "North": 240}
    )
    assert plan.places["South"].access_km == pytest.approx(0.0006 * NORTH_DEGREE_KM, abs=2e-3)
    assert plan.equipment["South"].operator == "X"


def test_stations_csv_keeps_where_stations_stand():
    own = {"=East": {"at": "M", "towards": "C", "access_km": 1.5, "units": 4, "operator": "+X", "without_ccs": 2}}
    scenario = {"roads": {"edges": [["A", "M", 9], ["M", "C", 9]]}, "demand": {"flows": [["A", "C", 1]]}}
    roadwatt.run(scenario | {"stations": own}, out="run", report=False)
    given, read = (roadwatt.load(scenario | {"stations": stations}) for stations in (own, "run/stations.csv"))
    assert (read.roads.spurs, read.stations) == (given.roads.spurs, given.stations)
    assert ",'+X," in Path("run/stations.csv").read_text()


def covered(scenario, changes=None):
    results = roadwatt.coverage(scenario, set=changes, report=False)
    return json.loads((results.path / "coverage.json").read_text())


def test_one_pool_for_both_directions_needs_the_power_of_both():
    scenario = {"roads": {"edges": [["A", "B", 50], ["B", "C", 50]]}, "rules": "afir-2027"}
    scenario["stations"] = {"A": 8, "B": 4, "C": 8}
    assert covered(scenario)["covered_share"] == 1
    strict = covered(scenario, {"rules.per_direction": True})
    assert (strict["covered_share"], [gap["length_km"] for gap in strict["gaps"]]) == (0, [100])
    assert covered(scenario, {"rules.per_direction": True, "stations.B": 8})["covered_share"] == 1
    pair = {side: {"at": "B", "towards": side[0], "units": 4} for side in ("A side", "C side")}
    assert covered(scenario, {"rules.per_direction": True, "stations": {"A": 8, "C": 8, **pair}})["covered_share"] == 1


def test_the_planner_keeps_the_rules_in_each_direction():
    scenario = {
        "roads": {"edges": [["A", "B", 50], ["B", "C", 50]]},
        "demand": {"flows": [["A", "C", 0.1]]},
        "rules": {"preset": "afir-2027", "per_direction": True},
        "planner": {"existing": {"A": 8, "B": 4, "C": 8}},
    }
    assert roadwatt.plan(scenario, report=False).layout == {"A": 8, "B": 8, "C": 8}


def test_units_without_a_ccs_plug_do_not_count_under_the_key():
    listed = [
        {"id": n, "station_name": f"S{n}", "latitude": 0.001, "longitude": n / 2, "ev_dc_fast_num": 4}
        | {"ev_connector_types": [plug], "ev_network": plug.title()}
        for n, plug in enumerate(["J1772COMBO", "TESLA", "J1772COMBO"])
    ]
    Path("reply.json").write_text(json.dumps({"fuel_stations": listed}))
    scenario = {"roads": geojson([[(0, 0), (1, 0)]]), "stations": "reply.json", "rules": "nevi"}
    assert roadwatt.load(scenario).stations["S1"].operator == "Tesla"
    assert covered(scenario)["covered_share"] == 1
    assert covered(scenario, {"rules.plug": "ccs"})["covered_share"] == pytest.approx(0, abs=1e-6)


def region(**demand):
    towns = [["Big", 0, 100], ["Suburb", 0.01, 10], ["Edge", 0.25, 20], ["Beyond", 0.4, 5], ["Far", 3, 50]]
    places = pd.DataFrame(towns, columns=["name", "lon", "population"]).assign(lat=0.0)
    return {"roads": geojson([[(0, 0), (3, 0)]]), "places": {"file": places}, "demand": demand}


def test_the_largest_place_takes_in_those_near_and_their_names_still_work():
    scenario = roadwatt.load(region(gravity={"exponent": 0}), {"places.zone_km": 30, "stations": {"Edge": 1}})
    assert {name: scenario.roads.weights[scenario.roads.index[name]] for name in scenario.roads.places} == {
        "Big": 130,
        "Far": 50,
        "Beyond": 5,
    }
    listed = roadwatt.load(region(flows=[["Suburb", "Far", 1], ["Edge", "Far", 2]]), {"places.zone_km": 30})
    assert (flows(listed), listed.source.warnings) == ({("Big", "Far"): 3}, ())


def test_short_trips_are_left_out_before_the_flows_are_scaled(cli):
    scenario = region(gravity={}, peak_per_hour=10)
    assert any(
        "demand.min_km" in line for line in roadwatt.run(scenario, set={"stations": {}}, report=False).info["warnings"]
    )
    found = flows(roadwatt.load(scenario, {"demand.min_km": 2 * DEGREE_KM}))
    assert all("Far" in pair for pair in found)
    assert (len(found), sum(found.values())) == (8, pytest.approx(10))
    assert "every pair is nearer" in refusal(scenario, {"demand.min_km": 400})


@pytest.mark.parametrize("most", [None, 8])
def test_no_stretch_gets_more_long_trips_than_its_count(most):
    counts = pd.DataFrame({"lon": [0.005, 0.1, 0.3, 2], "lat": 0.0, "aadt": [90_000, 4000, 60_000, 30_000]})
    scenario = roadwatt.load(region(gravity={}, counts=counts, ev_share=1, min_km=0, max_pairs=most))
    lon = dict(zip(scenario.roads.nodes, scenario.roads.positions[:, 0], strict=True))
    found = flows(scenario)
    passing = [sum(24 * flow for (a, b), flow in found.items() if (lon[a] < x) != (lon[b] < x)) for x in counts.lon]
    assert np.all(passing <= counts.aadt)
    assert passing[1] > 3000


def test_a_sample_of_pairs_keeps_the_flow_and_the_traffic_on_the_roads():
    places = pd.DataFrame({"name": list(map(str, range(60))), "lon": np.linspace(0, 6, 60), "lat": 0.0})
    places["population"] = np.random.default_rng(1).pareto(2, 60) + 1
    scenario = {
        "roads": geojson([[(0, 0), (6, 0)]]),
        "places": {"file": places},
        "demand": {"gravity": {"exponent": 1}},
    }
    whole, sample = (flows(roadwatt.load(scenario, {"demand.max_pairs": most})) for most in (None, 1000))
    assert (len(whole), len(sample), sum(sample.values())) == (3540, 1000, pytest.approx(sum(whole.values())))
    for cut in (10, 30, 50):
        passing = [sum(flow for (a, b), flow in own.items() if int(a) < cut <= int(b)) for own in (whole, sample)]
        assert passing[1] == pytest.approx(passing[0], rel=0.1)
