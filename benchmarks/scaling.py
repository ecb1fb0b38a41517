"""How time and memory grow with the days, the traffic, the replications and the workers; and start-up times."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import roadwatt
from benchmarks.engine import benchmark_plan
from benchmarks.measure import Row, check_same, faster, in_fresh_process, median_seconds
from roadwatt.outputs.store.plan_files import plan_json


def _job(settings: dict[str, Any], count: int, workers: int = 1) -> float:
    with tempfile.TemporaryDirectory() as out:
        results = roadwatt.run("benchmark", count, set=settings, workers=workers, out=out, report=False)
        return float(results.summary.charged_kwh.sum())


def _timed(settings: dict[str, Any], count: int) -> tuple[float, float]:
    _job(settings | {"time.days": 0.05}, 1)
    charged: list[float] = []
    (seconds,) = median_seconds(lambda: charged.append(_job(settings, count)), repeats=3)
    return seconds, charged[0]


def _measured(settings: dict[str, Any], count: int = 1) -> tuple[float, float, float]:
    """Seconds, peak memory and energy charged. Imports count towards memory only."""
    (seconds, kwh), memory = in_fresh_process(_timed, settings, count)
    return seconds, memory, kwh


def _tenfold(
    what: str, usual: tuple[float, float, float], large: tuple[float, float, float], bounded: bool
) -> list[Row]:
    seconds, memory, work = (big / small for big, small in zip(large, usual, strict=True))
    check_same(work, 10, rel=0.03)
    rows = [Row(f"10 times the {what}", f"{seconds:.1f} times the time", "at most 12", seconds <= 12)]
    return (
        rows + [Row(f"10 times the {what}", f"{memory:.2f} times the memory", "at most 1.3", memory <= 1.3)] * bounded
    )


def _start_up() -> list[Row]:
    targets = {("--help",): 0.5, ("check", "motorway"): 2.0}
    command = [sys.executable, "-m", "roadwatt"]
    times = median_seconds(
        *(partial(subprocess.run, [*command, *words], check=True, capture_output=True) for words in targets)
    )
    return [
        Row(f"roadwatt {' '.join(words)}", f"{seconds:.2f} s", f"{target:g} s", seconds <= target)
        for (words, target), seconds in zip(targets.items(), times, strict=True)
    ]


def run() -> list[Row]:
    plan = benchmark_plan()
    with tempfile.TemporaryDirectory() as folder:
        stored = Path(folder, "plan.json")
        stored.write_text(plan_json(plan), encoding="utf-8")
        usual: dict[str, Any] = {"stations": str(stored)}
        heavy = {
            "stations": {node: 10 * units for node, units in plan.layout.items()},
            "demand.peak_per_hour": 30_000,
            "grid.scale": 750,
        }
        rows = _tenfold("days", _measured(usual), _measured(usual | {"time.days": 10}), True)
        rows += _tenfold("traffic", _measured({"stations": plan.layout}), _measured(heavy), False)
        rows += _tenfold("replications", _measured(usual, 4), _measured(usual, 40), True)
        totals: list[float] = []
        one, two = median_seconds(
            lambda: totals.append(_job(usual, 40, 1)), lambda: totals.append(_job(usual, 40, 2)), repeats=3
        )
        check_same(min(totals), max(totals), rel=0)
    return [*rows, faster("40 replications on 2 workers against 1", two, one, 1.7), *_start_up()]
