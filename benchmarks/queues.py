"""The speed of the random-arrival formula, and the error of its estimate for mixed charge times."""

import heapq
from functools import partial
from typing import Any

import numpy as np

from benchmarks.measure import Row, median_seconds
from roadwatt.models.arrays import Floats
from roadwatt.models.preparation import prepare
from roadwatt.models.queues import random_waits
from roadwatt.models.scenario import Scenario
from roadwatt.models.traffic.routing import assign_traffic
from roadwatt.scenarios.load import load
from roadwatt.studies.validation.sample import Trial, observe

_DAY = np.interp(np.arange(24), [0, 3, 9, 13, 17, 24], [0.1, 0.05, 1, 0.65, 1, 0.1])
_FLEETS: dict[str, dict[str, Any]] = {
    "the seven presets on a curve": {"charging": {"model": "curve", "kw": 150}, "vehicles": "all"},
    "one car in five at a quarter of the power": {
        "charging": {"model": "power", "kw": 120},
        "vehicles": [{"share": 0.8}, {"share": 0.2, "max_kw": 30}],
    },
}
_CARS = 3_000_000


def run() -> list[Row]:
    return [*_speed(), *(_estimate(name, fleet) for name, fleet in _FLEETS.items())]


def _station(units: int, peak_per_hour: float, settings: dict[str, Any]) -> Scenario:
    return load(
        {
            "time": {"slot_min": 60},
            "roads": {"edges": [["A", "B", 100]]},
            "demand": {"flows": [["A", "B", peak_per_hour]], "profile": _DAY.tolist()},
            "stations": {"A": units},
            **settings,
        }
    )


def _speed() -> list[Row]:
    arrivals = np.repeat(_DAY * 5, 60)
    trial = Trial(prepare(_station(100, 300, {})), 0)
    formulas = [partial(random_waits, arrivals, 1, 100, 20, scv, periodic=True) for scv in (0, 1, 0.3)]
    simulated, fixed, exponential, mixed = median_seconds(partial(observe, trial), *formulas, repeats=9)
    measured = (
        f"{1000 * fixed:.1f} ms fixed, {1000 * exponential:.1f} exponential, {1000 * mixed:.1f} mixed; "
        f"one simulated day takes {simulated / fixed:.1f} times the first"
    )
    return [Row("a 100-unit station's day by formula", measured, "3 times or more", simulated >= 3 * fixed)]


def _estimate(name: str, fleet: dict[str, Any]) -> Row:
    routes = assign_traffic(_station(1, 1, fleet)).routes
    minutes = routes.charge_min[:, 0]
    generator = np.random.default_rng(0)
    charge_min = float(routes.share @ minutes)
    scv = float(routes.share @ (minutes / charge_min - 1) ** 2)
    errors = []
    for units in (2, 10, 50):
        for peak_load in (0.9, 1.3):
            day = _DAY * (peak_load * units * 60 / charge_min)
            counts = generator.poisson(np.tile(day, round(_CARS / day.sum())))
            arrive_min = np.sort(np.repeat(np.arange(len(counts)), counts) + generator.random(counts.sum())) * 60
            waits = _waits(arrive_min, generator.choice(minutes, len(arrive_min), p=routes.share), units)
            found = random_waits(day, 60, units, charge_min, scv, periodic=True)
            errors.append((found.mean_min / waits.mean() - 1, found.quantile_min(0.99) / np.quantile(waits, 0.99) - 1))
    low = np.min(errors, axis=0)
    high = np.max(errors, axis=0)
    measured = f"mean wait {low[0]:+.1%} to {high[0]:+.1%}, 99th percentile {low[1]:+.1%} to {high[1]:+.1%}"
    return Row(f"the estimate for {name} (scv {scv:.2f})", measured, "within 10%", bool(np.abs(errors).max() <= 0.1))


def _waits(arrive_min: Floats, charge_min: Floats, units: int) -> Floats:
    """A bare line, because a 99th percentile good to a few percent takes millions of cars."""
    free_min = [0.0] * units
    starts = []
    for arrival, duration in zip(arrive_min.tolist(), charge_min.tolist(), strict=True):
        starts.append(max(arrival, free_min[0]))
        heapq.heapreplace(free_min, starts[-1] + duration)
    return np.asarray(np.array(starts) - arrive_min)
