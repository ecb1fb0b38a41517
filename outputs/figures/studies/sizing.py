"""The figures of `size`."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist

from roadwatt.outputs.analysis.intervals import estimate, known
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.figures.axis_marks import bars, legend, name_rows, scale
from roadwatt.outputs.figures.theme import AMBER, BLUE, GREEN, GREY, INK, PALE, Drawing, canvas
from roadwatt.outputs.words import number, short

_PROMISED = "Foresight's size, with foresight"
_AXES = {"battery_kwh": "Battery (kWh)", "battery_kw": "Battery (kW)", "solar_kw": "Solar panels (kW peak)"}


def cost_by_size(data: JobData) -> Drawing:
    """The yearly cost of every purchase that the search simulated, against each size."""
    data.require_job("size")
    trials, where = _shown_trials(data)
    shown = [name for name in _AXES if trials[name].any()]
    data.require(shown, "a site with some demand")
    bare = trials.iloc[0]
    best = trials.loc[trials["cost_per_year"].round(6).idxmin()]
    foresight = trials.iloc[1]
    figure, panels = canvas(f"Yearly cost against size{where}", 3.6, 1, len(shown), sharey=True)
    keys: dict[str, Artist] = {}
    for axes, name in zip(panels, shown, strict=True):
        (keys["Simulated"],) = axes.plot(trials[name], trials["cost_per_year"], "o", color=PALE, markersize=3.5)
        keys["Buying nothing"] = axes.axhline(bare["cost_per_year"], color=GREY, linestyle="--", linewidth=1.1)
        (keys["Foresight's size"],) = axes.plot(foresight[name], foresight["cost_per_year"], "D", color=AMBER, ms=8)
        (keys["Recommended"],) = axes.plot(best[name], best["cost_per_year"], "o", color=BLUE, markersize=6.5)
        scale(axes.xaxis, _AXES[name], ticks=4)
    # Sizes that are far too large would flatten the part that matters.
    least = best["cost_per_year"]
    marked = max(bare["cost_per_year"], foresight["cost_per_year"])
    top = min(
        max(marked + 0.6 * (marked - least), trials["cost_per_year"].quantile(0.5)), trials["cost_per_year"].max()
    )
    margin = 0.07 * ((top - least) or abs(top) or 1)
    panels[0].set_ylim(least - margin, top + margin)
    scale(panels[0].yaxis, _per_year(data, "Cost"))
    legend(figure, keys)
    hidden = int((trials["cost_per_year"] > top + margin).sum())
    return Drawing(
        figure,
        f"The yearly cost of {len(trials)} purchases, from {number(least)} for the best to "
        f"{number(bare['cost_per_year'])} for buying nothing.",
        "Each dot is one purchase, with its running cost under the policy and the yearly cost of its capital. Dots "
        "above one another differ in another size." + (f" {hidden} dearer ones lie above the top." if hidden else ""),
    )


def foresight_and_simulation(data: JobData) -> Drawing:
    """The saving that perfect foresight promises, and those that the policy reaches."""
    data.require_job("size")
    promised = data.whole("size_foresight")["saving_per_year"].sum()
    data.require(promised or data.summary["saving_per_year"].any(), "a purchase that saves something")
    savings = {
        _PROMISED: known(promised),
        "Foresight's size, simulated": estimate(data.summary["foresight_size_saving_per_year"]),
        "Recommended size, simulated": estimate(data.summary["saving_per_year"]),
    }
    if data.info["sizing"]["drivers_time"]:  # Foresight does not count it, so its saving is not comparable.
        del savings[_PROMISED]
    figure, (axes,) = canvas("What is promised, and what the policy reaches", 2.2)
    bars(axes, {"Saving": (BLUE, list(savings.values()))})
    if _PROMISED in savings:
        axes.patches[0].set_facecolor(AMBER)
    name_rows(axes, list(savings), length=40)
    scale(axes.xaxis, _per_year(data, "Saving"))
    drawn = " The lines are 95% intervals over draws that the search had not seen." if len(data.summary) > 1 else ""
    return Drawing(
        figure,
        "; ".join(f"{name}: {number(saving.mean)}" for name, saving in savings.items()) + ".",
        f"Savings against buying nothing, after the yearly cost of the capital.{drawn}",
    )


def peak_day(data: JobData) -> Drawing:
    """The power bought on the day of the highest peak, before and after the purchase."""
    data.require_job("size")
    day = data.whole("size_day")
    start = data.clock.local(day["slot"].iloc[0] * data.clock.slot_min)
    hours = start.hour + start.minute / 60 + np.arange(len(day) + 1) * data.clock.slot_hours
    stores = bool(day["level_kwh"].any())
    title = f"The peak day at site {short(data.name(day['site'].iloc[0]))}: {start.day} {start:%B %Y}"
    ratios = [3, 1.3] if stores else [1]
    figure, panels = canvas(title, 4.2 if stores else 3.2, len(ratios), sharex=True, height_ratios=ratios)
    keys: dict[str, Artist] = {
        "Before": panels[0].stairs(day["before_kw"], hours, color=PALE, fill=True),
        "After": panels[0].stairs(day["after_kw"], hours, color=BLUE, linewidth=1.6, baseline=None),
    }
    scale(panels[0].yaxis, "Power bought (kW)")
    if stores:
        (keys["In the battery"],) = panels[1].plot(hours[1:], day["level_kwh"], color=GREEN)
        panels[1].set_ylim(bottom=0)
        scale(panels[1].yaxis, "kWh", ticks=3)
    panels[-1].set_xlim(hours[0], hours[-1])
    ticks = np.arange(np.ceil(hours[0] / 3) * 3, hours[-1] + 1e-9, 3)
    panels[-1].set_xticks(ticks, [f"{hour % 24:02.0f}:00" for hour in ticks], color=INK)
    legend(figure, keys)
    return Drawing(
        figure,
        f"The day's highest power goes from {number(day['before_kw'].max())} to {number(day['after_kw'].max())} kW.",
        "The day on which the busiest site, with nothing bought, draws its highest power. From replication 0.",
    )


def _shown_trials(data: JobData) -> tuple[pd.DataFrame, str]:
    """Sites that were sized one by one have a curve each, and that of the one with the most capital is shown."""
    trials = data.whole("size_trials")
    sizes = data.whole("sizes")
    where = ""
    if len(sizes) > 1 and not data.info["sizing"]["linked"]:
        site = sizes.loc[sizes["capital"].idxmax(), "site"]
        trials = trials[trials["site"] == site]
        where = f" at site {short(data.name(site))}"
    return trials.groupby(["round", "trial"])[[*_AXES, "cost_per_year"]].sum().reset_index(drop=True), where


def _per_year(data: JobData, what: str) -> str:
    return f"{what} a year ({data.currency})" if data.currency else f"{what} a year"
