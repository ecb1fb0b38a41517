"""The cars at the busiest station, over time."""

from pathlib import Path

import numpy as np
import pandas as pd

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import DAY_MIN
from roadwatt.outputs.analysis.job_data import Bins, JobData, batches, reduced
from roadwatt.outputs.analysis.measures import has
from roadwatt.outputs.figures import axis_marks
from roadwatt.outputs.figures.charging.waits import LONG_RUN_MIN, session_files
from roadwatt.outputs.figures.power.energy import ISLANDED
from roadwatt.outputs.figures.theme import AMBER, BLUE, GREEN, INK, RED, Drawing, canvas
from roadwatt.outputs.words import counted, short

_CURVE_POINTS = 1440


def busiest_station(data: JobData) -> Drawing:
    file = session_files(data)[0]
    node = data.station_means["sessions"].idxmax()
    long_run = data.clock.horizon_min > LONG_RUN_MIN
    span_min = _worst_day(file, node) if long_run else (0, Bins(data, file).edges_min[-1])
    minutes = np.linspace(span_min[0], span_min[1], _CURVE_POINTS + 1)
    arrived, served, left = np.zeros((3, len(minutes)))
    for rows in batches([file], ["station", "arrive_min", "start_min", "end_min"]):
        own = rows[rows["station"] == node]
        moments = (own["arrive_min"], own["start_min"].fillna(own["end_min"]), own["end_min"])
        for counts, moment in zip((arrived, served, left), moments, strict=True):
            counts += np.searchsorted(np.sort(moment.to_numpy()), minutes, side="right")
    if long_run:
        arrived = arrived - left[0]
        served = served - left[0]
        left = left - left[0]
    name = short(data.name(node))
    title = f"The busiest station: {name}" if len(data.layout) > 1 else f"Cars at {name}"
    figure, panels = canvas(
        f"{title}, on its worst day" if long_run else title, 4.7, 2, sharex=True, height_ratios=(3, 2)
    )
    above, below = panels
    x = minutes / 60
    keys = axis_marks.Keys()
    for label, counts, colour in (("Arrived", arrived, BLUE), ("Departed", left, GREEN)):
        (keys[label],) = above.step(x, counts, where="post", color=colour, label=label)
    for label, low, high, colour in (("At a unit", left, served, AMBER), ("Waiting", served, arrived, RED)):
        above.fill_between(x, low, high, step="post", color=colour, alpha=0.45, linewidth=0)
        keys[label] = below.fill_between(
            x, low - left, high - left, step="post", color=colour, alpha=0.45 if colour == AMBER else 0.9, linewidth=0
        )
    units = data.layout[node]
    keys[counted(units, "unit")] = below.axhline(units, color=INK, linestyle="--", linewidth=0.9)
    if (working := _units_working(data, file, node, minutes)) is not None:
        (keys["Units working"],) = below.step(x, working, where="post", color=INK, linewidth=1, label="Units working")
    for axes, label in zip(panels, ("Cars so far", "Cars at the station"), strict=True):
        axis_marks.scale(axes.yaxis, label, 4, whole=True)
        axes.set_ylim(0, 1.08 * max(axes.dataLim.y1, 1))
    outages = axis_marks.shade(panels, x, *_outages(data, file, node, minutes))
    axis_marks.time_axis(below, data.clock, minutes[-1], start_min=minutes[0])
    axis_marks.legend(figure, keys | outages)
    caption = "The height between the curves is the number of cars at the station, which the lower panel enlarges."
    alt = f"Cumulative arrivals and departures at {name}, where {counted(arrived[-1], 'car')} arrive."
    return Drawing(figure, alt, caption + data.origin([file]))


def _worst_day(sessions: Path, node: str) -> tuple[float, float]:
    """The first and last minute of the day with the most waiting, or else the most cars."""

    def with_days(rows: pd.DataFrame) -> pd.DataFrame:
        own = rows[rows["station"] == node]
        return pd.DataFrame({"day": own["arrive_min"] // DAY_MIN, "wait_min": own["wait_min"], "cars": 1})

    days = reduced([sessions], ["station", "arrive_min", "wait_min"], ["day"], derive=with_days)
    day = days.sort_values(["wait_min", "cars"]).index[-1] if len(days) else 0
    return day * DAY_MIN, (day + 1) * DAY_MIN


def _units_working(data: JobData, sessions: Path, node: str, minutes: Floats) -> Floats | None:
    """At each of `minutes`; None where no unit fails."""
    own = data.stations[node]
    files = data.beside(sessions, "stations")
    if not (files and has(own, "uptime_share") and own["uptime_share"].iloc[0] < 1):
        return None
    slots = pd.concat(rows[rows["station"] == node] for rows in batches(files, ["station", "units_up_mean"]))
    at = np.minimum(minutes // data.clock.slot_min, len(slots) - 1).astype(np.int64)
    return np.asarray(slots["units_up_mean"].to_numpy()[at])


def _outages(data: JobData, sessions: Path, node: str, minutes: Floats) -> tuple[Floats, str]:
    """1 for each step between `minutes` that touches an outage, and what to call it.

    Only `energy` says which stations a failed line cuts off. Without it every failed line is shown.
    """
    changes = np.zeros(len(minutes) + 1)
    if energy := data.beside(sessions, "energy"):
        off = (
            rows[(rows["site"] == node) & ~rows["connected"]] for rows in batches(energy, ["slot", "site", "connected"])
        )
        spells = ((rows["slot"] * data.clock.slot_min, (rows["slot"] + 1) * data.clock.slot_min) for rows in off)
    else:
        listed = batches(data.beside(sessions, "outages"), ["target", "start_min", "end_min"])
        off = (rows[(rows["target"] == node) | ~rows["target"].isin(list(data.layout))] for rows in listed)
        spells = ((rows["start_min"], rows["end_min"]) for rows in off)
    for start_min, end_min in spells:
        np.add.at(changes, np.maximum(np.searchsorted(minutes, start_min, side="right") - 1, 0), 1)
        np.add.at(changes, np.searchsorted(minutes, end_min), -1)
    label = "Outage here or on a line" if data.info["scenario"]["grid"] and not energy else ISLANDED
    return (np.cumsum(changes)[:-2] > 0).astype(np.float64), label
