"""Mixed units that share a site's power, against a worked case and a simulation in small time steps."""

from pathlib import Path

import numpy as np
import pytest
from engine_helpers import simulated
from hypothesis import given, settings
from hypothesis import strategies as st

from roadwatt.models.charging.power_curve import TAPER

CASE = Path(__file__).with_name("shared-power.yaml")
EPS = 1e-6


@pytest.mark.parametrize("slot_min", [20, 1.7])
@pytest.mark.parametrize(
    ("model", "sharing", "times"),
    [
        ("curve", "equal", [0, 20.68, 2, 40.41, 4, 38.05, 20.68, 42.14]),
        ("curve", "first-come", [0, 15.87, 2, 41.19, 9.65, 46.35, 15.87, 40.07]),
        ("power", "equal", [0, 21.00, 2, 35.67, 4, 30.00, 21.00, 40.72]),
        ("power", "first-come", [0, 12.80, 2, 37.13, 10.80, 36.80, 12.80, 40.72]),
    ],
)
def test_four_cars_at_three_units(model, sharing, times, slot_min):
    run = simulated(CASE, {"charging.model": model, "stations.S.sharing": sharing, "time.slot_min": slot_min})
    found = run.sessions.sort_values("visit")[["start_min", "end_min"]].to_numpy().ravel()
    assert found == pytest.approx(times, abs=0.25 if model == "curve" else 0.01)
    assert run.sessions.sort_values("visit").unit_kw.tolist() == [350, 150, 50, 350]


def test_time_lost_to_sharing_on_paper():
    """Two cars that would take 20 minutes each get half the power for 40."""
    visits = [{"station": "S", "arrive_min": 0, "energy_kwh": 50}] * 2
    run = simulated({"visits": visits, "charging": {"model": "power"}, "stations": {"S": {"units": 2, "site_kw": 150}}})
    assert run.sessions.paused_min.tolist() == pytest.approx([20, 20])
    row = run.station_summary.iloc[0]
    assert (row.slowed_total_min, row.peak_kw, row.site_kw, row.utilisation) == pytest.approx((40, 150, 150, 40 / 1440))


def in_small_steps(cars, kws, site_kw, sharing, overhead_min, to_soc, step_min=0.01):
    """Start and end of each car's stay. It shares no code with the engine."""
    socs, free = [car["soc_arrival"] for car in cars], sorted(kws)
    times, unit, waiting, now = np.full((len(cars), 2), np.inf), {}, list(range(len(cars))), 0.0
    while waiting or unit:
        for k in [k for k in unit if times[k, 1] <= now + step_min / 2]:
            free = sorted([*free, unit.pop(k)])
        while waiting and free and cars[waiting[0]]["arrive_min"] <= now + step_min / 2:
            k = waiting.pop(0)
            unit[k] = min([kw for kw in free if kw >= cars[k]["max_kw"]] or free[-1:])
            free.remove(unit[k])
        wants = {}
        for k in (k for k in unit if times[k, 1] == np.inf):
            tenth, part = divmod(socs[k] * 10, 1)
            wants[k] = min(unit[k], cars[k]["max_kw"] * (TAPER[int(tenth)] * (1 - part) + TAPER[int(tenth) + 1] * part))
        left_kw = site_kw
        for place, k in enumerate(sorted(wants, key=wants.get if sharing == "equal" else None)):
            kw = min(wants[k], left_kw / (len(wants) - place) if sharing == "equal" else left_kw)
            left_kw -= kw
            if kw > 0:
                times[k, 0] = min(times[k, 0], now)
                needed_min = (to_soc - socs[k]) * cars[k]["battery_kwh"] * 60 / kw
                socs[k] += kw * step_min / 60 / cars[k]["battery_kwh"]
                if needed_min <= step_min:
                    times[k, 1] = now + needed_min + overhead_min
        now += step_min
    return times


def random_station(seed, most_units=4, count=7, span_min=45):
    generator = np.random.default_rng(seed)
    kws = generator.choice([50, 150, 350], generator.integers(2, most_units + 1)).tolist()
    cars = [
        {
            "station": "S",
            "arrive_min": minute,
            "battery_kwh": generator.uniform(35, 90),
            "soc_arrival": generator.uniform(0.05, 0.6),
            "max_kw": generator.uniform(45, 270),
        }
        for minute in np.sort(generator.uniform(0, span_min, count)).round(2).tolist()
    ]
    site_kw = generator.uniform(40, 110) * len(kws)
    return cars, kws, site_kw, ("equal", "first-come")[seed % 2], seed % 3, (0.8, 0.8, 0.95)[seed % 5 % 3]


def engine_times(cars, kws, site_kw, sharing, overhead_min, to_soc):
    station = {"units": [{"kw": kw} for kw in kws], "site_kw": site_kw, "sharing": sharing}
    charging = {"model": "curve", "to_soc": to_soc, "overhead_min": overhead_min}
    run = simulated({"time": {"hours": 2}, "visits": cars, "charging": charging, "stations": {"S": station}})
    return run.sessions.sort_values("visit")[["start_min", "end_min"]].to_numpy()


@pytest.mark.parametrize("seed", range(12))
def test_random_stations_against_small_steps(seed):
    case = random_station(seed)
    assert engine_times(*case) == pytest.approx(in_small_steps(*case), abs=0.25)


@st.composite
def sites(draw):
    model = draw(st.sampled_from(["fixed", "exponential", "power", "curve"]))
    station = {
        "units": [{"kw": kw} for kw in draw(st.lists(st.sampled_from([50, 150, 350]), min_size=1, max_size=5))],
        "site_kw": draw(st.sampled_from([np.inf, 60, 150, 400])),
        "sharing": draw(st.sampled_from(["equal", "first-come"])),
        "overhead_min": draw(st.sampled_from([0, 3])),
        "efficiency": draw(st.sampled_from([1, 0.9])),
        "uptime": draw(st.sampled_from([1, 0.7])),
        "repair_hours": 0.3,
    }
    return {
        "seed": draw(st.integers(0, 1000)),
        "time": {"hours": 3, "slot_min": draw(st.sampled_from([3, 20, 60]))},
        "visits": {"S": {"per_hour": draw(st.sampled_from([3, 10])), "energy_kwh": 30}},
        "vehicles": [{"max_kw": 50}, {"curve": [[0, 60], [0.5, 220], [0.8, 80], [1, 20]]}, {}],
        "charging": {"model": model},
        "stations": {"S": station},
        "microgrids": {"battery_kwh": draw(st.sampled_from([0, 40])), "discharge_kw": 70, "grid_kw": 300},
        "market": {"price": 0.1},
        "outages": [{"station": "S", "availability": draw(st.sampled_from([1, 0.6]))}],
        "policy": "backup",
    }


@settings(max_examples=settings().max_examples * 2)
@given(sites())
def test_what_holds_at_any_site(scenario):
    run, station = simulated(scenario), scenario["stations"]["S"]
    sessions, slots, slot_min = run.sessions.sort_values("visit"), run.stations, scenario["time"]["slot_min"]
    end_min, kws = len(slots) * slot_min, [unit["kw"] for unit in station["units"]]
    assert (slots.charged_kwh * 60 / slot_min <= station["site_kw"] + EPS).all()
    assert slots.charged_kwh.sum() == pytest.approx(sessions.energy_kwh.sum(), abs=EPS)
    assert sessions.query("outcome == 'charged'").energy_kwh.to_numpy() == pytest.approx(30)
    assert run.energy.demand_kwh.tolist() == pytest.approx((slots.charged_kwh / station["efficiency"]).tolist())
    assert run.summary.drawn_kwh == pytest.approx(run.energy.demand_kwh.sum())
    assert run.energy.unserved_kwh.sum() < EPS
    assert (np.diff(sessions.start_min.fillna(end_min)) >= -EPS).all(), "somebody overtook"
    stay_min = sessions.end_min.fillna(end_min) - sessions.arrive_min
    assert (slots.queue_mean + slots.busy_mean).sum() * slot_min == pytest.approx(stay_min.sum(), abs=1e-4)
    assert run.summary.slowed_total_min <= run.summary.wait_total_min + run.summary.paused_total_min + 0.1
    if scenario["charging"]["model"] in ("power", "curve"):
        assert (slots.charged_kwh * 60 / slot_min <= np.minimum(slots.units_up_mean * max(kws), sum(kws)) + EPS).all()
        if station["uptime"] == 1:
            done = sessions.query("outcome == 'charged'")
            assert (30 * 60 / (done.end_min - done.start_min - station["overhead_min"]) <= done.unit_kw + EPS).all()


@pytest.mark.parametrize("sharing", ["equal", "first-come"])
@pytest.mark.parametrize("hours", [3, 24])
def test_time_lost_by_the_cars_of_a_warm_up_does_not_count(sharing, hours):
    """No car waits for a unit, so all waits and pauses are lost to the shared power. Nobody comes before noon."""
    keys = {"time": {"hours": hours, "warm_up_hours": 6}, "visits": {"D": {"per_hour": [0, 4], "energy_kwh": 30}}}
    station = {"units": 99, "site_kw": 90, "sharing": sharing}
    summary = simulated(keys | {"charging": {"model": "power"}, "stations": {"D": station}}).summary
    assert summary.slowed_total_min == pytest.approx(summary.wait_total_min + summary.paused_total_min, abs=1e-6)
    assert (summary.slowed_total_min > 1) == (hours == 24)
