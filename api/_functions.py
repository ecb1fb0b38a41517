"""The public functions. Each takes a file, an example's name, a mapping of the file's shape or a loaded scenario.

`set` overrides keys as `--set` does. Results go to `out`, where the same job resumes and any other is refused
unless `force`; without `out` they go to a new folder under `runs/`.

A job calls `progress(text, done, total)` in place of showing a bar, and raises `CancelledError` soon after `cancel`,
such as a `threading.Event`, is set.
"""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from roadwatt._progress import watching
from roadwatt.models.errors import InputError, suggestion
from roadwatt.models.plan import Plan
from roadwatt.models.progress import Cancel, Progress
from roadwatt.models.scenario import Scenario
from roadwatt.outputs.results import Results
from roadwatt.policies.registry import PolicyLike
from roadwatt.scenarios import catalog
from roadwatt.scenarios.stages import load_stages
from roadwatt.studies import compare_scenarios, loading
from roadwatt.studies import run as running
from roadwatt.studies import sweep as sweeping
from roadwatt.studies.execution import jobs
from roadwatt.studies.execution.futures import check_policies
from roadwatt.studies.execution.jobs import Out
from roadwatt.studies.run import Options

if TYPE_CHECKING:
    import networkx as nx

ScenarioLike = str | PathLike[str] | Mapping[str, Any] | Scenario
Overrides = Mapping[str, Any] | None
Keep = str | Sequence[str] | None


def load(scenario: ScenarioLike, set: Overrides = None) -> Scenario:
    """Read and check a scenario. An `InputError` lists all its mistakes."""
    return scenario if isinstance(scenario, Scenario) and not set else loading.load(scenario, set)


def check(scenario: ScenarioLike, *, set: Overrides = None) -> dict[str, Any]:
    """Read everything and run nothing. Returns what `roadwatt check --json` prints."""
    from roadwatt.scenarios.check.describe import facts

    loaded = load(scenario, set)
    check_policies(loaded)
    load_stages(loaded)
    return facts(loaded)


def examples() -> dict[str, str]:
    """The bundled scenarios' names and what each shows."""
    return catalog.examples()


def plan(
    scenario: ScenarioLike,
    *,
    set: Overrides = None,
    out: Out = None,
    force: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> Plan:
    """Site and size stations. Files are written only if `out` is given; the plan can be set as `stations`."""
    with watching(progress, cancel) as progress:
        if out is None:
            return running.plan_in_memory(load(scenario, set), progress)
        return running.plan(load(scenario, set), Options(out=out, force=force, report=report, progress=progress))[0]


def rollout(
    scenario: ScenarioLike,
    n: int = 1,
    *,
    set: Overrides = None,
    keep: Keep = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Out = None,
    force: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> Results:
    """Plan the stages of `rollout` together, and simulate each `n` times. See the tables `builds` and `stages`."""
    from roadwatt.studies.rollout import rollout as roll_out

    with watching(progress, cancel) as progress:
        return roll_out(load(scenario, set), Options(n, workers, scheduler, keep, out, force, report, progress))


def coverage(
    scenario: ScenarioLike,
    *,
    set: Overrides = None,
    out: Out = None,
    force: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> Results:
    """Find where `stations`, or else `planner.existing`, break the scenario's `rules`. See the table `gaps`."""
    from roadwatt.studies.coverage import coverage as find_gaps

    with watching(progress, cancel) as progress:
        return find_gaps(load(scenario, set), Options(out=out, force=force, report=report, progress=progress))


def calibrate(
    scenario: ScenarioLike,
    *,
    set: Overrides = None,
    out: Out = None,
    force: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> Results:
    """Fit the scenario to `measured`, and write it as `calibrated.yaml`. See the table `calibration`."""
    from roadwatt.studies.calibration.study import calibrate as fit

    with watching(progress, cancel) as progress:
        return fit(load(scenario, set), Options(out=out, force=force, report=report, progress=progress))


def run(
    scenario: ScenarioLike,
    n: int = 1,
    *,
    set: Overrides = None,
    policy: PolicyLike | None = None,
    precision: float | None = None,
    keep: Keep = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Out = None,
    force: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> Results:
    """Plan if no layout is given, then simulate `n` replications, or as few of them as reach `precision`."""
    with watching(progress, cancel) as progress:
        options = Options(n, workers, scheduler, keep, out, force, report, progress)
        return running.run(load(scenario, set), options, policy, precision)


def compare(
    scenario: ScenarioLike | Sequence[ScenarioLike],
    n: int = 1,
    *,
    set: Overrides = None,
    policies: Sequence[PolicyLike] = (),
    keep: Keep = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Out = None,
    force: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> Results:
    """Run policies (by default all) on the same random draws, beside `no-storage` and the offline optimum.

    Given a list of scenarios, run those whole instead, on the same draws and futures. See the table `differences`.
    """
    with watching(progress, cancel) as progress:
        options = Options(n, workers, scheduler, keep, out, force, report, progress)
        if isinstance(scenario, Sequence) and not isinstance(scenario, str):
            compare_scenarios.check_count(len(scenario))
            loaded = [load(own, set) for own in scenario]
            return compare_scenarios.compare_scenarios(loaded, options, _listed("policies", policies))
        return running.compare(load(scenario, set), options, _listed("policies", policies))


def sensitivity(
    scenario: ScenarioLike,
    n: int = 128,
    *,
    set: Overrides = None,
    policy: PolicyLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Out = None,
    force: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> Results:
    """Find Sobol' indices for the keys of `uncertain`, from `n` x (keys + 3) runs. See the table `sensitivity`."""
    from roadwatt.studies.sensitivity import sensitivity as study

    with watching(progress, cancel) as progress:
        options = Options(n, workers, scheduler, None, out, force, report, progress)
        return study(load(scenario, set), options, policy)


def size(
    scenario: ScenarioLike,
    n: int | None = None,
    *,
    set: Overrides = None,
    policy: PolicyLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Out = None,
    force: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> Results:
    """Choose each site's battery and solar panels for the least yearly cost. `n` fresh draws measure the saving."""
    from roadwatt.studies.sizing import study

    with watching(progress, cancel) as progress:
        options = Options(1, workers, scheduler, None, out, force, report, progress)
        return study.size(load(scenario, set), options, policy, n)


def validate(
    scenario: ScenarioLike | None = None,
    n: int | None = None,
    *,
    set: Overrides = None,
    workers: int | None = None,
    out: Out = None,
    force: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> Results:
    """Set simulated waits beside the queue formulas: for a scenario's stations, or else on the standard suite."""
    from roadwatt.studies.validation import study as validating

    if scenario is None and set:
        raise InputError("--set needs a scenario: the standard suite has no keys to change.")
    with watching(progress, cancel) as progress:
        loaded = None if scenario is None else load(scenario, set)
        return validating.validate(loaded, Options(1, workers, None, None, out, force, report, progress), n)


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Iterable[Any]],
    n: int = 1,
    *,
    job: str = "run",
    set: Overrides = None,
    policies: Sequence[PolicyLike] = (),
    keep: Keep = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Out = None,
    force: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> Results:
    """Do `job` (run, plan, compare or validate) for every combination of the values in `vary`."""
    values = {key: _listed(f"vary[{key!r}]", given) for key, given in vary.items()}
    with watching(progress, cancel) as progress:
        options = Options(n, workers, scheduler, keep, out, force, report, progress)
        return sweeping.sweep(load(scenario, set), values, job, options, _listed("policies", policies))


def open_results(folder: str | PathLike[str]) -> Results:
    """Open what a job stored, finished or not."""
    return Results(folder)


def report(folder: str | PathLike[str], *, progress: Progress | None = None, cancel: Cancel | None = None) -> Results:
    """Build `report.html` and `figures/` again from the stored tables."""
    with watching(progress, cancel) as progress:
        return jobs.rebuild_report(folder, progress)


def export(
    folder: str | PathLike[str] | Results, to: str | PathLike[str], *, force: bool = False, cancel: Cancel | None = None
) -> Path:
    """Write stored results as a workbook (.xlsx), GIS layers (.gpkg, .geojson) or a folder of CSV files."""
    from roadwatt.outputs.export.export import export as write

    with watching(None, cancel):
        write(folder if isinstance(folder, Results) else Results(folder), target := Path(to).expanduser(), force)
    return target


def expanded_graph(scenario: ScenarioLike, vehicle: str | None = None) -> "nx.DiGraph":
    """The stretches that a vehicle type can drive on one charge, each with its `length_km`.

    A trip is a path from `("source", origin)` to `("sink", destination)`; the nodes between are its charging stops.
    """
    traffic = load(scenario).traffic
    if traffic is None:
        raise InputError("An expanded graph needs roads and demand.")
    graphs = {graph.vehicle.name: graph for graph in traffic.graphs}
    name = next(iter(graphs)) if vehicle is None and len(graphs) == 1 else vehicle
    if name not in graphs:
        raise InputError(f"vehicle must be one of {', '.join(graphs)}.{suggestion(vehicle or '', graphs)}")
    return graphs[name].to_networkx(traffic.nodes)


def _listed(what: str, values: Any) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{what} must be a list, not {values!r:.60}.")
    return list(values)
