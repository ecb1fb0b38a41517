"""Where and when drivers wait."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import DAY_MIN
from roadwatt.outputs.figures import marks
from roadwatt.outputs.figures.measures import MEASURES, measured
from roadwatt.outputs.figures.stored import Steps, Stored, batches, reduced
from roadwatt.outputs.figures.theme import AMBER, BLUE, GREEN, GREY, INK, RED, WARM, Drawing, canvas, short
from roadwatt.outputs.words import counted, number

_MOST_STATIONS = 40
_MOST_REPLICATIONS, _MOST_SESSIONS = 20, 500_000
_CURVE_POINTS = 1440


def limited_measure(stored: Stored) -> str:
    """The wait that the plan holds to `max_wait_min`."""
    return "wait_max_min" if stored.plan.get("method") == "three-stage" else "wait_p99_min"


def station_waits(stored: Stored) -> Drawing:
    stored.require_job("run", "plan")
    stored.require(stored.layout, "at least one station")
    nodes, omitted = _worst(stored)
    figure, panels = canvas("Waits at each station", 1.6 + 0.21 * len(nodes), 1, 2, sharey=True)
    keys: marks.Keys = {}
    for axes, column in zip(panels, ("wait_mean_min", limited_measure(stored)), strict=True):
        if stored.plan:
            predicted = [
                stored.predicted_wait_min(node)
                if axes is panels[0]
                else stored.plan["forecast"][node]["wait_limit_min"]
                for node in nodes
            ]
            look = {"marker": "D", "markerfacecolor": "white" if stored.stations else AMBER, "markeredgewidth": 1.3}
            keys["Predicted"] = marks.dots(axes, list(map(marks.known, predicted)), AMBER, "Predicted", 0, **look)
        if stored.stations:
            simulated = [measured(stored.stations[node], column) for node in nodes]
            keys["Simulated"] = marks.dots(axes, simulated, BLUE, "Simulated", markersize=4.5)
        marks.scale(axes.xaxis, MEASURES[column].label, 4)
    if (limit := stored.setting("planner", "max_wait_min")) and isinstance(limit, int | float):
        keys[f"Limit of {number(limit)} min"] = panels[1].axvline(limit, color=GREY, linestyle="--", linewidth=1)
    marks.name_rows(panels[0], [stored.name(node) for node in nodes], "Station")
    for axes in panels:
        right = 1.06 * axes.dataLim.x1 or 1
        axes.set_xlim(-0.03 * right, right)
        axes.grid(True, axis="y", linestyle=":")
    marks.legend(figure, keys)
    caption = "The plan's forecast is for the mean day, without outages." * bool(stored.plan)
    caption += " Lines are 95% intervals." * (len(stored.summary) > 1)
    alt = (
        f"The mean wait and the {MEASURES[limited_measure(stored)].title.lower()} at {counted(len(nodes), 'station')}."
    )
    return Drawing(figure, alt, caption + omitted + stored.station_origin)


def waits_by_hour(stored: Stored) -> Drawing:
    files, clock = _sessions(stored), stored.clock
    files = files[: min(max(int(_MOST_SESSIONS / stored.summary["sessions"].mean()), 1), _MOST_REPLICATIONS)]
    folded = clock.horizon_min > 3 * DAY_MIN

    def with_hours(rows: pd.DataFrame) -> pd.DataFrame:
        hour = (rows["arrive_min"] // 60).astype(np.int64)
        if folded:
            moments = pd.Timestamp(clock.start).tz_convert("UTC") + pd.to_timedelta(rows["arrive_min"], unit="min")
            hour = moments.dt.tz_convert(clock.timezone).dt.hour
        return rows.assign(hour=hour, cars=1)

    sums = reduced(files, ["station", "arrive_min", "wait_min"], ["station", "hour"], derive=with_hours)
    means = (sums["wait_min"] / sums["cars"]).unstack()
    hours = 24 if folded else max(int(means.columns.max()) + 1, math.ceil(clock.horizon_min / 60))
    nodes, omitted = _worst(stored)
    cells = means.reindex(index=nodes, columns=range(hours)).to_numpy(dtype=float)
    longest = float(np.nan_to_num(cells).max())
    figure, (axes,) = canvas("Mean wait by hour of arrival", max(1.1 + 0.2 * len(nodes), 2.1))
    left, right = (0, 24) if folded else marks.when(clock, [0, 60 * hours])
    extent = (left, right, len(nodes) - 0.5, -0.5)
    image = axes.imshow(cells, WARM, aspect="auto", interpolation="nearest", vmin=0, vmax=longest or 1, extent=extent)
    marks.name_rows(axes, [stored.name(node) for node in nodes], "Station")
    axes.hlines(np.arange(len(nodes) - 1) + 0.5, left, right, color="white", linewidth=1)
    if folded:
        axes.set_xticks(range(0, 25, 4), [f"{hour:02}:00" for hour in range(0, 25, 4)])
        axes.set_xlabel(f"Time of day ({clock.timezone})")
    else:
        marks.time_axis(axes, clock, 60 * hours)
    axes.grid(False)
    marks.colour_bar(figure, image, axes, "Mean wait (min)")
    caption = "Each cell is the mean over the cars that arrived in that hour" + ", on all days" * folded
    caption += "; it is white if none did."
    alt = f"Heat map of the wait by station and hour. In the worst hour it is {number(longest)} min."
    return Drawing(figure, alt, caption + omitted + stored.origin(files))


def busiest_station(stored: Stored) -> Drawing:
    file, clock = _sessions(stored)[0], stored.clock
    node = max(stored.stations, key=lambda node: stored.stations[node]["sessions"].sum())
    minutes = np.linspace(0, Steps(stored, file).edges_min[-1], _CURVE_POINTS + 1)
    arrived, served, left = np.zeros((3, len(minutes)))
    for rows in batches([file], ["station", "arrive_min", "start_min", "end_min"]):
        own = rows[rows["station"] == node]
        moments = (own["arrive_min"], own["start_min"].fillna(own["end_min"]), own["end_min"])
        for counts, times in zip((arrived, served, left), moments, strict=True):
            counts += np.searchsorted(np.sort(times.to_numpy()), minutes, side="right")
    name = short(stored.name(node))
    figure, panels = canvas(f"The busiest station: {name}", 4.7, 2, sharex=True, height_ratios=(3, 2))
    above, below = panels
    x, keys = marks.when(clock, minutes), marks.Keys()
    for label, counts, colour in (("Arrived", arrived, BLUE), ("Departed", left, GREEN)):
        (keys[label],) = above.step(x, counts, where="post", color=colour, label=label)
    for label, low, high, colour in (("Charging", left, served, AMBER), ("Waiting", served, arrived, RED)):
        above.fill_between(x, low, high, step="post", color=colour, alpha=0.45, linewidth=0)
        keys[label] = below.fill_between(
            x, low - left, high - left, step="post", color=colour, alpha=0.45 if colour == AMBER else 0.9, linewidth=0
        )
    units = stored.layout[node]
    keys[counted(units, "unit")] = below.axhline(units, color=INK, linestyle="--", linewidth=0.9)
    for axes, label in zip(panels, ("Cars so far", "Cars at the station"), strict=True):
        marks.scale(axes.yaxis, label, 4, whole=True)
        axes.set_ylim(0, 1.08 * max(axes.dataLim.y1, 1))
    outages = marks.shade(panels, x, _outages(stored, file, node, minutes), "Outage")
    marks.time_axis(below, clock, minutes[-1])
    marks.legend(figure, keys | outages)
    caption = "The height between the curves is the number of cars at the station, which the lower panel enlarges."
    caption += " Grey marks an outage of this station or of any line." * bool(outages)
    alt = f"Cumulative arrivals and departures at {name}, where {counted(arrived[-1], 'car')} arrive."
    return Drawing(figure, alt, caption + stored.origin([file]))


def _sessions(stored: Stored) -> list[Path]:
    stored.require_job("run")
    stored.require("sessions" in stored.summary and stored.summary["sessions"].any(), "at least one charging stop")
    return stored.needed("sessions")


def _worst(stored: Stored) -> tuple[Sequence[str], str]:
    """The stations to show, in the layout's order, and a sentence if that is not all of them."""
    totals = {
        node: stored.stations[node]["wait_total_min"].sum()
        if stored.stations
        else stored.plan["forecast"][node]["wait_total_min"]
        for node in stored.layout
    }
    shown = set(sorted(totals, key=lambda node: -totals[node])[:_MOST_STATIONS])
    omitted = f" These are the {len(shown)} of {len(totals):,} stations with the most waiting."
    return [node for node in totals if node in shown], omitted * (len(shown) < len(totals))


def _outages(stored: Stored, sessions: Path, node: str, minutes: Floats) -> Floats:
    """1 for each step between `minutes` that touches an outage of the station or of a line."""
    changes = np.zeros(len(minutes) + 1)
    files = [file for file in stored.files("outages") if file.name == sessions.name]
    for rows in batches(files, ["target", "start_min", "end_min"]):
        own = rows[(rows["target"] == node) | ~rows["target"].isin(list(stored.layout))]
        np.add.at(changes, np.searchsorted(minutes, own["start_min"], side="right") - 1, 1)
        np.add.at(changes, np.searchsorted(minutes, own["end_min"]), -1)
    return (np.cumsum(changes)[:-2] > 0).astype(np.float64)
