"""Axes, legends and marks that several figures use."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.outputs.analysis.intervals import Estimate
from roadwatt.outputs.analysis.job_data import ROUND_MIN
from roadwatt.outputs.figures.theme import GREY, INK
from roadwatt.outputs.words import number, short, wait_unit

Keys = dict[str, Artist]
"""A legend's entries."""
_SHADE = 0.3


def columns_of(estimates: Sequence[Estimate]) -> tuple[Floats, Floats, Floats]:
    mean, low, high = np.array([(one.mean, one.low, one.high) for one in estimates], dtype=float).reshape(-1, 3).T
    return mean, low, high


def scale(axis: Axis, label: str, ticks: int = 5, whole: bool = False) -> None:
    """Label a numeric axis, with thousands separated."""
    axis.set_label_text(label)
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10], integer=whole))
    axis.set_major_formatter(FuncFormatter(lambda value, _: tick(value)))


def tick(value: float) -> str:
    if abs(value) >= 1e6:
        return f"{value / 1e6:,.6g}M" if abs(value) < 1e12 else f"{value:.3g}"
    return f"{round(value, 12) + 0.0:,.6g}"


def name_ticks(axis: Axis, names: Sequence[object], most: int = 40, length: int = 24) -> None:
    """Names at 0, 1, 2 and so on; only every so many of them if there are more than `most`."""
    places = range(0, len(names), max(math.ceil(len(names) / most), 1))
    axis.set_ticks(places, [short(names[place], length) for place in places])
    axis.grid(False)


def name_rows(axes: Axes, names: Sequence[object], label: str = "", length: int = 38) -> None:
    name_ticks(axes.yaxis, names, max(len(names), 1), length)
    axes.set(ylim=(len(names) - 0.4, -0.6), ylabel=label)


def legend(figure: Figure, keys: Mapping[str, Artist], **look: Any) -> None:
    """Under the figure, in as many columns as fit."""
    labels = [short(label, 44) for label in keys]
    fitting = len(labels) if sum(len(label) + 7 for label in labels) < 98 else 98 // (max(map(len, labels)) + 7)
    rows = math.ceil(len(labels) / fitting)
    # Older matplotlib drops a label that begins with an underscore.
    columns = math.ceil(len(labels) / rows)
    made = figure.legend(list(keys.values()), ["-"] * len(keys), loc="outside lower center", ncols=columns, **look)
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set_text(label)


def colour_bar(figure: Figure, colours: ScalarMappable, axes: Axes | Sequence[Axes], label: str) -> None:
    aspect = 6 * figure.get_figheight()
    bar: Any = figure.colorbar(colours, ax=axes, fraction=0.04, pad=0.02, aspect=aspect)
    bar.outline.set_visible(False)
    bar.ax.tick_params(length=0)
    scale(bar.ax.yaxis, label)


def wait_colours(longest_min: float) -> tuple[float, str, Normalize]:
    """`wait_unit`, and a scale that reaches at least 5 s, so that waits which nobody would notice stay pale."""
    factor, unit = wait_unit(longest_min)
    return factor, unit, Normalize(0, max(longest_min * factor, 5 if unit == "s" else 1))


def bars(axes: Axes, series: Mapping[str, tuple[Any, Sequence[Estimate]]], values: bool = True) -> Keys:
    """Horizontal bars with their intervals, a group for each row. `series` gives each one's colour and lengths."""
    keys: Keys = {}
    height = 0.76 / len(series)
    for position, (label, (colour, estimates)) in enumerate(series.items()):
        mean, low, high = columns_of(estimates)
        rows = np.arange(len(mean)) + (position - (len(series) - 1) / 2) * height
        keys[label] = axes.barh(rows, np.nan_to_num(mean), height * 0.92, color=colour, label=label)[0]
        axes.hlines(rows, low, high, color=INK, linewidth=1)
        for row, value, end in zip(rows, mean, np.fmax(np.fmax(mean, high), 0), strict=True) if values else ():
            text = axes.annotate(number(value), (end, row), (4, 0), textcoords="offset points", va="center", size=8.5)
            text.set_bbox({"color": "white", "linewidth": 0, "pad": 1})  # Keeps lines from striking it out.
    axes.margins(x=0.2 if values else 0.05)
    if not any(one.mean < 0 or one.low < 0 for _, estimates in series.values() for one in estimates):
        axes.set_xlim(0, None if any(one.mean > 0 for _, estimates in series.values() for one in estimates) else 1)
    return keys


def dots(axes: Axes, estimates: Sequence[Estimate], colour: Any, label: str, shift: float = 0, **look: Any) -> Artist:
    """A dot in each row, on a line for its interval."""
    mean, low, high = columns_of(estimates)
    rows = np.arange(len(mean)) + shift
    axes.hlines(rows, low, high, color=colour, linewidth=1.4)
    return axes.plot(mean, rows, **{"marker": "o", **look}, linestyle="", color=colour, label=label)[0]


def time_axis(axes: Axes, clock: Clock, end_min: float, ticks: int = 8, start_min: float = 0) -> None:
    """Places are hours from the start. Ticks fall on round times of the local clock, through daylight saving too."""
    span_min = end_min - start_min
    whole_days = DAY_MIN * math.ceil(span_min / DAY_MIN / ticks)
    step_min = next((step for step in ROUND_MIN if span_min / step <= ticks), whole_days)
    first, last = (pd.Timestamp(clock.local(minute).replace(tzinfo=None)) for minute in (start_min, end_min))
    wall = pd.date_range(first.ceil(f"{min(step_min, DAY_MIN)}min"), last, freq=f"{step_min}min")
    if span_min >= 30 * DAY_MIN * min(ticks, 4):
        wall = pd.date_range(first.ceil("D"), last, freq=f"{math.ceil(step_min / (30.5 * DAY_MIN))}MS")
    moments = wall.tz_localize(clock.timezone, ambiguous="NaT", nonexistent="NaT").dropna()
    axes.set_xticks(
        (moments.tz_convert("UTC") - pd.Timestamp(clock.start).tz_convert("UTC")).total_seconds() / 3600,
        [f"{moment:%H:%M}" if moment.hour or moment.minute else f"{moment.day} {moment:%b}" for moment in moments],
    )
    axes.set(xlim=(start_min / 60, end_min / 60), xlabel=f"Time ({clock.timezone})")


def shade(panels: Sequence[Axes], edges: Floats, share: Floats, label: str) -> Keys:
    """Grey behind the data wherever `share` is above 0, and darker as it nears 1."""
    if not share.any():
        return {}
    begins = np.flatnonzero(np.diff(share, prepend=-1))
    spans = [(a, b) for a, b in zip(begins, [*begins[1:], len(share)], strict=True) if share[a] > 0]
    colours = [to_rgba(GREY, _SHADE * (0.3 + 0.7 * share[a])) for a, _ in spans]
    for axes in panels:
        limits = axes.get_ylim()
        axes.broken_barh(
            [(edges[a], edges[b] - edges[a]) for a, b in spans],
            (0, 1),
            transform=axes.get_xaxis_transform(),
            facecolors=colours,
            linewidth=0,
            zorder=0.4,
            label=label,
        )
        axes.set_ylim(limits)
    return {label: Patch(color=GREY, alpha=_SHADE, linewidth=0)}


def cell_values(axes: Axes, texts: Sequence[Sequence[str]], colours: Floats) -> None:
    """Write in a heat map's cells, in white on the dark ones. `colours` holds each cell's RGBA."""
    dark = (colours[..., :3] @ [0.299, 0.587, 0.114] < 0.55) & (colours[..., 3] > 0)
    for (row, column), on_dark in np.ndenumerate(dark):
        colour = "white" if on_dark else INK
        axes.text(column, row, texts[row][column], ha="center", va="center", size=8.5, color=colour, in_layout=False)
