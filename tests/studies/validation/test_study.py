from dataclasses import replace

import pandas as pd
import pytest

import roadwatt
from roadwatt.models.errors import InputError
from roadwatt.models.preparation import prepare
from roadwatt.scenarios.load import load
from roadwatt.sim.engine import simulate
from roadwatt.studies.validation import sample as validation_sample
from roadwatt.studies.validation.study import validation_tables

# Every car charges at B, 75 minutes after it sets out, and again at C.
CORRIDOR = {
    "time": {"hours": 4, "slot_min": 60},
    "roads": {"edges": [["A", "B", 100], ["B", "C", 200], ["C", "D", 150]]},
    "demand": {"flows": [["A", "D", 30]], "profile": {"values": [0.3, 1, 0.3, 0.3], "step_min": 60}},
    "stations": {"B": 6, "C": 5},
}


def study(scenario, changes=None, replications=30):
    tables = validation_tables(prepare(load(scenario, changes)), replications)
    frames = {name: pd.DataFrame(columns) for name, columns in tables.items()}
    frames["totals"] = frames["validation"].query("measure == 'wait_total_min'").set_index(["station", "method"])
    frames["notes"] = " ".join(frames["validation_notes"].note)
    return frames


def test_the_rush_is_stored_with_its_curves_and_findings(cases, tmp_path):
    results = roadwatt.validate(cases / "rush.yaml", out=tmp_path / "out", report=False)
    fluid = results.validation.query("method == 'fluid'")
    assert fluid.predicted.tolist() == pytest.approx([10_800, 120])
    assert fluid.simulated.tolist() == pytest.approx([9916.5, 118.5])
    assert not (fluid.agrees | fluid.required).any()
    assert "overstates the total wait by 8.9%" in fluid.verdict.iloc[0]
    assert (results.summary.checks[0], results.summary.checks_failed[0]) == (1, 0)
    for method, total_min in (("fluid", 10_800), ("simulated", 9916.5)):
        curve = results.curves[results.curves.method == method]
        assert len(curve) <= 300
        assert (curve.arrivals.iloc[-1], curve.departures.iloc[-1]) == pytest.approx((210, 210), abs=0.01)
        assert ((curve.arrivals - curve.departures) * curve.minute.diff()).sum() == pytest.approx(total_min, rel=0.01)


def test_the_formula_is_exact_at_a_first_stop_only():
    found = study(CORRIDOR, replications=200)
    first, second = found["totals"].loc["B", "exact"], found["totals"].loc["C", "estimate"]
    assert first.required
    assert first.agrees
    assert abs(first.error) < 0.12
    assert not second.required
    assert "from an earlier station are not Poisson" in second.verdict
    assert found["totals"].xs("recursion", level="method").agrees.all()
    assert first.peak_load == pytest.approx(10 / 6)


def test_the_curves_include_the_drive_to_the_minute():
    curve = study(CORRIDOR)["curves"].query("station == 'B' and method == 'fluid'")
    assert curve.arrivals[curve.minute <= 75].max() == pytest.approx(0, abs=1e-9)
    rising = curve[curve.minute.between(136, 194)]
    assert rising.arrivals.tolist() == pytest.approx((9 + (rising.minute - 135) / 2).tolist())


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"routing": "queue-aware"}, "queue-aware"),
        ({"patience_min": 5}, "drivers leave"),
        ({"roads.travel_time_cv": 0.2}, "random travel times"),
        ({"demand.arrivals": "even"}, "evenly spaced"),
        ({"demand.profile": {"uniform": [0, 1]}}, "profile is itself random"),
        ({"charging.model": "power", "vehicles": [{"share": 0.5}, {"share": 0.5, "max_kw": 50}]}, "neither all equal"),
        ({"charging.minutes": 600}, "the run ends before the queue does"),
    ],
)
def test_it_says_why_the_formula_is_not_exact(changes, reason):
    found = study(CORRIDOR, changes, replications=3)
    row = found["totals"].loc["B", "estimate"]
    assert reason in row.verdict
    assert not row.required
    assert found["summary"].checks_failed[0] == 0


@pytest.mark.parametrize("charging", [{"model": "exponential"}, {"model": "curve", "kw": 150}])
def test_other_charge_times_that_have_an_exact_answer(charging):
    row = study(CORRIDOR, {"charging": charging}, replications=100)["totals"].loc["B", "exact"]
    assert row.agrees
    assert abs(row.error) < 0.2


def test_outages_are_switched_off_and_it_says_so():
    found = study(CORRIDOR, {"outages": [{"station": "B", "start_min": 60, "minutes": 120}]})
    assert "Switched off for this study: outages." in found["notes"]
    assert found["validation"].simulated.tolist() == study(CORRIDOR)["validation"].simulated.tolist()


def test_a_station_that_nobody_visits():
    row = study(CORRIDOR, {"stations.D": 2}, replications=3)["totals"].loc["D", "exact"]
    assert (row.predicted, row.simulated, row.agrees) == (0, 0, True)


def test_a_quiet_station_has_a_finite_interval_for_its_percentile():
    table = study(CORRIDOR, {"stations.B": 40}, replications=3)["validation"]
    row = table.query("station == 'B' and measure == 'wait_p99_min'").iloc[0]
    assert (row.simulated, row.low, row.high) == (0, 0, 20)


def test_a_faulty_engine_fails_a_users_scenario_too(monkeypatch):
    def faulty(scenario, *rest):
        simulate(prepare(replace(scenario, layout={"B": 9, "C": 6})), *rest)

    monkeypatch.setattr(validation_sample, "simulate", faulty)
    assert study(CORRIDOR)["summary"].to_dict("records") == [{"checks": 3, "checks_failed": 3}]


@pytest.mark.slow
def test_workers_change_nothing(tmp_path):
    one, two = (roadwatt.validate(CORRIDOR, n=4, workers=n, out=tmp_path / str(n), report=False) for n in (1, 2))
    pd.testing.assert_frame_equal(one.validation, two.validation)


def test_bad_requests_are_refused_before_anything_is_written(cases, tmp_path):
    with pytest.raises(InputError, match="an interval needs several replications"):
        roadwatt.validate(CORRIDOR, n=1, out=tmp_path / "out")
    with pytest.raises(InputError, match="needs roads and demand"):
        roadwatt.validate(cases / "two-sites.yaml", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
