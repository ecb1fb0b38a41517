"""`stations` in all its forms, and `--set` on each of them."""

import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenario_helpers import ROAD, refusal, write

from roadwatt.models.charging.station import Equipment, UnitGroup
from roadwatt.models.plan import Plan, Share
from roadwatt.outputs.store.plan_files import stations_csv
from roadwatt.scenarios import dotted_keys
from roadwatt.scenarios.load import load
from roadwatt.scenarios.schema.keys.stations import StationFileKeys, StationKeys

MIXED = {"units": [{"count": 2, "kw": 350}, {"count": 4, "kw": 150}], "site_kw": 600, "sharing": "first-come"}


def kinds(station):
    return [(group.count, group.kw) for group in station.groups]


def test_a_station_has_its_own_values_and_else_those_of_charging():
    stations = {"A": 6, "B": {"units": 4, "kw": 50, "price_per_kwh": 0.6}, "C": MIXED | {"uptime": 0.92}}
    scenario = load(ROAD | {"stations": stations, "charging": {"kw": 100, "uptime": 0.97, "overhead_min": 3}})
    a, b, c = scenario.stations.values()
    assert scenario.layout == {"A": 6, "B": 4, "C": 6}
    assert [kinds(a), kinds(b), kinds(c)] == [[(6, 100)], [(4, 50)], [(2, 350), (4, 150)]]
    assert (a.uptime, a.site_kw, a.price_per_kwh, b.price_per_kwh) == (0.97, math.inf, None, 0.6)
    assert (c.uptime, c.overhead_min, c.site_kw, c.sharing) == (0.92, 3, 600, "first-come")


def test_existing_stations_take_the_same_forms():
    planner = load(ROAD | {"planner": {"existing": {"B": MIXED, "C": 1}}}).planner
    assert planner.existing == {"B": 6, "C": 1}
    assert planner.existing_equipment == {"B": Equipment((UnitGroup(2, 350), UnitGroup(4, 150)), 600, "first-come")}


def test_a_table_has_a_row_for_each_kind_of_unit(tmp_path):
    text = "Site;Chargers;Power (W);Site (MW);Uptime (%);Repair (days);Owner\nB;2;350000;0,6;92;2;x\nB;4;150000\nC;1\n"
    scenario = load(ROAD | {"stations": write(tmp_path, "s.csv", text)})
    groups = (UnitGroup(2, 350), UnitGroup(4, 150))
    assert scenario.layout == {"B": 6, "C": 1}
    assert scenario.equipment == {"B": Equipment(groups, 600, uptime=0.92, repair_hours=48)}
    assert any("did not use the column 'Owner'" in note for note in scenario.source.notes)


def test_a_size_in_kw_is_not_a_number_of_units(tmp_path):
    scenario = load(ROAD | {"stations": write(tmp_path, "s.csv", "node,size (kW),number\nB,600,4\n")})
    assert scenario.layout == {"B": 4}
    assert any("'size (kW)'" in note for note in scenario.source.notes)
    assert "no column for units" in refusal(ROAD | {"stations": write(tmp_path, "t.csv", "node,size (kW)\nB,600\n")})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("node,units,kw\nB,1,50\nB,2,50\n", "line 3: 'B' is listed twice"),
        ("node,units,kw,site_kw\nB,1,50,100\nB,2,150,200\n", "line 3: site_kw holds for a whole station"),
        ("node,units,uptime\nB,1,92\n", "put % in the header"),
        ("node,units,kw\nB,1,0\n", "kw must be above 0"),
        ("node,units,sharing\nB,1,fair\n", "one of equal, first-come"),
        ("node,units,overhead (km)\nB,1,3\n", "seems to be in km"),
    ],
)
def test_a_mistake_in_a_table_is_named(tmp_path, text, words):
    assert words in refusal(ROAD | {"stations": write(tmp_path, "s.csv", text)})


@pytest.mark.parametrize("section", ["stations", "planner.existing"])
@pytest.mark.parametrize("form", ["number", "mapping", "list", "path", "file"])
def test_one_key_of_a_station_can_be_set_on_every_form(tmp_path, section, form):
    path = write(tmp_path, "s.csv", "node,units,kw\nB,2,50\nC,1,\n")
    given = {
        "number": {"B": 2, "C": 1},
        "mapping": {"B": {"units": 2, "kw": 50}, "C": 1},
        "list": {"B": {"units": [{"count": 2, "kw": 50}]}, "C": 1},
        "path": path,
        "file": {"file": path},
    }[form]
    before = load(ROAD | {"charging": {"kw": 50 if form == "number" else 150}}, {section: given})
    after = load(before, {f"{section}.B.units": 3, f"{section}.B.site_kw": 80, f"{section}.A": 5, f"{section}.C": 0})
    layout, equipment = after.planner.existing, after.planner.existing_equipment
    if section == "stations":
        layout, equipment = after.layout, after.equipment
    station = after.charging.station(layout["B"], equipment["B"])
    assert (layout, kinds(station), station.site_kw) == ({"A": 5, "B": 3}, [(3, 50)], 80)


def test_a_station_of_a_plan_can_be_changed_but_not_closed():
    plan = Plan("joint", {"B": 3}, 1, *[0.0] * 10, forecast={}, shares=(Share("A", "C", "car", ("B",), 1.0),))
    plan = replace(plan, equipment={"B": Equipment((UnitGroup(3, 350),))})
    scenario = load(ROAD | {"stations": plan}, {"stations.B.units": 4})
    assert (kinds(scenario.stations["B"]), scenario.plan) == ([(4, 350)], plan)
    assert "without the changes to B" in scenario.source.warnings[0]
    assert "itineraries do not fit" in refusal(ROAD | {"stations": plan}, {"stations.B": 0})


def test_a_name_may_hold_dots():
    scenario = load({"stations": {"St. Gallen": 1}}, {"stations.St. Gallen.kw": 50, "stations.St. Moritz.units": 2})
    assert [kinds(station) for station in scenario.stations.values()] == [[(1, 50)], [(2, 150)]]


def test_dotted_keys_know_every_key_of_a_station_and_of_its_file():
    assert set(dotted_keys.STATION_KEYS) == set(StationKeys.model_fields)
    assert set(dotted_keys.STATION_FILE_KEYS) >= set(StationFileKeys.model_fields)


def maybe(values):
    return st.none() | values


_AMOUNTS, _SHARES = st.floats(0.01, 5000), st.floats(0.01, 1)
_EQUIPMENT = st.builds(
    Equipment,
    st.lists(st.builds(UnitGroup, st.integers(1, 9), _AMOUNTS), max_size=3, unique_by=lambda each: each.kw).map(tuple),
    maybe(_AMOUNTS | st.just(math.inf)),
    maybe(st.sampled_from(["equal", "first-come"])),
    *map(maybe, (_AMOUNTS, _SHARES, _SHARES, _AMOUNTS, _AMOUNTS)),
)


@given(
    st.dictionaries(st.sampled_from(["B", "=1+1", "a, b", "007", "Łódź"]), _EQUIPMENT, min_size=1), st.integers(0, 2)
)
def test_stations_csv_is_read_back_whole(tmp_path, equipment, others):
    layout = {node: sum(group.count for group in own.groups) + others or 1 for node, own in equipment.items()}
    scenario = load({"stations": write(tmp_path, "stations.csv", stations_csv(layout, equipment, {}))})
    assert scenario.layout == layout
    assert scenario.equipment == {node: own for node, own in equipment.items() if own != Equipment()}
