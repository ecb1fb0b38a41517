"""The manual's commands and snippets run, and its references match the code."""

import json
import re
import shlex
import sys
from pathlib import Path

import pytest
import references
import typer
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML

import roadwatt
from roadwatt.cli import app
from roadwatt.scenarios.schema import limits

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def text(name):
    return next((ROOT / "docs").rglob(name)).read_text(encoding="utf-8")


def runnable(page):
    return [b for b in BLOCK.findall(page.read_text(encoding="utf-8")) if b[1] or b[0] in ("sh", "python")]


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=lambda page: page.name)
def test_a_page_runs_from_top_to_bottom(page, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    names = {"__name__": "snippet"}
    if "import pandapower" in page.read_text(encoding="utf-8"):
        pytest.importorskip("pandapower")
    for language, title, body in runnable(page):
        if title:
            (tmp_path / title).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile(body, page.name, "exec"), names)
        else:
            for words in filter(
                None, (shlex.split(line, comments=True) for line in body.replace("\\\n", " ").splitlines())
            ):
                assert words[0] == "roadwatt"
                status, printed = cli(*words[1:])
                assert status == 0, f"{shlex.join(words)}\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_contents_list_every_page(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    assert page.name in ("README.md", "index.md") or f"{page.name})" in text("index.md")


@pytest.mark.parametrize("name", references.GENERATED)
def test_the_references_are_as_the_code_states_them(name):
    assert text(name) == references.updated(name), "Run `make references`."


def test_the_json_schema_takes_what_the_loader_takes_and_catches_slips(cases):
    check = Draft202012Validator(json.loads(text("scenario.schema.json")))
    scenarios = [
        file.read_text(encoding="utf-8") for file in (*cases.glob("*.yaml"), *ROOT.glob("scenarios/examples/*.yaml"))
    ]
    scenarios += [body for page in PAGES for kind, _, body in BLOCK.findall(page.read_text("utf-8")) if kind == "yaml"]
    for scenario in scenarios:
        check.validate(json.loads(json.dumps(YAML(typ="safe", pure=True).load(scenario), default=str)))
    for slip in ({"vehicles": {"soc_origin": 40}}, {"rods": {}}, {"charging": {"model": "fast"}}):
        assert not check.is_valid(slip)


def test_the_stated_limits_are_those_of_the_code():
    section = text("scenario.md").partition("## Limits")[2].partition("\n## ")[0]
    stated = {float(number.replace(",", "")) for number in re.findall(r"\d[\d,]*\d", section)}
    exempt = ("MAGNITUDE", "PROBLEMS_OF_A_KIND")
    assert {value for name, value in vars(limits).items() if name.isupper() and name not in exempt} <= stated


def test_every_command_flag_and_public_name_is_documented():
    page = text("commands.md")
    for name, command in typer.main.get_command(app).commands.items():
        assert f"roadwatt {name}" in page
        for option in command.params:
            assert option.param_type_name == "argument" or any(
                f"`{flag}" in page for flag in option.opts + option.secondary_opts
            ), option.opts
    assert [name for name in roadwatt.__all__ if not re.search(rf"`(roadwatt\.)?{name}\b", page)] == []


@pytest.mark.parametrize("name", ["roads-and-demand.md", "grids.md", "series.md", "policy-studies.md"])
def test_the_snippets_read_the_publishers_files(name, data, monkeypatch):
    monkeypatch.chdir(data)
    snippets = [body for kind, title, body in BLOCK.findall(text(name)) if kind == "yaml" and not title and "/" in body]
    assert snippets
    for snippet in snippets:
        scenario = roadwatt.load(YAML(typ="safe", pure=True).load(snippet))
        assert (len(scenario.source.hashes) > 0, scenario.source.warnings) == (True, ()), snippet
