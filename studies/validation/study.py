"""Simulated waits beside the queue formulas."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from roadwatt.models.arrays import Columns
from roadwatt.models.errors import InputError
from roadwatt.models.progress import Progress, silent
from roadwatt.models.scenario import Scenario
from roadwatt.outputs.results import Results
from roadwatt.outputs.store.writer import FileFormat
from roadwatt.studies.execution import jobs
from roadwatt.studies.execution.workers import start_workers
from roadwatt.studies.run import Options
from roadwatt.studies.validation.sample import Sample, Trial, observe
from roadwatt.studies.validation.stations import station_study
from roadwatt.studies.validation.suite import REPLICATIONS, standard_suite

_MOST_REPLICATIONS = 1000


def validate(scenario: Scenario | None, options: Options, replications: int | None = None) -> Results:
    """Study a scenario's stations, planning them if need be, or else run the standard suite.

    A disagreement raises nothing: `summary.checks_failed` counts the rows that theory requires and that do not agree.
    """
    _check(scenario, replications)
    with jobs.open_job("validate", scenario, {"replications": replications}, options.out, options.force) as folder:
        if scenario:
            scenario = jobs.ready_to_simulate(scenario, folder, options.progress)
        # A stored verdict is never reused: it would vouch for an engine that may have changed since.
        tables = validation_tables(scenario, replications, workers=options.workers, progress=options.progress)
        folder.begin_changes()
        jobs.store_rows(folder, jobs.part_name(0), tables, FileFormat(), {})
        most = int(tables["validation"]["replications"].max(initial=0))
        return jobs.finish(folder, options.report, options.progress, replications=most)


def validation_tables(
    scenario: Scenario | None = None,
    replications: int | None = None,
    seed: int = 0,
    *,
    workers: int | None = 1,
    progress: Progress = silent,
) -> dict[str, Columns]:
    """The study's tables, without files. `seed` is the standard suite's; a scenario has its own, and needs a layout."""
    _check(scenario, replications)
    run = partial(_observe_all, workers=workers, progress=progress)
    if scenario is None:
        return standard_suite(run, replications or REPLICATIONS, seed)
    return station_study(run, scenario, replications)


def _check(scenario: Scenario | None, replications: int | None) -> None:
    if replications is not None:
        jobs.check_replications(replications)
        if not 2 <= replications <= _MOST_REPLICATIONS:
            raise InputError(
                f"-n must be from 2 to {_MOST_REPLICATIONS:,} for validate, not {replications:,}: an interval needs "
                "several replications. Leave it out to get enough."
            )
    if scenario and not scenario.has_cars:
        raise InputError(
            "There is nothing to validate: the scenario needs roads and demand, or visits. "
            "Without a scenario, validate runs the standard suite."
        )


def _observe_all(trials: Sequence[Trial], workers: int | None, progress: Progress) -> list[list[Sample]]:
    observed: list[list[Sample]] = []
    with start_workers(workers, None, len(trials)) as pool:
        progress("Simulating", 0, len(trials))
        # Trials leave no files, so any directory will do.
        for samples, _ in pool.run((partial(_observe, trial) for trial in trials), Path):
            observed.append(samples)
            progress("Simulating", len(observed), len(trials))
    return observed


def _observe(trial: Trial, _directory: Path) -> list[Sample]:
    return observe(trial)
