"""The bills by month and term, and the peak that sets the demand charge."""

import numpy as np
import pandas as pd

from roadwatt.models.clock import DAY_MIN
from roadwatt.outputs.analysis.bills import CHARGES, by_month, has_tariff, mean_bills, part_month_caveat
from roadwatt.outputs.analysis.job_data import JobData, batches
from roadwatt.outputs.analysis.measures import occurs
from roadwatt.outputs.figures import axis_marks
from roadwatt.outputs.figures.theme import AMBER, BLUE, GREY, INK, RED, Drawing, canvas
from roadwatt.outputs.words import number, sentences, short

_COLOURS = {"energy_charge": BLUE, "demand_charge": AMBER, "fixed_charge": GREY}


def bills(data: JobData) -> Drawing:
    """By month in a run, and by policy in a comparison."""
    data.require_job("run", "compare")
    data.require(has_tariff(data), "a tariff")
    each = data.once(mean_bills)
    if data.job == "compare":
        rows = each.groupby("policy").sum().reindex(list(data.ranking)).dropna()
        by = "policy"
    else:
        rows = by_month(each)
        by = "month"
    shown = rows.head(36)
    figure, (axes,) = canvas(f"The bill by {by}", 1.45 + 0.26 * len(shown))
    keys = axis_marks.Keys()
    left = np.zeros(len(shown))
    for column, name in CHARGES.items():
        if occurs(shown, column):
            label = name.capitalize()
            keys[label] = axes.barh(range(len(shown)), shown[column], 0.7, left, color=_COLOURS[column], label=label)[0]
            left = left + shown[column].clip(lower=0).to_numpy()
    for row, (end, total) in enumerate(zip(left, shown["total"], strict=True)):
        axes.annotate(number(total), (end, row), (4, 0), textcoords="offset points", va="center", size=8.5)
    axes.margins(x=0.15)
    axis_marks.name_rows(axes, list(shown.index), length=28)
    axis_marks.scale(axes.xaxis, data.measures["total"].label)
    if keys:
        axis_marks.legend(figure, keys)
    sites = each.index.get_level_values("site").nunique()
    caption = sentences(
        f"Summed over {sites:,} sites, each on its own meter." if sites > 1 else "",
        f"These are the first {len(shown)} of {len(rows)} months." if len(shown) < len(rows) else "",
        part_month_caveat(each),
    )
    alt = f"Bars of the bill by {by}, from {data.money(rows['total'].min())} to {data.money(rows['total'].max())}."
    return Drawing(figure, alt, caption + data.origin(data.files("bills")))


def peak_day(data: JobData) -> Drawing:
    """The 24 hours round the highest purchase of any site."""
    data.require_job("run")
    data.require(has_tariff(data), "a tariff")
    file = data.needed("energy")[0]
    clock = data.clock
    within = (rows[rows["slot"] < clock.slots] for rows in batches([file], ["slot", "site", "bought_kwh"]))
    highest = pd.concat(rows.nlargest(1, "bought_kwh") for rows in within)
    data.require(occurs(highest, "bought_kwh"), "a site that buys energy")
    slot, site, bought_kwh = highest.nlargest(1, "bought_kwh").iloc[0]
    count = min(max(round(DAY_MIN / clock.slot_min), 1), clock.slots)
    first = min(max(slot - count // 2, 0), clock.slots - count)
    day = pd.concat(
        rows[(rows["site"] == site) & rows["slot"].between(first, first + count - 1)]
        for rows in batches([file], ["slot", "site", "bought_kwh", "demand_kwh"])
    ).sort_values("slot")
    x = (first + np.arange(count + 1)) * clock.slot_hours
    moment = clock.local(slot * clock.slot_min)
    billed = pd.concat(batches(data.needed("bills")[:1], ["site", "month", "peak_kw"]))
    peak_kw = billed.set_index(["site", "month"])["peak_kw"][site, f"{moment:%Y-%m}"]
    figure, (axes,) = canvas(f"The highest peak: {short(data.name(site), 40)}", 3.0)
    keys: axis_marks.Keys = {
        "Bought": axes.stairs(day["bought_kwh"] / clock.slot_hours, x, fill=True, color=BLUE, label="Bought"),
        "Demand": axes.stairs(day["demand_kwh"] / clock.slot_hours, x, baseline=None, color=INK, linewidth=1),
        f"Billed peak, {number(peak_kw)} kW": axes.axhline(peak_kw, color=RED, linestyle="--", linewidth=1),
    }
    axes.set_ylim(0, 1.1 * axes.dataLim.y1)
    axis_marks.scale(axes.yaxis, "Power (kW)")
    axis_marks.time_axis(axes, clock, 60 * x[-1], start_min=60 * x[0])
    axis_marks.legend(figure, keys)
    when = f"{moment.day} {moment:%B %Y} at {moment:%H:%M}"
    caption = f"The most that any site buys in {clock.slot_min:g} min, on {when}."
    if peak_kw < bought_kwh / clock.slot_hours * (1 - 1e-6):
        caption += " The month's billed peak is lower, as it is a mean over the rate's demand window."
    return Drawing(
        figure, f"Power bought round the peak of {number(peak_kw)} kW on {when}.", caption + data.origin([file])
    )
