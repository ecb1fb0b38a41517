"""A plan keeps its promise on the days and bursts that it was given."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from roadwatt.models.preparation import prepare
from roadwatt.models.queues.days.calendar import kinds_of_day
from roadwatt.outputs.store.writer import MemorySink
from roadwatt.planner.plan import make_plan
from roadwatt.scenarios.load import load
from roadwatt.sim.engine import simulate

CORRIDOR = {
    "roads": {"edges": [["A", "B", 100], ["B", "C", 100]]},
    "vehicles": {"range_km": 300, "soc_origin": 0.5, "soc_destination": 0.2},
    "planner": {"max_wait_min": 10},
}
FERRY = [["A", "C", start + tenth / 10] for start in (480, 1020) for tenth in range(60)]
HOLIDAYS = np.where(np.isin(np.arange(60), [17, 45]), 3, 1 + 0.2 * np.sin(np.arange(60))).tolist()
MIDNIGHT = [8 if hour in (47, 48) else 1 for hour in range(96)]


def by_day(per_hour, values, step_min=1440):
    flows = {"flows": [["A", "C", per_hour]], "profile": {"values": values, "step_min": step_min}}
    return {"time": {"days": len(values) * step_min / 1440, "slot_min": 60}, "demand": flows}


DEMANDS = {
    "one busy weekday": (by_day(30, [1, 1, 1, 1, 2, 1, 1]), 4),
    "two holidays in two months": (by_day(4, HOLIDAYS), 4),
    "one rush across midnight": (by_day(6, MIDNIGHT, 60), 20),
    "a ferry": ({"demand": {"trips": FERRY}}, 1),
    "a ferry of mixed cars at random speeds": (
        {
            "demand": {"trips": FERRY},
            "roads.travel_time_cv": 0.1,
            "charging": {"model": "curve"},
            "vehicles": [{"share": 0.5, "max_kw": 50}, {"share": 0.5}],
        },
        40,
    ),
    "even flows that leave together": (
        {"demand": {"flows": [["A", "C", 1], ["C", "A", 1], ["B", "C", 1], ["B", "A", 1]], "arrivals": "even"}},
        1,
    ),
    "a random profile": (
        {"time": {"days": 4, "slot_min": 240}, "demand": {"flows": [["A", "C", 20]], "profile": {"uniform": [0, 2]}}},
        15,
    ),
    "tapering cars at a station that shares its power": (
        {
            "time.days": 20,
            "demand.flows": [["A", "C", 10]],
            "charging.model": "curve",
            "planner": {"candidates": ["B"], "existing": {"B": {"units": 3, "site_kw": 900}}},
        },
        6,
    ),
    "units that fail": (
        {"time.days": 20, "demand.flows": [["A", "C", 12]], "charging": {"uptime": 0.85, "repair_hours": 12}},
        4,
    ),
}


def planned_and_simulated(changes, replications):
    scenario = load(CORRIDOR, changes)
    plan, sink = make_plan(scenario), MemorySink(("summary", "sessions"))
    for replication in range(replications):
        simulate(prepare(replace(scenario, layout=plan.layout, equipment=plan.equipment, plan=plan)), replication, sink)
    return plan, sink.frame("sessions"), sink.frame("summary")["network_cost"].mean()


@pytest.mark.parametrize("name", DEMANDS)
@pytest.mark.slow
def test_the_wait_limit_holds_and_the_cost_is_predicted(name):
    plan, sessions, cost = planned_and_simulated(*DEMANDS[name])
    assert sessions.groupby("station", observed=True)["wait_min"].quantile(0.99).max() <= 10
    assert cost == pytest.approx(plan.total_cost_per_day, rel=0.1)


def test_where_waiting_is_cheap_the_limit_binds_and_is_not_overshot_in_units():
    changes, _ = DEMANDS["one busy weekday"]
    plan, sessions, _ = planned_and_simulated(changes | {"planner.costs.wait_per_min": 0.001}, 8)
    (forecast,) = plan.forecast.values()
    assert 5 < forecast.wait_limit_min <= 10
    assert sessions["wait_min"].quantile(0.99) == pytest.approx(forecast.wait_limit_min, rel=0.3)


def test_three_stage_sizes_for_the_busiest_day():
    plan = make_plan(load(CORRIDOR, DEMANDS["one busy weekday"][0] | {"planner.method": "three-stage"}))
    assert plan.units == 60 * 20 / 60


def test_a_year_comes_down_to_a_few_days_of_which_the_busiest_stand_alone():
    loads = pd.Series(np.random.default_rng(0).uniform(1, 2, 365))
    kinds = kinds_of_day(np.outer(loads, np.ones(1440)), np.full(365, 1 / 365))
    assert len(kinds) == 10
    assert [day[0] for _, day in kinds[:2]] == loads.nlargest(2).tolist()
    assert sum(share for share, _ in kinds) == pytest.approx(1)
    assert sum(share * day[0] ** 8 for share, day in kinds) == pytest.approx((loads**8).mean(), rel=0.01)
