"""Plans for drivers who choose for themselves: what they promise, beside what simulation gives.

The planner was tuned against simulations with seed 0, so these use seed 1.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import Row
from benchmarks.planner import Simulated, simulated, timed
from roadwatt.models.errors import NoPlanError
from roadwatt.models.plan import Plan
from roadwatt.models.preparation import prepare
from roadwatt.outputs.store.writer import MemorySink
from roadwatt.scenarios.load import load
from roadwatt.sim.engine import simulate

REPLICATIONS = 50
_BENCHMARK = {
    "seed": 1,
    "outages": None,
    "microgrids": None,
    "market": None,
    "grid.scale": 90,
    "planner.max_units": 200,
}
_REAL_STATIONS = {
    "charging": {"model": "curve", "uptime": 0.9, "overhead_min": 3},
    "vehicles.soc_origin": {"uniform": [0.3, 0.9]},
}
_TWO_WAYS = {
    "seed": 1,
    "time": {"days": 30},
    "roads": {"edges": [["A", "B", 100], ["B", "C", 100], ["A", "D", 100], ["D", "C", 108]]},
    "demand": {"flows": [["A", "C", 30]]},
    "charging": {"model": "exponential", "minutes": 20},
    "stations": {"B": 6, "D": 8},
    "routing": "choice",
}


def run() -> Iterator[Row]:
    yield from two_ways()
    yield from under_choice()
    yield from under_quickest()
    yield from without_a_plan()
    yield from with_real_stations()


def two_ways() -> Iterator[Row]:
    scenario = prepare(load(_TWO_WAYS))
    found = []
    for replication in range(REPLICATIONS):
        simulate(scenario, replication, sink := MemorySink(("sessions",)))
        sessions = sink.frame("sessions")
        at_b = sessions.station == "B"
        found.append((at_b.mean(), sessions.wait_min[at_b].mean(), sessions.wait_min[~at_b].mean()))
    exact = {"share at B": 0.4749, "wait at B, min": 8.006, "wait at D, min": 1.504}
    for name, values in pd.DataFrame(found, columns=list(exact)).items():
        measured = f"{values.mean():.4g} +- {values.sem():.2g}"
        target = exact[str(name)]
        near = abs(values.mean() - target) <= 3 * values.sem()
        yield Row(f"Two ways, {name}", measured, f"{target}, within 3 standard errors", near)


def under_choice() -> Iterator[Row]:
    plan, cpu_s, days = _tried({"routing": "choice"})
    yield Row("choice: planning", f"{cpu_s:.1f} s of CPU", "under 30 s", cpu_s < 30)
    cost = f"{days.cost.mean():,.0f} a day; steered {plan.steered_cost_per_day:,.0f}"
    yield Row("choice: cost", cost, "at most 20,000", days.cost.mean() <= 20_000)
    yield predicted("choice", plan, days, 0.05)
    yield _within_limit("choice", days)
    aware = simulated(load("benchmark", _BENCHMARK | {"routing": "queue-aware"}), plan, REPLICATIONS).cost.mean()
    more = aware / days.cost.mean() - 1
    yield Row("The same plan under queue-aware", f"{aware:,.0f} a day, {more:+.1%}", "at most 10% more", more <= 0.1)


def under_quickest() -> Iterator[Row]:
    plan, _, days = _tried({"routing": "quickest"})
    yield predicted("quickest", plan, days, 0.05)


def without_a_plan() -> Iterator[Row]:
    for key, value, words in (("grid.v_min_pu", 0.9125, "reaching"), ("planner.max_units", 50, "planner.max_wait_min")):
        try:
            plan, _ = timed(load("benchmark", _BENCHMARK | {"routing": "choice", key: value}))
            message = f"a plan for {plan.total_cost_per_day:,.0f} a day"
        except NoPlanError as error:
            message = str(error)
        yield Row(f"choice at {key} {value}", message, "names the limit and how near the best came", words in message)


def with_real_stations() -> Iterator[Row]:
    plan, _, days = _tried({"routing": "choice", **_REAL_STATIONS})
    yield predicted("choice with curves and failing units", plan, days, 0.1)
    yield _within_limit("choice with curves and failing units", days)


def predicted(name: str, plan: Plan, days: Simulated, tolerance: float) -> Row:
    error = plan.total_cost_per_day / days.cost.mean() - 1
    spread = 1.96 * days.cost.std(ddof=1) / len(days.cost) ** 0.5
    measured = (
        f"predicted {plan.total_cost_per_day:,.0f}, simulated {days.cost.mean():,.0f} +- {spread:,.0f}, {error:+.1%} "
        f"({plan.stations} stations, {plan.units:,} units)"
    )
    return Row(f"{name}: prediction", measured, f"within {tolerance:.0%}", abs(error) <= tolerance)


def _within_limit(name: str, days: Simulated) -> Row:
    late = float((days.late.sum(axis=0) / np.maximum(days.sessions.sum(axis=0), 1)).max())
    return Row(f"{name}: waits over the limit", f"at most {late:.3%} of a station's cars", "1%", late <= 0.01)


def _tried(changes: Mapping[str, Any]) -> tuple[Plan, float, Simulated]:
    scenario = load("benchmark", {**_BENCHMARK, **changes})
    plan, cpu_s = timed(scenario)
    return plan, cpu_s, simulated(scenario, plan, REPLICATIONS)
