"""The page of a sweep."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.sweep_points import Points, spelt
from roadwatt.outputs.analysis.uncertainty.variants import Variants
from roadwatt.outputs.content import TextTable, table
from roadwatt.outputs.figures.studies.budgets import budget_returns
from roadwatt.outputs.figures.studies.differences import difference_map, differences
from roadwatt.outputs.figures.studies.sweeps import point_timelines, sweep
from roadwatt.outputs.findings.differences import differences_table, regret_table
from roadwatt.outputs.findings.futures import drawn_table
from roadwatt.outputs.findings.jobs.compare import reading_notes
from roadwatt.outputs.report.page import Draw, PageSection, named
from roadwatt.outputs.terminal.sweep import every_point

_MOST_TIMELINES = 4
_MOST_MEASURES = 6


def sections(data: JobData) -> list[PageSection]:
    points = data.once(Points)
    drawn = [name for name in points.chief if name == "claimed_ratio" or points.changes(name)] or points.chief[:1]
    aim = data.once(Variants).aim if points.rows else None
    drawn.sort(key=lambda name: name != aim)
    figures: dict[str, Draw] = {f"sweep_{name}": partial(sweep, points=points, measure=name) for name in drawn}
    reasons = ((*map(spelt, point), points.reasons[point]) for point in points.all if point in points.reasons)
    headers = (*points.keys, "Reason")
    failed = table("The limit that binds", headers, reasons, "the table summary", len(headers))
    return [
        PageSection("What a budget buys", named(budget_returns)),
        PageSection("Results", figures, text=list(_notes(points, drawn))),
        *_against_the_first(data, points),
        PageSection("Points without a plan", tables=[failed]),
        PageSection("Over time", _timelines(points)),
        PageSection("Every point", tables=list(_every_point(points))),
    ]


def _against_the_first(data: JobData, points: Points) -> Iterator[PageSection]:
    if points.rows:
        numbers = range(1, len(points.all)) if len(points.all) <= _MOST_TIMELINES else [len(points.all) - 1]
        maps: dict[str, Draw] = {f"difference_map_{at}": partial(difference_map, position=at) for at in numbers}
        yield PageSection("Differences", named(differences) | maps, [differences_table(data, points.leading)])
        yield PageSection("Futures", tables=[regret_table(data), drawn_table(data)])


def _every_point(points: Points) -> Iterator[TextTable]:
    """In tables that are narrow enough to print."""
    for first in range(0, len(points.chief), _MOST_MEASURES):
        own = every_point(points, points.chief[first : first + _MOST_MEASURES])
        yield replace(own, title=f"{own.title}, continued") if first else own


def _notes(points: Points, drawn: list[str]) -> Iterator[str]:
    if points.job == "compare" and points.rows:
        yield from reading_notes(points.table)
    if same := [points.measures[name].title.lower() for name in points.chief if name not in drawn]:
        yield f"The same wherever there is a value, and so not drawn: {', '.join(same)}."


def _timelines(points: Points) -> dict[str, Draw]:
    """For a comparison of a few points over one period."""
    if points.job != "compare" or len(points.all) > _MOST_TIMELINES or not points.rows:
        return {}
    if any(key.startswith("time") for key in points.keys):
        return {}
    return {
        f"policy_timelines_{position}": partial(point_timelines, points=points, position=position)
        for position in range(len(points.all))
    }
