"""The two planners on the 25-node benchmark: their speed, and what they promise beside what simulation gives."""

import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import Row
from roadwatt.models.arrays import Floats
from roadwatt.models.plan import Plan
from roadwatt.models.preparation import prepare
from roadwatt.models.progress import silent
from roadwatt.models.queues.days.wait_model import WaitModel
from roadwatt.models.scenario import Scenario
from roadwatt.outputs.store.writer import MemorySink
from roadwatt.planner.build_problem import set_up, sites_of, trips_at
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.plan import make_plan
from roadwatt.planner.steered import THREE_STAGE_GAP
from roadwatt.scenarios.load import load
from roadwatt.sim.engine import simulate

REPLICATIONS = 50
SCIP_LIMIT_S = 300
_PLAIN = {"outages": None, "microgrids": None, "market": None}
_STAGE_ONE = {"planner.method": "three-stage", "planner.max_units": 1000}


@dataclass(frozen=True)
class Simulated:
    cost: Floats
    """For each replication, like the rows of the others."""
    wait_min: Floats
    sessions: Floats
    """With a column for each station."""
    late: Floats
    """Sessions that waited longer than `max_wait_min`."""
    not_arrived: int


def simulated(scenario: Scenario, plan: Plan, replications: int) -> Simulated:
    scenario = prepare(replace(scenario, layout=plan.layout, equipment=plan.equipment, plan=plan))
    cost = []
    wait_min = []
    sessions = []
    late = []
    not_arrived = 0
    for replication in range(replications):
        sink = MemorySink(("summary", "sessions", "trips"))
        simulate(scenario, replication, sink)
        summary = sink.frame("summary")
        stops = sink.frame("sessions")
        cost.append(summary["network_cost"].item())
        wait_min.append(summary["wait_total_min"].item())
        over = (stops["wait_min"] > scenario.planner.max_wait_min).groupby(stops["station"].astype(str))
        sessions.append(over.size().reindex(list(plan.layout), fill_value=0))
        late.append(over.sum().reindex(list(plan.layout), fill_value=0))
        not_arrived += int((sink.frame("trips")["outcome"] != "arrived").sum())
    return Simulated(np.array(cost), np.array(wait_min), np.array(sessions), np.array(late), not_arrived)


def run() -> list[Row]:
    return [*speed(), *against_scip(), *promises()]


def speed() -> list[Row]:
    rows = []
    for method, limit_s in (("three-stage", 20), ("joint", 30)):
        plan, cpu_s = timed(load("benchmark", {"planner.method": method}))
        found = f"{plan.stations} stations, {plan.units} units, {plan.iterations} rounds, gap {plan.gap:.2%}"
        measured = f"{plan.seconds:.1f} s ({cpu_s:.1f} s of CPU); {found}"
        rows.append(Row(method, measured, f"under {limit_s} s to 0.5%", plan.seconds < limit_s and plan.gap <= 0.005))
    return rows


def against_scip() -> list[Row]:
    scenario = load("benchmark", _STAGE_ONE)
    plan, cpu_s = timed(scenario)
    cost, bound, scip_s = _whole_on_scip(scenario)
    ours = plan.siting_cost_per_day
    agree = bound <= ours * (1 + 1e-4) and plan.bound_per_day <= cost * (1 + 1e-4)
    return [
        Row(
            "stage 1 cost",
            f"{ours:,.2f}; SCIP {cost:,.2f}, bound {bound:,.2f}",
            "7,311.4 within 0.1%",
            agree and abs(ours / 7311.4 - 1) < 1e-3,
        ),
        Row(
            "stage 1 against SCIP",
            f"{scip_s / cpu_s:.0f} times faster ({cpu_s:.1f} s and {scip_s:.0f} s of CPU)",
            "10 times",
            scip_s >= 10 * cpu_s,
        ),
    ]


def promises() -> list[Row]:
    cases: list[tuple[str, Mapping[str, Any], float]] = [
        ("joint", {}, 0.05),
        ("joint, cheap waiting", {"planner.costs.wait_per_min": 0.05}, 0.05),
        ("joint, curve", {"charging": {"model": "curve", "kw": 150}, "planner.max_units": 200}, 0.10),
    ]
    rows = []
    costs = {}
    for name, changes, tolerance in cases:
        plan, days = _planned_and_simulated(changes)
        costs[name] = days.cost.mean()
        error = plan.total_cost_per_day / costs[name] - 1
        rows.append(
            Row(
                f"{name}: cost",
                f"{_beside(plan, days)}; {error:+.1%}",
                f"within {tolerance:.0%}",
                abs(error) <= tolerance,
            )
        )
        share = days.late.sum(axis=0) / days.sessions.sum(axis=0)
        # Late cars come in runs, so the error is taken over days and not over cars.
        spread = (
            (days.late - share * days.sessions).std(axis=0, ddof=1) / days.sessions.mean(axis=0) / REPLICATIONS**0.5
        )
        worst = share.argmax()
        measured = f"at most {share[worst]:.2%} of a station's cars, standard error {spread[worst]:.2%}"
        rows.append(
            Row(
                f"{name}: waits over the limit",
                measured,
                "1% + 3 standard errors",
                bool((share <= 0.01 + 3 * spread).all()),
            )
        )
    plan, days = _planned_and_simulated({"planner.method": "three-stage"})
    ratio = costs["joint"] / days.cost.mean()
    rows.append(
        Row("joint over three-stage", f"{ratio:.1%}; three-stage {_beside(plan, days)}", "at most 25%", ratio <= 0.25)
    )
    return rows


def timed(scenario: Scenario) -> tuple[Plan, float]:
    start = time.process_time()
    return make_plan(scenario), time.process_time() - start


def _planned_and_simulated(changes: Mapping[str, Any]) -> tuple[Plan, Simulated]:
    scenario = load("benchmark", {**_PLAIN, **changes})
    plan = make_plan(scenario)
    return plan, simulated(scenario, plan, REPLICATIONS)


def _beside(plan: Plan, days: Simulated) -> str:
    predicted_min = sum(station.wait_total_min for station in plan.forecast.values())
    error = 1.96 * days.cost.std(ddof=1) / len(days.cost) ** 0.5
    return (
        f"predicted {plan.total_cost_per_day:,.0f}, simulated {days.cost.mean():,.0f} +- {error:,.0f} "
        f"(waits {predicted_min:,.0f} and {days.wait_min.mean():,.0f} min, {plan.units} units)"
    )


def _whole_on_scip(scenario: Scenario) -> tuple[float, float, float]:
    """The cost, the bound and the CPU seconds of SCIP alone, on the same columns, links, cones and gap."""
    import cvxpy as cp
    from scipy import sparse

    from roadwatt.planner.grid.cone import BranchFlow, base_kw

    candidates = sites_of(scenario)
    setup = set_up(candidates, trips_at(candidates), WaitModel(), Deadline(SCIP_LIMIT_S, silent))
    trips = setup.problem.trips
    cone = setup.cone
    listed = trips.listed(100_000)
    assert listed is not None
    assert cone is not None
    visits = trips.stopovers(listed)
    sites = len(trips.sites)
    shares = cp.Variable(len(listed), nonneg=True)
    opened = cp.Variable(sites, boolean=True)
    drawn = cp.Variable(sites)
    links, link = np.unique(listed.group[visits.itinerary] * sites + visits.site, return_inverse=True)
    grid = BranchFlow(cone.day, cone.shape, scenario.planner.costs, drawn)
    constraints = [
        sparse.csr_matrix((np.ones(len(listed)), (listed.group, np.arange(len(listed))))) @ shares == 1,
        sparse.csr_matrix((np.ones(len(link)), (link, visits.itinerary))) @ shares <= opened[links % sites],
        sparse.csr_matrix((visits.power_kw / base_kw(cone.day), (visits.site, visits.itinerary))) @ shares == drawn,
        *grid.physics,
        *grid.deviation,
        *grid.within(cone.day.limits.most),
    ]
    detours = setup.problem.detour_per_km * trips.per_day[listed.group] * visits.routes.detour_km
    cost = cp.Variable()  # Keeps the feeder's own cost out of SCIP's relative gap.
    constraints.append(cost == setup.problem.intercepts[:, 0] @ opened + detours @ shares + grid.cost)
    options = {"limits/time": SCIP_LIMIT_S, "limits/gap": THREE_STAGE_GAP, "timing/clocktype": 1}
    problem = cp.Problem(cp.Minimize(cost), constraints)
    data, chain, _ = problem.get_problem_data(cp.SCIP)
    with tempfile.TemporaryDirectory() as folder:
        # With its default ordering, the Ipopt inside PySCIPOpt 6.3 corrupts memory on this problem.
        (ipopt := Path(folder, "ipopt.opt")).write_text("mumps_pivot_order 0\n", encoding="utf-8")
        settings = {"scip_params": {**options, "nlpi/ipopt/optfile": str(ipopt)}}
        model = chain.solve_via_data(problem, data, solver_opts=settings)["model"]
    return model.getPrimalbound(), model.getDualbound(), model.getSolvingTime()
