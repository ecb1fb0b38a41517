"""`defaults` lays a bundled set under a scenario."""

from pathlib import Path

import pytest

import roadwatt
from roadwatt.scenarios import default_sets
from roadwatt.scenarios.check.describe import describe
from tests.gis_helpers import geojson
from tests.scenario_helpers import ROAD, refusal

EUROPE = ROAD | {"defaults": "europe-2026"}
HUB = {"stations": {"Hub": 2}, "visits": {"Hub": {"per_hour": 2, "energy_kwh": 30}}}


def test_the_users_keys_win_and_check_lists_the_others():
    scenario = roadwatt.load(EUROPE, {"charging.to_soc": 0.9, "vehicles.soc_reserve": 0.05})
    assert (scenario.charging.to_soc, scenario.charging.model, scenario.currency) == (0.9, "curve", "EUR")
    assert {car.name: car.soc_reserve for car in scenario.traffic.types} == dict.fromkeys(
        ["small", "medium", "large"], 0.05
    )
    said = "\n".join(line for line in describe(scenario)[0] if line.startswith("From europe-2026"))
    assert "charging.model = curve" in said
    assert "to_soc" not in said
    assert "soc_reserve" not in said


@pytest.mark.parametrize(("own", "range_km", "max_kw"), [("nissan-leaf", 240, 50), ({"range_km": 200}, 200, 130)])
def test_a_car_of_the_users_replaces_the_fleet_and_keeps_the_habits(own, range_km, max_kw):
    (car,) = roadwatt.load(EUROPE | {"vehicles": own}).traffic.types
    assert (car.range_km, car.max_kw, car.soc_reserve) == (range_km, max_kw, 0.1)


@pytest.mark.parametrize("name", default_sets.SETS)
@pytest.mark.parametrize(
    "scenario",
    [
        ROAD | {"roads": ROAD["roads"] | {"split_km": 50}},
        HUB,
        {"roads": ROAD["roads"], "demand": {"trips": [["A", "C", 0]]}},
    ],
)
def test_a_set_suits_any_scenario_and_its_stored_settings_load_alike(name, scenario):
    loaded = roadwatt.load(scenario | {"defaults": name})
    assert describe(loaded)[1] == []
    assert roadwatt.load(loaded.source.settings).source.settings == loaded.source.settings


def test_listed_flows_are_all_kept_and_mistakes_are_the_users():
    assert len(
        roadwatt.load(EUROPE, {"demand.flows": [["A", "B", 1]], "roads.length_scale": 0.1}).traffic.demand.origin
    )
    assert "Did you mean" in refusal(EUROPE, {"defaults": "europe-2025"})
    assert "charging" in refusal(EUROPE | {"charging": 5})
    assert "not converted" in roadwatt.load(EUROPE, {"currency": "GBP"}).source.warnings[0]


def test_real_data_under_the_thesis_values_get_one_line():
    def hints(**keys):
        notes = roadwatt.load({"roads": geojson([[(0, 0), (1, 0)]]), **keys}).source.notes
        return sum("defaults: europe-2026" in note for note in notes)

    assert (hints(), hints(defaults="thesis"), hints(defaults="us-2026")) == (1, 0, 0)
    assert hints(charging={"to_soc": 0.8}, planner={"costs": {"unit": 1}}) == 0


def test_the_manual_shows_each_set_as_it_is():
    page = (Path(__file__).parents[2] / "docs/reference/defaults.md").read_text(encoding="utf-8")
    for name in default_sets.SETS:
        lines, _ = describe(roadwatt.load(ROAD | {"defaults": name}))
        values = [pair.split(" = ") for line in lines if line.startswith("From") for pair in line[:-1].split("; ")]
        assert [key for key, value in values if value[0] not in "[{" and value not in page.replace(",", "")] == []
