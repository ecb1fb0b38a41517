"""The steps that every job takes: claim a folder, get a layout, store rows, finish with a report."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Unpack

from roadwatt.models.arrays import Columns
from roadwatt.models.clock import Clock
from roadwatt.models.errors import InputError, RoadwattError, suggestion
from roadwatt.models.plan import Plan
from roadwatt.models.preparation import prepare
from roadwatt.models.progress import Progress
from roadwatt.models.roads.spurs import places_of
from roadwatt.models.scenario import Scenario, Source
from roadwatt.outputs.map.map_file import map_json
from roadwatt.outputs.results import Results
from roadwatt.outputs.store.folder import Folder, locked
from roadwatt.outputs.store.plan_files import plan_json, stations_csv
from roadwatt.outputs.store.record import POINT_JOBS, JobOptions, JobRecord, new_record, stations_record
from roadwatt.outputs.store.tables import ALWAYS_KEPT, TABLES
from roadwatt.outputs.store.writer import FileFormat, Label, LabelledSink, ParquetSink
from roadwatt.scenarios.check.describe import warnings_of
from roadwatt.scenarios.formats.plan_file import read_plan
from roadwatt.studies.execution.region import builds_of, moved_sessions, road_traffic, store_region

Out = str | PathLike[str] | None
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
MAX_REPLICATIONS = 1_000_000


def default_folder(job: str, scenario: Scenario | None) -> Path:
    """Under `runs/`, whatever the scenario calls itself."""
    name = re.sub(r"[^\w-]+", "-", scenario.name if scenario else "").strip("-")[:80]
    job = "compare" if job == "scenarios" else job
    bare = name and job == "run" and not _WINDOWS_DEVICE.fullmatch(name)
    return Path("runs", name if bare else f"{name}-{job}".lstrip("-"))


@contextmanager
def open_job(job: str, scenario: Scenario | None, options: JobOptions, out: Out, force: bool) -> Iterator[Folder]:
    """Without `out` the job gets a new folder. One that fails before finishing anything leaves nothing behind."""
    record = new_record(job, scenario, options)
    if scenario and job not in (*POINT_JOBS, "rollout"):  # These know which warnings hold at their points or stages.
        record["warnings"] = warnings_of(scenario, job)
    with locked(_new_folder(default_folder(job, scenario)) if out is None else Path(out).expanduser()) as folder:
        source = scenario.source if scenario else Source()
        folder.claim(record, force, source.paths, source.stated)
        try:
            yield folder
        except RoadwattError:
            folder.abandon()
            raise


def check_runnable(scenario: Scenario) -> None:
    """Refuse a scenario whose sections are each fine but leave nothing to simulate."""
    if scenario.roads and not scenario.has_cars:
        raise InputError("demand: roads are given but no trips. Add a demand section, or remove roads.")
    if scenario.microgrids and not scenario.market:
        raise InputError("market: microgrids need a price. Add, say, market: {price: 0.1}.")
    if not (scenario.traffic or scenario.grid or scenario.sites):
        raise InputError(
            "There is nothing to simulate. Give roads and demand, visits, a grid, or microgrids with sites or a count."
        )


def check_replications(replications: int) -> None:
    if isinstance(replications, bool) or not hasattr(replications, "__index__"):
        raise InputError(f"-n must be a whole number, not {replications!r}.")
    if not 1 <= replications <= MAX_REPLICATIONS:
        raise InputError(f"-n must be from 1 to {MAX_REPLICATIONS:,}, not {replications:,}.")


def kept_tables(keep: str | Sequence[str] | None) -> list[str]:
    """From a list or a text with commas; None or `all` means every table."""
    names = [name.strip() for part in ([keep] if isinstance(keep, str) else keep or ()) for name in part.split(",")]
    if unknown := [name for name in names if name not in (*TABLES, "all")]:
        raise InputError(*(f"--keep: there is no table {name!r}.{suggestion(name, TABLES)}" for name in unknown))
    return [table for table in TABLES if not names or "all" in names or table in (*names, *ALWAYS_KEPT)]


def needs_plan(scenario: Scenario) -> bool:
    return scenario.traffic is not None and scenario.layout is None


def planned(scenario: Scenario, progress: Progress) -> Plan:
    from roadwatt.planner.plan import make_plan

    return make_plan(scenario, progress)


def with_plan(scenario: Scenario, plan: Plan) -> Scenario:
    """Settings for stations that the planner did not build cannot apply; each gets a warning."""
    assert scenario.traffic
    layout = {node: plan.layout[node] for node in scenario.traffic.nodes if node in plan.layout}
    named = {
        "outages": [node for rule in scenario.outages for node in rule.stations or ()],
        "microgrids.sites": list(scenario.microgrids.sites if scenario.microgrids else ()),
    }
    warnings = [
        f"{key}: the plan has no station at {node}, so that entry has no effect."
        for key, nodes in named.items()
        for node in dict.fromkeys(nodes)
        if node not in layout
    ]
    return replace(scenario.with_warnings(warnings).with_layout(layout, plan.equipment), plan=plan)


def with_layout(scenario: Scenario, folder: Folder, progress: Progress) -> Scenario:
    """Plan if need be, or take up the plan of an earlier attempt, and store the layout and the map."""
    if needs_plan(scenario):
        stored = folder.stored("plan.json")
        scenario = with_plan(scenario, read_plan(stored) if stored else planned(scenario, progress))
    add_warnings(folder, scenario.source.warnings)
    folder.note(
        stations=stations_record(scenario.stations),
        plan_changes=list(scenario.plan_changes),
        builds=builds_of(scenario),
    )
    if scenario.plan and not folder.stored("plan.json"):
        folder.write_text("plan.json", plan_json(scenario.plan))
    if scenario.has_cars and not folder.stored("stations.csv"):
        layout = scenario.layout or {}
        folder.write_text("stations.csv", stations_csv(layout, scenario.equipment, places_of(scenario.roads, layout)))
    if scenario.roads and not folder.stored("map.json"):
        folder.write_text("map.json", map_json(scenario.roads, scenario.planner.existing, road_traffic(scenario)))
    store_region(folder, scenario)
    return scenario


def ready_to_simulate(scenario: Scenario, folder: Folder, progress: Progress) -> Scenario:
    scenario = prepare(with_layout(scenario, folder, progress))
    if moved := moved_sessions(scenario):
        folder.record["moved"] = moved
    add_warnings(folder, scenario.source.warnings)
    return scenario


def add_warnings(folder: Folder, warnings: Iterable[str]) -> None:
    """Those that the record lacks. They are stored with its next change."""
    folder.record["warnings"] = list(dict.fromkeys([*folder.record["warnings"], *warnings]))


def part_name(*numbers: int) -> str:
    """From a sweep's point, if any, and the replication."""
    return "-".join(["part", *(f"{number:06d}" for number in numbers)])


def store_rows(
    folder: Folder,
    part: str,
    tables: Mapping[str, Columns],
    file_format: FileFormat,
    labels: Mapping[str, Label],
    clock: Clock | None = None,
) -> None:
    """Store ready rows, as replication 0 unless `labels` says otherwise. They count once that part has a `summary`."""
    staged = folder.stage()
    labels = {"replication": 0, **labels}
    with ParquetSink(staged, file_format, clock, labels) as files:
        for table, columns in tables.items():
            LabelledSink(files, labels).write(table, columns)
    folder.commit(part, staged)


def finish(folder: Folder, report: bool, progress: Progress, **facts: Unpack[JobRecord]) -> Results:
    """Mark the job complete, adding `facts` to `run.json`, and build the report unless it is there already."""
    folder.settle()
    folder.note(**facts | {"complete": True})
    results = Results(folder.path)
    if folder.stored("stations.csv"):
        from roadwatt.outputs.export.station_files import station_files

        for name, text in station_files(results).items():
            folder.write_text(name, text)
    outdated = folder.record.pop("report_outdated", False)
    if report and (outdated or not folder.stored("report.html")):
        _build_report(folder, results, progress)
    elif outdated:
        folder.replace_report(folder.stage())
    if outdated:
        folder.note()
        del results.info["report_outdated"]
    return results


def rebuild_report(path: str | PathLike[str], progress: Progress) -> Results:
    results = Results(path)
    with locked(Path(path)) as folder:
        _build_report(folder, results, progress)
    return results


def _build_report(folder: Folder, results: Results, progress: Progress) -> None:
    progress("Drawing the report")
    from roadwatt.outputs.report.build import write_report

    staged = folder.stage()
    write_report(results, staged)
    folder.replace_report(staged)


def _new_folder(wanted: Path) -> Path:
    candidates = (wanted.with_name(f"{wanted.name}-{number}") if number > 1 else wanted for number in count(1))
    return next(path for path in candidates if not path.exists())
