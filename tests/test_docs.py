"""The manual's commands and snippets run, and its references match the code."""

import re
import shlex
import sys
from pathlib import Path

import pytest
import typer

import roadwatt
from roadwatt.cli import app
from roadwatt.outputs.tables import TABLES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def text(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def runnable(page):
    return [b for b in BLOCK.findall(page.read_text(encoding="utf-8")) if b[1] or b[0] in ("sh", "python")]


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=lambda page: page.name)
def test_a_page_runs_from_top_to_bottom(page, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    names = {"__name__": "snippet"}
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
def test_links_lead_somewhere_and_the_readme_lists_every_page(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    assert page.name == "README.md" or f"(docs/{page.name})" in PAGES[0].read_text(encoding="utf-8")


@pytest.mark.parametrize("name", TABLES)
def test_every_column_is_documented_as_the_code_states_it(name):
    table = TABLES[name]
    twin = next(other for other in TABLES if TABLES[other].columns is table.columns)
    rows = [f"| `{column}` | {kind} | {meaning} |\n" for column, (kind, meaning) in table.columns.items()]
    columns = (
        "\n\n| Column | Type | Meaning |\n|---|---|---|\n" + "".join(rows)
        if twin == name
        else f" The columns are those of `{twin}`.\n"
    )
    section = f"### {name}\n\nA row for each {table.row}.{columns}"
    assert section in text("results.md"), f"docs/results.md should hold:\n{section}"


def test_every_command_flag_and_public_name_is_documented():
    page = text("commands.md")
    for name, command in typer.main.get_command(app).commands.items():
        assert f"roadwatt {name}" in page
        for option in command.params:
            assert option.param_type_name == "argument" or any(
                f"`{flag}" in page for flag in option.opts + option.secondary_opts
            ), option.opts
    assert [name for name in roadwatt.__all__ if not re.search(rf"`(roadwatt\.)?{name}\b", page)] == []
