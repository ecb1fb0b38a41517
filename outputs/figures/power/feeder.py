"""Voltages and losses on the feeder."""

import numpy as np
import pandas as pd
from matplotlib.patches import Patch

from roadwatt.outputs.analysis.caveats import caveat
from roadwatt.outputs.analysis.intervals import known
from roadwatt.outputs.analysis.job_data import Bins, JobData, reduced
from roadwatt.outputs.figures import axis_marks
from roadwatt.outputs.figures.theme import AMBER, BLUE, COOL, GREY, PALE, RED, Drawing, canvas
from roadwatt.outputs.words import duration, number

_MOST_LINES = 12


def voltages(data: JobData) -> Drawing:
    data.require_job("run")
    file = data.needed("buses")[0]
    clock = data.clock
    steps = Bins(data, file)

    def with_states(rows: pd.DataFrame) -> pd.DataFrame:
        solved = rows["v_pu"].notna()
        return steps.add_to(rows).assign(v_pu=rows["v_pu"].where(rows["live"]), solved=solved | ~rows["live"])

    lowest = reduced([file], ["slot", "bus", "live", "v_pu"], ["bus", "step"], "min", with_states)
    v_pu, live, solved = (lowest[column].unstack().sort_index() for column in ("v_pu", "live", "solved"))
    buses = list(v_pu.index)
    x = steps.edges_min / 60
    figure, (above, below) = canvas("Voltage by bus and time", 5.2, 2, sharex=True, height_ratios=(1, 2.6))
    floor = v_pu.min().to_numpy(dtype=float)
    keys: axis_marks.Keys = {"Lowest bus": above.stairs(floor, x, baseline=None, color=BLUE, linewidth=1.6)}
    if limit := data.v_limit_pu:
        keys[f"Limit of {number(limit)} pu"] = above.axhline(limit, color=RED, linestyle="--", linewidth=1)
    above.margins(y=0.15)
    axis_marks.scale(above.yaxis, "Voltage (pu)", 3)
    extent = (x[0], x[0] + (x[1] - x[0]) * steps.count, len(buses) - 0.5, -0.5)
    image = below.imshow(v_pu.to_numpy(dtype=float), COOL, aspect="auto", extent=extent, interpolation_stage="rgba")
    for label, fine, colour in (("Cut off", live, PALE), ("Not converged", solved, AMBER)):
        if not (good := fine.to_numpy(dtype=bool)).all():
            patch = keys[label] = Patch(color=colour)
            cover = np.where(good[..., None], 0.0, patch.get_facecolor())
            below.imshow(cover, aspect="auto", extent=extent, interpolation="nearest", label=label)
    axis_marks.name_ticks(below.yaxis, buses, 17)
    below.set_ylabel("Bus")
    below.grid(False)
    axis_marks.time_axis(below, clock, steps.edges_min[-1])
    if np.isfinite(floor).any():
        axis_marks.colour_bar(figure, image, below, "Voltage (pu)")
    axis_marks.legend(figure, keys)
    caption = "Darker is lower."
    if steps.slots > 1:
        caption += f" Each cell is the worst of {duration(steps.slots * clock.slot_min)}."
    alt = f"Heat map of the voltage at {len(buses):,} buses. The lowest is {number(v_pu.min().min(), 4)} pu."
    return Drawing(figure, alt, caption + data.origin([file]))


def line_losses(data: JobData) -> Drawing:
    data.require_job("run", "plan")
    ends = ["from_bus", "to_bus"]
    kinds = ["base_loss_kwh", "loss_kwh"]
    if data.job == "run" and (data.files("lines") or not data.plan.get("grid")):
        file = data.needed("lines")[0]
        losses = reduced([file], [*ends, "base_loss_kw", "loss_kw"], ends, derive=pd.DataFrame.dropna)
        losses = losses.set_axis(kinds, axis=1) * data.clock.slot_hours
        unit = "kWh"
        origin = data.origin([file])
    else:
        data.require(data.plan.get("grid"), "a grid")
        losses = pd.DataFrame(data.plan["grid"]["lines"], columns=[*ends, *kinds]).groupby(ends).sum()
        unit = "kWh a day"
        origin = " As planned, for the mean day."
    data.require(losses["loss_kwh"].sum() > 0, "a line with losses in a slot that converged")
    shown = losses.nlargest(_MOST_LINES, "loss_kwh")
    base, loaded = (list(map(known, shown[kind])) for kind in kinds)
    what = "stations" if data.layout else "microgrids"
    series = {f"Without {what}": (PALE, base), f"With {what}": (BLUE, loaded)}
    if not data.layout and np.allclose(losses["loss_kwh"], losses["base_loss_kwh"]):
        series = {"Losses": (GREY, loaded)}
    figure, (axes,) = canvas("Losses by line", 1.35 + 0.24 * len(shown))
    keys = axis_marks.bars(axes, series, values=False)
    names = [f"{start}–{end}" for start, end in shown.index]
    axis_marks.name_rows(axes, names, "Line, by its buses")
    axis_marks.scale(axes.xaxis, f"Losses ({unit})")
    if len(keys) > 1:
        axis_marks.legend(figure, keys)
    share = shown["loss_kwh"].sum() / losses["loss_kwh"].sum()
    caption = caveat(data.summary, "loss_kwh")
    if len(shown) < len(losses):
        caption += f" These {len(shown)} of {len(losses):,} lines have {share:.0%} of the line losses."
    alt = f"Bars of the losses in each line. Line {names[0]} loses most: {number(loaded[0].mean)} {unit}."
    return Drawing(figure, alt, caption + origin)
