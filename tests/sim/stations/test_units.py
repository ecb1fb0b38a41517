"""Slow, mixed and failing units, overhead and losses."""

import numpy as np
import pytest
from engine_helpers import simulated
from scipy.sparse import lil_matrix
from scipy.sparse.linalg import spsolve

from roadwatt.sim.stations.breakdowns import Breakdowns

ROAD = {
    "roads": {"edges": [["A", "B", 100], ["B", "C", 100]], "speed_kmh": 60},
    "demand": {"trips": [["A", "C", 0]]},
    "vehicles": {"range_km": 400, "kwh_per_km": 0.2, "soc_origin": 0.45, "soc_destination": 0.2, "max_kw": 250},
    "charging": {"model": "curve", "kw": 50, "to_soc": 0.8},
    "stations": {"B": 1},
}


def test_a_fast_car_holds_a_slow_units_power():
    """48 kWh at 50 kW."""
    (session,) = simulated(ROAD).sessions.itertuples()
    assert session.end_min - session.start_min == pytest.approx(57.6)


def test_overhead_holds_the_unit_and_the_trip_but_is_no_pause():
    run = simulated(
        ROAD, {"charging.overhead_min": 4, "charging.efficiency": 0.8, "demand.trips": [["A", "C", 0], ["A", "C", 1]]}
    )
    times = run.sessions[["start_min", "end_min", "paused_min"]].to_numpy()
    assert times == pytest.approx(np.array([[100, 161.6, 0], [161.6, 223.2, 0]]))
    assert run.trips.arrive_min.tolist() == pytest.approx([261.6, 323.2])
    assert (run.summary.charged_kwh, run.summary.drawn_kwh) == pytest.approx((96, 120))


def test_a_car_takes_the_weakest_unit_that_gives_its_full_power():
    cars = [{"station": "S", "arrive_min": k, "energy_kwh": 50, "max_kw": kw} for k, kw in enumerate([100, 40, 60, 99])]
    units = [{"kw": 350}, {"kw": 50, "count": 2}, {"kw": 150}]
    run = simulated({"visits": cars, "charging": {"model": "power"}, "stations": {"S": {"units": units}}})
    assert run.sessions.unit_kw.tolist() == [150, 50, 350, 50]
    assert (run.sessions.end_min - run.sessions.start_min).tolist() == pytest.approx([30, 75, 50, 60])


@pytest.mark.parametrize("site_kw", [np.inf, 1000])
def test_a_car_on_a_failing_unit_keeps_its_energy_and_heads_the_line(monkeypatch, site_kw):
    """The 120 kW unit is out from minute 10 to 100. Its car has 20 of 40 kWh, and gets the other unit at 30."""
    draws = {60: [[9, 1e9]], 120: [[9, 10, 90, 1e9]]}
    monkeypatch.setattr(Breakdowns, "_draw_block", lambda _, kw, block: np.array(draws[kw]))
    cars = [{"station": "S", "arrive_min": at, "energy_kwh": kwh} for at, kwh in [(0, 40), (0, 30), (5, 10)]]
    station = {"units": [{"kw": 60}, {"kw": 120}], "uptime": 0.5, "repair_hours": 1 / 60, "site_kw": site_kw}
    run = simulated({"time": {"hours": 2}, "visits": cars, "charging": {"model": "power"}, "stations": {"S": station}})
    found = run.sessions[["start_min", "end_min", "paused_min", "energy_kwh"]].to_numpy()
    assert found == pytest.approx(np.array([[0, 50, 20, 40], [0, 30, 0, 30], [50, 60, 0, 10]]))
    assert run.stations.units_up_mean.tolist() == pytest.approx([1.5, 1, 1, 1, 1, 2])
    assert run.stations.queue_mean.tolist()[:3] == pytest.approx([25 / 20, 30 / 20, 10 / 20])
    # With both units the first car would not have stood, and the third would have started at 30.
    assert (run.summary.broken_wait_min, run.summary.uptime_share) == pytest.approx((40, 150 / 240))


def chain_stay_min(per_hour, units, charge_min, uptime, repair_hours, most_cars=300):
    """The mean stay, from the Markov chain of (cars, working units) and Little's law."""
    size, repair = (most_cars + 1) * (units + 1), 1 / (60 * repair_hours)
    rates = lil_matrix((size, size))
    for state in range(size):
        cars, up = divmod(state, units + 1)
        moves = {
            units + 1: per_hour / 60 if cars < most_cars else 0,
            -units - 1: min(cars, up) / charge_min,
            1: (units - up) * repair,
            -1: up * repair * (1 - uptime) / uptime,
        }
        for step, rate in moves.items():
            if rate:
                rates[state + step, state] += rate
                rates[state, state] -= rate
    rates[0] = 1
    chances = spsolve(rates.tocsc(), np.eye(size)[0])
    return chances @ (np.arange(size) // (units + 1)) / (per_hour / 60)


def test_failures_against_their_markov_chain():
    failing, perfect = chain_stay_min(9, 5, 20, 0.9, 2), chain_stay_min(9, 5, 20, 1, 2)
    assert (failing, perfect) == pytest.approx((27.450, 22.362), abs=1e-3)
    run = simulated(
        {
            "time": {"days": 500, "slot_min": 720},
            "visits": {"S": {"per_hour": 9, "energy_kwh": 30}},
            "charging": {"model": "exponential", "uptime": 0.9, "repair_hours": 2},
            "stations": {"S": 5},
        }
    )
    sessions = run.sessions
    batches = (sessions.end_min - sessions.arrive_min).groupby(sessions.arrive_min // (25 * 1440)).mean()
    assert abs(batches.mean() - failing) < 3 * batches.sem() < 1.5
    assert run.summary.broken_wait_min / len(sessions) == pytest.approx(failing - perfect, rel=0.15)
    assert run.summary.uptime_share == pytest.approx(0.9, abs=0.01)


def test_units_start_in_their_steady_state_and_fail_whatever_the_cars_do():
    site = {"time": {"hours": 6}, "charging": {"uptime": 0.8, "repair_hours": 3}, "stations": {"S": 2000}}
    quiet, busy = (
        simulated(site | {"visits": {"S": {"per_hour": rate, "energy_kwh": 9}}}).stations.units_up_mean[:18]
        for rate in (1, 50)
    )
    assert quiet.tolist() == pytest.approx(busy.tolist())
    assert quiet.to_numpy() == pytest.approx(1600, abs=4 * np.sqrt(2000 * 0.16))


def test_very_many_failing_units_keep_their_uptime():
    keys = {"visits": {"D": {"per_hour": 2, "energy_kwh": 30}}, "stations": {"D": 100_000}, "charging": {"uptime": 0.9}}
    assert simulated(keys).summary.uptime_share == pytest.approx(0.9, abs=0.003)
