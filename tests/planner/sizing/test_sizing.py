import math
from dataclasses import replace

import numpy as np
import pytest
from planner_helpers import STATION, UNIT, fork, line

from roadwatt.models.preparation import prepare
from roadwatt.models.queues import erlang_c_wait_min, fixed_charge_wait_min
from roadwatt.outputs.store.writer import MemorySink
from roadwatt.planner.arrival_times import Timing
from roadwatt.planner.build_problem import sites_of, trips_at
from roadwatt.planner.plan import make_plan
from roadwatt.sim.engine import simulate

THREE_STAGE = {"planner.method": "three-stage"}


@pytest.mark.parametrize(("model", "mean_wait"), [("fixed", fixed_charge_wait_min), ("exponential", erlang_c_wait_min)])
def test_joint_buys_the_units_that_the_steady_formula_says_are_cheapest(model, mean_wait):
    plan = make_plan(line({"charging.model": model}))
    costs = {units: UNIT * units + 5 * 576 * mean_wait(24, units, 20) for units in range(9, 30)}
    assert plan.layout == {"B": min(costs, key=costs.get)}
    assert plan.total_cost_per_day == pytest.approx(STATION + min(costs.values()), rel=1e-3)


@pytest.mark.parametrize("max_wait_min", [0, 20, math.inf])
def test_when_waiting_is_free_the_99th_percentile_sets_the_units(max_wait_min):
    def share_over(units):  # M/M/c: P(wait > t) = C exp(-(y - a) t / h).
        return erlang_c_wait_min(24, units, 20) * (units - 8) / 20 * math.exp(-(units - 8) * max_wait_min / 20)

    changes = {"charging.model": "exponential", "planner.costs.wait_per_min": 0, "planner.max_wait_min": max_wait_min}
    plan = make_plan(line(changes))
    assert plan.layout == {"B": next(units for units in range(9, 99) if share_over(units) <= 0.01)}
    assert plan.forecast["B"].wait_limit_min <= max_wait_min


def test_three_stage_sizes_by_the_fluid_formulas():
    """60 cars come in one hour. 15 units pass 45 an hour, so 15 queue up, and the last of them waits 20 minutes."""
    rush = {"demand.flows": [["A", "C", 60]], "demand.profile": [0] * 8 + [1] + [0] * 15}
    plan = make_plan(line({**THREE_STAGE, **rush, "planner.costs.wait_per_min": 0.001}))
    assert plan.layout == {"B": 15}
    assert plan.forecast["B"].wait_limit_min == pytest.approx(20)
    assert plan.forecast["B"].wait_total_min == pytest.approx(15 * 80 / 2)
    assert make_plan(line({**THREE_STAGE, **rush})).layout == {"B": 20}


def test_stage_three_caps_a_full_station_and_sends_the_rest_round():
    plan = make_plan(fork({**THREE_STAGE, "planner.max_units": 6}))
    assert plan.iterations == 2
    assert {part.stops: part.share for part in plan.shares} == pytest.approx({("B",): 0.75, ("D",): 0.25}, rel=1e-5)
    assert plan.layout["B"] == 6
    assert plan.siting_cost_per_day == pytest.approx(2 * STATION + 144 * 20 * 0.03, rel=1e-5)


def test_joint_keeps_a_candidates_own_unit_limit():
    candidates = {"B": {"max_units": 5}, "D": {}}
    plan = make_plan(fork({"planner.candidates": candidates, "planner.costs.wait_per_min": 0.01}))
    assert plan.layout["B"] == 5
    assert plan.forecast["B"].wait_limit_min == pytest.approx(20, rel=0.05)
    assert all(station.wait_limit_min <= 20 for station in plan.forecast.values())
    assert sum(station.sessions_per_day for station in plan.forecast.values()) == pytest.approx(576)


def test_an_existing_station_is_kept_and_grows_at_the_cost_of_its_new_units():
    fresh, grown = make_plan(line()), make_plan(line({"planner.existing": {"B": 4, "C": 2}}))
    assert grown.layout == {"B": fresh.layout["B"], "C": 2}
    assert grown.total_cost_per_day == pytest.approx(fresh.total_cost_per_day - STATION - 4 * UNIT)


@pytest.mark.parametrize("method", ["joint", "three-stage"])
def test_listed_trips_are_sized_by_their_own_bursts(method):
    """Twice, 12 cars come a minute apart. With 6 units the last six wait 14 minutes; with 5 two of them wait 30."""
    trips = [["A", "C", 480 + k] for k in range(12)] + [["C", "A", 900 + k] for k in range(12)]
    plan = make_plan(line({"planner.method": method, "demand": {"trips": trips}, "planner.costs.wait_per_min": 0.001}))
    assert plan.layout == {"B": 6}
    assert plan.forecast["B"].wait_total_min == pytest.approx(12 * 14)
    assert plan.forecast["B"].wait_limit_min == pytest.approx(14, rel=1e-4)
    assert plan.forecast["B"].sessions_per_day == pytest.approx(24)


def test_arrivals_follow_driving_and_earlier_charging_round_midnight():
    edges = [["A", "B", 80], ["B", "C", 240], ["C", "D", 80]]
    demand = {"flows": [["A", "D", 60]], "profile": [0] * 22 + [1, 0]}
    scenario = line({"roads.edges": edges, "demand": demand, "planner.candidates": ["B", "C"]})
    trips = trips_at(sites_of(scenario))
    first, second = Timing(trips, scenario.clock).days(trips.listed(9), np.ones(1))
    assert np.flatnonzero(first.arrivals).tolist() == list(range(1380, 1440))
    assert np.flatnonzero(second.arrivals).tolist() == list(range(140, 200))
    assert second.power_kw.sum() / 60 == pytest.approx(60 * 240 * 0.14)
    assert second.power_kw @ np.arange(1440) / second.power_kw.sum() == pytest.approx(169.5 + 10)

    trips = replace(trips, traffic=replace(trips.traffic, travel_time_cv=0.1))
    spread = Timing(trips, scenario.clock).days(trips.listed(9), np.ones(1))[1].arrivals
    assert np.cov(np.arange(1440), aweights=spread, bias=True) == pytest.approx(60**2 / 12 + 6**2 + 18**2, rel=0.06)


@pytest.mark.parametrize("charging", [{"model": "fixed"}, {"model": "curve", "kw": 100, "to_soc": 0.9}])
def test_the_forecast_holds_in_simulation(charging):
    changes = {
        "charging": charging,
        "demand": {"flows": [["A", "C", 15], ["C", "A", 10]], "profile": [0.2, 1, 0.6, 1, 0.3, 0.1]},
        "vehicles": [{"name": "a", "share": 0.5}, {"name": "b", "share": 0.5, "range_km": 400}],
        "planner.costs.wait_per_min": 0.03,
        "time.days": 40,
    }
    scenario = line(changes)
    plan, sink = make_plan(scenario), MemorySink(("summary", "sessions"))
    simulate(prepare(replace(scenario, layout=plan.layout, plan=plan)), 0, sink)
    waits = sink.frame("sessions")["wait_min"]
    assert waits.sum() / 40 == pytest.approx(plan.forecast["B"].wait_total_min, rel=0.25)
    assert waits.quantile(0.99) == pytest.approx(plan.forecast["B"].wait_limit_min, rel=0.25)
    assert sink.frame("summary")["network_cost"].item() == pytest.approx(plan.total_cost_per_day, rel=0.02)
