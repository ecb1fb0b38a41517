"""A job says so when the drivers' equilibrium was not reached."""

import pytest

import roadwatt
from roadwatt import gym
from roadwatt.models.traffic.choice import equilibrium

TWO_WAYS = {
    "time": {"hours": 2},
    "roads": {"edges": [["A", "B", 100], ["B", "C", 100], ["A", "D", 100], ["D", "C", 100]]},
    "demand": {"flows": [["A", "C", 12]]},
    "stations": {"B": 2, "D": 4},
    "routing": "choice",
}
JOBS = {
    "run": lambda **options: roadwatt.run(TWO_WAYS, **options),
    "validate": lambda **options: roadwatt.validate(TWO_WAYS, 2, **options),
    "sweep": lambda **options: roadwatt.sweep(TWO_WAYS, {"stations.D": [4, 5]}, **options),
}


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize(("rounds", "warns"), [(1, True), (40, False)])
def test_a_search_that_is_cut_short_is_reported(tmp_path, monkeypatch, job, rounds, warns):
    monkeypatch.setattr(equilibrium, "_MOST_ROUNDS", rounds)
    warnings = JOBS[job](out=tmp_path / "out", workers=1, report=False).info["warnings"]
    assert any("did not settle" in warning for warning in warnings) == warns


@pytest.mark.parametrize("routing", ["choice", "quickest"])
@pytest.mark.parametrize("warns", [True, False])
@pytest.mark.slow
def test_a_plan_notes_it_for_its_own_drivers_and_for_others(monkeypatch, routing, warns):
    if warns:  # The planner goes on from one search to the next, so few rounds alone would still settle.
        monkeypatch.setattr(equilibrium, "_MOST_ROUNDS", 1)
        monkeypatch.setattr(equilibrium, "_TOLERANCE", -1.0)
    kept = {"planner": {"existing": TWO_WAYS["stations"]}, "routing": routing}
    notes = roadwatt.plan({key: TWO_WAYS[key] for key in ("time", "roads", "demand")} | kept).notes
    assert sum("did not settle" in note for note in notes) == warns


@pytest.mark.parametrize(("rounds", "warns"), [(1, True), (40, False)])
def test_the_environment_warns(monkeypatch, recwarn, rounds, warns):
    monkeypatch.setattr(equilibrium, "_MOST_ROUNDS", rounds)
    gym.make(TWO_WAYS | {"microgrids": {"battery_kwh": 100}, "market": {"price": 0.1}})
    assert any("did not settle" in str(warning.message) for warning in recwarn) == warns
