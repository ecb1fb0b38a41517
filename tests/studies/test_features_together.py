"""Random combinations of the features, against what must hold whichever of them are on."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from engine_helpers import edges, nodes_of, simulated
from hypothesis import given, settings
from hypothesis import strategies as st

import roadwatt

EPS = 1e-5
RULES = ["equal", "first-come", "earliest-deadline", "least-laxity", "cheapest"]
FEATURES = [
    {"roads.route": "quickest", "vehicles.range_by_speed": [[60, 1.1], [130, 0.8]]},
    {"vehicles.soc_reserve": 0.1},
    {"drivers.last_charge": "needed", "drivers.soc_margin": 0.05, "drivers.stop_min": 4},
    {"drivers.max_line": 1},
    {"patience_min": 8},
    {"charging.max_idle_min": 10},
    {"charging.when_short": "share"},
    {"charging.site_kw": 110},
    {"charging.uptime": 0.7, "charging.repair_hours": 0.5},
    {"charging.overhead_min": 4, "charging.efficiency": 0.9},
    {"appeal": {"units": 0.5, "operators": {"X": 3}}},
    {"growth": 1.7},
    {"weather.temperature_c": [-5, 15]},
    {"roads.travel_time_cv": 0.2},
    {"microgrids.grid_kw": 95},
    {"outages": [{"station": "all", "start_min": 60, "minutes": 60}]},
    {"market.tariff": {"demand_per_kw_month": 15}},
]


@st.composite
def scenarios(draw):
    """A scenario, and the features that are set in it."""
    links = draw(edges(5))
    nodes = nodes_of(links)
    stations = {}
    for number in range(draw(st.integers(2, 5))):
        at, other = draw(st.permutations(draw(st.sampled_from(links))[:2]))
        place = draw(st.sampled_from([{}, {"towards": other}, {"access_km": 2}, {"operator": "X"}, {"appeal": 0.3}]))
        stations[f"S{number}"] = {"at": at, "units": draw(st.integers(1, 3)), **place}
    visits = {"S0": {"per_hour": 2, "energy_kwh": 25} | draw(st.sampled_from([{}, {"stay_min": [20, 90]}]))}
    if draw(st.booleans()):
        stay = draw(st.sampled_from([{}, {"stay_min": 45}]))
        visits[nodes[0]] = {"per_hour": 2, "energy_kwh": 20, "reach_km": 80, **stay}
    scenario = {
        "seed": draw(st.integers(0, 1000)),
        "time": {"hours": 4},
        "roads": {"edges": links},
        "demand": {"flows": [[one, other, 0.5] for one in nodes for other in nodes if one != other]},
        "visits": visits,
        "vehicles": {"range_km": 260, "kwh_per_km": 0.2, "soc_origin": 0.5, "soc_destination": 0.2},
        "charging": {"model": draw(st.sampled_from(["power", "curve"])), "kw": 90, "to_soc": 0.8},
        "routing": draw(st.sampled_from(["quickest", "choice", "queue-aware", {"choice": 0.5, "queue-aware": 0.5}])),
        "stations": stations,
        "microgrids": {"battery_kwh": draw(st.sampled_from([0, 60])), "renewable_kw": {"uniform": [0, 20]}},
        "market": {"price": [0.1, 0.3] * 12},
        "policy": draw(st.sampled_from(["backup", "adaptive"])),
    }
    features = {"charging.sharing": draw(st.sampled_from(RULES))}
    for feature in FEATURES:
        features |= feature if draw(st.booleans()) else {}
    return scenario, features


@pytest.mark.slow
@settings(max_examples=2 * settings().max_examples)
@given(scenarios())
def test_a_run_keeps_every_limit_and_its_books_balance(drawn):
    scenario, features = drawn
    run = simulated(scenario, features)
    sessions, slots, energy, trips = run.sessions, run.stations, run.energy, run.trips
    slot_min = run.scenario.clock.slot_min
    end = run.summary.slots * slot_min

    supplied = (energy.renewable_kwh + energy.discharge_kwh + energy.bought_kwh + energy.received_kwh) - (
        energy.curtailed_kwh + energy.charge_kwh + energy.sold_kwh + energy.sent_kwh
    )
    drawn_kwh = slots.charged_kwh / features.get("charging.efficiency", 1)
    assert drawn_kwh.tolist() == pytest.approx(supplied.tolist(), abs=EPS)
    assert sessions.energy_kwh.sum() == pytest.approx(slots.charged_kwh.sum(), abs=EPS)
    assert slots.charged_kwh.max() * 60 / slot_min <= features.get("charging.site_kw", np.inf) + EPS
    assert energy.bought_kwh.max() * 60 / slot_min <= features.get("microgrids.grid_kw", np.inf) + EPS
    assert energy.bought_kwh[~energy.connected].sum() == 0

    stays_min = sessions.end_min.fillna(end) - sessions.arrive_min
    assert (slots.queue_mean + slots.busy_mean).sum() * slot_min == pytest.approx(stays_min.sum(), abs=1e-3)
    assert (slots.busy_mean <= slots.units + EPS).all()
    assert (sessions.energy_kwh <= sessions.wanted_kwh + EPS).all()
    assert (sessions.energy_kwh <= 90 * stays_min / 60 + EPS).all()
    assert sessions.query("outcome in ('lost', 'gave_up')").energy_kwh.sum() == 0
    assert not (sessions.idle_min > features.get("charging.max_idle_min", np.inf) + EPS).any()

    on_trips = sessions.dropna(subset="trip")
    assert (on_trips.soc_arrival >= features.get("vehicles.soc_reserve", 0) - EPS).all()
    assert "lost" not in set(on_trips.outcome)
    assert trips.wait_min.sum() == pytest.approx(on_trips.wait_min.sum(), abs=EPS)
    assert trips.trip.tolist() == list(range(len(trips)))


def measured_and_fitted(scenario, features):
    totals = {"station": list(scenario["stations"]), "sessions": [9, 2, 5, 0, 3][: len(scenario["stations"])]}
    return roadwatt.calibrate(scenario, set=features | {"measured": pd.DataFrame(totals)}, **OUT)


def planned(scenario, features, job=roadwatt.plan, **more):
    planner = {"existing": scenario["stations"], "budget": 900_000, "time_limit_s": 2, "max_wait_min": 30}
    planner["costs"] = {"unserved_per_trip": 50}
    all_charge = {"vehicles.soc_destination": 0.45}
    return job(scenario, set=features | {"stations": None, "planner": planner} | all_charge | more, **OUT)


OUT = {"out": "out", "force": True, "report": True}
UNSURE = {"uncertain": {"growth": {"uniform": [0.5, 2]}, "vehicles.range_km": {"uniform": [220, 320]}}}
YEARS = {"years": [2030, 2032], "until": 2035, "budget": [300_000, 600_000], "set": {"growth": [1, 2]}}
JOBS = {
    "futures": lambda scenario, features: roadwatt.run(scenario, 3, set=features | UNSURE, workers=1, **OUT),
    "sensitivity": lambda scenario, features: roadwatt.sensitivity(
        scenario, 2, set=features | UNSURE, workers=1, **OUT
    ),
    "compare": lambda scenario, features: roadwatt.compare(scenario, 2, set=features, workers=1, **OUT),
    "sweep": lambda scenario, features: roadwatt.sweep(
        scenario, {"stations.S0.units": [1, 4]}, 2, set=features, workers=1, **OUT
    ),
    "validate": lambda scenario, features: roadwatt.validate(scenario, n=2, set=features, workers=1, **OUT),
    "size": lambda scenario, features: roadwatt.size(
        scenario, n=2, set=features | {"sizing.battery_per_kwh": 30}, workers=1, **OUT
    ),
    "coverage": lambda scenario, features: roadwatt.coverage(scenario, set=features | {"rules": "afir-2027"}, **OUT),
    "calibrate": measured_and_fitted,
    "plan": planned,
    "rollout": lambda scenario, features: planned(scenario, features, roadwatt.rollout, rollout=YEARS),
}


@pytest.mark.slow
@pytest.mark.parametrize("job", JOBS)
@settings(max_examples=settings().max_examples // 5)
@given(scenarios())
def test_every_job_ends_with_a_page_that_has_no_missing_number(job, drawn):
    JOBS[job](*drawn)
    page = Path("out/report.html").read_text(encoding="utf-8")
    text = re.sub(r"<(script|style|svg)\b.*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)
    assert not re.findall(r".{0,60}(?<![\w.])(?:nan|inf|None)\b.{0,20}", text)
