"""Budgets, connections and sites by position, on cases that can be worked out on paper."""

from pathlib import Path

import pytest
from planner_helpers import fork, line

import roadwatt
from roadwatt.planner.plan import make_plan

PRICED = {"planner.costs": {"station": 100_000, "unit": 10_000, "unserved_per_trip": 50, "wait_per_min": 0.3}}
ON_THE_EQUATOR = {
    "roads": {
        "edges": [["A", "B", 111], ["B", "C", 111]],
        "nodes": {name: {"lon": lon, "lat": 0} for lon, name in enumerate("ABC")},
    },
    "demand": {"flows": [["A", "C", 6]]},
}


@pytest.mark.parametrize(
    ("routing", "budget", "built", "served"),
    [("planned", 0, [], 0), ("planned", 100_000, ["X"], 0.25), ("choice", 200_000, ["Y1", "Y2"], 0.75)],
)
def test_a_budget_serves_the_most_trips_that_it_can(cases, routing, budget, built, served):
    plan = roadwatt.plan(cases / "rollout.yaml", set={"planner.budget": budget, "routing": routing, "rollout": None})
    assert (sorted(plan.layout), plan.capital) == (built, budget)
    assert plan.served_share == pytest.approx(served)
    assert plan.unserved_cost_per_day == pytest.approx(10 * 40 * 24 * (1 - served))
    (undone,) = plan.undone
    assert (undone.what, undone.capital) == ("trips", 300_000 - budget)


@pytest.mark.parametrize("routing", ["planned", "choice"])
def test_an_ample_budget_gives_the_plan_without_one(routing):
    free, ample = (make_plan(fork(PRICED | {"routing": routing, "planner.budget": own})) for own in (None, 1e9))
    assert (ample.layout, ample.total_cost_per_day, ample.undone) == (free.layout, free.total_cost_per_day, ())


def test_too_little_for_the_wait_limit_buys_what_it_can_and_prices_the_rest():
    keys = PRICED | {"planner.candidates": ["B"], "planner.max_wait_min": 2, "planner.costs.wait_per_min": 0}
    needed = make_plan(line(keys)).units
    plan = make_plan(line(keys | {"planner.budget": 100_000 + 10_000 * (needed - 3)}))
    (undone,) = plan.undone
    assert (plan.layout, undone.what) == ({"B": needed - 3}, "waits")
    assert undone.capital == pytest.approx(30_000, abs=10_000)


def test_too_little_for_the_rules_closes_what_it_can_and_prices_the_rest():
    keys = {
        "roads": {"edges": [[node, node + 1, 50] for node in range(8)]},
        "demand": {"flows": [[0, 8, 0.5]]},
        "rules": {"max_gap_km": 100, "min_units": 2, "min_kw": 50},
    }
    whole = roadwatt.plan(keys, set=PRICED)
    plan = roadwatt.plan(keys, set=PRICED | {"planner.budget": whole.capital - 1})
    (undone,) = (own for own in plan.undone if own.what == "rules")
    mended = roadwatt.plan(keys, set=PRICED | {"planner.existing": plan.layout})
    assert (plan.stations, undone.capital) == (whole.stations - 1, mended.capital)


@pytest.mark.parametrize("routing", ["planned", "choice"])
def test_a_connection_is_paid_by_the_kw_and_by_the_step(routing):
    steps = {"planner.costs.connection_per_kw": 20, "planner.costs.connection_steps": [[200, 7000], [90_000, 1e6]]}
    plan = make_plan(line(PRICED | steps | {"planner.candidates": ["B"], "charging.kw": 100, "routing": routing}))
    assert plan.capital == 100_000 + plan.units * (10_000 + 20 * 100) + 7000


def test_a_dear_step_is_avoided_by_building_two_stations():
    keys = PRICED | {"charging.kw": 100, "planner.costs.detour_per_km": 0}
    one = make_plan(fork(keys))
    two = make_plan(fork(keys | {"planner.costs.connection_steps": [[60 * one.units, 5e6]]}))
    assert (one.stations, two.stations) == (1, 2)
    assert max(two.layout.values()) <= 0.6 * one.units


@pytest.mark.parametrize("routing", ["planned", "choice"])
@pytest.mark.slow
def test_a_site_takes_no_more_than_its_power_and_a_fixed_station_no_units(routing):
    keys = PRICED | {"charging.kw": 100, "routing": routing, "planner.max_wait_min": float("inf")}
    assert make_plan(fork(keys | {"planner.candidates": {"B": {"max_kw": 350}, "D": {}}})).layout.get("B", 0) <= 3
    grown, fixed = (
        make_plan(fork(keys | {"planner.existing": {"B": {"units": 2, "grow": own}}})) for own in (True, False)
    )
    assert (grown.layout["B"] > 2, fixed.layout["B"], "D" in fixed.layout) == (True, 2, True)


def test_sites_by_position_are_snapped_and_keep_their_own_costs():
    rows = [
        "Our sites,,,",
        ",,,",
        "name,lon,lat,station_cost",
        "Dear,0.8,0.001,900000",
        "Cheap,0.9,0.001,5000",
        "At sea,0.9,2,1",
    ]
    Path("sites.csv").write_text("\n".join(rows))
    plan = roadwatt.plan(ON_THE_EQUATOR, set=PRICED | {"planner.candidates": {"file": "sites.csv"}})
    assert (list(plan.layout), plan.capital) == (["Cheap"], 5000 + 10_000 * plan.units)
    assert any("left out 1 site" in note and "At sea" in note for note in plan.notes)


def test_a_budget_needs_the_price_of_an_unserved_trip():
    with pytest.raises(roadwatt.InputError, match=r"planner\.budget.*unserved_per_trip"):
        line({"planner.budget": 5})
