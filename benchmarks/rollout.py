"""Programmes against brute force, and at the size of a country. France needs ROADWATT_DATA.

The seeds here, 50 to 99, are not those on which the method was tried out, which lie below and above them.
"""

import json
import os
import runpy
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import roadwatt
from benchmarks.calibration import calibrated, france
from benchmarks.measure import Row, in_fresh_process

FRANCE_STAGES = {
    "planner.existing.grow": False,
    "planner.costs.unserved_per_trip": 40,
    "rollout": {"years": [2027, 2030, 2035], "budget": [5e7, 8e7, 1.2e8], "set": {"growth": [1.5, 2.2, 3]}},
}


def against_brute_force(routing: str, tolerance: float, folder: Path) -> Row:
    """A programme that overspends or removes a unit costs infinitely much."""
    brute = runpy.run_path(str(Path(__file__).parents[1] / "tests/programme_oracle.py"))
    costs = []
    for seed in range(50, 100):
        keys = brute["random_rollout"](seed, routing)
        oracle = brute["Oracle"](keys)
        roadwatt.rollout(keys, out=folder, force=True, workers=1, report=False)
        plans = [json.loads((folder / f"plan-{year}.json").read_bytes()) for year in keys["rollout"]["years"]]
        costs.append((oracle.cost_of([plan["layout"] for plan in plans]), oracle.forwards(), oracle.best()))
    ours, forwards, best = np.array(costs).T
    excess = ours / best - 1
    rival = forwards / best - 1
    worse = int((ours > forwards * (1 + 1e-6)).sum())
    measured = (
        f"the best in {(excess < 1e-6).sum()}, at worst {excess.max():.3%} dearer, worse than forwards in {worse}; "
        f"forwards is the best in {(rival < 1e-6).sum()}, at worst {rival.max():.0%} dearer"
    )
    return Row(f"50 small networks, {routing}", measured, f"{tolerance:.2%}", excess.max() <= tolerance and not worse)


def _rolled_out(
    scenario: str | Path, changes: dict[str, Any], days: int, out: Path
) -> tuple[float, float, list[float]]:
    start = time.perf_counter()
    results = roadwatt.rollout(scenario, days, set=changes, out=out, force=True, workers=1)
    record = results.info["rollout"]
    errors = results["stages"].eval("predicted_cost_per_day / simulated_cost_per_day - 1")
    return time.perf_counter() - start, 1 - record["cost"] / record["forward_cost"], errors.tolist()


def country(
    work: str, scenario: str | Path, changes: dict[str, Any], days: int, out: Path, most: tuple[float, float, float]
) -> Row:
    """`most` are the seconds, the GB and the error."""
    (seconds, saved, errors), gigabytes = in_fresh_process(_rolled_out, scenario, changes, days, out)
    predicted = ", ".join(f"{error:+.1%}" for error in errors)
    measured = f"{seconds:.0f} s, {gigabytes:.1f} GB; costs predicted {predicted}; looking ahead saved {saved:.1%}"
    met = bool(np.less_equal((seconds, gigabytes, np.abs(errors).max()), most).all())
    return Row(work, measured, f"{most[0]:g} s, {most[1]:g} GB" + (f", {most[2]:.0%}" if most[2] < np.inf else ""), met)


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        out = Path(name) / "rollout"
        yield against_brute_force("planned", 1e-4, out)
        yield against_brute_force("choice", 0.02, out)
        yield country("Ireland to 2035", "ireland-2035", {}, 20, out, (300, 2, 0.05))
        if os.environ.get("ROADWATT_DATA"):
            data = Path(os.environ["ROADWATT_DATA"])
            fitted, _ = calibrated(france(data), str(data / "france/sessions_2025-06-01.parquet"), out.with_name("fit"))
            yield country("Fitted France", fitted, FRANCE_STAGES, 1, out, (1800, 6, np.inf))
