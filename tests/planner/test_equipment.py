"""Plans with real equipment: stations that stand, failing units, types of unit, and visits."""

import json

import pytest
from engine_helpers import simulated
from planner_helpers import line

import roadwatt
from roadwatt.models.charging.station import UnitGroup
from roadwatt.models.plan import COST_TERMS
from roadwatt.outputs.store.plan_files import plan_json
from roadwatt.planner.plan import make_plan
from roadwatt.scenarios.formats.plan_file import read_plan

both_ways = pytest.mark.parametrize("routing", ["planned", "choice"])
TYPES = {
    "charging.model": "power",
    "planner.candidates": ["B"],
    "planner.max_units": 20,
    "planner.unit_types": [{"kw": 150, "cost": 30_000}, {"kw": 350, "cost": 160_000}],
}


@both_ways
@pytest.mark.parametrize(("charge_per_min", "kw", "cost"), [(0, 150, 30_000), (0.5, 350, 160_000)])
@pytest.mark.slow
def test_faster_units_are_bought_once_drivers_time_counts(routing, charge_per_min, kw, cost):
    scenario = line(TYPES | {"routing": routing, "planner.costs.charge_per_min": charge_per_min})
    plan = make_plan(scenario)
    assert plan.equipment["B"].groups == (UnitGroup(plan.units, kw),)
    assert plan.unit_cost_per_day == pytest.approx(plan.units * cost / 3650)
    assert plan.charge_cost_per_day == pytest.approx(charge_per_min * 576 * 60 * 39.2 / kw)


@pytest.mark.slow
def test_the_simulated_terms_match_those_of_a_plan_that_adds_to_a_slow_station(tmp_path):
    old = {"B": {"units": 2, "kw": 50, "site_kw": ".inf", "overhead_min": 4, "efficiency": 0.9}}
    changes = {"routing": "choice", "planner.existing": old, "planner.costs.charge_per_min": 0.5, "time.days": 5}
    scenario = line(TYPES | changes)
    plan = make_plan(scenario)
    assert plan.equipment["B"].groups == (UnitGroup(2, 50), UnitGroup(plan.units - 2, 350))
    assert plan.forecast["B"].energy_kwh_per_day == pytest.approx(576 * 39.2)
    (tmp_path / "plan.json").write_text(plan_json(plan), encoding="utf-8")
    assert read_plan(tmp_path / "plan.json") == plan
    summary = simulated(scenario, {"stations": str(tmp_path / "plan.json")}).summary
    for term in COST_TERMS:
        name = f"{term}_cost_per_day"
        assert summary[name] == pytest.approx(getattr(plan, name), abs=0.05 * plan.total_cost_per_day), term
    assert summary.unit_cost_per_day == pytest.approx(plan.unit_cost_per_day)


@both_ways
@pytest.mark.slow
def test_overhead_is_as_much_work_as_a_longer_charge(routing):
    longer, overhead = (
        line({"routing": routing, "charging": keys}) for keys in ({"minutes": 30}, {"overhead_min": 10})
    )
    assert make_plan(overhead).layout == make_plan(longer).layout != make_plan(line()).layout


@both_ways
def test_a_small_station_of_failing_units_gets_a_spare(routing):
    """One unit is down a tenth of the time and two a hundredth, so it takes three to keep the 99th percentile."""
    rare = {"routing": routing, "demand.flows": [["A", "C", 0.01]], "planner.costs.wait_per_min": 0}
    assert make_plan(line(rare)).layout == {"B": 1}
    assert make_plan(line(rare | {"charging.uptime": 0.89})).layout == {"B": 3}


@both_ways
@pytest.mark.slow
def test_visits_count_as_much_as_trips(routing):
    old = {"routing": routing, "planner.existing": {"B": 1}}
    visits = {"visits": {"B": {"per_hour": 12, "energy_kwh": 39.2}}, "demand.flows": [["A", "C", 12]]}
    mixed, trips = make_plan(line(old | visits)), make_plan(line(old))
    assert mixed.layout == trips.layout
    assert mixed.total_cost_per_day == pytest.approx(trips.total_cost_per_day)


def test_a_plan_edited_to_impossible_equipment_is_refused(tmp_path):
    content = make_plan(line(TYPES)).as_dict()
    content["equipment"]["B"]["uptime"] = 0
    (tmp_path / "plan.json").write_text(json.dumps(content), encoding="utf-8")
    with pytest.raises(roadwatt.InputError, match="equipment of 'B' has a value out of range"):
        read_plan(tmp_path / "plan.json")
