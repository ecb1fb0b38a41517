"""`calibrate` on made-up regions and logs, of which the truth is known."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import roadwatt
from tests.engine_helpers import simulated
from tests.report_helpers import printed_findings
from tests.scenario_helpers import refusal

TOWNS = [f"T{number}" for number in range(12)]
APPEAL = {"Liked": 3.0, "Plain": 1.0}
REGION = {
    "time": {"days": 10},
    "roads": {"edges": [[one, other, 70] for one, other in pairwise(TOWNS)]},
    "demand": {"flows": [["T0", "T5", 3], ["T7", "T3", 2], ["T11", "T6", 1]]},
    "vehicles": {"soc_origin": 0.9, "soc_destination": 0.1},
    "routing": "choice",
    "stations": {f"{by} {town}": {"at": town, "units": 12, "operator": by} for town in TOWNS for by in APPEAL},
}
LOCAL = dict(zip(TOWNS, [2.0, 2.5, 1.5, 2, 2, 2.5, 1.5, 2, 3, 2, 1.5, 2], strict=True))


def use_of(run):
    return run.sessions.groupby("station").energy_kwh.agg(sessions="size", energy_kwh="sum").reset_index()


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    truth = {
        "visits": {town: {"per_hour": rate, "energy_kwh": 25, "reach_km": 5} for town, rate in LOCAL.items()},
        "appeal": {"operators": APPEAL},
        "demand.scale": 2,
    }
    use = use_of(simulated(REGION, truth))
    return roadwatt.calibrate(REGION | {"measured": use}, out=tmp_path_factory.mktemp("fit"))


def test_the_fit_finds_the_appeals_and_the_demand_again(fitted):
    scenario = roadwatt.load(fitted.path / "calibrated.yaml")
    ratios = [scenario.stations[f"Liked {town}"].appeal / scenario.stations[f"Plain {town}"].appeal for town in TOWNS]
    assert ratios == pytest.approx([3] * 12, rel=0.4)  # A town has about 500 sessions.
    operators = scenario.charging.appeal_rule.operators
    assert operators["Liked"] / operators["Plain"] == pytest.approx(3, rel=0.15)
    assert scenario.traffic.demand.flow_per_hour.sum() == pytest.approx(12, rel=0.2)
    assert sum(scenario.visits.local["local"].factors.values()) == pytest.approx(sum(LOCAL.values()), rel=0.12)
    scores = fitted.summary.iloc[0]
    assert scores.error < 0.5 * scores.error_by_units


def test_the_fitted_scenario_gives_what_the_table_says_and_grows_as_one(fitted):
    table = fitted.table("calibration").set_index("station")
    assert table.fitted.to_numpy() == pytest.approx(table.measured.to_numpy(), rel=0.2)
    for growth in (1, 2):
        use = use_of(simulated(fitted.path / "calibrated.yaml", {"growth": growth, "seed": 5})).set_index("station")
        expected = growth * table.fitted
        assert (((use.sessions - expected) / expected**0.5).abs() < 4.5).all()


def test_a_closed_stations_sessions_move_and_the_run_says_where(fitted):
    changes = {"stations.Liked T4.units": 0, "stations.Plain T4.units": 30, "time.days": 1}
    results = roadwatt.run(fitted.path / "calibrated.yaml", set=changes, report=False)
    moved = results.info["moved"]
    assert moved["Liked T4"][1] == 0
    assert sum(now - then for then, now in moved.values()) == pytest.approx(0, abs=0.1 * moved["Liked T4"][0])
    said = str(printed_findings(results))
    assert "rise at Plain T4" in said
    assert "fitted to" in said


def test_a_station_that_is_not_named_is_unmeasured_and_files_are_averaged():
    one, other = (pd.DataFrame({"station": ["A", "B"], "sessions": own}) for own in ([90, 0], [110, None]))
    results = roadwatt.calibrate({"stations": {"A": 4, "B": 4, "C": 4}, "measured": [one, other]}, report=False)
    table = results.table("calibration").set_index("station")
    assert table.measured.tolist() == pytest.approx([100, 0, np.nan], nan_ok=True)
    assert table.fitted["B"] < 2 < table.fitted["C"]
    assert len(simulated(results.path / "calibrated.yaml").sessions) == pytest.approx(table.fitted.sum(), rel=0.35)


def test_a_fit_that_is_no_better_than_units_says_so():
    stations = {f"S{units}": units for units in range(1, 9)}
    use = pd.DataFrame({"station": list(stations), "sessions": [20 * units for units in stations.values()]})
    results = roadwatt.calibrate({"stations": stations, "measured": use}, report=False)
    assert "no better than counting units" in str(printed_findings(results))


def a_log(overhead_min, kw):
    generator = np.random.default_rng(0)
    start = pd.Timestamp("2025-03-03 08:00") + pd.to_timedelta(np.arange(200) * 90, "min")
    kwh = generator.uniform(5, 30, 200)
    end = start + pd.to_timedelta(overhead_min + 60 * kwh / kw, "min")
    return pd.DataFrame({"Start": start, "End": end.round("s"), "Energy (kWh)": kwh})


def test_one_site_gets_the_overhead_and_the_power_of_its_log():
    scenario = {"visits": {"file": a_log(4, 55)}, "stations": {"Depot": {"units": 1, "kw": 100}}}
    scenario["charging"] = {"model": "power"}
    assert any("roadwatt calibrate" in line for line in roadwatt.run(scenario, report=False).info["warnings"])
    run = simulated(roadwatt.calibrate(scenario).path / "calibrated.yaml")
    assert (run.scenario.charging.overhead_min, run.scenario.visits.vehicles[0].max_kw) == pytest.approx(
        (4, 55), abs=0.02
    )
    assert (run.sessions.end_min - run.sessions.start_min).to_numpy() == pytest.approx(
        4 + 60 * run.sessions.energy_kwh.to_numpy() / 55, abs=0.03
    )


def test_mistakes_are_named():
    with pytest.raises(roadwatt.InputError, match="nothing to fit to"):
        roadwatt.calibrate(REGION)
    assert "but the stations are" in refusal(
        REGION | {"measured": pd.DataFrame({"station": ["X", "Y"], "sessions": [1, 2]})}
    )
