"""The summary of a job that is printed when it ends: its tables, its findings and its warnings."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from rich import box
from rich.console import Console, ConsoleOptions, JustifyMethod, RenderableType
from rich.measure import Measurement
from rich.table import Table
from rich.text import Text

from roadwatt.outputs import jobs
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.content import Finding, TextTable
from roadwatt.outputs.store.results import ResultFolder
from roadwatt.outputs.words import printable, short

_MOST_ROWS = 40
_LONGEST_CELL = 60


def summarise(results: ResultFolder) -> Iterator[RenderableType]:
    data = JobData(results)
    for note in data.info.get("notes", ()):
        yield _plain(f"Note: {note}", "dim")
    facts = list(jobs.facts_of(data))
    if reused := data.info.get("reused"):
        facts.append(f"{reused:,} already stored")
    yield _plain(": ".join(filter(None, (jobs.title_of(data), "; ".join(facts)))), "bold")
    for headline in jobs.headlines_of(data):
        value, what, caveat = (printable(text) for text in (headline.value, headline.what, headline.caveat))
        yield Text.assemble("  ", (value, "bold"), f" {what}", (f". {caveat}" if caveat else "", "yellow"))
    for table in jobs.tables_of(data):
        table = table.cut(_MOST_ROWS)
        yield _FittedTable(table)
        if table.note:
            yield _plain(f"{table.note}\n", "dim")
    yield _findings(jobs.findings_of(data))
    for warning in jobs.warnings_of(data):
        yield _plain(f"Warning: {warning}", "yellow")


def whereabouts(results: ResultFolder) -> Text:
    inside = results.path.is_relative_to(Path.cwd())
    path = results.path.relative_to(Path.cwd()) if inside else results.path
    report = f"; open {path / 'report.html'}" if (results.path / "report.html").exists() else ""
    return _plain(f"Results are in {path}{report}")


def _plain(text: str, style: str = "") -> Text:
    """Users' text, with no markup read from it."""
    return Text(printable(text), style)


@dataclass(frozen=True)
class _FittedTable:
    """Where the terminal is too narrow for a row, intervals go under their means."""

    content: TextTable

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Table]:
        rows = [[short(cell, _LONGEST_CELL) for cell in row] for row in self.content.rows]
        table = self._table(rows)
        if Measurement.get(console, options.update_width(10_000), table).maximum > options.max_width:
            words = self.content.words
            table = self._table([[*row[:words], *(cell.replace(" (", "\n(") for cell in row[words:])] for row in rows])
        yield table

    def _table(self, rows: Sequence[Sequence[str]]) -> Table:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        for position, header in enumerate(self.content.headers):
            # A long header wraps to the width of its numbers, so that the numbers themselves need not.
            lines = [line for row in rows for line in row[position].split("\n")]
            width = max(*map(len, lines), *map(len, header.split()), min(len(header), 10))
            justify: JustifyMethod = "left" if position < self.content.words else "right"
            table.add_column(_plain(textwrap.fill(header, width)), justify=justify, overflow="fold")
        for row in rows:
            table.add_row(*map(_plain, row))
        return table


def _findings(findings: Iterable[Finding]) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    last = ""
    for finding in findings:
        grid.add_row(
            "" if finding.topic == last else finding.topic, _plain(finding.text, "yellow" if finding.alert else "")
        )
        last = finding.topic
    return grid
