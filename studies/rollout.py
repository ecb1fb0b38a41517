"""The job `rollout`: plan all stages together, then simulate each."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from roadwatt.models.arrays import Columns
from roadwatt.models.errors import InputError
from roadwatt.models.plan import Plan
from roadwatt.models.preparation import prepare
from roadwatt.models.progress import Progress
from roadwatt.models.rollout import Rollout
from roadwatt.models.scenario import Scenario
from roadwatt.outputs.results import Results
from roadwatt.outputs.store.folder import Folder
from roadwatt.outputs.store.plan_files import plan_json
from roadwatt.outputs.store.tables import TABLES
from roadwatt.outputs.store.writer import FileFormat
from roadwatt.policies.sharing.registry import with_sharing_rule
from roadwatt.scenarios.check.describe import warnings_of
from roadwatt.scenarios.formats.plan_file import read_plan
from roadwatt.scenarios.stages import load_stages
from roadwatt.studies.business import with_baseline
from roadwatt.studies.execution import jobs
from roadwatt.studies.execution.tasks import Simulation
from roadwatt.studies.execution.workers import Workers, start_workers
from roadwatt.studies.run import Options, chosen_policy, keep_option


def rollout(scenario: Scenario, options: Options) -> Results:
    if not (keys := scenario.rollout):
        raise InputError("rollout: there are no stages. Add, say, rollout: {years: [2027, 2030], budget: [5e6, 8e6]}.")
    jobs.check_replications(options.replications)
    stages = [with_sharing_rule(own) for own in load_stages(scenario, options.progress)]
    stages = [replace(own, layout=None, equipment={}, plan=None) for own in stages]
    if not all(own.traffic for own in stages):
        raise InputError("There is nothing to plan: the scenario needs roads and demand.")
    zones = {own.clock.timezone for own in stages}
    file_format = FileFormat(jobs.kept_tables(options.keep), zones.pop() if len(zones) == 1 else "UTC")
    recorded = _recorded(scenario, stages)
    with (
        jobs.open_job("rollout", recorded, keep_option(file_format), options.out, options.force) as folder,
        start_workers(options.workers, options.scheduler, len(stages) * options.replications) as workers,
    ):
        plans = _plans(folder, stages, keys, scenario.finance.discount_rate, options.progress)
        stages = [jobs.with_plan(own, plan) for own, plan in zip(stages, plans, strict=True)]
        jobs.with_layout(stages[-1], folder, options.progress)
        _simulate(folder, stages, keys, file_format, options, workers)
        builds = [row for own in zip(keys.years, stages, [None, *stages], strict=False) for row in _builds(*own)]
        tables = {"builds": _columns("builds", builds), "stages": _stages(folder, keys, stages, builds)}
        jobs.store_rows(folder, jobs.part_name(0, 0), tables, replace(file_format, keep=list(tables)), {})
        replications = max(options.replications, folder.record["replications"])
        return jobs.finish(folder, options.report, options.progress, replications=replications)


def _recorded(scenario: Scenario, stages: Sequence[Scenario]) -> Scenario:
    """With the inputs of all stages. A warning of an idle key counts only if it holds in every stage."""
    source = scenario.source
    warned = [warnings_of(own, "rollout") for own in stages]
    warnings = [text for text in warned[0] if all(text in others for others in warned)]
    for own in stages:
        warnings += own.source.warnings
        source = replace(source, hashes=source.hashes | own.source.hashes, paths=source.paths | own.source.paths)
    return replace(scenario, source=replace(source, warnings=tuple(dict.fromkeys(warnings))))


def _plans(folder: Folder, stages: list[Scenario], keys: Rollout, rate: float, progress: Progress) -> list[Plan]:
    """Those of an earlier attempt, if it stored them all."""
    from roadwatt.planner.rollout import make_rollout

    names = [f"plan-{year}.json" for year in keys.years]
    if "rollout" in folder.record and all(map(folder.stored, names)):
        return [read_plan(folder.path / name) for name in names]
    made = make_rollout(stages, keys, rate, progress)
    folder.settle()
    for name, plan in zip(names, made.plans, strict=True):
        folder.write_text(name, plan_json(plan))
    folder.note(rollout={"until": keys.until, "cost": made.cost, "forward_cost": made.forward_cost, "gap": made.gap})
    return made.plans


def _simulate(
    folder: Folder, stages: list[Scenario], keys: Rollout, file_format: FileFormat, options: Options, workers: Workers
) -> None:
    count = options.replications
    missing = [[k for k in range(count) if not folder.has_part(jobs.part_name(at, k))] for at in range(len(stages))]

    def tasks() -> Iterator[Simulation]:
        for year, stage, numbers in zip(keys.years, stages, missing, strict=True):
            if numbers:
                ready = with_baseline(prepare(stage))
                policy = chosen_policy(ready, None)
                yield from (Simulation(ready, file_format, k, {"year": year}, policy=policy) for k in numbers)

    parts = [jobs.part_name(at, k) for at, numbers in enumerate(missing) for k in numbers]
    if parts:
        folder.begin_changes()
    with closing(workers.run(tasks(), folder.stage)) as finished:
        for done, part in enumerate(parts):
            options.progress("Simulating", done, len(parts))
            folder.commit(part, next(finished)[1])


def _builds(year: int, stage: Scenario, before: Scenario | None) -> Iterator[dict[str, Any]]:
    """At this stage's prices. What others add to `planner.existing` is no build of ours."""
    assert stage.roads
    settings = stage.planner
    for name, station in stage.stations.items():
        ours = before.layout.get(name, 0) - before.planner.existing.get(name, 0) if before and before.layout else 0
        old = before.stations[name] if before and ours > 0 else settings.standing(name, stage.charging)
        if (added := station.units - settings.existing.get(name, 0) - max(ours, 0)) > 0:
            now, then = (sum(settings.capital_of({name: own}, stage.charging)) for own in (station, old))
            known = stage.roads.geographic and stage.roads.positions is not None
            lon, lat = stage.roads.positions[stage.roads.index[name]] if known else (math.nan, math.nan)  # type: ignore[index]
            yield {
                "year": year,
                "station": name,
                "is_new": old.units == 0,
                "units_added": added,
                "kw_added": station.total_kw - old.total_kw,
                "capital": round((now - (then if ours > 0 else 0)) / settings.costs.per_day(1.0), 2),
                "lon": lon,
                "lat": lat,
            }


def _stages(folder: Folder, keys: Rollout, stages: Sequence[Scenario], builds: Sequence[dict[str, Any]]) -> Columns:
    rows = []
    left = 0.0
    for year, summary in Results(folder.path).summary.groupby("year"):
        number = keys.years.index(year)
        plan = stages[number].plan
        assert plan
        left += keys.budgets[number]
        capital = sum(row["capital"] for row in builds if row["year"] == year)
        rows.append(
            {
                "year": year,
                "budget": left if left < math.inf else math.nan,
                "capital": capital,
                "stations": plan.stations,
                "units": plan.units,
                "kw": sum(station.total_kw for station in stages[number].stations.values()),
                "served_share": plan.served_share,
                "covered_share": summary["covered_share"].mean() if "covered_share" in summary else math.nan,
                "predicted_wait_min": plan.wait_mean_min,
                "simulated_wait_min": summary["wait_total_min"].sum() / (summary["sessions"].sum() or 1),
                "predicted_cost_per_day": plan.total_cost_per_day,
                "simulated_cost_per_day": summary["network_cost"].mean(),
            }
        )
        left -= capital
    return _columns("stages", rows)


def _columns(table: str, rows: Sequence[dict[str, Any]]) -> Columns:
    types = {"int": np.int64, "float": np.float64, "bool": bool, "text": object}
    columns = TABLES[table].columns.items()
    return {name: np.array([row[name] for row in rows], types[kind]) for name, (kind, _) in columns}
