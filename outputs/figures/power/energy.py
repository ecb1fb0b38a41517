"""Prices, batteries and the flows of energy over time."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from roadwatt.models.arrays import Floats
from roadwatt.outputs.analysis.job_data import Bins, JobData, reduced
from roadwatt.outputs.analysis.measures import occurs
from roadwatt.outputs.figures import axis_marks
from roadwatt.outputs.figures.theme import AMBER, BLUE, GREEN, INK, PURPLE, RED, SKY, Drawing, canvas
from roadwatt.outputs.store.tables import TABLES
from roadwatt.outputs.words import counted, duration, short

ISLANDED = "Off the grid"
_SUMMED = [name for name, (kind, _) in TABLES["energy"].columns.items() if kind in ("float", "bool")]
_SOURCES = {
    "used_kwh": ("Renewables", AMBER),
    "discharge_kwh": ("From batteries", GREEN),
    "bought_kwh": ("Bought", BLUE),
    "unserved_kwh": ("Not served", RED),
}
_SINKS = {"charge_kwh": ("Into batteries", SKY), "sold_kwh": ("Sold", PURPLE)}


def by_step(data: JobData, file: Path, steps: Bins, by: Sequence[str] = ()) -> pd.DataFrame:
    """`energy` over all sites: the sums of the flows in each step, and the means of price, level and `islanded`."""
    sums = reduced(
        [file], [*by, "slot", *_SUMMED], [*by, "step"], derive=lambda rows: steps.add_to(rows).assign(rows=1)
    ).sort_index()
    slots = steps.hours[sums.index.get_level_values("step")] / data.clock.slot_hours
    return sums.assign(
        price=sums["price"] / sums["rows"],
        level_kwh=sums["level_kwh"] / slots,
        islanded=1 - sums["connected"] / sums["rows"],
        used_kwh=sums["renewable_kwh"] - sums["curtailed_kwh"],
        sites=(sums["rows"] / slots).round(),
    )


def level_times(data: JobData, steps: Bins) -> Floats:
    """A level is that at a slot's end, so a step's mean level belongs half a slot after its middle."""
    return (steps.edges_min[:-1] + steps.edges_min[1:] + data.clock.slot_min) / 2 / 60


def averaging(data: JobData, steps: Bins) -> str:
    return f" Values are means over {duration(steps.slots * data.clock.slot_min)}." if steps.slots > 1 else ""


def energy_flows(data: JobData) -> Drawing:
    data.require_job("run")
    file = data.needed("energy")[0]
    steps = Bins(data, file)
    rows = by_step(data, file, steps)
    x = steps.edges_min / 60
    data.require(len(rows), "at least one station or microgrid")
    heights = (1, 1, 2.2) if occurs(rows, "level_kwh") else (1, 2.2)
    title = "Price, batteries and sources of energy" if len(heights) == 3 else "Price and sources of energy"
    figure, panels = canvas(title, 1.4 + 1.05 * sum(heights), len(heights), sharex=True, height_ratios=heights)
    panels[0].stairs(rows["price"], x, baseline=None, color=INK, linewidth=1.3)
    panels[0].margins(y=0.15)
    axis_marks.scale(panels[0].yaxis, f"Price\n({short(data.currency, 10) or 'currency'}/kWh)", 3)
    if len(panels) == 3:
        panels[1].plot(level_times(data, steps), rows["level_kwh"], color=GREEN)
        panels[1].set_ylim(0, 1.1 * rows["level_kwh"].max())
        axis_marks.scale(panels[1].yaxis, "Stored\n(kWh)", 3)
    keys = _stack(panels[-1], rows, x, steps.hours)
    islanded = axis_marks.shade(panels, x, rows["islanded"].to_numpy(), ISLANDED)
    axis_marks.time_axis(panels[-1], data.clock, steps.edges_min[-1])
    axis_marks.legend(figure, keys | islanded)
    figure.align_ylabels()
    sites = counted(rows["sites"].max(), "site")
    caption = "Sources stand above zero; what they give beyond the demand is shown below it."
    if rows["sites"].max() > 1:
        caption += f" All are summed over {sites}."
    if islanded and rows["sites"].max() > 1:
        caption += " The grey is darker the more sites are off the grid."
    alt = f"{title} over time at {sites}."
    return Drawing(figure, alt, caption + averaging(data, steps) + data.origin([file]))


def _stack(axes: Axes, rows: pd.DataFrame, x: Floats, hours: Floats) -> axis_marks.Keys:
    keys: axis_marks.Keys = {}
    for sign, flows in ((1, _SOURCES), (-1, _SINKS)):
        base = np.zeros(len(rows))
        for column, (label, colour) in flows.items():
            if occurs(rows, column):
                top = base + sign * rows[column].to_numpy() / hours
                keys[label] = axes.stairs(top, x, baseline=base, fill=True, color=colour, linewidth=0, label=label)
                base = top
    demand_kw = rows["demand_kwh"] / hours
    width = 1.2 if len(rows) < 200 else 0.6
    keys["Demand"] = axes.stairs(demand_kw, x, baseline=None, color=INK, linewidth=width, label="Demand")
    axes.use_sticky_edges = False
    axis_marks.scale(axes.yaxis, "Power (kW)")
    return keys
