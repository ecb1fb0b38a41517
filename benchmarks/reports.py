"""How the time to draw a report grows with the days, the stations and the replications. Nothing here was tuned."""

import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path

import roadwatt
from benchmarks.measure import Row, median_seconds
from roadwatt.outputs.report.build import write_report

_BASE = {"days": 10, "stations": 30, "replications": 5}


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        base = _results(Path(scratch, "base"), **_BASE)
        for what, count in _BASE.items():
            larger = _results(Path(scratch, what), **(_BASE | {what: 10 * count}))
            small_s, large_s = median_seconds(partial(_draw, base), partial(_draw, larger), repeats=2)
            measured = f"{large_s / small_s:.1f} times the time ({large_s:.2f} s against {small_s:.2f} s)"
            yield Row(f"a report of {10 * count} {what} against {count}", measured, "12 times", large_s <= 12 * small_s)


def _results(out: Path, days: int, stations: int, replications: int) -> roadwatt.Results:
    """A chain of towns, each with a station and a bill."""
    pairs = list(pairwise(f"Town {number}" for number in range(stations + 1)))
    scenario = {
        "time": {"days": days},
        "roads": {"edges": [[*pair, 100] for pair in pairs]},
        "demand": {"flows": [[*pair, 2] for pair in pairs]},
        "stations": {start: 2 for start, _ in pairs},
        "market": {"price": 0.1, "tariff": {"demand_per_kw_month": 10}},
        "policy": "no-storage",
    }
    return roadwatt.run(scenario, replications, out=out, workers=1, report=False)


def _draw(results: roadwatt.Results) -> None:
    with tempfile.TemporaryDirectory() as directory:
        write_report(results, Path(directory))
