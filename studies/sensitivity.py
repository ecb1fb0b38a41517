"""How much of each measure's variance is due to each uncertain key, and how much to chance."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from roadwatt.models.errors import InputError
from roadwatt.models.progress import Announcement
from roadwatt.models.scenario import Scenario
from roadwatt.models.uncertainty import saltelli
from roadwatt.models.uncertainty.distributions import column_kinds
from roadwatt.outputs.results import Results
from roadwatt.outputs.store.folder import Folder
from roadwatt.outputs.store.record import JobOptions
from roadwatt.outputs.store.results import read_part
from roadwatt.outputs.store.writer import FileFormat, Label, MemorySink, ParquetSink
from roadwatt.policies.registry import PolicyLike
from roadwatt.studies.execution import jobs
from roadwatt.studies.execution.futures import Future, Futures, announce_futures
from roadwatt.studies.execution.overall import store_overall
from roadwatt.studies.execution.tasks import Simulation, prepared_future
from roadwatt.studies.execution.workers import start_workers
from roadwatt.studies.run import Options, describe_policy, with_chosen_policy

Row = dict[str, Any]
_POINTS_IN_A_FILE = 64
_SAVE_EVERY_S = 5.0
_MOST_RUNS = 1_000_000


def sensitivity(scenario: Scenario, options: Options, policy: PolicyLike | None = None) -> Results:
    from roadwatt.outputs.analysis.uncertainty.sobol import sensitivity_rows

    runs = _checked_runs(scenario, options.replications)
    scenario, choose = with_chosen_policy(scenario, policy)
    identity = JobOptions(order=list(scenario.uncertain))
    if chosen := choose(scenario):
        identity["policy"] = describe_policy(chosen[0])
    file_format = FileFormat(
        ["summary"],
        full_summary=True,
        more_in_summary={"replication": "int", "variant": "text", **column_kinds(scenario.uncertain)},
    )
    with (
        jobs.open_job("sensitivity", scenario, identity, options.out, options.force) as folder,
        start_workers(options.workers, options.scheduler, options.replications) as workers,
        closing(_Store(folder, file_format)) as store,
    ):
        announce_futures(folder, [scenario.uncertain], options.progress)
        todo = [point for point in range(options.replications) if point not in store.points]
        reused = len(store.points)
        to_do = f"{len(todo) * runs:,} runs: {runs} for each of {len(todo):,} base points"
        options.progress(Announcement(f"This makes {to_do}{f', beside the {reused:,} stored' if reused else ''}."))
        scenario = jobs.ready_to_simulate(scenario, folder, options.progress)
        tasks = _tasks(scenario, Futures(scenario, file_format, choose), todo)
        with closing(workers.run(tasks, folder.stage)) as finished:
            for done, point in enumerate(todo):
                options.progress("Simulating", done * runs, len(todo) * runs)
                (rows, warnings), staged = next(finished)
                staged.rmdir()
                jobs.add_warnings(folder, warnings)
                store.add(point, rows)
        store.close()
        store_overall(folder, "sensitivity", sensitivity_rows)
        return jobs.finish(folder, options.report, options.progress, replications=len(store.points), reused=reused)


def _checked_runs(scenario: Scenario, points: int) -> int:
    """Those of one base point."""
    jobs.check_runnable(scenario)
    jobs.check_replications(points)
    if not scenario.uncertain:
        raise InputError(
            "uncertain: a sensitivity study needs keys with distributions, such as "
            "uncertain: {growth: {uniform: [0.8, 1.5]}}."
        )
    if points < 2:
        raise InputError("-n must be at least 2: one base point says nothing of a variance. Try -n 128.")
    runs = len(saltelli.variants(list(scenario.uncertain)))
    if points * runs > _MOST_RUNS:
        raise InputError(f"-n {points:,} makes {points * runs:,} runs, where the limit is {_MOST_RUNS:,}.")
    return runs


@dataclass(frozen=True)
class _BasePoint:
    """Its runs go to one worker, which finds the itineraries once for those that share them."""

    number: int
    futures: Sequence[Future]
    """A, B, and A with each key from B."""

    def __call__(self, _: Path) -> tuple[list[Row], list[str]]:
        names = saltelli.variants(list(self.futures[0].columns))
        chance_of_a = 2 * self.number
        chance_of_b = chance_of_a + 1
        replications = [chance_of_a, chance_of_b, *[chance_of_a] * (len(self.futures) - 2), chance_of_b]
        prepared: dict[tuple[Label, ...], Scenario] = {}
        rows = []
        for name, future, replication in zip(names, [*self.futures, self.futures[0]], replications, strict=True):
            alike = prepared.get(future.seen_by_drivers)
            scenario = prepared_future(future.scenario.prepared_like(alike) if alike else future.scenario)
            prepared.setdefault(future.seen_by_drivers, scenario)
            sink = MemorySink(["summary"])
            Simulation(scenario, FileFormat(), replication, policy=next(iter(future.policies), None)).work(sink)
            measures = {column: values.item(0) for column, values in sink.blocks["summary"][0].items()}
            rows.append(measures | {"replication": self.number, "variant": name, **future.columns})
        return rows, [warning for scenario in prepared.values() for warning in scenario.source.warnings]


def _tasks(scenario: Scenario, futures: Futures, points: Sequence[int]) -> Iterator[_BasePoint]:
    uncertain = scenario.uncertain
    quantiles_of = lru_cache(1)(saltelli.block_quantiles)
    for point in points:
        block, place = divmod(point, saltelli.BLOCK)
        a, b = (
            {key: own.at(quantile) for (key, own), quantile in zip(uncertain.items(), quantiles, strict=True)}
            for quantiles in quantiles_of(scenario.seed, block, len(uncertain))[place].T.tolist()
        )
        mixed = (a | {key: b[key]} for key in uncertain)
        yield _BasePoint(point, [futures.with_values(values) for values in (a, b, *mixed)])


class _Store:
    """Many base points share a file of `summary`. The last file is replaced as it grows, so a kill loses little."""

    def __init__(self, folder: Folder, file_format: FileFormat) -> None:
        self._folder = folder
        self._file_format = file_format
        self.points: set[int] = set()
        self._part = ""
        self._unsaved: list[Row] = []
        self._saved_s = time.monotonic()
        for file in (folder.path / "summary").glob("part-*.parquet"):
            if folder.has_part(file.stem):
                self.points.update(row["replication"] for row in self._stored(file.stem, ["replication"]))

    def add(self, point: int, rows: list[Row]) -> None:
        part = jobs.part_name(point - point % _POINTS_IN_A_FILE)
        if part != self._part:
            self.close()
        self._part = part
        self._unsaved += rows
        self.points.add(point)
        if time.monotonic() > self._saved_s + _SAVE_EVERY_S:
            self.close()

    def close(self) -> None:
        """Save what is waiting. More may be added afterwards."""
        if not self._unsaved:
            return
        rows = [*self._stored(self._part), *self._unsaved]
        self._unsaved = []
        names = dict.fromkeys(name for row in rows for name in row)
        staged = self._folder.stage()
        with ParquetSink(staged, self._file_format, None, {}) as sink:
            sink.write("summary", {name: np.array([row.get(name) for row in rows], dtype=object) for name in names})
        self._folder.begin_changes()
        self._folder.commit(self._part, staged)
        self._saved_s = time.monotonic()

    def _stored(self, part: str, columns: list[str] | None = None) -> list[Row]:
        file = self._folder.stored(f"summary/{part}.parquet")
        return list(read_part(file, columns).to_pylist()) if file else []
