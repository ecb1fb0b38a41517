"""The dispatch policies against the offline optimum, against reference values, and against each other."""

import os
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import roadwatt
from benchmarks.measure import Row
from roadwatt.models.preparation import prepare
from roadwatt.outputs.analysis.intervals import estimate
from roadwatt.outputs.store.writer import MemorySink
from roadwatt.policies.registry import PolicyLike, lineup
from roadwatt.sim.engine import simulate
from roadwatt.studies.compare import compare_replication
from roadwatt.studies.execution.jobs import with_plan

SITE_COUNTS = (1, 2, 5, 10)
REFERENCE_RATIOS = {
    "lyapunov": (1.40, 1.67, 1.97, 2.03),
    "single-online": (1.31, 1.56, 1.85, 1.90),
    "no-storage": (1.57, 1.57, 1.59, 1.52),
    "multi-online": (1.18, 1.27, 1.39, 1.42),
}
REFERENCE_OPTIMA = (19_800, 34_200, 70_400, 139_100)
"""These and the ratios come from 50 replications of a separate implementation, with other random draws."""
UNSEEN_SEED = 20261221
"""The defaults of `adaptive` were fixed before it met this seed, or the prices of `OTHER_STARTS`."""
OTHER_STARTS = ("2023-02-12", "2023-05-14", "2023-11-12")


def summaries(scenario: roadwatt.Scenario, policies: Sequence[PolicyLike], replications: int) -> Any:
    """A row for each replication; the columns are (measure, policy)."""
    chosen = lineup(policies, scenario.policy)
    prepared = prepare(scenario)
    rows = []
    for replication in range(replications):
        sinks: dict[str, MemorySink] = defaultdict(MemorySink)
        compare_replication(prepared, replication, sinks.__getitem__, chosen)
        rows.append(pd.concat({name: sink.frame("summary").iloc[0] for name, sink in sinks.items()}).swaplevel())
    return pd.DataFrame(rows).astype(float)


def shown(values: Any, form: str = ".3f") -> str:
    found = estimate(values)
    return f"{found.mean:{form}} ({found.low:{form}} to {found.high:{form}})"


def random_sites() -> list[Row]:
    rows = []
    for column, count in enumerate(SITE_COUNTS):
        scenario = roadwatt.load("random-sites", {"microgrids.count": count, "seed": UNSEEN_SEED})
        found = summaries(scenario, [*REFERENCE_RATIOS, "adaptive"], 200)
        ratios = found.energy_cost / found.offline_cost
        optimum = found.energy_cost["offline"]
        checks: list[tuple[str, Any, float, str]] = [("optimum", optimum, REFERENCE_OPTIMA[column], ",.0f")]
        checks += [(f"{name} / optimum", ratios[name], at[column], ".2f") for name, at in REFERENCE_RATIOS.items()]
        for work, values, reference, form in checks:
            error = values.std() * (1 / 50 + 1 / len(values)) ** 0.5
            met = abs(values.mean() - reference) <= 3 * error + 0.005  # The reference is rounded.
            rows.append(
                Row(f"{count} sites, {work}", shown(values, form), f"{reference:{form}} within 3 standard errors", met)
            )
        adaptive = ratios["adaptive"]
        rows.append(Row(f"{count} sites, adaptive / optimum", shown(adaptive), "1.15 at most", adaptive.mean() <= 1.15))
    return rows


def against_multi_online() -> list[Row]:
    plan = roadwatt.plan("benchmark")
    cases = [("benchmark week", with_plan(roadwatt.load("benchmark", {"time.days": 7, "seed": UNSEEN_SEED}), plan), 5)]
    changes: dict[str, dict[str, Any]] = {
        "batteries of 250": {"microgrids.battery_kwh": 250},
        "availability 0.5": {"outages": [{"station": "all", "availability": 0.5}]},
    }
    for count in (1, 10):
        for work, change in changes.items():
            cases.append(
                (
                    f"{count} sites, {work}",
                    roadwatt.load("random-sites", {"microgrids.count": count, "seed": UNSEEN_SEED, **change}),
                    20,
                )
            )
    rows = []
    for work, scenario, replications in cases:
        found = summaries(scenario, ["multi-online", "adaptive"], replications)
        for measure in ("energy_cost", "total_cost") if scenario.traffic else ("energy_cost",):
            ratio = found[measure]["adaptive"] / found[measure]["multi-online"]
            rows.append(
                Row(f"{work}, {measure} of adaptive / multi-online", shown(ratio), "1 at most", ratio.mean() <= 1)
            )
    return rows


def speed() -> list[Row]:
    scenario = roadwatt.load("random-sites", {"time.days": 14})
    start = time.process_time()
    simulate(scenario, 0, MemorySink(), "adaptive")
    slot_ms = (time.process_time() - start) / scenario.clock.slots * 1e3
    return [Row("adaptive at 10 sites, with the ledger", f"{slot_ms:.1f} ms of CPU a slot", "under 5 ms", slot_ms < 5)]


def five_regions(data: Path) -> list[Row]:
    def series(column: str, mean_kw: float) -> dict[str, Any]:
        file = data / "series/eia930_five_regions_2023-09.csv"
        return {"file": str(file), "column": column, "stamps": "end", "mean": mean_kw}

    sources = {"CISO": "solar", "ERCO": "wind", "PJM": "wind", "NYIS": "wind", "ISNE": "solar"}
    sites = {
        name: {"load_kw": series(f"{name}_demand_mw", 300), "renewable_kw": series(f"{name}_{source}_mw", 200)}
        for name, source in sources.items()
    }
    price = {"file": str(data / "series/elexon_system_price_2023.csv"), "column": "price", "scale": 0.001}
    scenario = roadwatt.load(
        {
            "time": {"start": "2023-09-10 00:00", "days": 20},
            "microgrids": {"battery_kwh": 1000, "charge_kw": 500, "discharge_kw": 500, "sites": sites},
            "market": {"price": price, "price_min": 0.02, "price_max": 0.2},
        }
    )
    told = {"name": "lookahead", "known_prices_hours": 24}
    cost = summaries(scenario, ["multi-online", "adaptive", told], 1).energy_cost.iloc[0]
    saving = _saving(cost)
    rows = [
        Row(f"five regions, {name}", f"{cost[name]:,.2f}", f"{reference:,.2f}", abs(cost[name] - reference) < 0.01)
        for name, reference in (("offline", 5846.15), ("no-storage", 19302.77))
    ]
    for name, work, target, met in (
        ("multi-online", "multi-online", "27%", abs(saving["multi-online"] - 0.27) < 0.005),
        ("adaptive", "adaptive", "50% at least", saving["adaptive"] >= 0.5),
        ("lookahead", "lookahead with 24 hours of prices", "90% at least", saving["lookahead"] >= 0.9),
    ):
        rows.append(Row(f"five regions, saving captured by {work}", f"{saving[name]:.1%}", target, met))
    for start in OTHER_STARTS:
        then = roadwatt.load({"time": {"start": start, "days": 20}, "market": {"price": price}})
        assert then.market
        moved = {"values": then.market.price.mean(then.clock)[: then.clock.slots].tolist(), "step_min": 20}
        found = summaries(roadwatt.load(scenario, {"market.price": moved}), ["multi-online", "adaptive"], 1)
        saving = _saving(found.energy_cost.iloc[0])
        measured = f"adaptive {saving['adaptive']:.1%}, multi-online {saving['multi-online']:.1%}"
        ahead = saving["adaptive"] > saving["multi-online"]
        rows.append(Row(f"five regions with the prices from {start}", measured, "adaptive ahead", ahead))
    return rows


def _saving(cost: Any) -> Any:
    return (cost["no-storage"] - cost) / (cost["no-storage"] - cost["offline"])


def storm() -> list[Row]:
    delay = summaries(roadwatt.load("storm", {"seed": UNSEEN_SEED}), ["backup", "adaptive"], 20).blackout_delay_min
    spared = {name: delay["no-storage"] - delay[name] for name in ("backup", "adaptive")}
    whole = f"of {delay['no-storage'].mean():,.0f}"
    return [
        Row(
            f"storm, minutes spared by {name}",
            f"{shown(minutes, ',.0f')} {whole}",
            "above 0",
            estimate(minutes).low > 0,
        )
        for name, minutes in spared.items()
    ]


def run() -> list[Row]:
    data = os.environ.get("ROADWATT_DATA")
    return [*random_sites(), *against_multi_online(), *speed(), *(five_regions(Path(data)) if data else []), *storm()]
