"""Plan, run and compare: one scenario, replicated."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pyarrow.parquet as pq

from roadwatt.models.energy.conditions import sites_of
from roadwatt.models.errors import InputError
from roadwatt.models.plan import Plan
from roadwatt.models.progress import Progress, silent
from roadwatt.models.scenario import PolicyChoice, Scenario
from roadwatt.models.traffic.routing import mixture_of
from roadwatt.models.uncertainty.distributions import Uncertain, column_kinds
from roadwatt.outputs.analysis.intervals import RunningMean
from roadwatt.outputs.results import Results
from roadwatt.outputs.store.folder import Folder
from roadwatt.outputs.store.record import JobOptions, JobRecord
from roadwatt.outputs.store.results import part_files
from roadwatt.outputs.store.writer import FileFormat
from roadwatt.policies.base import Policy
from roadwatt.policies.registry import PolicyLike, choose, fingerprint, idle_parameters, label, lineup
from roadwatt.scenarios.check.describe import warnings_of
from roadwatt.studies.business import with_baseline
from roadwatt.studies.execution import jobs
from roadwatt.studies.execution.futures import ChoosePolicies, announce_futures, checked_futures
from roadwatt.studies.execution.overall import store_differences
from roadwatt.studies.execution.replications import Replications
from roadwatt.studies.execution.tasks import Replication
from roadwatt.studies.execution.workers import Workers, start_workers

LEAST_FOR_PRECISION = 10
"""An interval from fewer replications is too often narrow by chance to stop on."""
REROUTED = 5
"""Replications that the report repeats with `routing: quickest`."""


@dataclass(frozen=True)
class Options:
    """How a job is carried out. Of these only `keep` changes what is stored of a replication."""

    replications: int = 1
    workers: int | None = None
    scheduler: str | None = None
    keep: str | Sequence[str] | None = None
    out: jobs.Out = None
    force: bool = False
    report: bool = True
    progress: Progress = silent


def plan(scenario: Scenario, options: Options) -> tuple[Plan, Results]:
    """The planner's own layout, whatever `stations` says."""
    if not scenario.traffic:
        jobs.planned(scenario, silent)
    scenario = _without_layout(scenario)
    with jobs.open_job("plan", scenario, {}, options.out, options.force) as folder:
        made = jobs.with_layout(scenario, folder, options.progress).plan
        assert made
        return made, jobs.finish(folder, options.report, options.progress)


def plan_in_memory(scenario: Scenario, progress: Progress) -> Plan:
    """With no folder to hold the warnings, they join the plan's notes."""
    scenario = _without_layout(scenario)
    made = jobs.planned(scenario, progress)
    return replace(made, notes=(*made.notes, *warnings_of(scenario, "plan")))


def run(
    scenario: Scenario, options: Options, policy: PolicyLike | None = None, precision: float | None = None
) -> Results:
    jobs.check_runnable(scenario)
    jobs.check_replications(options.replications)
    if precision is not None:
        _check_precision(scenario, precision, options.replications)
    scenario, choose = with_chosen_policy(scenario, policy)
    file_format = file_format_for(options, scenario.clock.timezone, scenario.uncertain)
    identity = keep_option(file_format)
    if chosen := choose(scenario):
        identity["policy"] = describe_policy(chosen[0])
    with (
        jobs.open_job("run", scenario, identity, options.out, options.force) as folder,
        start_workers(options.workers, options.scheduler, options.replications) as workers,
    ):
        announce_futures(folder, [scenario.uncertain], options.progress)
        scenario = with_baseline(jobs.ready_to_simulate(scenario, folder, options.progress))
        tasks = Replications(scenario, file_format, choose)
        alone = options.progress if options.replications == 1 and not options.scheduler else silent
        measure = "wait_mean_min" if scenario.has_cars else "energy_cost"
        stop = _Stop(folder, measure, precision) if precision else None
        facts = _replicate(folder, partial(tasks.simulation, progress=alone), options, workers, stop)
        is_steered = scenario.traffic and list(mixture_of(scenario)) == ["planned"]
        again = range(min(facts["replications"], REROUTED))
        if options.report and is_steered and "routing" not in scenario.uncertain:
            options.progress("Trying the quickest ways")
            _run_again(folder, workers, "quickest", tasks.rerouting, again)
        if options.report and chosen and chosen[0].uses_batteries and _has_batteries(scenario):
            options.progress("Trying it without batteries")
            _run_again(folder, workers, "without_battery", tasks.without_battery, again)
        return jobs.finish(folder, options.report, options.progress, **facts)


def _has_batteries(scenario: Scenario) -> bool:
    return scenario.microgrids is not None and any(site.battery_kwh for site in sites_of(scenario).settings)


def _run_again(
    folder: Folder, workers: Workers, table: str, task: Callable[[int], Replication], numbers: range
) -> None:
    todo = [number for number in numbers if not folder.has_part(jobs.part_name(number), table)]
    for number, (_, staged) in zip(todo, workers.run(map(task, todo), folder.stage), strict=True):
        folder.commit(jobs.part_name(number), staged)


def compare(scenario: Scenario, options: Options, policies: Sequence[PolicyLike] = ()) -> Results:
    jobs.check_replications(options.replications)
    choose = partial(chosen_lineup, policies=policies)
    chosen = choose(scenario)
    scenario = checked_futures(scenario.with_warnings(idle_parameters(chosen, scenario.policy)), choose)
    file_format = file_format_for(options, scenario.clock.timezone, scenario.uncertain)
    identity = keep_option(file_format) | {"policies": list(map(describe_policy, chosen))}
    with (
        jobs.open_job("compare", scenario, identity, options.out, options.force) as folder,
        start_workers(options.workers, options.scheduler, options.replications) as workers,
    ):
        announce_futures(folder, [scenario.uncertain], options.progress)
        scenario = with_baseline(jobs.ready_to_simulate(scenario, folder, options.progress))
        facts = _replicate(folder, Replications(scenario, file_format, choose).comparison, options, workers, None)
        store_differences(folder)
        return jobs.finish(folder, options.report, options.progress, **facts)


def file_format_for(options: Options, timezone: str, *all_uncertain: Uncertain) -> FileFormat:
    drawn = column_kinds(*all_uncertain)
    return FileFormat(jobs.kept_tables(options.keep), timezone, bool(drawn), drawn)


def with_chosen_policy(scenario: Scenario, policy: PolicyLike | None) -> tuple[Scenario, ChoosePolicies]:
    """The scenario with the warnings on its policy, and what gives the policy to run in it and in its futures."""
    chosen = chosen_policy(scenario, policy)
    flagged = scenario if policy is None else _with_policy_flag(scenario, chosen)

    def choose_for(own: Scenario) -> list[Policy]:
        jobs.check_runnable(own)
        is_stated = own.policy is flagged.policy
        return [found] if (found := chosen if is_stated else chosen_policy(own, policy)) else []

    return checked_futures(flagged, choose_for, policy is not None), choose_for


def chosen_policy(scenario: Scenario, policy: PolicyLike | None) -> Policy | None:
    """None without a market. The name is checked all the same, so that a misspelling never passes."""
    chosen = choose(policy, scenario.policy)
    return chosen if scenario.market else None


def _with_policy_flag(scenario: Scenario, chosen: Policy | None) -> Scenario:
    """So that `--policy` gets the warnings that the key `policy` would."""
    scenario = scenario.with_warnings(idle_parameters([chosen] if chosen else [], scenario.policy))
    source = replace(scenario.source, stated=scenario.source.stated | {"policy"})
    return replace(scenario, policy=PolicyChoice(label(chosen)) if chosen else scenario.policy, source=source)


def chosen_lineup(scenario: Scenario, policies: Sequence[PolicyLike]) -> list[Policy]:
    jobs.check_runnable(scenario)
    if not scenario.market or not (scenario.traffic or scenario.sites):
        raise InputError("There are no policies to compare: the scenario needs microgrids and a market.")
    if drawn := {"policy", "policy.name"} & scenario.uncertain.keys():
        raise InputError(f"uncertain: {min(drawn)} cannot be drawn where policies are compared, as all of them run.")
    return lineup(policies, scenario.policy, scenario.market)


def describe_policy(policy: Policy) -> dict[str, str]:
    return {"name": label(policy), "code and parameters": fingerprint(policy)[:12]}


def keep_option(file_format: FileFormat) -> JobOptions:
    """`all` rather than a list, so that a run can be resumed by a release with more tables."""
    return {"keep": "all" if file_format.keep == jobs.kept_tables(None) else ",".join(file_format.keep)}


class _Stop:
    """Looks at replications strictly in order, so where a run stops does not depend on the workers."""

    def __init__(self, folder: Folder, measure: str, precision: float) -> None:
        self._folder = folder
        self._measure = measure
        self._precision = precision
        self._mean = RunningMean()

    def after(self, part: str) -> bool:
        with pq.ParquetFile(self._folder.path / "summary" / f"{part}.parquet") as file:
            self._mean.add(file.read([self._measure])[0][0].as_py())
        return self._mean.count >= LEAST_FOR_PRECISION and self._mean.precision <= self._precision

    def facts(self) -> dict[str, Any]:
        reached = self._mean.precision
        return {"measure": self._measure, "wanted": self._precision, "reached": reached if reached < 1e9 else None}


def _replicate(
    folder: Folder, task: Callable[[int], Replication], options: Options, workers: Workers, stop: _Stop | None
) -> JobRecord:
    """Do the replications that the folder lacks, and return what `run.json` should say of them."""
    wanted = options.replications
    missing = bytes(not folder.has_part(jobs.part_name(number)) for number in range(wanted))
    made = 0
    with closing(workers.run((task(k) for k in range(wanted) if missing[k]), folder.stage)) as finished:
        for number in range(wanted):
            if missing[number]:
                options.progress("Simulating", number, wanted)
                warnings, staged = next(finished)
                jobs.add_warnings(folder, warnings)
                if not made:
                    folder.record["replications"] = wanted
                    folder.begin_changes()
                folder.commit(jobs.part_name(number), staged)
                made += 1
            if stop and stop.after(jobs.part_name(number)):
                break
    stored = len(part_files(Results(folder.path), "summary"))
    return {"replications": stored, "reused": stored - made, "precision": stop.facts() if stop else None}


def _without_layout(scenario: Scenario) -> Scenario:
    return replace(scenario, layout=None, equipment={}, plan=None, plan_changes=())


def _check_precision(scenario: Scenario, precision: float, replications: int) -> None:
    if not 0 < precision < 1:
        raise InputError(f"--precision is a fraction of the mean, such as 0.02 for 2%, not {precision:g}.")
    if replications < 2:
        raise InputError("--precision needs -n, the most replications to run: add, say, -n 1000.")
    if not (scenario.has_cars or (scenario.market and scenario.sites)):
        raise InputError("--precision needs a wait or an energy cost to estimate, and this scenario has neither.")
