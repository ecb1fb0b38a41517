"""Drivers who leave and cars that stay, on paper and against the steady formulas."""

import math

import pytest

import roadwatt
from roadwatt.queues import impatient_waits

QUIET = {"report": False, "workers": 1}
BUSY = {
    "time": {"days": 10, "slot_min": 240},
    "visits": {"Hub": {"per_hour": 8, "energy_kwh": 30}},
    "charging": {"model": "exponential", "minutes": 20},
    "stations": {"Hub": 3},
}


def one_unit(*visits, **changes):
    """Each car takes an hour."""
    keys = {"visits": [{"energy_kwh": 10} | own for own in visits], "stations": {"Hub": 1}}
    return roadwatt.run(keys | {"charging": {"model": "power", "kw": 10}}, set=changes, **QUIET)


def test_the_formula_gives_the_textbook_values():
    weights = [(8 / 3) ** cars / math.factorial(min(cars, 3)) / 3 ** max(cars - 3, 0) for cars in range(6)]
    assert impatient_waits(8, 3, 20, max_line=2) == pytest.approx((weights[5] / sum(weights), 4.437), abs=5e-4)
    assert impatient_waits(8, 3, 20, max_line=0) == pytest.approx((weights[3] / sum(weights[:4]), 0))
    assert impatient_waits(8, 3, 20, patience_min=10).lost_share == pytest.approx(0.18755, abs=1e-5)


@pytest.mark.parametrize(
    "leaving", [{"drivers.max_line": 2}, {"patience_min": 10}, {"patience_min": 15, "drivers.max_line": 1}]
)
def test_validate_sets_the_lost_share_and_the_wait_beside_the_formula(leaving):
    rows = roadwatt.validate(BUSY, 8, set=leaving, **QUIET)["validation"]
    assert rows["measure"].tolist() == ["share_leaving", "wait_mean_min"]
    assert rows["agrees"].all()
    assert rows["error"].abs().max() < 0.1


def test_a_visitor_balks_or_reneges_and_the_revenue_is_lost():
    arrivals = [{"arrive_min": minute} for minute in (0, 1, 2, 45)]
    results = one_unit(*arrivals, **{"drivers.max_line": 1, "patience_min": 30, "charging.price_per_kwh": 0.5})
    sessions = results.sessions.sort_values("arrive_min")
    assert sessions["outcome"].tolist() == ["charged", "lost", "lost", "charged"]
    assert sessions["wait_min"].tolist() == pytest.approx([0, 30, 0, 15])
    summary = results.summary.iloc[0]
    assert summary[["lost_share", "lost_kwh", "wait_mean_min"]].tolist() == pytest.approx([0.5, 20, 7.5])
    assert summary["lost_revenue_per_year"] == pytest.approx(0.5 * 20 * 365)


def test_a_car_on_a_trip_balks_only_if_it_can_reach_another_station():
    keys = {
        "roads": {"edges": [["A", "B", 90], ["B", "D", 10], ["D", "C", 100]]},
        "demand": {"trips": [["A", "C", 0], ["A", "C", 1]]},
        "drivers": {"max_line": 0},
    }
    alone, both = (roadwatt.run(keys | {"stations": own}, **QUIET).sessions for own in ({"B": 1}, {"B": 1, "D": 1}))
    assert alone["outcome"].tolist() == ["charged"] * 2
    assert sorted(both["outcome"]) == ["charged", "charged", "gave_up"]
    assert both["wait_min"].sum() == 0


@pytest.mark.parametrize(("most_min", "idle_min", "wait_min"), [(None, 40, 10), (15, 15, 0)])
def test_a_car_holds_its_unit_until_its_time_or_the_idle_limit(most_min, idle_min, wait_min):
    visits = {"arrive_min": 0, "leave_min": 100}, {"arrive_min": 90, "leave_min": 130}
    results = one_unit(*visits, **{"charging.max_idle_min": most_min})
    sessions = results.sessions.sort_values("arrive_min")
    assert sessions["idle_min"].tolist() == pytest.approx([idle_min, 0])
    assert sessions["wait_min"].tolist() == pytest.approx([0, wait_min])
    assert results.summary["delivered_share"][0] == pytest.approx((10 + (40 - wait_min) / 6) / 20)


def test_a_replay_sets_its_stays_beside_the_logged_ones_or_keeps_them(tmp_path):
    (tmp_path / "log.csv").write_text("Session ID,Start,End,Energy (kWh)\nA7,2025-03-14 08:00,2025-03-14 10:00,10\n")
    keys = {"visits": {"file": "log.csv"}, "stations": {"Hub": 1}, "charging": {"model": "power", "kw": 10}}
    for stay, simulated in (("charge", 60), ("logged", 120)):
        results = roadwatt.run(keys, set={"visits.stay": stay}, **QUIET)
        assert results.summary[["stay_simulated_min", "stay_logged_min"]].iloc[0].tolist() == [simulated, 120]
        assert results.sessions["log_number"].tolist() == ["A7"]


def test_once_drivers_leave_one_unit_is_no_longer_the_best_business():
    keys = {
        "time": {"days": 10},
        "visits": {"Hub": {"per_hour": [0.5, 4, 4, 1], "energy_kwh": 20}},
        "stations": {"Hub": 1},
        "charging": {"model": "power", "kw": 50, "price_per_kwh": 0.5},
        "market": {"price": 0.2},
    }
    for max_line, best in ((None, 0), (2, 1)):
        summary = roadwatt.sweep(keys, {"stations.Hub": [1, 2]}, set={"drivers.max_line": max_line}, **QUIET).summary
        assert summary["net_present_value"].argmax() == best


def test_size_counts_the_revenue_that_a_battery_saves():
    """Each day a car wants 20 kWh in an hour, and the grid gives 10."""
    keys = {
        "time": {"days": 2, "slot_min": 60},
        "visits": [{"arrive_min": 600 + day, "leave_min": 660 + day, "energy_kwh": 20} for day in (0, 1440)],
        "stations": {"Hub": 1},
        "charging": {"model": "power", "kw": 20, "price_per_kwh": 1, "when_short": "share"},
        "microgrids": {"grid_kw": 10, "charge_efficiency": 1, "discharge_efficiency": 1},
        "market": {"price": 0.1},
        "policy": "backup",
        "sizing": {"battery_per_kwh": 100},
    }
    results = roadwatt.size(keys, **QUIET)
    summary = results.summary.iloc[0]
    assert summary["lost_revenue_before_per_year"] == pytest.approx(3650)
    assert summary["lost_revenue_per_year"] < 100
    assert results["sizes"]["battery_kwh"][0] == pytest.approx(10, rel=0.2)
