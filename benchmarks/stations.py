"""What shared power, failing units and the rest add to the time of a benchmark day."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import roadwatt
from benchmarks.engine import at_most, benchmark_plan
from benchmarks.measure import Row, median_seconds

SITE_KW_PER_UNIT = 0.45 * 150
"""Low enough that every station shares its power in the rush hours."""
EVERYTHING = {
    "routing": {"choice": 0.7, "queue-aware": 0.3},
    "charging.uptime": 0.9,
    "charging.overhead_min": 3,
    "charging.efficiency": 0.94,
    "vehicles.soc_origin": {"uniform": [0.3, 0.9]},
    "weather.temperature_c": [2, 12],
    "time.warm_up_hours": 6,
}


def _day(folder: Path, sharing: str | None, more: dict[str, Any]) -> Callable[[], roadwatt.Results]:
    """In full, from the scenario to Parquet, on the plan's units and itineraries. The engine was tuned on seed 0."""
    layout = benchmark_plan().layout
    shared = {node: {"site_kw": SITE_KW_PER_UNIT * units, "sharing": sharing} for node, units in layout.items()}
    stations = {"file": str(folder / "plan" / "plan.json"), "changes": shared if sharing else {}}
    settings = {"seed": 1, "stations": stations, "charging.model": "curve", "policy": "multi-online"} | more
    return partial(roadwatt.run, "benchmark", set=settings, out=folder / "day", force=True, report=False)


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        roadwatt.plan("benchmark", out=folder / "plan", report=False)
        days = [_day(folder, sharing, {}) for sharing in (None, "equal", "first-come")]
        slowed_min = [day().summary.slowed_total_min[0] for day in days]
        plain, equal, first_come, everything = median_seconds(*days, _day(folder, "equal", EVERYTHING), repeats=5)
    return [
        at_most(f"Equal sharing at every station ({slowed_min[1]:,.0f} min lost) against none", equal, plain, 3),
        at_most(f"First-come sharing ({slowed_min[2]:,.0f} min lost) against none", first_come, plain, 3),
        at_most("Sharing, failures, classes, a mixture and a warm-up against none", everything, plain, 6),
    ]
