import json
import math
import pickle
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from scenario_helpers import ROAD, flows, refusal, write

from roadwatt.models.errors import InputError
from roadwatt.models.grid.outages import Availability, Failures, FixedOutage, OutageRule
from roadwatt.models.plan import Candidate, Plan, Share
from roadwatt.scenarios.catalog import example_files, examples
from roadwatt.scenarios.check.describe import describe, facts
from roadwatt.scenarios.formats.plan_file import read_plan
from roadwatt.scenarios.load import load
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.overrides import parse_assignment, parse_variation

PLAN = Plan("joint", {"B": 3}, 1, *[0.0] * 10, forecast={}, shares=(Share("A", "C", "car", ("B",), 1.0),))


@pytest.mark.parametrize("name", examples())
def test_an_example_loads_without_warning_and_its_settings_load_as_the_same(name, monkeypatch):
    scenario = pickle.loads(pickle.dumps(load(name)))
    assert describe(scenario)[1] == []
    settings = json.loads(json.dumps(scenario.source.settings, allow_nan=False))
    monkeypatch.chdir(example_files(name)[0].parent)
    assert load(settings).source.settings == settings


def test_the_benchmark_is_the_published_network_and_feeder():
    found = facts(load("benchmark", {"grid.scale": 1}))
    assert (found["nodes"], found["links"], found["link_km"], found["buses"]) == (25, 86, 3960, 33)
    assert found["base_loss_kw"] == pytest.approx(202.677, abs=1e-3)
    assert found["base_v_min_pu"] == pytest.approx(0.913090, abs=1e-6)


def test_names_are_text_as_typed(tmp_path):
    text = "roads: {edges: [[007, 1.10, 5], [1.10, NO, 5], [NO, 1e3, 5], [1e3, 7, 5]]}\nstations: {007: 1, '7': 2}"
    scenario = load(write(tmp_path, "s.yaml", text), {"stations.1.10": 3})
    assert scenario.roads.nodes == ("007", "1.10", "NO", "1e3", "7")
    assert scenario.layout == {"007": 1, "1.10": 3, "7": 2}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_scenario_typed_on_windows(tmp_path, encoding):
    write(tmp_path, "Data/Roads.csv", "from,to,km\nKöln,Bonn,28\n")
    text = "roads:\r\n  file: data\\roads.csv\t# ours\r\nstations: {Köln: 2}\r\n"
    assert load(write(tmp_path, "s.yaml", text.encode(encoding))).layout == {"Köln": 2}


def test_json_with_tabs_and_yaml_with_merges(tmp_path):
    assert load(write(tmp_path, "s.json", json.dumps(ROAD | {"name": "🚗"}, indent="\t"))).name == "🚗"
    text = "microgrids:\n  sites:\n    A: &big {battery_kwh: 9, link_kw: 1}\n    B: {<<: *big, link_kw: .inf}\n"
    site = load(write(tmp_path, "s.yaml", text)).microgrids.sites["B"]
    assert (site.battery_kwh, site.link_kw) == (9, math.inf)


def test_set_changes_adds_and_removes_and_leaves_the_original(cases):
    first = load(cases / "blackout.yaml")
    added = {"station": "all", "availability": 0.5}
    second = load(first, {"outages.0.minutes": np.int64(5), "outages.1": added, "time.days": 2, "market": None})
    assert second.outages == (OutageRule(FixedOutage(120, 5), ("B",)), OutageRule(Availability(0.5), None))
    assert (second.clock.days, second.market) == (2, None)
    assert load(second, {"outages.0": None}).outages == second.outages[1:]
    assert load(first, {"seed": 0}).source.settings == first.source.settings


def test_a_path_that_is_set_is_first_sought_in_the_current_folder(tmp_path, monkeypatch):
    scenario = write(tmp_path, "case/s.yaml", json.dumps(ROAD))
    write(tmp_path, "case/u.csv", "node,units\nB,1")
    monkeypatch.chdir(tmp_path)
    beside = load(scenario, {"stations": "u.csv"})
    write(tmp_path, "u.csv", "node,units\nB,2")
    here = load(scenario, {"stations": "u.csv"})
    assert (beside.layout, here.layout) == ({"B": 1}, {"B": 2})
    assert "both" in here.source.warnings[0]
    assert beside.source.hashes["u.csv"] != here.source.hashes["u.csv"]
    monkeypatch.chdir(tmp_path / "case")
    assert load(here, {"seed": 1}).layout == {"B": 2}


def test_command_line_values():
    assert parse_assignment("a.b={x: [1, NO]}") == ("a.b", {"x": [1, "NO"]})
    assert parse_assignment("a=null") == ("a", None)
    assert parse_variation("a.b=1,2.5,[3,4],x=y") == ("a.b", [1, 2.5, [3, 4], "x=y"])
    for text in ("a", "a=", "=1", "a=[1"):
        for parse in (parse_assignment, parse_variation):
            with pytest.raises(InputError):
                parse(text)


@pytest.mark.parametrize(
    ("section", "keys"),
    [
        ({"roads": ROAD["roads"]}, {"nodes", "links", "link_km", "road_km", "pieces", "places"}),
        ({"demand": ROAD["demand"]}, {"pairs", "flow_per_hour"}),
        ({"grid": "ieee33"}, {"buses", "base_loss_kw", "base_v_min_pu"}),
        ({"microgrids": {"battery_kwh": 5}}, set()),
        ({"market": {"price": 0.1}}, set()),
        ({"stations": {"A": 1}}, set()),
    ],
)
def test_any_section_loads_alone(section, keys):
    assert facts(load(section)).keys() == keys
    assert describe(load(section))[0]


def test_the_start_is_local_unless_it_has_an_offset():
    def start(text, zone="Europe/Berlin"):
        return load({"time": {"start": text, "timezone": zone}}).clock.start

    noon = datetime(2024, 7, 1, 12, tzinfo=UTC)
    assert start("2024-07-01 14:00") == start("2024-07-01T12:00Z") == start("1 Jul 2024 2 pm") == noon
    assert start(noon) == start("2024-07-01 05:00", "UTC-7") == noon


def test_a_fleet():
    cars = load(ROAD, {"vehicles": ["nissan-leaf", {"share": 0.5, "range_km": 100}, {"name": "van"}]}).traffic.vehicles
    assert [(car.name, car.share) for car in cars] == [("nissan-leaf", 0.25), ("car-2", 0.5), ("van", 0.25)]
    assert (cars[0].range_km, cars[0].battery_kwh) == pytest.approx((240, 40))
    fleet = load(ROAD | {"vehicles": "all"}, {"vehicles.soc_origin": 0.9}).traffic.vehicles
    assert [(car.share, car.soc_origin) for car in fleet] == [pytest.approx((1 / 7, 0.9))] * 7


def test_gravity_on_paper():
    nodes = {"A": {"weight": 2}, "B": {"weight": 0}, "C": {"weight": 5}}
    scenario = load(ROAD, {"roads.nodes": nodes, "demand.gravity": {"exponent": 1}})
    assert flows(scenario) == {("A", "C"): 10 / 250, ("C", "A"): 10 / 250}
    assert flows(load(scenario, {"demand.peak_per_hour": 8})) == {("A", "C"): 4, ("C", "A"): 4}


def test_listed_trips_keep_their_order_and_none_vanishes_silently():
    trips = [["C", "A", 30], ["A", "A", 1], ["A", "C", 5], ["A", "C", 60]]
    scenario = load(ROAD, {"demand.trips": trips, "time.hours": 1})
    demand = scenario.traffic.demand
    assert demand.listed.depart_min.tolist() == [30, 5]
    assert demand.origin[demand.listed.pair].tolist() == [2, 0]
    to_itself, late = scenario.source.warnings
    assert "demand.trips.1" in to_itself
    assert "demand.trips.3" in late


def test_candidates_and_existing_units(tmp_path):
    assert list(load(ROAD).planner.candidates) == ["A", "B", "C"]
    on_feeder = load(ROAD, {"grid.buses": {"C": 3}, "planner.existing": {"A": 2, "B": 0}})
    assert (list(on_feeder.planner.candidates), on_feeder.planner.existing) == (["A", "C"], {"A": 2})
    table = write(tmp_path, "c.csv", "Node,Station cost,max_units\nB,5,\nA,,7\nC,,0\n")
    expected = {"A": Candidate(max_units=7), "B": Candidate(station_cost=5)}
    assert load(ROAD, {"planner.candidates": table}).planner.candidates == expected
    assert (
        load(ROAD, {"planner.candidates": {"B": {"station_cost": 5}, "A": {"max_units": 7}}}).planner.candidates
        == expected
    )


def test_stations_lose_just_the_apostrophe_that_guards_them(tmp_path):
    names = ["=1+1", "'-x", "'s-Hertogenbosch", "NA", "null"]
    table = write(tmp_path, "s.csv", "node,units\n'=1+1,1\n''-x,2\n's-Hertogenbosch,3\nNA,4\nnull,0\n")
    roads = {"edges": [[name, "hub", 1] for name in names]}
    assert load({"roads": roads, "stations": table}).layout == dict(zip(names, [1, 2, 3, 4], strict=False))
    assert load(ROAD, {"stations": {}}).layout == {}


def test_a_plan_as_a_file_or_an_object(tmp_path):
    path = write(tmp_path, "plan.json", json.dumps(PLAN.as_dict()))
    assert read_plan(path) == load(ROAD, {"stations": path}).plan == PLAN
    given = load(ROAD, {"stations": PLAN})
    assert given.layout == {"B": 3}
    assert given.source.hashes != load(ROAD, {"stations": replace(PLAN, layout={"B": 4})}).source.hashes
    assert "Plan again" in refusal(given, {"vehicles.name": "van"})
    assert load(given, {"vehicles.name": "van", "routing": "quickest"}).layout == {"B": 3}
    for change, words in [
        ({"format": 2}, "Upgrade"),
        ({"layout": {"C": 1}}, "stop at 'B'"),
        ({"layout": {"B": 1, "Z": 1}}, "'Z' is not a node"),
        ({"gap": "small"}, "gap"),
    ]:
        assert words in refusal(ROAD, {"stations": write(tmp_path, "plan.json", json.dumps(PLAN.as_dict() | change))})


def test_sites_inherit_and_outages_take_every_form():
    scenario = load(
        {
            "grid": {"buses": {2: 18}},
            "microgrids": {"count": 2, "battery_kwh": 7, "sites": {2: {"link_kw": 1}}},
            "outages": [
                {"station": [1, 2], "per_year": 3, "mean_min": 9},
                {"line": [[7, 6], [2, 3]], "start_min": 0, "minutes": ".inf"},
                {"line": "all", "availability": 1},
            ],
        }
    )
    assert [(site.battery_kwh, site.link_kw) for site in scenario.microgrids.sites.values()] == [(7, math.inf), (7, 1)]
    assert scenario.outages == (
        OutageRule(Failures(3, 9), ("1", "2")),
        OutageRule(FixedOutage(0, math.inf), (), ((7, 6), (2, 3))),
        OutageRule(Availability(1), (), None),
    )


def test_a_large_network_keeps_distances_for_the_nodes_in_use(monkeypatch):
    monkeypatch.setattr(limits, "TRAFFIC_NODES", 4)
    line = {"roads": {"edges": [[node, node + 1, 10] for node in range(9)]}, "demand": {"flows": [[8, 2, 1]]}}
    scenario = load(line | {"stations": {5: 1}})
    assert (scenario.traffic.nodes, flows(scenario)) == (("2", "5", "8"), {("8", "2"): 1})
    assert scenario.traffic.distances.km[0].tolist() == [0, 30, 60]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"market.price": 85}, "per MWh"),
        ({"vehicles.range_km": 120}, "longer than the range"),
        ({"roads.edges.2": ["X", "Y", 1]}, "2 nodes cut off"),
        ({"roads.edges.2": ["c", "A", 1]}, "'C' and 'c' are two nodes"),
        ({"roads.directed": True, "demand.flows": [["C", "A", 1]]}, "no road joins 1 pair"),
        ({"vehicles.soc_origin": 1, "roads.length_unit": "m"}, "no trip needs to charge"),
        ({"vehicles.kwh_per_km": 17}, "kWh/100 km"),
        ({"grid.buses": {"A": 2}, "stations": {"B": 1}}, "no bus for B"),
    ],
)
def test_check_warns_of_the_implausible(change, words):
    assert describe(load(ROAD))[1] == []
    assert words in " ".join(describe(load(ROAD, change))[1])
