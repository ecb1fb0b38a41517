"""One measure over a sweep: lines for one key, dots for one key of text, and heat maps for more."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from itertools import cycle, product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from roadwatt.models.errors import InputError, suggestion
from roadwatt.outputs.analysis.caveats import qualifiers
from roadwatt.outputs.analysis.intervals import Estimate, known
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import Measure
from roadwatt.outputs.analysis.sweep_points import Point, Points, spelt
from roadwatt.outputs.figures import axis_marks
from roadwatt.outputs.figures.studies.policies import policy_colours, timelines
from roadwatt.outputs.figures.theme import INK, MARKERS, PALE, RED, WARM, Drawing, canvas
from roadwatt.outputs.words import listed, number, short

Series = Mapping[str, Mapping[Point, Estimate]]
NO_PLAN = "No plan"
_MOST_ROWS = 30
_RING: dict[str, Any] = {"marker": "o", "ms": 12, "mfc": "none", "mew": 1.4, "color": RED, "linestyle": ""}


def sweep(data: JobData, points: Points, measure: str | None = None) -> Drawing:
    data.require(points.chief, "a point that has a plan")
    measure = points.chief[0] if measure is None else measure
    if measure not in points.measures:
        names = ", ".join(points.measures)
        raise InputError(f"This sweep has no measure {measure!r}, only: {names}.{suggestion(measure, points.measures)}")
    series = points.estimates(measure)
    title = points.measures[measure].title
    data.require(series, f"a policy with a value of {measure}")
    caption = ""
    if measure == "claimed_ratio":
        caption = "The method claims never to cost more than this many times the optimum. That is not a guarantee."
    if len(points.varied) > 1:
        figure = _heat_maps(points, series, measure)
    else:
        figure = _one_key(points, series, measure)
        if any(value.high > value.low for own in series.values() for value in own.values()):
            caption += f" Means with 95% intervals, from {points.table.index.nunique():,} replications."
    if points.qualified(measure):
        left_out = listed(f"“{points.measures[name].title}”" for name in qualifiers(points.table, measure))
        caption += f" At the marked points this is not the whole story: see {left_out} in the last table."
    means = [value.mean for own in series.values() for value in own.values()]
    alt = f"{points.measures[measure].label} against {' and '.join(points.varied)}"
    return Drawing(figure, f"{alt}: {title.lower()} from {number(min(means))} to {number(max(means))}.", caption)


def point_timelines(data: JobData, points: Points, position: int) -> Drawing:
    files = [file for file in data.needed("energy") if int(file.stem.split("-")[1]) == position]
    data.require(files, "a finished replication of that point")
    return timelines(data, files[0], points.policies, points.place(points.all[position]))


def _one_key(points: Points, series: Series, measure: str) -> Figure:
    (key,) = points.varied
    title = points.measures[measure].title
    column = points.keys.index(key)
    order = sorted(points.all, key=lambda point: point[column]) if points.numeric(key) else points.all

    def in_order(own: Mapping[Point, Estimate]) -> list[Estimate]:
        return [own.get(point, known(math.nan)) for point in order]

    lines = {name: in_order(own) for name, own in series.items()}
    values = [point[column] for point in order]
    failed = [point in points.reasons for point in order]
    colours = policy_colours(points.policies)
    if measure == "claimed_ratio":
        ratios = points.estimates("ratio")
        lines = {f"{name}, claimed": own for name, own in lines.items()}
        lines |= {name: in_order(ratios[name]) for name in series if name in ratios}
        title = "The claimed ratio beside the measured one"
    rows = min(len(order), _MOST_ROWS) * (0.18 + 0.08 * len(lines))
    figure, (axes,) = canvas(title, (3.0 if points.numeric(key) else 1.6 + rows) + (0.5 if len(lines) > 1 else 0))
    keys = (_lines if points.numeric(key) else _dots)(axes, lines, colours, values, failed)
    along, across = (axes.xaxis, axes.yaxis) if points.numeric(key) else (axes.yaxis, axes.xaxis)
    along.set_label_text(short(key, 60 if points.numeric(key) else 24))
    axis_marks.scale(
        across, _axis_label(points.measures[measure]), whole=measure in ("stations", "units", "checks_failed")
    )
    if marked := points.qualified(measure):
        places = values if points.numeric(key) else range(len(values))
        rings = [
            (place, value.mean) if points.numeric(key) else (value.mean, place)
            for own in lines.values()
            for point, place, value in zip(order, places, own, strict=True)
            if point in marked
        ]
        keys[_caveat_key(points, measure)] = axes.plot(*zip(*rings, strict=True), label="Caveat", **_RING)[0]
    keys.pop("", None)
    if keys:
        axis_marks.legend(figure, keys)
    return figure


def _lines(
    axes: Axes, lines: Mapping[str, list[Estimate]], colours: Mapping[str, str], x: list[float], failed: list[bool]
) -> axis_marks.Keys:
    keys: axis_marks.Keys = {}
    for (name, estimates), marker in zip(lines.items(), cycle(MARKERS)):
        mean, low, high = axis_marks.columns_of(estimates)
        colour, dashes = (colours[name], "-") if name in colours else (RED, ":")
        marker = marker if name in colours else "x"
        (keys[name],) = axes.plot(x, mean, dashes, marker=marker, ms=5 if len(x) < 40 else 2, color=colour, label=name)
        axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
        axes.vlines(x, low, high, color=colour, alpha=0.35, linewidth=1)
    for value in np.compress(failed, x):
        keys[NO_PLAN] = axes.axvline(value, color=PALE, linewidth=min(8, 200 / len(x)), zorder=1, label=NO_PLAN)
    axis_marks.scale(axes.xaxis, "")
    if len(x) > 2 and x[0] > 0 and x[-1] >= 15 * x[0] and np.median(x) < x[-1] / 4:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        axes.xaxis.set_major_formatter(lambda value, _: axis_marks.tick(value))
    along = axes.xaxis.get_transform().transform(np.array(x, dtype=float))
    if len(x) == 1 or np.diff(along).min() > np.ptp(along) / 14:
        axes.set_xticks(x, [axis_marks.tick(value) for value in x])
    return keys


def _dots(
    axes: Axes, lines: Mapping[str, list[Estimate]], colours: Mapping[str, str], names: list[str], failed: list[bool]
) -> axis_marks.Keys:
    keys: axis_marks.Keys = {}
    for position, ((name, estimates), marker) in enumerate(zip(lines.items(), cycle(MARKERS))):
        shift = 0.7 * (position - (len(lines) - 1) / 2) / len(lines)
        marker = marker if name in colours else "x"
        keys[name] = axis_marks.dots(axes, estimates, colours.get(name, RED), name, shift, marker=marker)
    for row in np.flatnonzero(failed):
        keys[NO_PLAN] = axes.axhspan(row - 0.4, row + 0.4, color=PALE, linewidth=0, label=NO_PLAN)
    axis_marks.name_ticks(axes.yaxis, list(map(spelt, names)), _MOST_ROWS, 32)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(True, axis="y", linestyle=":")
    return keys


def _heat_maps(points: Points, series: Series, measure: str) -> Figure:
    """One for each policy. A key lies across, and every combination of the others has a row."""
    across = max(points.varied, key=lambda key: (points.numeric(key), len(points.values[key])))
    down = [key for key in points.varied if key != across]
    ordered = {key: sorted(values) if points.numeric(key) else values for key, values in points.values.items()}
    rows = list(product(*(ordered[key] for key in down)))
    columns = ordered[across]
    constant = {key: values[0] for key, values in ordered.items()}
    grid = [
        [tuple((constant | dict(zip(down, row, strict=True)) | {across: value}).values()) for value in columns]
        for row in rows
    ]
    means = {
        name: np.array([[own[point].mean if point in own else math.nan for point in row] for row in grid])
        for name, own in series.items()
    }
    failed = np.array([[point in points.reasons for point in row] for row in grid])
    qualified = points.qualified(measure)
    marked_rows, marked_columns = np.nonzero([[point in qualified for point in row] for row in grid])
    keys: axis_marks.Keys = {NO_PLAN: Patch(color=PALE)} if failed.any() else {}
    norm = Normalize(float(np.nanmin(list(means.values()))), float(np.nanmax(list(means.values()))))
    height = min(len(rows), _MOST_ROWS) * (0.34 if len(rows) * len(means) <= 12 else 0.22) + 0.35
    figure, panels = canvas(
        points.measures[measure].title, max(1.2 + height * len(means), 2.7), len(means), sharex=True
    )
    for axes, (name, cells) in zip(panels, means.items(), strict=True):
        image = axes.imshow(cells, WARM, norm, aspect="auto", interpolation="nearest", label=name)
        axes.imshow(np.where(failed[..., None], Patch(color=PALE).get_facecolor(), 0.0), aspect="auto")
        if len(columns) <= 8 and len(rows) <= _MOST_ROWS:
            _write_cells(axes, cells, failed, image.to_rgba(cells), points.measures[measure].digits)
        if qualified:
            look: dict[str, Any] = {"marker": "*", "ms": 9, "color": "white", "mec": INK, "mew": 0.7, "linestyle": ""}
            (keys[_caveat_key(points, measure)],) = axes.plot(marked_columns + 0.4, marked_rows - 0.2, **look)
        axis_marks.name_ticks(axes.yaxis, [_joined(row) for row in rows], _MOST_ROWS, 32)
        axes.set_title(short(name, 50))
        axes.grid(False)
    texts = list(map(spelt, columns))
    axis_marks.name_ticks(panels[-1].xaxis, texts, max(56 // (min(max(map(len, texts)), 12) + 1), 1), 12)
    panels[-1].set_xlabel(short(across, 60))
    panels[len(panels) // 2].set_ylabel(",\n".join(short(key, 28) for key in down))
    axis_marks.colour_bar(figure, image, panels, _axis_label(points.measures[measure]))
    if keys:
        axis_marks.legend(figure, keys)
    return figure


def _write_cells(axes: Axes, cells: np.ndarray, failed: np.ndarray, colours: np.ndarray, digits: int) -> None:
    texts = [
        [NO_PLAN.lower() if no_plan else number(cell, digits) for cell, no_plan in zip(*row, strict=True)]
        for row in zip(cells, failed, strict=True)
    ]
    axis_marks.cell_values(axes, texts, colours)


def _caveat_key(points: Points, measure: str) -> str:
    first, *others = (points.measures[name].title for name in qualifiers(points.table, measure))
    return f"{first}, and more" if others else first


def _axis_label(measure: Measure) -> str:
    """In lines short enough to stand beside a low figure."""
    if len(measure.label) <= 24:
        return measure.label
    return f"{textwrap.fill(measure.title, 26)}\n{measure.label.removeprefix(measure.title).strip()}".strip()


def _joined(values: Sequence[object]) -> str:
    return ", ".join(short(spelt(value), max(30 // len(values), 8)) for value in values)
