"""Plans for drivers who are not steered, against brute force, cases on paper and the simulation."""

from dataclasses import replace

import pytest
from choice_helpers import best_by_brute_force, erlang_c, small_network
from engine_helpers import simulated
from planner_helpers import STATION, UNIT, fork, line

from roadwatt.models.errors import NoPlanError
from roadwatt.planner.free import planning, sampling
from roadwatt.planner.plan import make_plan

CHOICE = {"routing": "choice"}
FREE = ["choice", "quickest", "queue-aware", {"choice": 0.5, "quickest": 0.2, "planned": 0.3}]


@pytest.mark.parametrize("seed", [1, 3])
def test_the_plan_is_within_two_percent_of_brute_force(seed):
    scenario = small_network(seed)
    assert make_plan(scenario).total_cost_per_day == pytest.approx(best_by_brute_force(scenario), rel=0.02)


def test_with_one_way_free_drivers_get_the_station_of_erlang_c():
    plan = make_plan(line(CHOICE | {"charging.model": "exponential"}))
    cost, units = min((UNIT * units + 5 * 576 * erlang_c(24, units, 20)[1], units) for units in range(9, 30))
    assert plan.layout == {"B": units}
    assert plan.total_cost_per_day == pytest.approx(STATION + cost, rel=1e-3)
    assert plan.steering_worth_per_day == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("routing", FREE)
def test_the_simulation_gives_each_station_what_the_plan_expects(routing):
    scenario = fork({"routing": routing, "planner.existing": {"B": 2, "D": 12}, "time.days": 4})
    plan = make_plan(scenario)
    run = simulated(scenario, {"stations": plan, "routing": None})
    assert not run.scenario.plan_changes
    assert set(run.trips.routing) == set(plan.routing)
    assert run.summary.unit_cost_per_day == pytest.approx(plan.unit_cost_per_day)
    if routing == "queue-aware":
        assert any("No formula predicts queue-aware" in note for note in plan.notes)
    else:
        assert (run.sessions.station == "D").sum() / 4 == pytest.approx(plan.forecast["D"].sessions_per_day, abs=10)


def test_quickest_drivers_need_the_near_station_closed_if_it_cannot_take_them_all():
    small = {"planner.candidates": {"B": {"max_units": 6}, "D": {}}}
    assert list(make_plan(fork(small | {"routing": "quickest"})).layout) == ["D"]


def test_a_full_station_sheds_drivers_only_by_its_waits():
    full = {"planner.max_units": 7, "planner.max_wait_min": 70, "planner.costs.wait_per_min": 0.01}
    plan = make_plan(fork(CHOICE | full))
    assert plan.layout["B"] == 7
    assert 0 < plan.forecast["D"].sessions_per_day < plan.forecast["B"].sessions_per_day
    assert plan.forecast["B"].wait_limit_min <= 70
    assert any(note.startswith("planner.max_units holds back") for note in plan.notes)
    with pytest.raises(NoPlanError, match=r"planner.max_wait_min \(2\) at \w, where 1 driver in 100 waits \d+"):
        make_plan(fork(CHOICE | full | {"planner.max_wait_min": 2}))


def test_where_no_layout_keeps_the_voltage_the_message_says_how_near_the_best_came():
    weak = {"grid": {"case": "ieee33", "buses": {"B": 18, "D": 17}}}
    with pytest.raises(NoPlanError, match=r"best layout.*grid.v_min_pu \(0.9\).* 0\.8\d+ pu"):
        make_plan(fork(CHOICE | weak))


@pytest.mark.slow
def test_a_station_is_kept_small_to_spare_the_grid():
    """Both stand already, so only the waits at B can turn enough drivers away from its weak bus."""
    changes = {"grid": {"case": "ieee33", "buses": {"B": 18}, "v_min_pu": 0.85}, "planner.existing": {"B": 1, "D": 1}}
    plan = make_plan(fork(CHOICE | changes | {"planner.max_wait_min": 120}))
    assert plan.grid.v_min_pu >= 0.85
    assert plan.layout["B"] < make_plan(fork(CHOICE | {"planner.existing": {"B": 1, "D": 1}})).layout["B"]


def test_a_steered_plan_knows_its_wait_without_steering():
    plan = make_plan(fork({"planner.max_units": 7, "planner.costs.wait_per_min": 0.01}))
    assert plan.steered
    assert plan.by_routing["planned"].total_cost_per_day == pytest.approx(plan.total_cost_per_day)
    assert plan.wait_mean_min < plan.by_routing["choice"].wait_mean_min
    # All 24 cars an hour go to B, whose 7 units serve 21: the fluid line grows to 72 cars in a day.
    assert plan.by_routing["quickest"].overloaded == ("B",)
    assert plan.by_routing["quickest"].wait_mean_min == pytest.approx(60 * 36 / 21, rel=0.01)


@pytest.mark.slow
def test_a_large_problem_is_planned_on_a_sample_and_still_serves_every_trip(monkeypatch):
    scenario = small_network(4, 6)
    whole = make_plan(scenario)
    monkeypatch.setattr(planning, "_STEER_FIRST_UP_TO", 0)
    for name, value in {"_MOST_GROUPS": 0, "_SAMPLED_GROUPS": 12, "_MOST_SHARES": 1}.items():
        monkeypatch.setattr(sampling, name, value)
    sampled = make_plan(scenario)
    assert sampled.total_cost_per_day <= 1.1 * whole.total_cost_per_day
    assert {(share.origin, share.destination) for share in sampled.shares} == {
        (share.origin, share.destination) for share in whole.shares
    }
    assert simulated(scenario, {"stations": sampled, "routing": "planned"}).summary.trips_unservable == 0


def test_out_of_time_gives_a_plan_and_says_so():
    plan = make_plan(small_network(1, 8, {"planner.time_limit_s": 1e-9}))
    assert plan.layout
    assert any("ran out while sizing" in note for note in plan.notes)


def test_the_same_scenario_gives_the_same_plan_and_shows_progress():
    scenario, lines = fork(CHOICE), []
    first, second = make_plan(scenario, lambda text, *_: lines.append(text)), make_plan(scenario)
    assert replace(first, seconds=0) == replace(second, seconds=0)
    assert any("best" in text and "steered" not in text for text in lines)
