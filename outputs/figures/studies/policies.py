"""Dispatch policies side by side."""

import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from roadwatt.outputs.analysis.intervals import known
from roadwatt.outputs.analysis.job_data import Bins, JobData
from roadwatt.outputs.analysis.measures import has, occurs
from roadwatt.outputs.analysis.ranking import BASELINE, OPTIMUM, excess
from roadwatt.outputs.figures import axis_marks
from roadwatt.outputs.figures.power.energy import ISLANDED, averaging, by_step, level_times
from roadwatt.outputs.figures.theme import BLUE, GREEN, GREY, INK, PALE, PURPLE, RED, SERIES, Drawing, canvas
from roadwatt.outputs.words import short

CONDUCT = (
    "shared_kwh",
    "sold_kwh",
    "curtailed_kwh",
    "unserved_kwh",
    "battery_cycles",
    "peak_import_kw",
    "blackout_delay_min",
)
_MOST_TIMELINES = 12


def policy_colours(names: Iterable[str]) -> dict[str, str]:
    names = list(names)
    fixed = {OPTIMUM: INK, BASELINE: GREY}
    own = [name for name in names if name not in fixed]
    return {name: fixed.get(name) or SERIES[own.index(name) % len(SERIES)] for name in names}


def policy_costs(data: JobData) -> Drawing:
    ranked = data.ranking
    best = next(iter(ranked))
    caption = f"The optimum, {OPTIMUM}, knows the future: it is a yardstick and not a policy."
    if OPTIMUM in ranked and ranked[OPTIMUM]["total_cost"].mean() > ranked[best]["total_cost"].mean() + 1e-6:
        ranked = {name: rows for name, rows in ranked.items() if name != OPTIMUM}
        caption = "The optimum is left out, since it bounds only the bill and not the drivers' lost time."
    cost = data.measures["total_cost"]
    figure, (left, right) = canvas("Policies by cost", 1.4 + 0.3 * len(ranked), 1, 2, sharey=True)
    colours = [PALE if name == OPTIMUM else BLUE for name in ranked]
    axis_marks.bars(left, {"Cost": (colours, [cost.of(rows) for rows in ranked.values()])})
    above = [known(math.nan) if name == OPTIMUM else excess(rows, ranked[best]) for name, rows in ranked.items()]
    right.axvline(0, color=GREY, linewidth=0.8)
    axis_marks.dots(right, above, BLUE, "Above the best")
    axis_marks.name_rows(left, list(ranked), length=28)
    right.grid(True, axis="y", linestyle=":")
    axis_marks.scale(left.xaxis, cost.label, 3)
    axis_marks.scale(right.xaxis, replace(cost, title="Above the best").label, 3)
    if len(ranked[best]) > 1:
        caption += " Lines are 95% intervals. Those on the right are paired by replication, on the same draws."
    return Drawing(figure, f"Bars of each policy's cost. The order, cheapest first: {', '.join(ranked)}.", caption)


def policy_ratios(data: JobData) -> Drawing:
    ranked = {name: rows for name, rows in data.ranking.items() if name != OPTIMUM}
    columns = [column for column in ("ratio", "saving") if has(data.summary, column)]
    data.require(columns, "an optimum that costs more than 0 or saves something")
    figure, panels = canvas("How close to the optimum", 1.6 + 0.3 * len(ranked), 1, len(columns), sharey=True)
    caption = ""
    for axes, column in zip(panels, columns, strict=True):
        estimates = [data.measures[column].in_unit(rows) for rows in ranked.values()]
        axis_marks.scale(axes.xaxis, data.measures[column].label, 4)
        axes.axvline(1 if column == "ratio" else 100, color=INK, linewidth=0.9)
        if column == "saving":
            axis_marks.bars(axes, {"Saving": (GREEN, estimates)})
            caption += f" A saving of 0% is the bill of {BASELINE}, and 100% that of the optimum."
            continue
        keys = {"Measured ratio": axis_marks.dots(axes, estimates, BLUE, "Measured")}
        axes.grid(True, axis="y", linestyle=":")
        if has(data.summary, "claimed_ratio"):
            claims = [known(rows["claimed_ratio"].mean()) for rows in ranked.values()]
            keys["Claimed ratio: not a guarantee"] = axis_marks.dots(axes, claims, RED, "Claimed", marker="x")
            axis_marks.legend(figure, keys)
    axis_marks.name_rows(panels[0], list(ranked), length=28)
    alt = f"For each policy: {' and '.join(data.measures[column].title.lower() for column in columns)}."
    return Drawing(figure, alt, f"For the electricity bill alone. The black line is the optimum.{caption}")


def policy_measures(data: JobData) -> Drawing:
    ranked = data.ranking
    columns = [column for column in CONDUCT if occurs(data.summary, column)]
    data.require(columns, "a policy that shares, sells, stores or buys energy")
    across = 2 if len(columns) in (2, 4) else min(len(columns), 3)
    down = math.ceil(len(columns) / across)
    figure, panels = canvas("What each policy does", 0.5 + down * (0.7 + 0.2 * len(ranked)), down, across, sharey=True)
    colours = [PALE if name == OPTIMUM else BLUE for name in ranked]
    for axes, column in zip(panels, columns, strict=False):
        axis_marks.bars(
            axes, {column: (colours, [data.measures[column].in_unit(rows) for rows in ranked.values()])}, values=False
        )
        axis_marks.scale(axes.xaxis, data.measures[column].label, 2)
        axis_marks.name_rows(axes, list(ranked), length=20)
    for axes in panels[len(columns) :]:
        axes.remove()
    alt = f"Bars for each policy: {', '.join(data.measures[column].title.lower() for column in columns)}."
    return Drawing(figure, alt, "Measures that are 0 under every policy are left out.")


def policy_timelines(data: JobData) -> Drawing:
    data.require_job("compare")
    return timelines(data, data.needed("energy")[0], list(data.ranking))


def timelines(data: JobData, file: Path, policies: list[str], where: str = "") -> Drawing:
    """A row of panels for each policy, because their lines would hide each other."""
    steps = Bins(data, file, 160)
    flows = by_step(data, file, steps, ["policy"])
    x = steps.edges_min / 60
    data.require(len(flows), "at least one station or microgrid")
    names = [name for name in policies if name in flows.index][:_MOST_TIMELINES]
    sharing = occurs(flows, "received_kwh")
    labels = ["Stored (kWh)", "Bought (kW)", "Shared (kW)"] if sharing else ["Stored (kWh)", "Bought (kW)"]
    title = "Batteries, purchases and sharing" if sharing else "Batteries and purchases"
    if where:
        title += f"\nwith {short(where, 64)}"
    figure, panels = canvas(title, 1.5 + 0.85 * len(names), len(names), len(labels), sharex=True, sharey="col")
    keys: axis_marks.Keys = {}
    for row, name in enumerate(names):
        own = flows.loc[name]
        (level, bought, *shared) = panels[len(labels) * row : len(labels) * (row + 1)]
        level.plot(level_times(data, steps), own["level_kwh"], color=GREEN, linewidth=1.1)
        bought.stairs(own["bought_kwh"] / steps.hours, x, fill=True, color=BLUE, linewidth=0)
        for axes in shared:
            axes.stairs(own["received_kwh"] / steps.hours, x, fill=True, color=PURPLE, linewidth=0)
        level.set_ylabel(short(name, 16), rotation=0, ha="right", va="center")
    for axes, label in zip(panels, labels, strict=False):
        axes.set_title(label)
        axis_marks.scale(axes.yaxis, axes.get_ylabel(), 2)
        axes.set_ylim(0, max(axes.get_ylim()[1], 1))
    # Brief and frequent outages would only grey out panels this small.
    islanded = flows.loc[names[0], "islanded"].to_numpy()
    if (abs(islanded[1:] - islanded[:-1]) > 0).sum() <= 40:
        keys = axis_marks.shade(panels, x, islanded, ISLANDED)
    axis_marks.time_axis(panels[-2], data.clock, steps.edges_min[-1], 2)
    for axes in panels:
        axes.tick_params(labelsize=8, pad=0)
    if keys:
        axis_marks.legend(figure, keys)
    caption = "Summed over all sites. The panels of a column share one scale."
    if len(names) < len(policies):
        caption += f" These are the first {len(names)} of {len(policies)} policies."
    alt = f"{short(title, 120)}, over time, under each of {', '.join(names)}."
    return Drawing(figure, alt, caption + averaging(data, steps) + data.origin([file]))
