"""Estimates of the stations' sessions, where they were held out of the fit."""

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.figures.base_map import base_map
from roadwatt.outputs.figures.theme import AMBER, BLUE, DIVERGING, GREY, Drawing, canvas
from roadwatt.outputs.map.scene import Scene
from roadwatt.outputs.words import counted, number


def calibration_errors(data: JobData) -> Drawing:
    rows = _held_out(data)
    scores = data.summary.iloc[0]
    most = 1.3 * rows[["measured", "held_out", "by_units"]].max().max()
    figure, axes_list = canvas("Estimated against measured sessions", 4.0, 1, 2, sharex=True, sharey=True)
    panels = (("held_out", "error", "The fit", BLUE), ("by_units", "error_by_units", "Counting units", AMBER))
    for axes, (column, error, title, colour) in zip(axes_list, panels, strict=True):
        axes.plot([0, most], [0, most], color=GREY, linewidth=0.8)
        few = len(rows) < 200
        axes.scatter(rows["measured"], rows[column], 20 if few else 7, colour, alpha=0.7 if few else 0.35, linewidths=0)
        axes.set_xscale("symlog", linthresh=3, linscale=0.5)
        axes.set_yscale("symlog", linthresh=3, linscale=0.5)
        axes.set(
            xlim=(-0.3, most),
            ylim=(-0.3, most),
            xlabel="Measured sessions",
            title=f"{title}: error {scores[error]:.0%}",
        )
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(lambda value, _: number(value))
    axes_list[0].set_ylabel("Estimated sessions")
    alt = f"Estimated against measured sessions at {counted(len(rows), 'station')}. The error is {scores['error']:.0%}."
    return Drawing(figure, alt, "A dot is a station. On the line, the estimate is right.")


def calibration_map(data: JobData) -> Drawing:
    rows = _held_out(data)
    scene = Scene(data)
    rows = rows.assign(miss=(rows["held_out"] - rows["measured"]).abs()).sort_values("miss")
    points = scene.points[[scene.index[name] for name in rows["station"]]]
    figure, axes, _ = base_map(scene, "Where the fit errs")
    doublings = np.log2((rows["held_out"] + 1) / (rows["measured"] + 1))
    area = 4 + 220 * rows["miss"] / (rows["miss"].max() or 1)
    style = {"cmap": DIVERGING, "norm": Normalize(-2, 2), "edgecolors": GREY, "linewidths": 0.3}
    dots = axes.scatter(points.real, points.imag, area, doublings, **style)
    bar = figure.colorbar(dots, ax=axes, shrink=0.6, extend="both", label="Estimated over measured sessions")
    bar.set_ticks([-2, -1, 0, 1, 2], labels=["¼", "½", "1", "2", "4"])
    worst = rows.iloc[-1]
    alt = f"Map of the errors. The largest is {number(worst['miss'])} sessions, at {data.name(worst['station'])}."
    return Drawing(figure, alt, "A dot's area is the error in sessions. Blue stations were busier than estimated.")


def _held_out(data: JobData) -> pd.DataFrame:
    data.require_job("calibrate")
    rows = data.whole("calibration").dropna()
    data.require(len(rows), "enough measured stations to hold some out")
    return rows
