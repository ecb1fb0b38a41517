"""Where and when drivers wait."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from roadwatt.models.clock import DAY_MIN
from roadwatt.outputs.analysis.caveats import caveat
from roadwatt.outputs.analysis.intervals import known
from roadwatt.outputs.analysis.job_data import JobData, reduced
from roadwatt.outputs.figures import axis_marks
from roadwatt.outputs.figures.theme import AMBER, BLUE, GREY, WARM, Drawing, canvas
from roadwatt.outputs.findings.jobs.run import prediction_caveat
from roadwatt.outputs.words import counted, number, sentences, wait_unit, wait_words

_MOST_STATIONS = 40
_MOST_REPLICATIONS = 20
_MOST_SESSIONS = 500_000
LONG_RUN_MIN = 3 * DAY_MIN
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def station_waits(data: JobData) -> Drawing:
    data.require_job("run", "plan")
    data.require(data.layout, "at least one station")
    nodes, omitted = _worst(data)
    figure, panels = canvas("Waits at each station", 1.6 + 0.21 * len(nodes), 1, 2, sharey=True)
    _wait_dots(data, panels[0], nodes, "wait_mean_min")
    keys = _wait_dots(data, panels[1], nodes, data.limited_measure)
    if limit := data.wait_limit_min:
        keys[f"Limit of {number(limit)} min"] = panels[1].axvline(limit, color=GREY, linestyle="--", linewidth=1)
    axis_marks.name_rows(panels[0], [data.name(node) for node in nodes], "Station")
    for axes in panels:
        right = 1.06 * axes.dataLim.x1 or 1
        axes.set_xlim(-0.03 * right, right)
        axes.grid(True, axis="y", linestyle=":")
    axis_marks.legend(figure, keys)
    caption = sentences(
        prediction_caveat(data),
        "Lines are 95% intervals." if len(data.summary) > 1 else "",
        caveat(data.summary, "wait_mean_min", subject="The figure"),
    )
    tail = data.measures[data.limited_measure].title.lower()
    alt = f"The mean wait and the {tail} at {counted(len(nodes), 'station')}."
    return Drawing(figure, alt, caption + omitted + data.station_origin)


def waits_by_hour(data: JobData) -> Drawing:
    """A row for each station or, for one station over weeks, for each day of the week."""
    files = session_files(data)
    clock = data.clock
    files = files[: min(max(int(_MOST_SESSIONS / data.summary["sessions"].mean()), 1), _MOST_REPLICATIONS)]
    folded = clock.horizon_min > LONG_RUN_MIN
    weekly = len(data.layout) == 1 and clock.days >= 7

    def with_cells(rows: pd.DataFrame) -> pd.DataFrame:
        row = rows["station"]
        hour = (rows["arrive_min"] // 60).astype(np.int64)
        if folded:
            moments = pd.Timestamp(clock.start).tz_convert("UTC") + pd.to_timedelta(rows["arrive_min"], unit="min")
            local = moments.dt.tz_convert(clock.timezone).dt
            row = local.dayofweek if weekly else row
            hour = local.hour
        return pd.DataFrame({"row": row, "hour": hour, "wait_min": rows["wait_min"], "cars": 1})

    sums = reduced(files, ["station", "arrive_min", "wait_min"], ["row", "hour"], derive=with_cells)
    means = (sums["wait_min"] / sums["cars"]).unstack()
    hours = 24 if folded else max(int(means.columns.max()) + 1, math.ceil(clock.horizon_min / 60))
    nodes, omitted = _worst(data)
    names = _WEEKDAYS if weekly else [data.name(node) for node in nodes]
    cells = means.reindex(index=range(7) if weekly else nodes, columns=range(hours)).to_numpy(dtype=float)
    longest = float(np.nan_to_num(cells).max())
    figure, (axes,) = canvas("Mean wait by hour of arrival", max(1.1 + 0.2 * len(names), 2.1))
    extent = (0, hours, len(names) - 0.5, -0.5)
    factor, unit, norm = axis_marks.wait_colours(longest)
    image = axes.imshow(cells * factor, WARM, norm, aspect="auto", interpolation="nearest", extent=extent)
    axis_marks.name_rows(axes, names, "" if weekly else "Station")
    axes.hlines(np.arange(len(names) - 1) + 0.5, 0, hours, color="white", linewidth=1)
    if folded:
        axes.set_xticks(range(0, 25, 4), [f"{hour:02}:00" for hour in range(0, 25, 4)])
        axes.set_xlabel(f"Time of day ({clock.timezone})")
    else:
        axis_marks.time_axis(axes, clock, 60 * hours)
    axes.grid(False)
    axis_marks.colour_bar(figure, image, axes, f"Mean wait ({unit})")
    caption = "Each cell is the mean over the cars that arrived in that hour"
    caption += " of any day; it is white if none did." if folded and not weekly else "; it is white if none did."
    by = "day" if weekly else "station"
    alt = f"Heat map of the wait by {by} and hour. In the worst hour it is {wait_words(longest)}."
    return Drawing(figure, alt, caption + omitted + data.origin(files))


def session_files(data: JobData) -> list[Path]:
    data.require_job("run")
    data.require("sessions" in data.summary and data.summary["sessions"].any(), "at least one charging stop")
    return data.needed("sessions")


def _worst(data: JobData) -> tuple[Sequence[str], str]:
    """The stations to show, in the layout's order, and a sentence if that is not all of them."""
    if len(data.station_rows):
        totals = data.station_means["wait_total_min"].to_dict()
    else:
        totals = {node: data.plan["forecast"][node]["wait_total_min"] for node in data.layout}
    shown = set(sorted(totals, key=lambda node: -totals[node])[:_MOST_STATIONS])
    omitted = f" These are the {len(shown)} of {len(totals):,} stations with the most waiting."
    return [node for node in totals if node in shown], omitted if len(shown) < len(totals) else ""


def _wait_dots(data: JobData, axes: Axes, nodes: Sequence[str], column: str) -> axis_marks.Keys:
    mean = column == "wait_mean_min"
    series = {}
    if data.plan:
        series["Predicted"] = [
            known(data.predicted_wait_min(node) if mean else data.plan["forecast"][node]["wait_limit_min"])
            for node in nodes
        ]
    if data.stations:
        series["Simulated"] = [data.measures[column].of(data.stations[node]) for node in nodes]
    factor, unit = wait_unit(max(one.mean for own in series.values() for one in own)) if mean else (1, "min")
    axis_marks.scale(axes.xaxis, f"{data.measures[column].title} ({unit})", 4)
    hollow = {"marker": "D", "markerfacecolor": "white" if data.stations else AMBER, "markeredgewidth": 1.3}
    looks: dict[str, tuple[str, dict[str, Any]]] = {"Predicted": (AMBER, hollow), "Simulated": (BLUE, {"ms": 4.5})}
    return {
        label: axis_marks.dots(axes, [one.times(factor) for one in own], looks[label][0], label, **looks[label][1])
        for label, own in series.items()
    }
