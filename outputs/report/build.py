"""`report.html`: one page that works offline, built from a result folder alone."""

import base64
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from roadwatt.models.progress import checkpoint
from roadwatt.outputs import jobs
from roadwatt.outputs.analysis.job_data import JobData, NotApplicableError
from roadwatt.outputs.content import MOST_ROWS, PRINTED_ROWS, table
from roadwatt.outputs.figures.theme import png, themed
from roadwatt.outputs.report.markup import render
from roadwatt.outputs.report.page import Draw, PageSection
from roadwatt.outputs.store.results import ResultFolder
from roadwatt.outputs.words import short


class _Shown:
    """What a section has to show."""

    def __init__(self, section: PageSection, pictures: list[dict[str, Any]]) -> None:
        self.title = section.title
        self.text = list(filter(None, section.text))
        self.embeds = list(section.embeds)
        self.pictures = pictures
        self.tables = [own.cut(MOST_ROWS) for own in section.tables if own.rows]


def write_report(results: ResultFolder, directory: Path) -> None:
    """Write `report.html` and `figures/<name>.png` into an empty directory."""
    data = JobData(results)
    shown = [
        _Shown(own, list(_pictures(data, own.figures, directory))) for own in (*jobs.sections_of(data), _inputs(data))
    ]
    lead = _take_lead(shown)
    html = render(
        "report.html",
        kind=jobs.JOBS[data.job],
        name=short(jobs.title_of(data), 200),
        facts=list(jobs.facts_of(data)),
        findings=jobs.findings_of(data),
        headlines=jobs.headlines_of(data),
        warnings=[*_missing_tables(data), *jobs.warnings_of(data)],
        lead=lead,
        sections=[own for own in shown if own.pictures or own.embeds or own.tables or own.text],
        printed_rows=PRINTED_ROWS,
        version=data.info["versions"]["roadwatt"],
    )
    (directory / "report.html").write_text(html, encoding="utf-8", errors="replace")


def _take_lead(sections: list[_Shown]) -> _Shown:
    """Moves the first figure to the first screen. A map that zooms comes before the picture that it stands in for."""
    lead = _Shown(PageSection(""), [])
    if first := next((own for own in sections if own.pictures), None):
        lead.embeds, first.embeds = first.embeds, []
        lead.pictures.append(first.pictures.pop(0))
    return lead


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
