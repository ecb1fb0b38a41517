"""The queue formulas beside the simulation."""

import math

import numpy as np
import pandas as pd

from roadwatt.outputs.analysis.catalogue import measure_of
from roadwatt.outputs.analysis.comparisons import RANDOM_METHODS, simulated
from roadwatt.outputs.analysis.intervals import Estimate, known
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.figures import axis_marks
from roadwatt.outputs.figures.theme import AMBER, BLUE, DIVERGING, GREEN, GREY, PALE, RED, Drawing, canvas
from roadwatt.outputs.words import counted, number, short

_MOST_STATIONS = 40
_MOST_CURVES = 3


def agreement(data: JobData) -> Drawing:
    data.require_job("validate")
    rows = data.whole("validation")
    data.require(len(rows), "at least one station")
    return _by_station(data, rows) if "scenario" in data.info else _by_check(rows)


def _by_station(data: JobData, rows: pd.DataFrame) -> Drawing:
    totals = rows[rows["measure"] == "wait_total_min"]
    fluid = totals[totals["method"] == "fluid"].set_index("station")
    shown = fluid[fluid["simulated"].rank(method="first", ascending=False) <= _MOST_STATIONS]
    random = totals[totals["method"].isin(RANDOM_METHODS)].set_index("station").reindex(shown.index)
    figure, (axes,) = canvas("Total wait by formula and by simulation", 1.6 + 0.26 * len(shown))
    keys = {"Simulated": axis_marks.dots(axes, simulated(shown), BLUE, "Simulated")}
    for label, own, colour, marker in (("Fluid", shown, AMBER, "s"), ("Random-arrival", random, GREEN, "D")):
        look = {"marker": marker, "markerfacecolor": "none", "markersize": 7, "markeredgewidth": 1.3}
        keys[f"{label} formula"] = axis_marks.dots(axes, list(map(known, own["predicted"])), colour, label, 0, **look)
    axis_marks.name_rows(axes, [data.name(node) for node in shown.index], "Station")
    axes.grid(True, axis="y", linestyle=":")
    axis_marks.scale(axes.xaxis, "Total wait (min)")
    axis_marks.legend(figure, keys)
    caption = "A formula can be trusted where its mark lies on the simulation's interval."
    if len(shown) < len(fluid):
        caption += f" These are the {len(shown)} of {len(fluid):,} stations with the most waiting."
    return Drawing(figure, f"The total wait at {counted(len(shown), 'station')}, by formula and simulated.", caption)


def _by_check(rows: pd.DataFrame) -> Drawing:
    rows = rows[~rows["method"].isin(["fluid", "recursion"])]
    percent = rows[["simulated", "low", "high"]].div(rows["predicted"], axis=0) * 100 - 100
    off = [Estimate(mean, low, high, 0) for mean, low, high in percent.to_numpy()]
    figure, (axes,) = canvas("The simulation against exact results", 1.4 + 0.22 * len(rows))
    axes.axvline(0, color=GREY, linewidth=1)
    keys: axis_marks.Keys = {}
    for label, agrees, colour, marker in (("Agrees", True, BLUE, "o"), ("Disagrees", False, RED, "X")):
        if (rows["agrees"] == agrees).any():
            own = [
                value if same else known(math.nan) for value, same in zip(off, rows["agrees"] == agrees, strict=True)
            ]
            keys[label] = axis_marks.dots(axes, own, colour, label, marker=marker)
    names = [f"{row.case}: {measure_of(row.measure).title.lower()}" for row in rows.itertuples()]
    axis_marks.name_rows(axes, names, length=60)
    axis_marks.scale(axes.xaxis, "Simulated less formula (%)")
    axis_marks.legend(figure, keys)
    caption = "A check passes if its interval crosses 0. The intervals are widened for the number of checks."
    return Drawing(figure, f"{rows['agrees'].sum()} of {len(rows)} intervals contain the formula's value.", caption)


def convergence(data: JobData) -> Drawing:
    _require_suite(data)
    rows = data.whole("validation").query("method == 'fluid' and measure == 'wait_total_min'")
    rows = rows[rows["case"].str.startswith("even")].sort_values("charge_min")
    data.require(len(rows), "the cases with even arrivals")
    figure, (axes,) = canvas("The fluid formula becomes exact as charges shorten", 3.0)
    keys = {
        "Fluid formula": axes.plot(rows["charge_min"], rows["predicted"], "--", color=AMBER)[0],
        "Simulated": axes.plot(rows["charge_min"], rows["simulated"], "o-", color=BLUE, label="Simulated")[0],
    }
    axis_marks.scale(axes.xaxis, "Charge time (min), at the same capacity")
    axis_marks.scale(axes.yaxis, "Total wait (min)")
    axes.set_xlim(left=0)
    axis_marks.legend(figure, keys)
    errors = [f"{row.error:.1%} at {number(row.charge_min)} min" for row in rows.itertuples()]
    caption = "Evenly spaced cars overload a station. The formula starts the queue while units are still free."
    return Drawing(figure, f"The fluid formula's error is {', '.join(errors)}.", caption)


def fluid_error(data: JobData) -> Drawing:
    _require_suite(data)
    rows = data.whole("fluid_error")
    data.require(len(rows), "the error map")
    cells = rows.pivot(index="units", columns=["method", "peak_load"], values=["error", "predicted"]).astype(float)
    percent = 100 * cells["error"]["fluid"]
    exactly = 100 * (cells["predicted"]["fluid"] / cells["predicted"]["exact"] - 1)
    figure, (axes,) = canvas("The fluid formula's error in the mean wait", 3.6)
    image = axes.imshow(percent, DIVERGING, vmin=-100, vmax=100, aspect="auto", origin="lower")
    texts = [
        [f"{_signed(measured)}\n({_signed(exact)})" for measured, exact in zip(*row, strict=True)]
        for row in zip(percent.to_numpy(), exactly.to_numpy(), strict=True)
    ]
    axis_marks.cell_values(axes, texts, image.to_rgba(percent.to_numpy()))
    axis_marks.name_ticks(axes.xaxis, [f"{100 * load:.0f}" for load in percent.columns])
    axis_marks.name_ticks(axes.yaxis, list(percent.index))
    axes.set(xlabel="Peak arrivals (% of capacity)", ylabel="Charging units")
    axis_marks.colour_bar(figure, image, axes, "Error (% of simulated)")
    caption = "Days with two peaks and random arrivals. The error is against the simulation, and in brackets against "
    caption += "the exact result, which has no sampling noise. At -100% the formula sees no wait at all."
    alt = f"Heat map of the error by load and size, from {percent.min().min():+.0f}% to {percent.max().max():+.0f}%."
    return Drawing(figure, alt, caption)


def fluid_curves(data: JobData) -> Drawing:
    data.require_job("validate")
    suite = "scenario" not in data.info
    groups = dict(list(data.whole("curves").groupby("case" if suite else "station", sort=False)))
    if suite:
        names = list(dict.fromkeys([next(iter(groups)), next(reversed(groups))]))
    else:
        waits = data.whole("validation").query("measure == 'wait_total_min'").groupby("station")["simulated"].max()
        names = sorted(groups, key=lambda node: -waits[node])[:_MOST_CURVES]
    figure, panels = canvas("Cumulative curves and the queue between them", 1.3 + 1.65 * len(names), len(names), 2)
    keys: axis_marks.Keys = {}
    for name, left, right in zip(names, panels[::2], panels[1::2], strict=True):
        for method, colour, dashes in (("simulated", BLUE, "-"), ("fluid", AMBER, "--")):
            own = groups[name][groups[name]["method"] == method]
            hours = own["minute"] / 60
            label = method.capitalize()
            if method == "simulated":
                (keys["Arrivals"],) = left.plot(hours, own["arrivals"], color=PALE, linewidth=3)
            (keys[f"{label} departures"],) = left.plot(hours, own["departures"], dashes, color=colour, linewidth=1.2)
            right.plot(hours, np.maximum(own["arrivals"] - own["departures"], 0), dashes, color=colour, label=label)
        left.set_title(short(name if suite else f"Station {data.name(name)}", 36))
        for axes, label in ((left, "Cars so far"), (right, "Cars waiting")):
            axis_marks.scale(axes.yaxis, label, 4)
            axis_marks.scale(axes.xaxis, "Time from the start (hours)" if name == names[-1] else "")
            axes.set_ylim(bottom=0)
    axis_marks.legend(figure, keys)
    caption = "A departure is a car that leaves the line to charge, so the area between the curves is the total wait."
    caption += " Simulated curves are means over the replications."
    if not suite and len(names) < len(groups):
        caption += f" These are the {len(names)} of {len(groups):,} stations with the most waiting."
    return Drawing(figure, f"Fluid and simulated cumulative curves for {'; '.join(map(short, names))}.", caption)


def _require_suite(data: JobData) -> None:
    data.require_job("validate")
    data.require("scenario" not in data.info, "the standard suite: validate without a scenario")


def _signed(percent: float) -> str:
    return f"{round(percent):+d}%" if math.isfinite(percent) else "-"
