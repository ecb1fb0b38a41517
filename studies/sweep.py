"""Any job over a grid of scenario values, on common random numbers."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from roadwatt.models.arrays import Columns, Sink, one_row
from roadwatt.models.errors import InputError, NoPlanError, suggestion
from roadwatt.models.plan import Plan
from roadwatt.models.preparation import prepare
from roadwatt.models.progress import checkpoint, silent
from roadwatt.models.scenario import Scenario
from roadwatt.outputs.results import Results
from roadwatt.outputs.store.folder import Folder
from roadwatt.outputs.store.plan_files import plan_json
from roadwatt.outputs.store.record import JobOptions
from roadwatt.outputs.store.tables import PLAN_COLUMNS
from roadwatt.outputs.store.writer import FileFormat, Label
from roadwatt.policies.base import Policy
from roadwatt.policies.registry import PolicyLike, idle_parameters
from roadwatt.policies.sharing.base import SharingPolicy
from roadwatt.scenarios.check.idle_keys import idle_key_warnings, idle_keys
from roadwatt.scenarios.check.plausibility import doubts
from roadwatt.scenarios.formats.plan_file import read_plan
from roadwatt.studies.business import with_baseline
from roadwatt.studies.execution import jobs
from roadwatt.studies.execution.tasks import Comparison, Replication, Simulation
from roadwatt.studies.execution.workers import Workers, start_workers
from roadwatt.studies.loading import load
from roadwatt.studies.run import Options, chosen_lineup, chosen_policy, describe_policy, keep_option

JOBS = ("run", "plan", "compare", "validate")
MAX_POINTS = 10_000
_SHARING = "charging.sharing"
_NOT_PLANNED_FOR = (
    "name",
    "seed",
    "currency",
    "patience_min",
    "stations",
    "outages",
    "microgrids",
    "market",
    "policy",
    "sizing",
    "finance",
)


@dataclass(frozen=True)
class _Point:
    number: int
    values: dict[str, Any]
    labels: dict[str, Label]
    plan_key: str | None
    """Equal for points that get the same plan; None where the layout is given."""


@dataclass(frozen=True)
class _Validation(Replication):
    replications: int | None = None

    def work(self, sink: Sink) -> None:
        from roadwatt.studies.validation.study import validation_tables

        for table, columns in validation_tables(self.scenario, self.replications).items():
            sink.write(table, columns)


def sweep(
    base: Scenario, vary: Mapping[str, Sequence[Any]], job: str, options: Options, policies: Sequence[PolicyLike] = ()
) -> Results:
    _check(vary, job, policies)
    jobs.check_replications(options.replications)
    vary = _with_offline(base, vary) if job == "run" else vary
    study = _Sweep(base, vary, job, options, policies)
    tasks = len(study.points) * study.replications
    with (
        jobs.open_job("sweep", study.recorded, study.identity, options.out, options.force) as folder,
        start_workers(options.workers, options.scheduler, tasks) as workers,
    ):
        study.make_plans(folder, workers)
        study.replicate(folder, workers)
        replications = max(study.replications, folder.record["replications"])
        warnings = list(dict.fromkeys([*folder.record["warnings"], *_without_difference(folder, list(vary))]))
        return jobs.finish(folder, options.report, options.progress, replications=replications, warnings=warnings)


def _with_offline(base: Scenario, vary: Mapping[str, Sequence[Any]]) -> Mapping[str, Sequence[Any]]:
    """Rules for sharing power are set beside the best that can be done, where cars stay and none is on a trip."""
    rules = list(vary.get(_SHARING, ["offline"]))
    if "offline" in rules or base.traffic or not (base.visits and base.visits.stay_at()):
        return vary
    return {**vary, _SHARING: [*rules, "offline"]}


def _without_difference(folder: Folder, keys: list[str]) -> Iterator[str]:
    """Warnings of varied keys whose values all gave the same `summary`, such as a limit that never binds."""
    summary = Results(folder.path).summary
    for key in keys:
        count = summary[key].nunique()
        if count > 1 and len(summary.drop(columns=key).drop_duplicates()) * count == len(summary):
            yield f"--vary {key}: every value gave the same summary."


class _Sweep:
    """Reads every point first, so that a bad value is refused before any work, but holds only one at a time."""

    def __init__(
        self,
        base: Scenario,
        vary: Mapping[str, Sequence[Any]],
        job: str,
        options: Options,
        policies: Sequence[PolicyLike],
    ) -> None:
        self._base = base
        self._job = job
        self._options = options
        self._policies = policies
        self.replications = options.replications if job in ("run", "compare") else 1
        labels = {key: _labels(key, values) for key, values in vary.items()}
        self.points: list[_Point] = []
        hashes = dict(base.source.hashes)
        warnings = dict.fromkeys(base.source.warnings)
        zones = set()
        paths = base.source.paths
        idle: list[dict[str, str]] = []
        described: dict[str, dict[str, str]] = {}
        for number, picks in enumerate(product(*(range(len(values)) for values in vary.values()))):
            checkpoint()
            options.progress("Reading the points", number, math.prod(map(len, vary.values())))
            values = {key: vary[key][pick] for key, pick in zip(vary, picks, strict=True)}
            own = {key: labels[key][pick] for key, pick in zip(vary, picks, strict=True)}
            try:
                scenario = load(base, values)
                for policy in (chosen := self._task_policies(scenario)):
                    described[json.dumps(describe_policy(policy))] = describe_policy(policy)
            except InputError as error:
                place = ", ".join(f"{key}={value}" for key, value in own.items())
                raise InputError(*(f"With {place}: {problem}" for problem in error.problems)) from None
            planning = job == "plan" or jobs.needs_plan(scenario)
            self.points.append(_Point(number, values, own, _plan_key(scenario) if planning else None))
            hashes |= scenario.source.hashes
            paths |= scenario.source.paths
            warnings |= dict.fromkeys(
                [*scenario.source.warnings, *doubts(scenario), *idle_parameters(chosen, scenario.policy)]
            )
            idle.append(idle_keys(replace(scenario, layout=None) if job == "plan" else scenario, job))
            zones.add(scenario.clock.timezone)
        idle_everywhere = {key: why for key, why in idle[0].items() if all(key in other for other in idle)}
        warnings |= dict.fromkeys(idle_key_warnings(idle_everywhere))
        self._file_format = FileFormat(jobs.kept_tables(options.keep), zones.pop() if len(zones) == 1 else "UTC", True)
        if job == "validate":
            self._file_format = replace(self._file_format, keep=jobs.kept_tables(None))
        self.recorded = replace(base, source=replace(base.source, hashes=hashes, paths=paths, warnings=tuple(warnings)))
        self.identity = JobOptions(job=job, vary=labels, order=list(vary)) | keep_option(self._file_format)
        self.identity["policies" if job == "compare" else "policy"] = list(described.values())
        if job == "validate":
            self.identity["replications"] = options.replications
        self._reasons: dict[str, str] = {}
        self._first_point = {point.plan_key: point.number for point in reversed(self.points)}

    def make_plans(self, folder: Folder, workers: Workers) -> None:
        """One for each distinct planning problem that has a point left to do."""
        todo: dict[str, _Point] = {}
        for point in self.points:
            if point.plan_key and self._missing(folder, point) and not folder.stored(self._plan_file(point)):
                todo.setdefault(point.plan_key, point)
        tasks = (partial(_plan_or_reason, load(self._base, point.values)) for point in todo.values())
        with closing(workers.run(tasks, folder.stage)) as finished:
            for done, (key, point) in enumerate(todo.items()):
                self._options.progress("Planning", done, len(todo))
                made, staged = next(finished)
                staged.rmdir()
                folder.settle()
                if isinstance(made, str):
                    self._reasons[key] = made
                else:
                    folder.write_text(self._plan_file(point), plan_json(made))

    def replicate(self, folder: Folder, workers: Workers) -> None:
        todo = [(point, missing) for point in self.points if (missing := self._missing(folder, point))]
        if todo:
            folder.begin_changes()
        for point, _ in todo:
            if point.plan_key:
                self._store_plan_row(folder, point)
        todo = [item for item in todo if self._job != "plan" and item[0].plan_key not in self._reasons]
        names = (jobs.part_name(point.number, number) for point, missing in todo for number in missing)
        total = sum(len(missing) for _, missing in todo)
        with closing(workers.run(self._tasks(folder, todo), folder.stage)) as finished:
            for done, name in enumerate(names):
                self._options.progress("Simulating", done, total)
                folder.commit(name, next(finished)[1])

    def _missing(self, folder: Folder, point: _Point) -> list[int]:
        return [k for k in range(self.replications) if not folder.has_part(jobs.part_name(point.number, k))]

    def _plan_file(self, point: _Point) -> str:
        return f"layouts/point-{self._first_point[point.plan_key]}.json"

    def _store_plan_row(self, folder: Folder, point: _Point) -> None:
        row: dict[str, Label] = {"feasible": point.plan_key not in self._reasons}
        if point.plan_key in self._reasons:
            row["reason"] = self._reasons[point.plan_key]
        else:
            plan = read_plan(folder.path / self._plan_file(point))
            row |= {name: getattr(plan, name) for name in PLAN_COLUMNS if name not in point.labels}
        tables: dict[str, Columns] = {
            "plans": one_row(row | {"file": self._plan_file(point)} if row["feasible"] else row)
        }
        if self._job == "plan" or not row["feasible"]:
            tables["summary"] = one_row(row)
        extra = {"policy": ""} if self._job == "compare" else {}
        jobs.store_rows(folder, jobs.part_name(point.number, 0), tables, self._file_format, point.labels | extra)

    def _tasks(self, folder: Folder, todo: list[tuple[_Point, list[int]]]) -> Iterator[Replication]:
        for point, missing in todo:
            scenario = load(self._base, point.values)
            if point.plan_key:
                scenario = jobs.with_plan(scenario, read_plan(folder.path / self._plan_file(point)))
            scenario = prepare(scenario) if self._job == "validate" else with_baseline(prepare(scenario))
            jobs.add_warnings(folder, scenario)
            policies = self._task_policies(scenario)
            marks = {"feasible": True}
            for number in missing:
                if self._job == "run":
                    yield Simulation(
                        scenario, self._file_format, number, point.labels, marks, policy=next(iter(policies), None)
                    )
                elif self._job == "compare":
                    yield Comparison(scenario, self._file_format, number, point.labels, marks, policies=policies)
                else:
                    given = self._options.replications if self._options.replications > 1 else None
                    yield _Validation(scenario, self._file_format, number, point.labels, marks, replications=given)

    def _task_policies(self, scenario: Scenario) -> list[Policy]:
        """Also checks that the job can be done on this scenario."""
        if self._job == "compare":
            return chosen_lineup(scenario, self._policies)
        if self._job != "run":
            if not (scenario.traffic or (scenario.visits and self._job == "validate")):
                raise InputError(f"There is nothing to {self._job}: the scenario needs roads and demand.")
            return []
        jobs.check_runnable(scenario)
        policy = chosen_policy(scenario, next(iter(self._policies), None))
        return [policy] if policy else []


def _plan_or_reason(scenario: Scenario, _: Path) -> Plan | str:
    try:
        return jobs.planned(scenario, silent)
    except NoPlanError as error:
        return str(error)


def _plan_key(scenario: Scenario) -> str:
    """A digest of all that the planner may look at."""
    settings = {key: value for key, value in scenario.source.settings.items() if key not in _NOT_PLANNED_FOR}
    for section, unused in (("grid", "protect"), ("time", "warm_up_hours")):
        settings[section] = {key: value for key, value in (settings[section] or {}).items() if key != unused}
    text = json.dumps(settings, ensure_ascii=False)
    digest = hashlib.sha256(text.encode())
    for name, content in scenario.source.hashes.items():
        if json.dumps(name, ensure_ascii=False) in text:
            digest.update(content.encode())
    return digest.hexdigest()


def _labels(key: str, values: Sequence[Any]) -> list[Label]:
    """The values as one column can hold them: all flags, all whole numbers, all finite numbers, or else text."""
    labels: list[Label]
    if all(isinstance(value, bool | np.bool_) for value in values):
        labels = list(map(bool, values))
    elif all(isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value) for value in values):
        whole = all(isinstance(value, Integral) and abs(int(value)) < 2**63 for value in values)
        labels = [int(value) if whole else float(value) for value in values]
    else:
        labels = [_named(v) if isinstance(v, str | type | SharingPolicy) else _as_json(v) for v in values]
    if len(set(labels)) < len(labels):
        raise InputError(f"--vary {key}: a value is given twice.")
    return labels


def _as_json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=_named)


def _named(value: object) -> str:
    if isinstance(value, SharingPolicy):
        return type(value).__name__
    return value.__name__ if isinstance(value, type) else str(value)


def _check(vary: Mapping[str, Sequence[Any]], job: str, policies: Sequence[PolicyLike]) -> None:
    if job not in JOBS:
        raise InputError(f"--job must be one of {', '.join(JOBS)}, not {job!r}.{suggestion(job, JOBS)}")
    if not vary or not all(map(len, vary.values())):
        raise InputError("A sweep needs keys with values, such as --vary vehicles.range_km=300,400,500.")
    if (points := math.prod(map(len, vary.values()))) > MAX_POINTS:
        raise InputError(f"--vary: {points:,} points are more than the limit of {MAX_POINTS:,}.")
    if "policy" in vary and (policies or job == "compare"):
        raise InputError(
            "--vary policy cannot go with --policy or --job compare, which choose the policies themselves."
        )
    if len(policies) > {"run": 1, "compare": math.inf}.get(job, 0):
        raise InputError("--policy: give one with --job run, or several with --job compare.")
