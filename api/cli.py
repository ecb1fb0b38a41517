"""The command line. It imports little until a command runs, so that `--help` is quick."""

import json
import sys
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import roadwatt
from roadwatt.models.errors import InputError, RoadwattError

if TYPE_CHECKING:
    from roadwatt.models.scenario import Scenario
    from roadwatt.outputs.results import Results

app = typer.Typer(
    help="Plan and simulate EV fast-charging networks. Start with: roadwatt run motorway",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_SCENARIO = "A YAML or JSON file, or the name of a bundled example."
Source = Annotated[str, typer.Argument(metavar="SCENARIO", help=_SCENARIO)]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a key; the value is YAML, and null removes it. Repeatable."
    ),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where results go; by default under runs/.")]
Force = Annotated[bool, typer.Option("--force", help="Start again, replacing only what roadwatt wrote in DIR.")]
Report = Annotated[bool, typer.Option("--report/--no-report", help="Write report.html and figures/.")]
Count = Annotated[int, typer.Option("-n", "--replications", metavar="N", help="Independent replications.")]
Workers = Annotated[int | None, typer.Option(metavar="W", help="Processes to use; by default one for each core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Keep = Annotated[
    list[str] | None, typer.Option(metavar="TABLES", help="Store only these, such as summary or sessions,grid.")
]
Policies = Annotated[
    list[str] | None, typer.Option("--policy", metavar="P", help="A name or file.py:Class. Repeatable.")
]


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"roadwatt {version('roadwatt')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    pass


@app.command()
def run(
    scenario: Source,
    n: Count = 1,
    set_: Set = None,
    policy: Annotated[str | None, typer.Option(metavar="P", help="A battery policy's name, or file.py:Class.")] = None,
    precision: Annotated[
        float | None,
        typer.Option(help="Stop before N once the mean wait's 95% interval is within this fraction of it."),
    ] = None,
    keep: Keep = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    force: Force = False,
    report: Report = True,
) -> None:
    """Simulate a scenario, planning first if it has no stations."""
    options = {"keep": keep, "workers": workers, "scheduler": scheduler, "force": force, "report": report}
    _do(roadwatt.run, "run", _load(scenario, set_), out, n=n, policy=policy, precision=precision, **options)


@app.command()
def plan(scenario: Source, set_: Set = None, out: Out = None, force: Force = False, report: Report = True) -> None:
    """Site and size stations; write stations.csv and plan.json."""

    def stored(loaded: "Scenario", out: Path) -> "Results":
        roadwatt.plan(loaded, out=out, force=force, report=report)
        return roadwatt.open_results(out)

    _do(stored, "plan", _load(scenario, set_), out)


@app.command()
def rollout(
    scenario: Source,
    n: Count = 1,
    set_: Set = None,
    keep: Keep = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    force: Force = False,
    report: Report = True,
) -> None:
    """Plan what to build in each stage on a budget, and simulate every stage."""
    options = {"keep": keep, "workers": workers, "scheduler": scheduler, "force": force, "report": report}
    _do(roadwatt.rollout, "rollout", _load(scenario, set_), out, n=n, **options)


@app.command()
def coverage(scenario: Source, set_: Set = None, out: Out = None, force: Force = False, report: Report = True) -> None:
    """Find where the stations break the rules on spacing, such as AFIR's or NEVI's."""
    _do(roadwatt.coverage, "coverage", _load(scenario, set_), out, force=force, report=report)


@app.command()
def calibrate(scenario: Source, set_: Set = None, out: Out = None, force: Force = False, report: Report = True) -> None:
    """Fit the scenario to its stations' measured use; write calibrated.yaml."""
    _do(roadwatt.calibrate, "calibrate", _load(scenario, set_), out, force=force, report=report)


@app.command()
def compare(
    scenario: Annotated[list[str], typer.Argument(metavar="SCENARIO...", help=_SCENARIO)],
    n: Count = 1,
    set_: Set = None,
    policy: Policies = None,
    keep: Keep = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    force: Force = False,
    report: Report = True,
) -> None:
    """Rank one scenario's battery policies, or several whole scenarios, on the same random draws."""
    from roadwatt.studies.compare_scenarios import check_count, title
    from roadwatt.studies.execution.jobs import default_folder

    options = {"keep": keep, "workers": workers, "scheduler": scheduler, "force": force, "report": report}
    if len(scenario) > 1:
        check_count(len(scenario))
    first, *others = loaded = [_load(own, set_) for own in scenario]
    out = out or default_folder("compare", replace(first, name=title(loaded)))
    _do(roadwatt.compare, "compare", loaded if others else first, out, n=n, policies=policy or (), **options)


@app.command()
def sensitivity(
    scenario: Source,
    n: Annotated[
        int,
        typer.Option("-n", "--replications", metavar="N", help="Base points. Each takes a run for each key, and 3."),
    ] = 128,
    set_: Set = None,
    policy: Annotated[str | None, typer.Option(metavar="P", help="A battery policy's name, or file.py:Class.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    force: Force = False,
    report: Report = True,
) -> None:
    """Find which of the uncertain keys matter most, by Sobol' indices."""
    options = {"workers": workers, "scheduler": scheduler, "force": force, "report": report}
    _do(roadwatt.sensitivity, "sensitivity", _load(scenario, set_), out, n=n, policy=policy, **options)


@app.command()
def size(
    scenario: Source,
    n: Annotated[
        int | None, typer.Option("-n", "--replications", metavar="N", help="Fresh draws that measure the saving.")
    ] = None,
    set_: Set = None,
    policy: Annotated[str | None, typer.Option(metavar="P", help="A battery policy's name, or file.py:Class.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    force: Force = False,
    report: Report = True,
) -> None:
    """Choose each site's battery and solar panels for the least yearly cost."""
    options = {"workers": workers, "scheduler": scheduler, "force": force, "report": report}
    _do(roadwatt.size, "size", _load(scenario, set_), out, n=n, policy=policy, **options)


@app.command()
def validate(
    scenario: Annotated[
        str | None, typer.Argument(metavar="[SCENARIO]", help=f"{_SCENARIO} None: the standard suite.")
    ] = None,
    n: Annotated[
        int | None, typer.Option("-n", "--replications", metavar="N", help="By default as many as it takes.")
    ] = None,
    set_: Set = None,
    workers: Workers = None,
    out: Out = None,
    force: Force = False,
    report: Report = True,
) -> None:
    """Set simulated waits beside the queue formulas."""
    loaded = None if scenario is None else _load(scenario, set_)
    overrides = None if loaded else _assignments(set_)
    _do(roadwatt.validate, "validate", loaded, out, n=n, set=overrides, workers=workers, force=force, report=report)


@app.command()
def sweep(
    scenario: Source,
    vary: Annotated[list[str], typer.Option(metavar="KEY=A,B,C", help="A key and its values. Repeat for a grid.")],
    job: Annotated[str, typer.Option(help="What to do at each point: run, plan, compare or validate.")] = "run",
    n: Count = 1,
    set_: Set = None,
    policy: Policies = None,
    keep: Keep = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    force: Force = False,
    report: Report = True,
) -> None:
    """Do a job over a grid of values, on common random numbers."""
    from roadwatt.scenarios.schema.overrides import parse_variation

    values = dict(map(parse_variation, vary))
    if len(values) < len(vary):
        raise InputError("--vary: a key is given twice. List all its values in one --vary, separated by commas.")
    options = {"keep": keep, "workers": workers, "scheduler": scheduler, "force": force, "report": report}
    _do(
        roadwatt.sweep, "sweep", _load(scenario, set_), out, vary=values, n=n, job=job, policies=policy or (), **options
    )


@app.command()
def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")]) -> None:
    """Rebuild report.html from the stored tables."""
    from roadwatt.outputs.terminal.summary import whereabouts

    print(whereabouts(roadwatt.report(folder)))


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")],
    to: Annotated[
        Path, typer.Option(metavar="FILE", help="Ends in .xlsx, .gpkg or .geojson. Else a folder of CSV files.")
    ],
    force: Annotated[bool, typer.Option("--force", help="Replace files of the same names.")] = False,
) -> None:
    """Write results for a spreadsheet or a GIS."""
    print(f"Written to {roadwatt.export(folder, to, force=force)}")


@app.command()
def check(
    scenario: Source,
    set_: Set = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as one JSON object.")] = False,
) -> None:
    """Read everything, run nothing, and say what was understood."""
    from roadwatt.outputs.words import printable
    from roadwatt.scenarios.check.describe import describe, facts
    from roadwatt.scenarios.stages import load_stages
    from roadwatt.studies.execution.futures import check_policies

    loaded = _load(scenario, set_)
    check_policies(loaded)
    load_stages(loaded)
    understood, warnings = describe(loaded)
    print(json.dumps(facts(loaded)) if as_json else printable("\n".join(understood)))
    for warning in warnings:
        print(printable(f"Warning: {warning}"), file=sys.stderr if as_json else sys.stdout)


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example to copy.")] = None,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to copy it.")] = Path(),
    force: Annotated[bool, typer.Option("--force", help="Set files of the same names aside, as NAME-old-1.")] = False,
) -> None:
    """List the bundled examples, or copy one out to edit."""
    from roadwatt.scenarios import catalog

    if name is None:
        listed = catalog.examples()
        for key, description in listed.items():
            print(f"{key:<{max(map(len, listed))}}  {description}")
        return
    files = catalog.example_files(name)
    copies = {folder / file.relative_to(files[0].parent): file.read_bytes() for file in files}
    try:
        edited = [copy for copy, content in copies.items() if copy.exists() and copy.read_bytes() != content]
        if edited and not force:
            raise InputError(f"{edited[0]} is there already. Give another folder, or add --force to set it aside.")
        for copy in edited:
            names = (copy.with_stem(f"{copy.stem}-old-{number}") for number in count(1))
            print(f"Your {copy} is now {copy.rename(next(name for name in names if not name.exists()))}.")
        for copy, content in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
    except OSError as error:
        raise InputError(f"The example cannot be copied to {folder}: {error.strerror}.") from None
    job = "rollout" if b"\nrollout:" in files[0].read_bytes() else "run"
    print(f"Copied. Edit it, then: roadwatt {job} {next(iter(copies))}")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal's encoding lacks must not end a finished job in a traceback.
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    try:
        app(prog_name="roadwatt")
    except RoadwattError as error:
        from roadwatt.outputs.words import printable

        print(printable(f"Error: {error}".replace("\n", "\n  ")), file=sys.stderr)
        sys.exit(error.exit_status)


def _assignments(texts: list[str] | None) -> dict[str, Any]:
    from roadwatt.scenarios.schema.overrides import parse_assignment

    return dict(map(parse_assignment, texts or ()))


def _load(scenario: str, assignments: list[str] | None) -> "Scenario":
    from roadwatt.studies.loading import load

    return load(scenario, _assignments(assignments))


def _do(work: Callable[..., "Results"], job: str, loaded: Any, out: Path | None, /, **options: Any) -> None:
    """Run a job in its folder and print its summary."""
    from rich.console import Console

    from roadwatt.outputs.terminal.summary import summarise, whereabouts
    from roadwatt.studies.execution.jobs import default_folder

    try:
        results = work(loaded, out=out or default_folder(job, loaded), **options)
    except KeyboardInterrupt:
        again = "the same command without --force" if options.get("force") else "the same command"
        print(f"\nInterrupted. What was finished is kept, and {again} does the rest.", file=sys.stderr)
        raise typer.Exit(130) from None
    console = Console(width=None if sys.stdout.isatty() else 120)
    for part in summarise(results):
        console.print(part)
    console.print(whereabouts(results), soft_wrap=True)
    if "validation" in results.tables and (results.validation["required"] & ~results.validation["agrees"]).any():
        raise typer.Exit(1)
