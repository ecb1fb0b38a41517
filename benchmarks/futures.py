"""Whether the intervals of sensitivity studies and of differences hold, and what futures cost."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import roadwatt
from benchmarks.measure import Row, in_fresh_process

QUIET: dict[str, Any] = {"force": True, "workers": 1, "report": False}
PRODUCT = {
    "microgrids": {"count": 1, "load_kw": 100},
    "market": {"price": 0.2},
    "policy": "no-storage",
    "uncertain": {"microgrids.load_kw": {"uniform": [50, 150]}, "market.price": {"uniform": [0.15, 0.25]}},
}
VISITS = {
    "time": {"hours": 6, "slot_min": 360},
    "visits": {"Hub": {"per_hour": 2, "energy_kwh": 10}},
    "stations": {"Hub": 20},
}
IRISH_FUTURES = {
    "growth": {"triangular": [0.6, 1, 1.8]},
    "vehicles.1.range_km": {"uniform": [300, 450]},
    "charging.uptime": {"normal": [0.95, 0.02], "max": 0.99},
}


def _indices_covered(out: Path, repeats: int) -> Row:
    """The cars are Poisson with a mean from 6 to 18. So their variance is 12 from the rate and 12 from chance."""
    uncertain = {"visits.Hub.per_hour": {"uniform": [1, 3]}, "charging.minutes": {"uniform": [10, 30]}}
    covered = []
    idle = []
    for seed in range(repeats):
        study = roadwatt.sensitivity(VISITS | {"seed": seed, "uncertain": uncertain}, 96, out=out, **QUIET)
        rows = study["sensitivity"].query("measure == 'sessions'").set_index("key")
        rate = rows.loc["visits.Hub.per_hour"]
        chance = rows.loc["chance"]
        covered += [rate.first_order_low <= 0.5 <= rate.first_order_high, chance.total_low <= 0.5 <= chance.total_high]
        idle.append(rows["total"]["charging.minutes"])
    measured = f"{sum(covered)} of {len(covered)} cover the truth; the idle key gets at most {max(idle):.3f}"
    return Row(
        "Intervals on Sobol' indices",
        measured,
        "about 95%; about 0",
        bool(np.mean(covered) > 0.88 and max(idle) < 0.01),
    )


def _differences_covered(out: Path, repeats: int) -> Iterator[Row]:
    """Half a car more an hour brings 3 more. Another name gives a station other draws, but the same law."""
    more = VISITS | {"name": "more", "visits": {"Hub": {"per_hour": 2.5, "energy_kwh": 10}}}
    twin = VISITS | {"name": "twin", "visits": {"Twin": {"per_hour": 2, "energy_kwh": 10}}, "stations": {"Twin": 20}}
    covered = np.zeros(2)
    for seed in range(repeats):
        results = roadwatt.compare([VISITS, more, twin], 8, set={"seed": seed}, keep=["summary"], out=out, **QUIET)
        rows = results["differences"].query("measure == 'sessions'")
        covered += ((rows["low"] <= [3, 0]) & (rows["high"] >= [3, 0])).to_numpy()
    for work, count in zip(
        ("A true difference is covered", "Equal scenarios are not called different"), covered, strict=True
    ):
        yield Row(work, f"{count:.0f} of {repeats}", "about 95%", bool(abs(count / repeats - 0.95) <= 0.035))


def _timed_run(changes: dict[str, Any], count: int, out: Path) -> float:
    start = time.perf_counter()
    roadwatt.run("ireland", count, set=changes, out=out, **QUIET)
    return time.perf_counter() - start


def _ireland(folder: Path, routing: str) -> Row:
    """Under `choice` each future has an equilibrium of its own, where plain replications share one."""
    if not (folder / "plan").exists():
        roadwatt.plan("ireland", out=folder / "plan", report=False)
    plain = {"stations": str(folder / "plan/plan.json"), "routing": routing}
    drawn = plain | {"uncertain": IRISH_FUTURES}
    plain_s, _ = in_fresh_process(_timed_run, plain, 200, folder / "plain")
    _, few_gb = in_fresh_process(_timed_run, drawn, 20, folder / routing)
    seconds, gigabytes = in_fresh_process(_timed_run, drawn, 200, folder / routing)
    measured = (
        f"{seconds / plain_s:.2f} times the time ({seconds:.0f} s); {gigabytes / few_gb:.2f} times the memory of 20"
    )
    met = seconds <= 1.5 * plain_s and gigabytes < 1.2 * few_gb
    return Row(f"Ireland under {routing} in 200 futures, against 200 replications", measured, "1.5; 1.2", met)


def _small_runs(out: Path) -> Iterator[Row]:
    start = time.perf_counter()
    rows = roadwatt.sensitivity(PRODUCT, 500, out=out, force=True, workers=2)["sensitivity"]
    seconds = time.perf_counter() - start
    files = sum(path.is_file() for path in out.rglob("*"))
    yield Row("2,500 small runs", f"{seconds:.0f} s, {files} files", "60 s, 100 files", seconds < 60 and files < 100)
    found = 61 * rows.query("measure == 'energy_cost'")[["first_order", "total"]].to_numpy()[:2].ravel()
    met = np.allclose(found, [48, 49, 12, 13], atol=2)
    yield Row("Their indices, in 61sts", ", ".join(f"{own:.1f}" for own in found), "48, 49, 12, 13", met)


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from _small_runs(folder / "small")
        yield _ireland(folder, "choice")
        yield _ireland(folder, "quickest")
        yield _indices_covered(folder / "indices", 50)
        yield from _differences_covered(folder / "differences", 200)
