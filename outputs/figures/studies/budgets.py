"""What money buys: stage by stage in a rollout, and budget by budget in a sweep."""

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from roadwatt.models.plan import CAPITAL_TERMS
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import NO_CURRENCY
from roadwatt.outputs.figures import axis_marks
from roadwatt.outputs.figures.base_map import base_map
from roadwatt.outputs.figures.theme import AMBER, BLUE, COOL, GREEN, INK, Drawing, canvas
from roadwatt.outputs.map.scene import Scene
from roadwatt.outputs.map.years import units_by_year
from roadwatt.outputs.words import counted, listed, number


def spending(data: JobData) -> Drawing:
    stages = _stages(data)
    years = stages["year"].astype(str)
    figure, (axes,) = canvas("Spending against the budget", 2.9)
    keys: axis_marks.Keys = {"Spent": axes.bar(years, stages["capital"], 0.55, color=BLUE)[0]}
    if stages["budget"].notna().any():
        bars = axes.bar(years, stages["budget"].fillna(0), 0.55, fill=False, edgecolor=INK, linestyle="--", linewidth=1)
        keys["Budget, with what was carried on"] = bars[0]
    axis_marks.scale(axes.yaxis, data.measures["capital"].label)
    axes.grid(False, axis="x")
    axis_marks.legend(figure, keys)
    spent = (f"{number(capital)} in {year}" for year, capital in zip(years, stages["capital"], strict=True))
    return Drawing(figure, f"Bars of the capital spent: {listed(spent)}.", "")


def service_by_year(data: JobData) -> Drawing:
    stages = _stages(data)
    years = stages["year"].astype(str)
    figure, (shares, waits) = canvas("Trips served and waits", 3.0, 1, 2)
    keys: axis_marks.Keys = {}
    for axes, column, factor, label, colour in (
        (shares, "served_share", 100, "Trips served", INK),
        (shares, "covered_share", 100, "Roads within the rules", GREEN),
        (waits, "predicted_wait_min", 1, "Predicted wait", AMBER),
        (waits, "simulated_wait_min", 1, "Simulated wait", BLUE),
    ):
        if stages[column].notna().any():
            (keys[label],) = axes.plot(years, factor * stages[column], "o-", color=colour, clip_on=False)
        axes.set_xlim(-0.4, len(years) - 0.6)
    axis_marks.scale(shares.yaxis, "Share (%)")
    axis_marks.scale(waits.yaxis, "Mean wait (min)")
    shares.set_ylim(0, 100)
    waits.set_ylim(bottom=0)
    axis_marks.legend(figure, keys)
    served = (f"{share:.0%} in {year}" for year, share in zip(years, stages["served_share"], strict=True))
    return Drawing(figure, f"Trips served: {listed(served)}.", "Trips that need no charge count as served.")


def build_map(data: JobData) -> Drawing:
    years = _stages(data)["year"].tolist()
    scene = Scene(data)
    figure, axes, _ = base_map(scene, "When each station is first built or enlarged")
    units = units_by_year(data)[years[-1]]
    first = data.whole("builds").groupby("station")["year"].min().reindex(units.index).fillna(0)
    keys: axis_marks.Keys = {}
    for year, colour in zip([0, *years], ["white", *COOL(np.linspace(0, 0.85, len(years)))], strict=True):
        if len(own := units[first == year]):
            points = scene.points[[scene.index[name] for name in own.index]]
            area = (260 if len(units) < 200 else 60) * own / units.max()
            axes.scatter(points.real, points.imag, area, color=colour, edgecolors=INK, linewidths=0.4, zorder=2)
            keys[str(year or "Existing")] = Line2D([], [], marker="o", linestyle="", mfc=colour, mec=INK)
    if keys:
        axis_marks.legend(figure, keys)
    alt = f"Map of {counted(len(units), 'station')}, coloured by year."
    return Drawing(figure, alt, f"A station's area shows its units in {years[-1]}.")


def budget_returns(data: JobData) -> Drawing:
    varied = list(data.info["options"].get("vary", ()))
    data.require(varied == ["planner.budget"], "a sweep over planner.budget alone")
    plans = data.whole("plans")
    data.require("capital" in plans, "plans")
    plans = plans.dropna(subset="capital").drop_duplicates("capital").sort_values("capital")
    data.require(len(plans) > 1, "two budgets that buy different plans")
    running = plans["total_cost_per_day"] - sum(plans[f"{term}_cost_per_day"] for term in CAPITAL_TERMS)
    capital = plans["capital"].to_numpy()
    saved = -1e6 * np.diff(running) / np.diff(capital)
    price = 1e6 * (plans["total_cost_per_day"] - running).iloc[-1] / capital[-1]
    money = data.currency or NO_CURRENCY
    figure, (served, returns) = canvas("What each further million buys", 4.6, 2, 1, sharex=True)
    served.plot(capital, 100 * plans["served_share"], "o-", color=INK)
    steps = returns.bar(capital[:-1], saved, np.diff(capital), align="edge", color=BLUE, edgecolor="white")
    keys = {"Saved by a further million": steps[0], "What a million costs": returns.axhline(price, color=AMBER)}
    if saved.max() > 30 * price:
        returns.set_yscale("symlog", linthresh=price)
    axis_marks.scale(served.yaxis, "Trips served (%)")
    returns.set_ylabel(f"Saving ({money} a day)")
    returns.yaxis.set_major_formatter(lambda value, _: axis_marks.tick(value))
    axis_marks.scale(returns.xaxis, f"Capital spent ({money})")
    axis_marks.legend(figure, keys)
    alt = f"A further million saves {number(saved[0])} a day at first, and {number(saved[-1])} at last."
    caption = (
        "The saving is in unserved trips, drivers' time and the feeder, as predicted. Spending pays while a bar is "
        "above the line, which is a million spread over the equipment's life. Keeping rules and limits is not priced."
    )
    return Drawing(figure, alt, caption)


def _stages(data: JobData) -> pd.DataFrame:
    data.require_job("rollout")
    return data.whole("stages")
