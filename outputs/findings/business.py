"""Whether the stations of a run pay, where drivers pay a price."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from roadwatt.outputs.analysis.intervals import estimate
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.content import Finding, TextTable, table
from roadwatt.outputs.words import counted, duration, number, sentences

SHORT_DAYS = 360
"""Yearly figures from a shorter run come with a caution."""


def business_findings(data: JobData) -> Iterator[Finding]:
    if not data.files("business"):
        return
    rows = data.whole("business")
    scenario = data.info["scenario"]
    totals = rows.groupby("replication")[
        ["sold_kwh", "revenue", "bill", "upkeep", "capital", "net_present_value"]
    ].sum()
    mean = totals.mean()
    finance = scenario["finance"]
    money = data.money
    years = counted(finance.get("life_years") or scenario["planner"]["costs"]["life_years"], "year")
    rate = f"at {number(100 * finance['discount_rate'])}%" if finance["discount_rate"] else "without discounting"
    margin = mean["revenue"] - mean["bill"] - mean["upkeep"]
    by_station = rows.groupby("station")["net_present_value"].mean()
    even = (rows["break_even_per_kwh"] * rows["sold_kwh"]).sum() / (rows["sold_kwh"].sum() or np.nan)
    scaled = f"These yearly figures scale up the {duration(data.clock.horizon_min)} simulated."
    yield Finding(
        "Business",
        sentences(
            f"In a year drivers pay {money(mean['revenue'])}, energy costs {money(mean['bill'])} and upkeep "
            f"{money(mean['upkeep'])}.",
            f"On a capital of {money(mean['capital'])}, the net present value over {years} {rate} is "
            f"{money(estimate(totals['net_present_value']))}.",
            f"It pays back in {_span(mean['capital'] / margin)}." if margin > 0 else "It never pays back.",
            f"It breaks even at a price of {money(even)} a kWh." if even > 0 else "",
            f"{(by_station < 0).sum():,} of {len(by_station):,} stations lose money." if len(by_station) > 1 else "",
            scaled if data.clock.days < SHORT_DAYS else "",
        ),
    )
    if not scenario.get("market"):
        yield Finding("Business", "There is no market, so these figures take energy as free.", alert=True)
    if _has_battery(scenario.get("microgrids") or {}) and not scenario["sizing"].get("battery_per_kwh"):
        text = "The batteries are not in the capital. Give their price as sizing.battery_per_kwh."
        yield Finding("Business", text, alert=True)


def business_table(data: JobData) -> TextTable:
    """Empty without a price."""
    money = f" ({data.currency})" if data.currency else ""
    headers = {
        "sold_kwh": "kWh a year",
        "utilisation": "Utilisation (%)",
        "revenue": f"Revenue a year{money}",
        "bill": f"Bill a year{money}",
        "upkeep": f"Upkeep a year{money}",
        "capital": f"Capital{money}",
        "net_present_value": f"Net present value{money}",
        "payback_years": "Payback (years)",
        "break_even_per_kwh": f"Break-even price{money}",
    }
    rows = []
    if data.files("business"):
        means = data.whole("business").groupby("station", sort=False)[list(headers)].mean()
        margin = means["revenue"] - means["bill"] - means["upkeep"]
        means = means.assign(
            utilisation=100 * means["utilisation"], payback_years=means["capital"] / margin[margin > 0]
        )
        for station, own in means.iterrows():
            rows.append((data.name(str(station)), *("none" if np.isnan(cell) else number(cell) for cell in own)))
    return table("The business case of each station", ("Station", *headers.values()), rows, "business")


def _span(years: float) -> str:
    return counted(math.ceil(12 * years), "month") if years < 2 else counted(round(years, 1), "year")


def _has_battery(microgrids: dict[str, Any]) -> bool:
    return any((site or {}).get("battery_kwh") for site in (microgrids, *microgrids.get("sites", {}).values()))
