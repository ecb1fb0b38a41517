"""Cars that come straight to a station: logged, at a rate, or drawn from a log's days."""

import numpy as np
import pandas as pd
import pytest
from engine_helpers import simulated
from scipy.integrate import quad

from roadwatt.models.charging.power_curve import TAPER
from roadwatt.models.traffic.station_loads import station_loads

RATE = {"visits": {"S": {"per_hour": [0, 30], "energy_kwh": 20}}, "stations": {"S": 30}, "time": {"days": 20}}


def tapered_min(battery_kwh, peak_kw, start, end):
    socs = np.linspace(0, 1, 11)
    return quad(lambda soc: 60 * battery_kwh / (peak_kw * np.interp(soc, socs, TAPER)), start, end, points=socs)[0]


@pytest.mark.parametrize(
    ("charging", "facts", "minutes"),
    [
        ({"model": "fixed", "minutes": 17}, {}, 17),
        ({"model": "power"}, {}, 12),
        ({"model": "power"}, {"max_kw": 60}, 30),
        ({"model": "curve", "to_soc": 0.9}, {}, tapered_min(60, 150, 0.4, 0.9)),
        ({"model": "curve"}, {"soc_arrival": 0.1}, tapered_min(60, 150, 0.1, 0.6)),
        ({"model": "curve"}, {"soc_arrival": 0.8}, tapered_min(150, 150, 0.8, 1)),
        ({"model": "curve"}, {"battery_kwh": 100, "soc_departure": 0.7}, tapered_min(100, 150, 0.4, 0.7)),
        ({"model": "curve"}, {"soc_arrival": 0.2, "soc_departure": 0.95, "max_kw": 90}, tapered_min(40, 90, 0.2, 0.95)),
    ],
)
def test_what_a_visit_does_not_say_comes_from_the_vehicles(charging, facts, minutes):
    visit = {"station": "S", "arrive_min": 5, "energy_kwh": 30} | facts
    car = {"range_km": 300, "kwh_per_km": 0.2}
    run = simulated({"visits": [visit], "vehicles": car, "charging": charging, "stations": {"S": 1}})
    (session,) = run.sessions.itertuples()
    assert (session.start_min, session.end_min, session.energy_kwh) == pytest.approx((5, 5 + minutes, 30))
    assert session.soc_arrival == pytest.approx(facts.get("soc_arrival", np.nan), nan_ok=True)


def test_a_rate_is_poisson_and_follows_its_series():
    run = simulated(RATE, {"visits.scale": 2, "time.timezone": "Asia/Tokyo"})
    minutes = run.sessions.arrive_min
    assert (minutes % 1440 >= 720).all()
    counts = np.bincount((minutes // 60).astype(int), minlength=480).reshape(20, 24)[:, 12:]
    assert counts.mean() == pytest.approx(60, abs=4 * np.sqrt(60 / 240))
    assert counts.var() == pytest.approx(60, rel=0.3)
    assert run.sessions.visit.tolist() == list(range(len(minutes)))
    assert minutes.is_monotonic_increasing
    loads = station_loads(run.scenario)
    assert (loads.arrivals.sum(), loads.energy_kwh.sum()) == pytest.approx((14_400, 288_000))


def test_visits_and_trips_share_a_line_and_leave_each_other_as_they_were():
    road = {"roads": {"edges": [["A", "S", 60], ["S", "C", 60]]}, "demand": {"flows": [["A", "C", 2]]}}
    short = {"time.days": 1, "stations.S": 1, "visits.S.per_hour": 1}
    both, visits = simulated(RATE | road, short), simulated(RATE, short)
    trips = simulated(RATE | road, {"time.days": 1, "visits": None})
    own = both.sessions.visit.notna()
    assert (own == both.sessions.trip.isna()).all()
    assert both.sessions.arrive_min[own].tolist() == visits.sessions.arrive_min.tolist()
    assert both.trips.depart_min.tolist() == trips.trips.depart_min.tolist()
    in_line = both.sessions.sort_values("arrive_min")
    free_min = in_line.end_min.shift(fill_value=0)
    assert in_line.start_min.tolist() == pytest.approx(np.maximum(in_line.arrive_min, free_min).tolist())


@pytest.fixture
def weeks(tmp_path):
    """Six weeks from a Monday: at 09:00 every day, and at 14:00 on Saturdays too. The energy tells the day."""
    days = pd.date_range("2024-03-04", periods=42)
    rows = [(day + pd.Timedelta(hours=9), 10 + k) for k, day in enumerate(days)]
    rows += [(day + pd.Timedelta(hours=14), 60) for day in days[5::7]]
    pd.DataFrame(rows, columns=["arrival", "energy_kwh"]).to_csv(tmp_path / "log.csv", index=False)
    time = {"start": "2024-06-03 00:00", "days": 70, "timezone": "Europe/Dublin"}
    return {"time": time, "visits": {"file": str(tmp_path / "log.csv"), "station": "S"}, "stations": {"S": 9}}


def test_scale_lays_days_of_the_same_weekday_over_each_other(weeks):
    run = simulated(weeks, {"visits.scale": 2})
    day, minute = np.divmod(run.sessions.arrive_min, 1440)
    mornings = minute < 720
    assert np.bincount(day.astype(int)).tolist() == [2, 2, 2, 2, 2, 4, 2] * 10
    assert set(minute) == {540, 840}
    assert ((run.sessions.energy_kwh - 10 - day)[mornings] % 7 == 0).all()
    assert (run.sessions.energy_kwh[mornings].groupby(day).nunique() == 2).all()
    assert station_loads(run.scenario).arrivals.sum() == pytest.approx(160)


@pytest.mark.parametrize("start", ["2025-03-29", "2025-10-25"])
def test_drawn_days_keep_their_time_of_day_when_the_clocks_change(weeks, start):
    run = simulated(weeks, {"visits.scale": 6, "time.start": start, "time.days": 3})
    assert {run.scenario.clock.local(minute).hour for minute in run.sessions.arrive_min} == {9, 14}


def test_a_fraction_thins_a_day_and_days_drawn_twice_do_not_coincide(weeks):
    arrive_min = simulated(weeks, {"visits.scale": 12.5}).sessions.arrive_min
    assert len(arrive_min) == pytest.approx(1000, abs=4 * np.sqrt(80) / 2)
    assert arrive_min.value_counts().max() == 6


def test_a_warm_up_replays_the_log_before_the_start(weeks):
    late = {"time.start": "2024-03-05 09:05", "time.days": 1, "stations.S": 1}
    cold, warm = simulated(weeks, late), simulated(weeks, late | {"time.warm_up_hours": 1})
    assert warm.sessions.equals(cold.sessions)
    assert (cold.stations.busy_mean[0], warm.stations.busy_mean[0]) == pytest.approx((0, 0.75))
    assert warm.stations.charged_kwh[0] == pytest.approx(0.75 * 11)
