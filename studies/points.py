"""Any job at several points, on common random numbers: those of a sweep, or whole scenarios."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from roadwatt.models.arrays import Columns, Sink, one_row
from roadwatt.models.errors import InputError, NoPlanError
from roadwatt.models.plan import Plan
from roadwatt.models.preparation import prepare
from roadwatt.models.progress import checkpoint, silent
from roadwatt.models.roads.network import Roads
from roadwatt.models.scenario import Scenario
from roadwatt.models.uncertainty.distributions import Uncertain
from roadwatt.outputs.map.map_file import map_json
from roadwatt.outputs.results import Results
from roadwatt.outputs.store.folder import Folder
from roadwatt.outputs.store.plan_files import plan_json
from roadwatt.outputs.store.record import JobOptions
from roadwatt.outputs.store.tables import PLAN_COLUMNS
from roadwatt.outputs.store.writer import Label
from roadwatt.policies.base import Policy
from roadwatt.policies.registry import PolicyLike, idle_parameters
from roadwatt.scenarios.check.idle_keys import DRAWING_JOBS, idle_key_warnings, idle_keys
from roadwatt.scenarios.check.plausibility import doubts
from roadwatt.scenarios.check.unfelt_keys import unfelt_keys, unfelt_warnings
from roadwatt.scenarios.formats.plan_file import read_plan
from roadwatt.studies.business import with_baseline
from roadwatt.studies.execution import jobs
from roadwatt.studies.execution.futures import announce_futures, checked_futures
from roadwatt.studies.execution.overall import store_differences
from roadwatt.studies.execution.replications import Replications
from roadwatt.studies.execution.tasks import Replication
from roadwatt.studies.execution.workers import Workers, start_workers
from roadwatt.studies.run import Options, chosen_lineup, chosen_policy, describe_policy, file_format_for, keep_option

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
    "uncertain",
)


@dataclass(frozen=True)
class Variant:
    labels: dict[str, Label]
    """Columns for every table."""
    place: str
    """Begins a message on its mistakes."""
    read: Callable[[], Scenario]
    prefix: str = ""
    """Goes before its warnings and the names of its files, where the variants do not share those."""


@dataclass(frozen=True)
class _Point:
    number: int
    variant: Variant
    plan_key: str | None
    """Equal for points that get the same plan; None where the layout is given."""


@dataclass(frozen=True)
class _Validation(Replication):
    replications: int | None = None

    def work(self, sink: Sink) -> None:
        from roadwatt.studies.validation.study import validation_tables

        for table, columns in validation_tables(self.scenario, self.replications).items():
            sink.write(table, columns)


def _without_difference(folder: Folder, keys: list[str]) -> Iterator[str]:
    """Warnings of varied keys whose values all gave the same `summary`, such as a limit that never binds."""
    summary = Results(folder.path).summary
    for key in keys:
        count = summary[key].nunique()
        if count > 1 and len(summary.drop(columns=key).drop_duplicates()) * count == len(summary):
            subject = f"--vary {key}: every value" if folder.record["job"] == "sweep" else "Every scenario"
            yield f"{subject} gave the same summary."


class PointStudy:
    """Reads every point first, so that a bad value is refused before any work, but holds only one at a time."""

    def __init__(
        self,
        base: Scenario,
        variants: Sequence[Variant],
        identity: JobOptions,
        options: Options,
        policies: Sequence[PolicyLike],
    ) -> None:
        jobs.check_replications(options.replications)
        self._job = job = identity["job"]
        self._options = options
        self._policies = policies
        self._replications = options.replications if job in DRAWING_JOBS else 1
        self._points: list[_Point] = []
        self._uncertain: list[Uncertain] = []
        hashes = dict(base.source.hashes)
        warnings = dict.fromkeys(base.source.warnings)
        zones = set()
        paths = base.source.paths
        idle: list[dict[str, str]] = []
        unfelt: list[dict[str, str]] = []
        described: dict[str, dict[str, str]] = {}
        for number, variant in enumerate(variants):
            checkpoint()
            options.progress("Reading the points", number, len(variants))
            try:
                scenario = variant.read()
                for policy in (chosen := self._task_policies(scenario)):
                    described[json.dumps(describe_policy(policy))] = describe_policy(policy)
                if job in DRAWING_JOBS:
                    scenario = checked_futures(scenario, self._task_policies, bool(policies))
                    self._uncertain.append(scenario.uncertain)
            except InputError as error:
                raise InputError(*(f"{variant.place}: {problem}" for problem in error.problems)) from None
            planning = job == "plan" or jobs.needs_plan(scenario)
            self._points.append(_Point(number, variant, _plan_key(scenario) if planning else None))
            hashes |= {variant.prefix + name: digest for name, digest in scenario.source.hashes.items()}
            paths |= scenario.source.paths
            own = [*scenario.source.warnings, *doubts(scenario), *idle_parameters(chosen, scenario.policy)]
            warnings |= dict.fromkeys(variant.prefix + warning for warning in own)
            idle.append(idle_keys(replace(scenario, layout=None) if job == "plan" else scenario, job))
            if variant.prefix:  # A whole scenario answers for its own keys.
                warnings |= dict.fromkeys(variant.prefix + warning for warning in idle_key_warnings(idle.pop()))
            if not unfelt or unfelt[-1]:
                unfelt.append(unfelt_keys(scenario, job))
            zones.add(scenario.clock.timezone)
        warnings |= dict.fromkeys([*idle_key_warnings(_in_all(idle)), *unfelt_warnings(_in_all(unfelt))])
        zone = zones.pop() if len(zones) == 1 else "UTC"
        self._file_format = replace(file_format_for(options, zone, *self._uncertain), full_summary=True)
        if job == "validate":
            self._file_format = replace(self._file_format, keep=jobs.kept_tables(None))
        source = replace(base.source, hashes=hashes, paths=paths, warnings=tuple(warnings))
        self._recorded = replace(base, source=source)
        self._identity = identity | keep_option(self._file_format)
        self._identity["policies" if job == "compare" else "policy"] = list(described.values())
        if job == "validate":
            self._identity["replications"] = options.replications
        self._reasons: dict[str, str] = {}
        self._first_point = {point.plan_key: point.number for point in reversed(self._points)}

    def carry_out(self, name: str) -> Results:
        """As the job of that name."""
        options = self._options
        with (
            jobs.open_job(name, self._recorded, self._identity, options.out, options.force) as folder,
            start_workers(options.workers, options.scheduler, len(self._points) * self._replications) as workers,
        ):
            announce_futures(folder, self._uncertain, options.progress)
            self._make_plans(folder, workers)
            self._replicate(folder, workers)
            store_differences(folder)
            jobs.add_warnings(folder, _without_difference(folder, self._identity["order"]))
            replications = max(self._replications, folder.record["replications"])
            return jobs.finish(folder, options.report, options.progress, replications=replications)

    def _make_plans(self, folder: Folder, workers: Workers) -> None:
        """One for each distinct planning problem that has a point left to do."""
        todo: dict[str, _Point] = {}
        for point in self._points:
            if point.plan_key and self._missing(folder, point) and not folder.stored(self._plan_file(point)):
                todo.setdefault(point.plan_key, point)
        tasks = (partial(_plan_or_reason, point.variant.read()) for point in todo.values())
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

    def _replicate(self, folder: Folder, workers: Workers) -> None:
        todo = [(point, missing) for point in self._points if (missing := self._missing(folder, point))]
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
                warnings, staged = next(finished)
                jobs.add_warnings(folder, warnings)
                folder.commit(name, staged)

    def _missing(self, folder: Folder, point: _Point) -> list[int]:
        return [k for k in range(self._replications) if not folder.has_part(jobs.part_name(point.number, k))]

    def _plan_file(self, point: _Point) -> str:
        return f"layouts/point-{self._first_point[point.plan_key]}.json"

    def _store_plan_row(self, folder: Folder, point: _Point) -> None:
        row: dict[str, Label] = {"feasible": point.plan_key not in self._reasons}
        if point.plan_key in self._reasons:
            row["reason"] = self._reasons[point.plan_key]
        else:
            plan = read_plan(folder.path / self._plan_file(point))
            row |= {name: getattr(plan, name) for name in PLAN_COLUMNS if name not in point.variant.labels}
        tables: dict[str, Columns] = {
            "plans": one_row(row | {"file": self._plan_file(point)} if row["feasible"] else row)
        }
        if self._job == "plan" or not row["feasible"]:
            tables["summary"] = one_row(row)
        extra = {"policy": ""} if self._job == "compare" else {}
        jobs.store_rows(
            folder, jobs.part_name(point.number, 0), tables, self._file_format, point.variant.labels | extra
        )

    def _tasks(self, folder: Folder, todo: list[tuple[_Point, list[int]]]) -> Iterator[Replication]:
        maps = _Maps(folder)
        for point, missing in todo:
            scenario = point.variant.read()
            if point.plan_key:
                scenario = jobs.with_plan(scenario, read_plan(folder.path / self._plan_file(point)))
            scenario = prepare(scenario) if self._job == "validate" else with_baseline(prepare(scenario))
            jobs.add_warnings(folder, (point.variant.prefix + warning for warning in scenario.source.warnings))
            labels = point.variant.labels
            marks = {"feasible": True}
            if self._job == "validate":
                given = self._options.replications if self._options.replications > 1 else None
                yield _Validation(scenario, self._file_format, 0, labels, marks, replications=given)
                continue
            if scenario.roads:
                maps.store(scenario.roads, point.number)
            tasks = Replications(scenario, self._file_format, self._task_policies, labels, marks)
            yield from map(tasks.simulation if self._job == "run" else tasks.comparison, missing)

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


class _Maps:
    """Stores the roads for the map of differences: once, and again for a point whose stations add nodes to them."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._nodes: Sequence[str] = ()

    def store(self, roads: Roads, point: int) -> None:
        if not self._nodes:
            stored = self._folder.stored("map.json")
            self._nodes = json.loads(stored.read_text(encoding="utf-8"))["nodes"] if stored else roads.nodes
            if not stored:
                self._folder.write_text("map.json", map_json(roads, {}))
        if not set(roads.nodes) <= set(self._nodes):
            self._folder.write_text(f"layouts/map-{point}.json", map_json(roads, {}))


def _in_all(reasons: Sequence[Mapping[str, str]]) -> dict[str, str]:
    return {key: why for own in reasons[:1] for key, why in own.items() if all(key in other for other in reasons)}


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
