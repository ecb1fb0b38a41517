"""What a release offered keeps working, and what it stored keeps opening."""

import dataclasses
import inspect
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
import references
import typer

import roadwatt
from roadwatt.cli import app
from roadwatt.models.energy.market import Market
from roadwatt.models.energy.sizes import Sizes
from roadwatt.outputs.store.tables import TABLES
from roadwatt.policies.base import Totals
from roadwatt.policies.registry import BUILT_IN, resolve
from roadwatt.scenarios.sections.traffic.presets import CARS

HERE = Path(__file__).parent
READABLE_OF_A_SCENARIO = {"name", "seed", "layout", "plan"}


def arguments(name, function):
    """With the position of each that may be given by position, and its default."""
    parameters = [own for own in inspect.signature(function).parameters.values() if own.name != "self"]
    for position, own in enumerate(parameters):
        place = "" if own.kind is own.KEYWORD_ONLY else f"{position}: "
        yield f"{name}({place}{own.name}{'' if own.default is own.empty else f'={own.default!r}'})"


def members(name, value):
    yield name
    if inspect.ismodule(value):
        for inner in value.__all__:
            yield from members(f"{name}.{inner}", getattr(value, inner))
    elif inspect.isclass(value):
        fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        kinds = value.__mro__[:2] if value is roadwatt.Results else [value]
        fields += re.findall(r"self\.(\w+)(?=[\w., ]*(?: =|:))", "".join(map(inspect.getsource, kinds)))
        attributes = {key: own for kind in kinds for key, own in vars(kind).items()}
        for inner in {*attributes, *fields}:
            if not inner.startswith("_") and (value is not roadwatt.Scenario or inner in READABLE_OF_A_SCENARIO):
                own = attributes.get(inner)
                yield from members(f"{name}.{inner}", own if inspect.isfunction(own) else None)
    elif callable(value):
        yield from arguments(name, value)


def surface():
    yield from members("roadwatt", roadwatt)
    yield from members("roadwatt.gym", roadwatt.gym)
    for name, kind in (("slot.sizes", Sizes), ("slot.market", Market), ("setup.totals()", Totals)):
        yield from members(name, kind)
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"command {name} {flag}" for own in command.params for flag in own.opts + own.secondary_opts)
    for section, keys in references.sections().items():
        for word, key in keys.items():
            yield f"key {references.SECTIONS[section]}: {word} {references.default_of(key)}".strip()
    for name, table in TABLES.items():
        yield from (f"column {name}.{column} {kind}" for column, (kind, _) in table.columns.items())
    for name in BUILT_IN:
        yield f"policy {name}"
        yield from (f"policy {name}: {own}" for own in inspect.signature(type(resolve(name))).parameters)
    yield from (f"preset {name}" for name in CARS)
    yield from (f"example {name}" for name in roadwatt.examples())


def test_the_public_surface_is_the_listed_one():
    listed, found = set((HERE / "public.txt").read_text(encoding="utf-8").splitlines()), set(surface())
    assert sorted(listed - found) == [], "These were released, and must keep working."
    assert sorted(found - listed) == [], "If these are meant to be public for good, add them to public.txt."


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(HERE / "format_1", tmp_path / "format_1")


def test_stored_results_open_whole_and_make_a_report(stored):
    results = roadwatt.report(stored / "results")
    folders = [path for path in (HERE / "format_1/results").iterdir() if path.is_dir()]
    assert len(folders) == 10
    for folder in folders:
        written = pd.read_parquet(folder)
        pd.testing.assert_frame_equal(results[folder.name][written.columns], written)
    assert "3 charging stops on 3 trips" in (results.path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("layout", [None, "results/plan.json", "results/stations.csv"])
def test_a_stored_scenario_and_plan_run_as_on_paper(stored, layout):
    """Three cars reach B at 100, 105 and 110, and share the two units that are allowed there."""
    results = roadwatt.run(stored / "scenario.yaml", set={"stations": layout and stored / layout}, report=False)
    assert results.sessions.sort_values("trip").start_min.tolist() == [100, 105, 120]


def test_a_stored_run_can_be_extended_and_says_that_it_mixes_releases(stored):
    for file in (stored / "results").rglob("*"):
        file.touch()  # A checkout stamps its files in any order.
    results = roadwatt.run(stored / "scenario.yaml", 2, out=stored / "results", workers=1)
    assert (results.info["reused"], len(results.summary), len(results.sessions)) == (1, 2, 6)
    assert "begun by an earlier release" in results.info["notes"][-1]


def test_a_newer_plan_or_scenario_is_refused_as_such(stored):
    plan = stored / "results/plan.json"
    plan.write_text(plan.read_text(encoding="utf-8").replace('"format": 1', '"format": 99'), encoding="utf-8")
    for change in ({"stations": plan}, {"format": 99}):
        with pytest.raises(roadwatt.InputError, match=r"format 99.*Upgrade"):
            roadwatt.load(stored / "scenario.yaml", change)


@pytest.fixture
def stored_stations(tmp_path):
    """Also of format 1, with equipment, free drivers, rules, bills and sizes."""
    return shutil.copytree(HERE / "format_1_stations", tmp_path / "format_1_stations")


@pytest.mark.parametrize(
    ("name", "tables", "words"),
    [
        ("results", {"bills", "business", "gaps"}, "scales its 4 hours up to a day"),
        ("sized", {"sizes", "size_trials", "size_day", "size_foresight"}, "Buy a battery"),
    ],
)
def test_stored_bills_gaps_and_sizes_open_whole_and_make_a_report(stored_stations, name, tables, words):
    results = roadwatt.report(stored_stations / name)
    assert tables <= set(results.tables)
    for table in results.tables:
        written = pd.read_parquet(HERE / "format_1_stations" / name / table)
        pd.testing.assert_frame_equal(results[table][written.columns], written)
    assert words in (results.path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("layout", ["results/plan.json", "results/stations.csv"])
def test_a_stored_plan_keeps_its_equipment(stored_stations, layout):
    """Three cars reach B at 75, 80 and 85. Each takes 50 kWh at 100 kW, and holds its unit for 2 minutes more."""
    change = {"stations": stored_stations / layout, "planner": None, "charging.kw": 10}
    results = roadwatt.run(stored_stations / "scenario.yaml", set=change, report=False)
    assert results.sessions.start_min.tolist() == pytest.approx([75, 80, 107])


@pytest.fixture
def stored_studies(tmp_path):
    """Also of format 1: a calibration, a rollout, a sensitivity study and a comparison in futures."""
    return shutil.copytree(HERE / "format_1_studies", tmp_path / "format_1_studies")


@pytest.mark.parametrize(
    ("name", "tables", "words"),
    [
        ("calibrated", {"calibration"}, "calibrated.yaml"),
        ("rolled-out", {"builds", "stages"}, "only part of one was simulated"),
        ("sensitivity", {"sensitivity"}, "growth"),
        ("compared", {"differences"}, "larger"),
    ],
)
def test_stored_studies_open_whole_and_make_a_report(stored_studies, name, tables, words):
    results = roadwatt.report(stored_studies / name)
    assert tables <= set(results.tables)
    for table in results.tables:
        written = pd.read_parquet(HERE / "format_1_studies" / name / table).dropna(axis=1, how="all")
        pd.testing.assert_frame_equal(results[table][written.columns], written)
    assert words in (results.path / "report.html").read_text(encoding="utf-8")


def test_a_stored_fit_and_a_stored_stage_still_run(stored_studies):
    expected = roadwatt.open_results(stored_studies / "calibrated")["calibration"].set_index("station").fitted
    fitted = roadwatt.run(stored_studies / "calibrated/calibrated.yaml", set={"time.hours": 72}, report=False)
    share = fitted.sessions.station.value_counts(normalize=True)["C"]
    assert share == pytest.approx(expected["C"] / expected.sum(), abs=0.05)
    stage = roadwatt.load(stored_studies / "scenario.yaml", {"stations": stored_studies / "rolled-out/plan-2033.json"})
    builds = roadwatt.open_results(stored_studies / "rolled-out")["builds"]
    assert sum(stage.layout.values()) == builds["units_added"].sum()
