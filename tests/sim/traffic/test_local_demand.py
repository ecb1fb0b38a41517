"""Appeal, and local drivers who choose among the stations in reach."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import roadwatt
from tests.choice_helpers import erlang_c
from tests.engine_helpers import simulated
from tests.scenario_helpers import refusal

TOWN = {
    "roads": {"edges": [["Town", "Edge", 4], ["Edge", "Far", 40]]},
    "visits": {"Town": {"per_hour": 10, "energy_kwh": 30, "reach_km": 15}},
    "stations": {"North": {"at": "Town", "units": 30}, "South": {"at": "Town", "units": 30, "appeal": 3}},
}
TRIPS = {"roads": {"edges": [["A", "Town", 100], ["Town", "C", 100]]}, "demand": {"flows": [["A", "C", 10]]}}


def local_shares(scenario, changes=None):
    run = simulated(scenario, changes).scenario
    (chosen,) = run.visits.chosen.values()
    return dict(zip(run.stations, chosen.factors.tolist(), strict=True))


def test_appeal_multiplies_the_weight_of_a_station():
    assert local_shares(TOWN) == pytest.approx({"North": 0.25, "South": 0.75})
    sessions = simulated(TOWN, {"time.days": 20}).sessions
    assert len(sessions) == pytest.approx(4800, abs=4 * 4800**0.5)
    assert (sessions.station == "South").mean() == pytest.approx(0.75, abs=0.025)


@pytest.mark.parametrize(("routing", "share"), [("choice", 0.75), ("queue-aware", 1)])
def test_trips_obey_it_too(routing, share):
    sessions = simulated(TRIPS | {"stations": TOWN["stations"], "routing": routing, "time": {"days": 10}}).sessions
    assert (sessions.station == "South").mean() == pytest.approx(share, abs=0.035)


def test_a_huge_appeal_makes_no_car_stop_twice():
    stations = {name: {"at": "Town", "units": 30, "appeal": 1e6, "access_km": 1} for name in "XY"}
    for routing in ("choice", "queue-aware"):
        assert set(simulated(TRIPS | {"stations": stations, "routing": routing}).trips.stops) == {1}


def test_they_weigh_the_way_there_and_back_the_price_and_the_rule():
    stations = {"Town": {"units": 30, "price_per_kwh": 0.6}, "Edge": {"units": 60, "price_per_kwh": 0.5}, "Far": 30}
    changes = {"stations": stations, "drivers.value_per_hour": 20, "appeal": {"units": 0.5}}
    odds = math.exp(-(6 - 60 * 0.1 * 30 / 20) / 5) * 2**0.5
    assert local_shares(TOWN, changes) == pytest.approx({"Town": 1 / (1 + odds), "Edge": odds / (1 + odds), "Far": 0})
    run = simulated(TOWN, changes)
    assert run.summary.local_km == pytest.approx(8 * (run.sessions.station == "Edge").sum())


@pytest.mark.parametrize("routing", ["choice", "quickest"])
def test_they_are_in_one_equilibrium_with_the_trips(routing):
    """All trips stop at Town, and the locals choose between that and Edge, 6 minutes farther."""
    scenario = TOWN | TRIPS | {"routing": routing, "charging": {"model": "exponential"}}
    changes = {
        "roads.edges": [["A", "Town", 119], ["Town", "C", 100], ["Town", "Edge", 4]],
        "stations": {"Town": 6, "Edge": 4},
    }

    def excess(share):
        slower_min = erlang_c(10 + 10 * share, 6, 20)[1] - erlang_c(10 * (1 - share), 4, 20)[1] - 6
        return share - 1 / (1 + math.exp(min(slower_min / 5, 99)))

    assert local_shares(scenario, changes)["Town"] == pytest.approx(brentq(excess, 0, 0.79), abs=0.005)


def test_those_without_a_station_in_reach_are_counted():
    rates = pd.DataFrame({"node": ["Town", "Far"], "per_hour": [10, 5]})
    visits = {"towns": {"file": rates, "profile": [0, 2], "energy_kwh": [10, 50], "reach_km": 15}}
    run = simulated(TOWN | {"visits": visits, "time": {"days": 10}, "growth": 2})
    assert run.summary.visits_unserved == pytest.approx(2400, abs=4 * 2400**0.5)
    assert len(run.sessions) == pytest.approx(4800, abs=4 * 4800**0.5)
    assert (run.sessions.arrive_min % 1440 >= 720).all()
    assert run.sessions.energy_kwh.round().value_counts(normalize=True).to_dict() == pytest.approx(
        {10: 0.5, 50: 0.5}, abs=0.03
    )


@pytest.mark.parametrize("trips", [{}, {"routing": "planned"}, {"routing": "choice"}])
def test_a_plan_serves_them_and_foresees_their_cost(trips):
    scenario = {
        "time": {"days": 30},
        "roads": {"edges": [["A", "Town", 100], ["Town", "C", 100], ["Town", "Edge", 4], ["Town", "Far", 60]]},
        "visits": {name: {"per_hour": 4, "energy_kwh": 30, "reach_km": 15} for name in ("Edge", "Far")},
        "planner": {"candidates": ["Town", "Far"], "costs": {"wait_per_min": 0.4, "detour_per_km": 0.2}},
        **(trips and trips | {"demand": TRIPS["demand"]}),
    }
    plan = roadwatt.plan(scenario)
    assert {name: own.sessions_per_day for name, own in plan.forecast.items()} == pytest.approx(
        {"Town": 96 + 240 * bool(trips), "Far": 96}
    )
    assert plan.detour_cost_per_day == pytest.approx(96 * 8 * 0.2)
    assert simulated(scenario, {"stations": plan}).summary.network_cost == pytest.approx(
        plan.total_cost_per_day, rel=0.05
    )


def test_every_job_takes_local_demand_alone(cli):
    scenario = TOWN | {"stations": {"Town": 5}, "market": {"price": [0.1, 0.3]}, "microgrids": {"battery_kwh": 50}}
    assert len(roadwatt.run(scenario).trips) == 0
    assert np.isfinite(roadwatt.compare(scenario, report=False).summary.total_cost).all()
    rows = roadwatt.validate(scenario, n=20, workers=1, report=False).table("validation")
    assert rows.predicted.max() > 0


def test_mistakes_are_named():
    assert "needs `roads`" in refusal(TOWN | {"roads": None, "stations": {"Town": 2}})
    assert "'Twon' is not a node" in refusal(TOWN | {"visits": {"Twon": TOWN["visits"]["Town"]}})
    assert "cannot multiply listed" in refusal(TRIPS | {"demand": {"trips": [["A", "C", 0]]}, "growth": 2})


@pytest.mark.parametrize("header", ["NODE,PER_HOUR", "Node,Per Hour"])
def test_a_table_of_rates_may_spell_its_header_otherwise(tmp_path, header):
    (tmp_path / "rates.csv").write_text(f"{header}\nA,1.5\n")
    keys = {"stations": {"A": 1}, "visits": {"all": {"file": "rates.csv", "energy_kwh": 30}}}
    assert roadwatt.load(keys).visits.rates["A"].factor == 1.5
