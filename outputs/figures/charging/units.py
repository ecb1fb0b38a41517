"""How the units and the power of each station are used."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from roadwatt.outputs.analysis.equipment import equipment_of, installed_kw
from roadwatt.outputs.analysis.intervals import known
from roadwatt.outputs.analysis.job_data import Bins, JobData, reduced
from roadwatt.outputs.analysis.measures import has, occurs
from roadwatt.outputs.figures import axis_marks
from roadwatt.outputs.figures.theme import AMBER, BLUE, PALE, RED, SKY, Drawing, canvas
from roadwatt.outputs.words import counted, duration, number, sentences, short

_MOST_STATIONS = 40
_MOST_PANELS = 6
_LOSSES = {"slowed_total_min": ("To shared power", AMBER), "broken_wait_min": ("To broken units", RED)}


def station_use(data: JobData) -> Drawing:
    data.require_job("run")
    data.require(has(data.station_rows, "utilisation"), "the stations' utilisation")
    data.require(occurs(data.summary, "sessions"), "at least one charging stop")
    means = data.station_means
    shown = means[means["utilisation"].rank(method="first", ascending=False) <= _MOST_STATIONS]
    losses = [column for column in _LOSSES if occurs(shown, column)]
    across = 3 if losses else 2
    figure, panels = canvas("Use of each station", 1.55 + 0.21 * len(shown), 1, across, sharey=True)
    use = data.measures["utilisation"]
    axis_marks.bars(panels[0], {use.title: (BLUE, [use.in_unit(data.stations[node]) for node in shown.index])}, False)
    axis_marks.scale(panels[0].xaxis, use.label, 4)
    keys = _peaks(data, panels[1], shown)
    if losses:
        keys |= _lost_time(panels[2], shown, losses)
    axis_marks.name_rows(panels[0], [data.name(node) for node in shown.index], "Station")
    axis_marks.legend(figure, keys)
    caption = sentences(
        "Utilisation is the share of the time for which a car holds a unit.",
        f"The peak is the mean power into cars in the busiest {data.clock.slot_min:g} min.",
        f"These are the {len(shown)} busiest of {len(means):,} stations." if len(shown) < len(means) else "",
    )
    alt = f"Bars of utilisation, peak power and lost time at {counted(len(shown), 'station')}."
    return Drawing(figure, alt, caption + data.station_origin)


def station_power(data: JobData) -> Drawing:
    data.require_job("run")
    data.require(occurs(data.station_rows, "charged_kwh"), "a car that charges")
    file = data.needed("stations")[0]
    equipment = equipment_of(data)
    nodes = _nearest_their_limits(data)
    steps = Bins(data, file, 200)

    def with_power(rows: pd.DataFrame) -> pd.DataFrame:
        return steps.add_to(rows[rows["station"].isin(nodes)])

    sums, peaks = (
        reduced([file], ["slot", "station", "charged_kwh"], ["station", "step"], how, with_power)["charged_kwh"]
        for how in ("sum", "max")
    )
    figure, panels = canvas(
        "Power into cars", 1.3 + (1.7 if len(nodes) == 1 else 1.0) * len(nodes), len(nodes), sharex=True
    )
    x = steps.edges_min / 60
    keys = axis_marks.Keys()
    for node, axes in zip(nodes, panels, strict=True):
        if steps.slots > 1:
            peak_kw = peaks[node].sort_index() / data.clock.slot_hours
            keys[f"Busiest {data.clock.slot_min:g} min"] = axes.stairs(peak_kw, x, fill=True, color=SKY, alpha=0.6)
        mean_kw = sums[node].sort_index() / steps.hours
        keys["Mean power"] = axes.stairs(mean_kw, x, fill=True, color=BLUE, label="Mean power")
        if site_kw := equipment.get(node, {}).get("site_kw"):
            keys["Site limit"] = axes.axhline(site_kw, color=RED, linestyle="--", linewidth=1, label="Site limit")
        axes.set_title(short(data.name(node), 60))
        axes.set_ylim(0, 1.1 * max(axes.dataLim.y1, 1))
        axis_marks.scale(axes.yaxis, "Power (kW)", 3)
    axis_marks.time_axis(panels[-1], data.clock, steps.edges_min[-1])
    axis_marks.legend(figure, keys)
    caption = f"Each step is {duration(steps.slots * data.clock.slot_min)}."
    if len(nodes) < len(data.layout):
        caption += f" These are the {len(nodes)} of {len(data.layout):,} stations that come nearest to their limits."
    highest_kw = peaks.max() / data.clock.slot_hours
    alt = f"Power into cars over time at {counted(len(nodes), 'station')}. The highest is {number(highest_kw)} kW."
    return Drawing(figure, alt, caption + data.origin([file]))


def _nearest_their_limits(data: JobData) -> list[str]:
    """Those with a `site_kw` first, by the share of it that they use; then the others, by their energy."""
    equipment = equipment_of(data)
    charged_kwh = data.station_means.query("charged_kwh > 0")["charged_kwh"]
    order = {
        node: (kwh / (equipment.get(node, {}).get("site_kw") or math.inf), kwh) for node, kwh in charged_kwh.items()
    }
    chosen = sorted(order, key=order.__getitem__, reverse=True)[:_MOST_PANELS]
    return [node for node in order if node in chosen]


def _peaks(data: JobData, axes: Axes, shown: pd.DataFrame) -> axis_marks.Keys:
    stations = [equipment_of(data)[node] for node in shown.index]
    keys = axis_marks.bars(
        axes,
        {"All units together": (PALE, [known(installed_kw(station)) for station in stations])},
        values=False,
    )
    keys |= axis_marks.bars(axes, {"Peak": (BLUE, list(map(known, shown["peak_kw"])))}, values=False)
    if any(station["site_kw"] for station in stations):
        limits = [known(station["site_kw"] or math.nan) for station in stations]
        keys["Site limit"] = axis_marks.dots(axes, limits, "black", "Site limit", marker="|", ms=13, mew=1.8)
    axes.set_xlim(0, 1.05 * axes.dataLim.x1)
    axis_marks.scale(axes.xaxis, "Power (kW)", 3)
    return keys


def _lost_time(axes: Axes, shown: pd.DataFrame, losses: Sequence[str]) -> axis_marks.Keys:
    keys = axis_marks.Keys()
    left = np.zeros(len(shown))
    for column in losses:
        label, colour = _LOSSES[column]
        each_min = (shown[column] / shown["sessions"]).fillna(0).to_numpy()
        keys[label] = axes.barh(range(len(shown)), each_min, 0.7, left, color=colour, label=label)[0]
        left = left + each_min
    axis_marks.scale(axes.xaxis, "Time lost (min a stop)", 3)
    return keys
