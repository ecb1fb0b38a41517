"""Measures against the uncertain keys, and the keys ranked by Sobol' indices."""

import math

import numpy as np
import pandas as pd

from roadwatt.outputs.analysis.intervals import Estimate
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.sweep_points import leading_measures
from roadwatt.outputs.analysis.uncertainty.limits import limits_held
from roadwatt.outputs.analysis.uncertainty.sobol import ranked_indices
from roadwatt.outputs.figures import axis_marks
from roadwatt.outputs.figures.theme import BLUE, RED, SKY, Drawing, canvas
from roadwatt.outputs.words import listed, short

_MOST_KEYS = 9
_MOST_MEASURES = 4
_MOST_DOTS = 2000


def futures(data: JobData) -> Drawing:
    data.require_job("run", "sensitivity")
    data.require(data.info.get("uncertain") and len(data.summary) > 1, "several futures of `uncertain`")
    data.require(leading := leading_measures(data), "a wait or a cost")
    rows = data.summary
    rows = (rows[rows["variant"].isin(["A", "B"])] if data.job == "sensitivity" else rows)[:_MOST_DOTS]
    measure = data.measures[leading[0]]
    keys = list(data.info["uncertain"])[:_MOST_KEYS]
    columns = 2 if len(keys) == 4 else min(len(keys), 3)
    lines = math.ceil(len(keys) / columns)
    figure, panels = canvas(f"{measure.title} in each future", 1 + 2.1 * lines, lines, columns, sharey=True)
    limits = pd.DataFrame(limits_held(data, rows), rows.index)
    name = next((str(name) for name in limits if 0 < limits[name].mean() < 1), "")
    broken = limits[name].eq(False) if name else pd.Series(False, rows.index)
    values = rows[measure.column] * (100 if measure.unit == "%" else 1)
    marks: axis_marks.Keys = {}
    for axes, key in zip(panels, keys, strict=False):
        places = rows[key].to_numpy()
        if rows[key].dtype.kind == "f":
            axis_marks.scale(axes.xaxis, short(key, 32), 4)
        else:
            places, options = pd.factorize(rows[key], sort=True)
            places = places + np.random.default_rng(0).uniform(-0.2, 0.2, len(places))
            axis_marks.name_ticks(axes.xaxis, list(options), 6, 14)
            axes.set_xlabel(short(key, 32))
        for label, own, colour, marker in (("holds", ~broken, BLUE, "o"), ("breaks", broken, RED, "^")):
            dots = axes.scatter(places[own], values[own], 12, colour, marker=marker, alpha=0.6, linewidths=0)
            marks[f"{name} {label}"] = dots
    for axes in panels[::columns]:
        axis_marks.scale(axes.yaxis, measure.label)
    for axes in panels[len(keys) :]:
        axes.set_axis_off()
    if name:
        axis_marks.legend(figure, marks)
    return Drawing(figure, f"{measure.title} against {listed(keys)}.", f"A dot is one of {len(rows):,} futures.")


def sensitivity(data: JobData) -> Drawing:
    ranked = {name: rows[:_MOST_KEYS] for name, rows in list(data.once(ranked_indices).items())[:_MOST_MEASURES]}
    data.require(ranked, "a measure that varies")
    height = 1.1 + sum(0.5 + 0.36 * len(rows) for rows in ranked.values())
    figure, panels = canvas("What each measure depends on", height, len(ranked), sharex=True)
    for axes, (column, rows) in zip(panels, ranked.items(), strict=True):
        series = {
            label: (
                colour,
                [
                    Estimate(mean, low, high, 0).times(100)
                    for mean, low, high in rows[[kind, f"{kind}_low", f"{kind}_high"]].to_numpy()
                ],
            )
            for label, kind, colour in (
                ("With others (total)", "total", BLUE),
                ("Alone (first order)", "first_order", SKY),
            )
        }
        keys = axis_marks.bars(axes, series, values=False)
        axis_marks.name_rows(axes, rows["key"].tolist(), length=32)
        axes.set_title(data.measures[column].title)
    panels[-1].set_xlim(0, 105)
    axis_marks.scale(panels[-1].xaxis, "Share of the variance (%)")
    axis_marks.legend(figure, keys)
    firsts = (f"{rows['key'].iloc[0]} for {data.measures[name].title.lower()}" for name, rows in ranked.items())
    caption = "Lines are 95% intervals. Where the two bars differ, the key acts together with others."
    return Drawing(figure, f"Bars of Sobol' indices. The longest: {listed(firsts)}.", caption)
