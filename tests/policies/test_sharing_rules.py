"""Rules for who gets the power: cases on paper, invariants, and users' rules that go wrong."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roadwatt
from roadwatt.models.charging.station import SHARING_RULES
from roadwatt.models.preparation import prepare
from roadwatt.outputs.store.writer import MemorySink
from roadwatt.sim.engine import simulate

QUIET = {"report": False, "workers": 1}


def tables_of(scenario, changes=None):
    simulate(prepare(roadwatt.load(scenario, changes)), 0, sink := MemorySink())
    return sink


@pytest.mark.parametrize(("rule", "cost"), [("cheapest", 4), ("offline", 4), ("first-come", 6)])
def test_the_dearest_hour_is_left_out(cases, rule, cost):
    summary = tables_of(cases / "cheap-hours.yaml", {"charging.sharing": rule}).frame("summary")
    assert summary[["energy_cost", "delivered_share"]].iloc[0].tolist() == pytest.approx([cost, 1])


@pytest.mark.parametrize(
    ("rule", "kwh"),
    [("equal", 5), ("first-come", 0), ("earliest-deadline", 10), ("least-laxity", 10)],
)
def test_a_car_that_leaves_soon_gets_what_each_rule_gives_it(cases, rule, kwh):
    visits = [
        {"arrive_min": 0, "leave_min": 180, "energy_kwh": 20},
        {"arrive_min": 60, "leave_min": 120, "energy_kwh": 10},
    ]
    sessions = tables_of(cases / "cheap-hours.yaml", {"visits": visits, "charging.sharing": rule}).frame("sessions")
    assert sessions.sort_values("arrive_min")["energy_kwh"].tolist() == pytest.approx([20, kwh])


def test_cheapest_spreads_a_charge_under_a_demand_charge(cases):
    changes = {"market": {"price": 0.1, "tariff": {"demand_per_kw_month": 20}}, "charging.site_kw": None}
    assert tables_of(cases / "cheap-hours.yaml", changes).frame("bills")["peak_kw"][0] == pytest.approx(30 / 4)


def test_sharing_a_grid_limit_is_as_a_site_limit_and_pausing_is_warned_of(cli):
    keys = {
        "time": {"days": 2},
        "visits": {"Hub": {"per_hour": 3, "energy_kwh": 20}},
        "stations": {"Hub": {"units": 4, "kw": 50}},
        "charging": {"model": "power"},
    }
    limited = {"microgrids.grid_kw": 95, "market.price": 0.2}
    shared, by_site = (
        tables_of(keys, own).frame("sessions")["end_min"].tolist()
        for own in (limited | {"charging.when_short": "share"}, {"charging.site_kw": 95})
    )
    assert shared == pytest.approx(by_site)
    roadwatt.run(keys, set=limited, out="paused", **QUIET)
    assert "charging.when_short" in cli("report", "paused")[1] + Path("paused/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("rule", SHARING_RULES)
@settings(max_examples=6)
@given(
    seed=st.integers(0, 99),
    model=st.sampled_from(["power", "curve"]),
    site_kw=st.sampled_from([30, 70, math.inf]),
    grid_kw=st.sampled_from([25, 60]),
    stays=st.sampled_from([None, [20, 90, 300]]),
    max_line=st.sampled_from([None, 1]),
)
def test_every_rule_keeps_the_limits_and_the_energy_adds_up(rule, seed, model, site_kw, grid_kw, stays, max_line):
    keys = {
        "seed": seed,
        "time": {"slot_min": 30},
        "visits": {"Hub": {"per_hour": [2, 0, 0, 0], "energy_kwh": [5, 30], "stay_min": stays}},
        "stations": {"Hub": {"units": [{"count": 2, "kw": 50}, {"count": 2, "kw": 11}], "site_kw": site_kw}},
        "charging": {"model": model, "sharing": rule, "when_short": "share", "efficiency": 0.9},
        "drivers": {"max_line": max_line},
        "microgrids": {"grid_kw": grid_kw, "battery_kwh": 20, "discharge_kw": 15, "start_level": 0},
        "market": {"price": [0.1, 0.3, 0.2] * 4},
        "outages": [{"station": "Hub", "start_min": 120, "minutes": 60}],
        "policy": "backup",
    }
    lossless = {"microgrids.charge_efficiency": 1, "microgrids.discharge_efficiency": 1}
    tables = tables_of(keys, {"charging.uptime": 0.8, "charging.repair_hours": 1} | lossless)
    sessions, energy, stations = map(tables.frame, ("sessions", "energy", "stations"))
    assert (sessions["energy_kwh"] <= sessions["wanted_kwh"] + 1e-6).all()
    hours = (sessions["end_min"] - sessions["start_min"]) / 60
    assert not (sessions["energy_kwh"] > 50 * hours + 1e-6).any()
    if stays:
        assert (sessions["end_min"] - sessions["arrive_min"] <= max(stays) + 1e-3).all()
    given_kwh = stations["charged_kwh"].to_numpy()
    there = [
        ((sessions["arrive_min"] < 30 * slot + 30) & ~(sessions["end_min"] <= 30 * slot)).any()
        for slot in stations["slot"]
    ]
    assert not given_kwh[~np.array(there)].any()
    assert (2 * given_kwh <= min(site_kw, 0.9 * (grid_kw + 15)) + 1e-6).all()
    assert (2 * energy["bought_kwh"] <= grid_kw + 1e-6).all()
    assert not energy["bought_kwh"][4:6].any()
    assert given_kwh.sum() == pytest.approx(sessions["energy_kwh"].sum())
    assert energy["bought_kwh"].sum() == pytest.approx(given_kwh.sum() / 0.9 + energy["level_kwh"].iloc[-1])
    assert tables.frame("bills")["total"].sum() == pytest.approx(energy["bought_kwh"] @ energy["price"])


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda site: [10, 10], "visit 1.*limit"),
        (lambda site: [11, 0], "visit 0 gets 11 kW"),
        (lambda site: [0, -1], "visit 1 gets -1 kW"),
        (lambda site: [math.nan, 0], "visit 0 gets nan"),
        (lambda site: ["5", 0], "visit 0 gets '5'"),
        (lambda site: None, "a kW for each of visit 0"),
        (lambda site: 1 / 0, "visit 0.*ZeroDivisionError"),
    ],
)
def test_a_rule_that_goes_wrong_is_stopped_with_the_time_and_the_car(cases, answer, words):
    class Wrong(roadwatt.SharingPolicy):
        def share(self, site):
            return answer(site) if site.now_min >= 60 else [0, 0]

    with pytest.raises(roadwatt.PolicyError, match=f"Wrong.*01:00.*{words}"):
        roadwatt.run(cases / "cheap-hours.yaml", set={"charging.sharing": Wrong}, **QUIET)


def test_a_rule_in_a_file_is_swept_beside_offline_on_workers(cases, cli):
    Path("late.py").write_text(
        "import roadwatt\n"
        "class Late(roadwatt.SharingPolicy):\n"
        "    def share(self, site):\n"
        "        return site.fill(site.cars if site.now_min >= 120 else [])\n"
    )
    arguments = ["--vary", "charging.sharing=equal,late.py:Late", "--out", "out", "--workers", 2, "--no-report"]
    status, printed = cli("sweep", cases / "cheap-hours.yaml", *arguments)
    summary = roadwatt.open_results("out").summary.set_index("charging.sharing")
    assert (status, "yardstick" in printed) == (0, True)
    assert summary["energy_cost"].to_dict() == pytest.approx({"equal": 6, "late.py:Late": 3, "offline": 4})
    assert summary["delivered_share"]["late.py:Late"] == pytest.approx(2 / 3)


def test_a_scenario_file_never_runs_code(cases):
    Path("s.yaml").write_text((cases / "cheap-hours.yaml").read_text().replace("cheapest", "'mine.py:Rule'"))
    with pytest.raises(roadwatt.InputError, match="never runs code"):
        roadwatt.load("s.yaml")


def test_a_rules_own_draws_go_by_the_seed_and_the_replication(cases):
    class Lottery(roadwatt.SharingPolicy):
        def start(self, setup):
            self.kw = setup.generator.uniform(0, 2)

        def share(self, site):
            return [self.kw] * len(site.cars)

    first, again = (
        roadwatt.run(cases / "cheap-hours.yaml", 2, set={"charging.sharing": Lottery}, **QUIET).summary["charged_kwh"]
        for _ in range(2)
    )
    assert first.tolist() == again.tolist()
    assert first[0] != first[1]


@pytest.mark.parametrize(
    ("rule", "percent"), [("equal", 81.15), ("first-come", 82.3), ("earliest-deadline", 87.9), ("least-laxity", 88.57)]
)
def test_caltechs_month_on_20_kw_delivers_what_a_simulation_in_steps_does(data, rule, percent):
    keys = {
        "time": {"slot_min": 5, "start": "2019-03-01 00:00", "days": 38},
        "visits": {"file": str(data / "charging/caltech_2019-03.csv"), "station": "Garage", "stay": "logged"},
        "charging": {"model": "power", "kw": 6.6, "site_kw": 20, "sharing": rule},
        "stations": {"Garage": 54},
    }
    assert 100 * tables_of(keys).frame("summary")["delivered_share"][0] == pytest.approx(percent, abs=0.3)
