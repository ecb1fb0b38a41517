"""`report.html`: one page that works offline, built from a result folder alone."""

import base64
import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from roadwatt.models.progress import checkpoint
from roadwatt.outputs import jobs
from roadwatt.outputs.analysis.job_data import JobData, NotApplicableError
from roadwatt.outputs.content import MOST_ROWS, table
from roadwatt.outputs.figures.theme import png, themed
from roadwatt.outputs.report.markup import render
from roadwatt.outputs.report.page import Draw, PageSection
from roadwatt.outputs.store.results import ResultFolder
from roadwatt.outputs.words import short


def write_report(results: ResultFolder, directory: Path) -> None:
    """Write `report.html` and `figures/<name>.png` into an empty directory."""
    data = JobData(results)
    page = jobs.page_of(data)
    sections = []
    for section in (*page.sections, _inputs(data)):
        pictures = list(_pictures(data, section.figures, directory))
        tables = [own.cut(MOST_ROWS) for own in section.tables if own.rows]
        text = list(filter(None, section.text))
        if pictures or tables or text or section.embeds:
            sections.append((replace(section, tables=tables, text=text), pictures))
    html = render(
        "report.html",
        kind=jobs.JOBS[data.job],
        name=short(jobs.title_of(data), 200),
        facts=list(jobs.facts_of(data)),
        findings=jobs.findings_of(data),
        headlines=page.headlines,
        warnings=[*_missing_tables(data), *jobs.warnings_of(data)],
        sections=sections,
        scripted=any(section.embeds for section in page.sections),
        version=data.info["versions"]["roadwatt"],
    )
    (directory / "report.html").write_text(html, encoding="utf-8", errors="replace")


def _pictures(data: JobData, figures: Mapping[str, Draw], directory: Path) -> Iterator[dict[str, Any]]:
    for name, draw in figures.items():
        checkpoint()
        try:
            with themed():
                drawing = draw(data)
        except NotApplicableError:
            continue
        content = png(drawing.figure)
        (directory / "figures").mkdir(exist_ok=True)
        (directory / "figures" / f"{name}.png").write_bytes(content)
        yield {
            "name": name,
            "data": base64.b64encode(content).decode(),
            "size": [int(side) for side in drawing.figure.bbox.size],
            "alt": drawing.alt,
            "caption": drawing.caption.strip(),
        }


def _missing_tables(data: JobData) -> Iterator[str]:
    if (keep := data.info["options"].get("keep", "all")) != "all":
        yield f"Only some tables were kept ({keep.replace(',', ', ')}). Figures that need others are left out."


def _inputs(data: JobData) -> PageSection:
    info = data.info
    lists = (
        ("How the inputs were read", ("Note",), ([note] for note in info.get("notes", ()))),
        ("Scenario, with its defaults", ("Key", "Value"), _flat(info.get("scenario", {}))),
        ("Options of the job", ("Option", "Value"), _flat(info["options"])),
        ("Input files", ("File", "SHA-256"), info.get("inputs", {}).items()),
        ("Software", ("Package", "Version"), info["versions"].items()),
    )
    tables = [table(title, headers, rows, "run.json", 2, folded=True) for title, headers, rows in lists]
    return PageSection("Inputs", tables=tables)


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Keys as `--set` takes them. Long mappings and lists are given in one row, shortened."""
    for key, value in settings.items():
        if isinstance(value, dict) and value and (not prefix or len(value) <= 12):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None:
            yield (
                f"{prefix}{key}",
                short(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False), 400),
            )
