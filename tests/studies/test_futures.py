"""Uncertain keys, Sobol' indices and paired differences, against closed forms and SciPy."""

import re
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from engine_helpers import simulated
from scipy import stats

import roadwatt
from roadwatt.models.uncertainty import saltelli
from roadwatt.models.uncertainty.distributions import Continuous
from roadwatt.outputs import jobs
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.uncertainty.limits import best_split
from roadwatt.scenarios.futures import FutureReader

QUIET = {"report": False, "workers": 1}
SHORT = {"time.slot_min": 360}
HUB = {
    "time": {"slot_min": 360},
    "visits": {"Hub": {"per_hour": 4, "energy_kwh": 40}},
    "stations": {"Hub": 2},
    "charging": {"model": "power", "kw": 100},
}
ROAD = {
    "time": {"hours": 6, "slot_min": 60},
    "roads": {"edges": [["A", "B", 100], ["B", "C", 100], ["A", "D", 100], ["D", "C", 104]]},
    "demand": {"flows": [["A", "C", 8]]},
    "routing": "choice",
}


def said(results):
    return " ".join(finding.text for finding in jobs.findings_of(JobData(results)))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Continuous("uniform", (2, 5)), stats.uniform(2, 3)),
        (Continuous("triangular", (1, 2, 5)), stats.triang(0.25, 1, 4)),
        (Continuous("normal", (0.9, 0.1), most=1), stats.truncnorm(-6, 1, 0.9, 0.1)),
        (Continuous("lognormal", (3, 2)), stats.lognorm(np.log(2), scale=3)),
    ],
)
def test_quantiles_are_scipys(ours, theirs):
    quantiles = [0.01, 0.2, 0.5, 0.93]
    assert list(map(ours.at, quantiles)) == pytest.approx(theirs.ppf(quantiles))


def test_each_future_costs_what_its_draws_say_and_another_key_changes_no_draw(cases):
    summary = roadwatt.run(cases / "product.yaml", 6, set=SHORT, **QUIET).summary
    assert summary["energy_cost"].tolist() == pytest.approx(
        24 * summary["microgrids.load_kw"] * summary["market.price"]
    )
    assert summary["market.price"].nunique() == 6
    fewer = roadwatt.run(cases / "product.yaml", 3, set=SHORT | {"uncertain.microgrids.load_kw": None}, **QUIET).summary
    assert fewer["market.price"].tolist() == summary["market.price"][:3].tolist()


def test_a_future_is_the_scenario_with_its_draws_set_on_the_plan_that_was_made_once():
    uncertain = {"growth": {"uniform": [0.5, 2]}, "routing": {"one_of": ["choice", "quickest"]}}
    results = roadwatt.run(ROAD | {"uncertain": uncertain}, 3, **QUIET)
    plan = str(results.path / "plan.json")
    last = results.summary.iloc[-1]
    drawn = {"growth": last["growth"], "routing": last["routing"], "stations": plan}
    plain = roadwatt.run(ROAD, 3, set=drawn, **QUIET).summary.iloc[-1]
    assert last[["sessions", "wait_total_min"]].tolist() == plain[["sessions", "wait_total_min"]].tolist()
    assert roadwatt.load(ROAD, {"stations": plan}).layout == roadwatt.plan(ROAD).layout


def test_the_findings_name_the_value_at_which_the_wait_limit_breaks():
    """The second car waits as long as the first one charges."""
    keys = {
        "time": {"hours": 1, "slot_min": 60},
        "visits": [{"arrive_min": 0, "energy_kwh": 10}] * 2,
        "stations": {"Hub": 1},
        "planner": {"max_wait_min": 20},
        "uncertain": {"charging.minutes": {"uniform": [19, 21]}, "charging.efficiency": {"uniform": [0.8, 1]}},
    }
    results = roadwatt.run(keys, 30, workers=1)
    minutes = results.summary["charging.minutes"]
    text = said(results)
    assert f"The wait limit holds in {(minutes <= 20).mean():.0%}" in text
    found = re.search(r"once charging.minutes passes ([\d.]+): in 100% of those futures, and in 0% of the others", text)
    assert float(found[1]) == pytest.approx(20, abs=0.15)
    assert (results.path / "figures/futures.png").exists()


def test_a_key_without_effect_is_seldom_blamed():
    random = np.random.default_rng(0)
    splits = [
        best_split(pd.DataFrame({"x": random.random(200)}), pd.Series(random.random(200) < 0.7)) for _ in range(100)
    ]
    assert sum(split is not None for split in splits) <= 5


def test_the_indices_of_a_product_are_those_on_paper(cases, tmp_path):
    results = roadwatt.sensitivity(cases / "product.yaml", 96, set=SHORT, workers=1)
    rows = results["sensitivity"].query("measure == 'energy_cost'").set_index("key")
    truth = {"first_order": [48 / 61, 12 / 61, 0], "total": [49 / 61, 13 / 61, 0]}
    assert rows["first_order"].tolist() == pytest.approx(truth["first_order"], abs=0.05)
    assert rows["total"].tolist() == pytest.approx(truth["total"], abs=0.11)  # Its estimate is the noisier.
    assert "depends most on microgrids.load_kw" in said(results)
    figure = roadwatt.figures.sensitivity(results)
    figure.savefig("figure.svg")
    figure.savefig("figure.pdf")
    assert ">market.price</text>" in Path("figure.svg").read_text(encoding="utf-8")
    assert b"/FontFile2" in Path("figure.pdf").read_bytes()


def test_the_intervals_on_the_indices_cover_the_truth():
    """The result is 2x + y + chance, all uniform, so the indices are 4/6, 1/6 and 1/6."""
    covered = []
    for seed in range(25):
        keys = np.concatenate([saltelli.block_quantiles(seed, block, 2) for block in range(8)])
        a, b = np.concatenate([keys, np.random.default_rng(seed).random((128, 1, 2))], axis=1).transpose(2, 0, 1)
        runs = [a, b, *(np.where(np.arange(3) == key, b, a) for key in range(3))]
        found = saltelli.indices(np.array(runs).transpose(1, 0, 2) @ [2, 1, 1], np.arange(128))
        covered += [
            low <= truth <= high
            for own in (found.first_order, found.total)
            for (_, low, high), truth in zip(own, [4 / 6, 1 / 6, 1 / 6], strict=True)
        ]
    assert 0.89 <= np.mean(covered) < 1


def test_a_stopped_study_resumes_to_the_same_numbers_on_other_workers(cases):
    stop = threading.Event()

    def progress(text, done=0, total=None):
        if text == "Simulating" and done:
            stop.set()

    options = {"set": SHORT, "report": False}
    with pytest.raises(roadwatt.CancelledError):
        roadwatt.sensitivity(cases / "product.yaml", 5, out="out", workers=1, progress=progress, cancel=stop, **options)
    resumed = roadwatt.sensitivity(cases / "product.yaml", 5, out="out", workers=2, **options)
    assert resumed.info["reused"] >= 1
    assert resumed["sensitivity"].equals(
        roadwatt.sensitivity(cases / "product.yaml", 5, workers=1, **options)["sensitivity"]
    )


def test_a_sweep_stores_the_paired_t_interval_and_names_the_best():
    results = roadwatt.sweep(HUB, {"charging.kw": [100, 105]}, 8, **QUIET)
    waits = results.summary.pivot(index="replication", columns="charging.kw", values="wait_mean_min")
    (row,) = results["differences"].query("measure == 'wait_mean_min'").to_dict("records")
    assert (row["variant"], row["against"]) == ("charging.kw = 105", "charging.kw = 100")
    assert (row["low"], row["high"]) == pytest.approx(
        tuple(stats.ttest_rel(waits[105], waits[100]).confidence_interval())
    )
    assert "the best is charging.kw = 105" in said(results)
    assert "which is beyond chance" in said(results)


def test_equal_points_have_no_sure_winner():
    assert "chance could explain" in said(roadwatt.sweep(HUB, {"seed": [1, 2]}, 6, **QUIET))


def test_scenarios_meet_the_same_futures_and_regret_is_against_each_futures_best(cases):
    fixed = {"name": "fixed", "uncertain.market.price": None, "market.price": 0.21}
    scenarios = [roadwatt.load(cases / "product.yaml", SHORT | own) for own in ({"name": "spot"}, fixed)]
    results = roadwatt.compare(scenarios, 10, **QUIET)
    costs = results.summary.pivot(index="replication", columns="variant", values="energy_cost")
    spot = results.summary.query("variant == 'spot'")
    assert costs["fixed"].tolist() == pytest.approx((24 * 0.21 * spot["microgrids.load_kw"]).tolist())
    share = (spot["market.price"] < 0.21).mean()
    assert f"in {max(share, 1 - share):.0%} of them" in said(results)
    worst = costs.sub(costs.min(axis=1), axis=0).max()
    assert f"The safest is {worst.idxmin()}, which is never more than {worst.min():.4g}" in said(results)


def test_the_command_compares_files_and_maps_the_difference(cli):
    for name, stations in (("today", {"B": 3}), ("more", {"B": 3, "D": 3})):
        Path(f"{name}.json").write_text(pd.Series(ROAD | {"stations": stations}).to_json())
    status, printed = cli("compare", "today.json", "more.json", "-n", 3, "--out", "out", "--workers", 1)
    assert (status, "Against today, more" in printed) == (0, True)
    assert Path("out/figures/difference_map_1.png").exists()


def test_labels_say_what_differs(cases):
    site = {
        "time": {"slot_min": 360},
        "microgrids": {"count": 1, "battery_kwh": 50, "load_kw": 9},
        "market": {"price": [1, 2]},
    }
    policies = [{"name": "adaptive", "reserve": 0.9}, "adaptive"]
    assert {"adaptive (reserve=0.9)", "adaptive"} <= set(
        roadwatt.compare(site, policies=policies, **QUIET).summary["policy"]
    )
    assert "{" not in said(roadwatt.sweep(site, {"policy": [policies[0], {"name": "backup"}]}, **QUIET))


@pytest.mark.parametrize(
    ("uncertain", "message"),
    [
        ({"charging.uptime": {"normal": [0.94, 0.02]}}, r"can draw 1\.06.*`max`"),
        ({"charging.kw": {"uniform": [9, 3]}}, "must rise"),
        ({"stations.Hub": {"uniform": [1, 3]}}, "one_of"),
        ({"charging.kww": {"uniform": [3, 9]}}, "kw"),
        ({"charging.model": {"one_of": ["power", "fast"]}}, "fast"),
        ({"charging.kw": {"one_of": [1, 2], "weights": [1]}}, "one for each"),
        ({"seed": {"one_of": [1, 2]}}, "cannot be uncertain"),
    ],
)
def test_a_bad_distribution_is_refused_on_loading(uncertain, message):
    with pytest.raises(roadwatt.InputError, match=message):
        roadwatt.load(HUB | {"uncertain": uncertain})


def test_a_key_that_the_job_cannot_feel_is_named_before_any_work():
    texts = []
    keys = HUB | {"uncertain": {"charging.minutes": {"uniform": [5, 9]}}}
    roadwatt.run(keys, progress=lambda text, *_: texts.append(text), **QUIET)
    assert "charging.minutes has no effect" in texts[0]


@pytest.mark.parametrize(
    "values",
    [
        {"growth": 1.5},
        {"vehicles.range_km": 260},
        {"charging.kw": 60},
        {"stations.East.units": 1},
        {"market.price": 0.4},
        {"microgrids.battery_kwh": 10},
        {"visits.B.per_hour": 6},
        {"grid.scale": 2},
    ],
    ids=str,
)
def test_a_future_keeps_what_was_read_and_runs_like_a_fresh_scenario(values):
    keys = ROAD | {
        "defaults": "europe-2026",
        "stations": {"East": {"at": "B", "towards": "C", "units": 3}, "D": 2},
        "visits": {"B": {"per_hour": 2, "energy_kwh": 20, "reach_km": 30}},
        "vehicles": {"range_km": 300, "soc_origin": 0.6},
        "grid": {"case": "ieee33", "buses": {"B": 5, "D": 9}},
        "microgrids": {"battery_kwh": 100, "link_kw": 0},
        "market": {"price": [0.1, 0.3] * 12},
    }
    reader = FutureReader(roadwatt.load(keys | {"uncertain": {"growth": {"uniform": [1, 2]}}}))
    other = reader.read({"growth": 1.1})
    future = reader.read(values)
    assert (future.market is other.market) == ("market.price" not in values)
    pd.testing.assert_series_equal(simulated(future).summary, simulated(keys, values).summary)
    assert not simulated(future).summary.equals(simulated(keys).summary)
