"""Programmes over the years, against a case on paper and against brute force."""

import json
import threading

import pytest
from programme_oracle import Oracle, random_rollout

import roadwatt


def rolled_out(scenario, **options):
    return roadwatt.rollout(scenario, **{"workers": 1, "report": False} | options)


def plans_of(results):
    return [json.loads((results.path / f"plan-{year}.json").read_text()) for year in results["stages"]["year"]]


@pytest.mark.parametrize("routing", ["planned", "choice"])
def test_looking_ahead_saves_up_for_the_busy_road(cases, routing):
    results = rolled_out(cases / "rollout.yaml", set={"routing": routing})
    plans = plans_of(results)
    assert ("X" in plans[0]["layout"], sorted(plans[1]["layout"])) == (False, ["Y1", "Y2"])
    assert 365 * sum(plan["unserved_cost_per_day"] for plan in plans) == pytest.approx(4_380_000)
    record = results.info["rollout"]
    assert record["forward_cost"] - record["cost"] == pytest.approx(5_256_000 - 4_380_000, rel=1e-3)
    assert results["stages"]["served_share"].tolist() == pytest.approx([0, 0.75])
    assert results["builds"]["capital"].sum() == results["stages"]["capital"].sum() == 200_000
    assert (
        roadwatt.load(cases / "rollout.yaml", {"stations": str(results.path / "plan-2028.json")}).layout
        == plans[1]["layout"]
    )


@pytest.mark.parametrize(("routing", "tolerance"), [("planned", 1e-4), ("choice", 0.02)])
@pytest.mark.parametrize("seed", [101, 109])
def test_the_programme_is_that_of_brute_force(seed, routing, tolerance):
    keys = random_rollout(seed, routing)
    oracle = Oracle(keys)
    results = rolled_out(keys)
    cost = oracle.cost_of([plan["layout"] for plan in plans_of(results)])
    assert cost <= min((1 + tolerance) * oracle.best(), 1.0001 * oracle.forwards())
    assert results.info["rollout"]["cost"] == pytest.approx(cost, rel=0.005)


def test_one_stage_with_ample_money_is_the_plain_plan():
    keys = random_rollout(104, "planned")
    del keys["rollout"]
    (plan,) = plans_of(rolled_out(keys | {"rollout": {"years": [2030], "budget": [1e9]}}))
    assert plan["layout"] == roadwatt.plan(keys).layout


def test_a_rollout_that_was_stopped_goes_on_without_planning_again():
    keys = random_rollout(113, "planned")
    stop = threading.Event()
    said = []

    def progress(text, done=0, total=None):
        if (text, done) == ("Simulating", 1):
            stop.set()

    with pytest.raises(roadwatt.CancelledError):
        rolled_out(keys, out="stopped", progress=progress, cancel=stop)
    resumed = rolled_out(keys, out="stopped", progress=lambda text, *_: said.append(text))
    assert not any(text.startswith("Planning") for text in said)
    assert resumed["stages"].equals(rolled_out(keys)["stages"])


def test_the_terminal_and_the_report_say_what_to_build_and_what_is_left(cli, cases, tmp_path):
    status, printed = cli("rollout", cases / "rollout.yaml", "--out", "out", "--workers", 1)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert status == 0
    for text in (" ".join(printed.split()), page):
        assert all(words in text for words in ("200,000", "16.6%", "Left undone", "Y2"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rollout.years": [2028, 2027]}, "later than the one before"),
        ({"rollout.until": 2028}, "later than 2028"),
        ({"rollout.budget": [5]}, "2 values"),
        ({"rollout.set": {"currency": ["EUR", "USD"]}}, "cannot differ"),
        ({"rollout.set": {"growth": [1, -1]}}, "2028"),
        ({"planner.costs.unserved_per_trip": None}, "Say what one costs"),
        ({"rollout": None}, "there are no stages"),
    ],
)
def test_bad_stages_are_refused(cases, changes, message):
    with pytest.raises(roadwatt.InputError, match=message):
        rolled_out(cases / "rollout.yaml", set=changes)
