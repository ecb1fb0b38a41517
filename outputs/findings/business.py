"""Whether the stations of a run pay, where drivers pay a price."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from roadwatt.models.finance.business import BusinessCase
from roadwatt.models.finance.settings import Finance
from roadwatt.outputs.analysis.caveats import caveat
from roadwatt.outputs.analysis.intervals import estimate
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import NO_CURRENCY, occurs
from roadwatt.outputs.content import Finding, TextTable, table
from roadwatt.outputs.words import counted, duration, number, sentences

_AMOUNTS = ("sold_kwh", "revenue", "bill")
SHORT_DAYS = 360
"""Yearly figures from a shorter run come with a caution."""


def business_findings(data: JobData) -> Iterator[Finding]:
    if not data.files("business"):
        return
    rows = _with_added(data.whole("business"))
    totals = rows.groupby("replication").sum(numeric_only=True)
    mean = totals.mean()
    stated = data.info["scenario"]["finance"]
    life_years = stated.get("life_years") or data.info["scenario"]["planner"]["costs"]["life_years"]
    finance = Finance(life_years, stated["discount_rate"], stated["upkeep_share"])
    case = BusinessCase(
        finance, *(np.array([mean[name]]) for name in ("capital", *(f"added_{key}" for key in _AMOUNTS)))
    )
    money = data.money
    rate = f"at {number(100 * finance.discount_rate)}%" if finance.discount_rate else "without discounting"
    stood = occurs(rows, "before_sold_kwh")
    losing = (rows.groupby("station")["net_present_value"].mean() < 0).tolist()
    yield Finding(
        "Business",
        sentences(
            f"In a year drivers pay {money(mean['revenue'])}, energy costs {money(mean['bill'])} and upkeep "
            f"{money(mean['upkeep'])}.",
            f"The stations that stand would take {money(mean['before_revenue'])} and pay {money(mean['before_bill'])} "
            "by themselves, so only the rest counts."
            if stood
            else "",
            f"Drivers who leave, or leave short, take {money(mean['lost_revenue'])} elsewhere."
            if occurs(rows, "lost_revenue")
            else "",
            f"On a capital of {money(mean['capital'])}, the net present value over {counted(life_years, 'year')} "
            f"{rate} is {money(estimate(totals['net_present_value']))}.",
            _payback(case),
            f"It breaks even at a price of {money(even)} a kWh."
            if (even := case.break_even_per_kwh.item()) > 0
            else "",
            f"{sum(losing):,} of {len(losing):,} stations lose money." if len(losing) > 1 and not stood else "",
            scaled_note(data),
        ),
    )
    yield Finding("Business", caveat(data.summary, "net_present_value", subject="That value"), alert=True)


def scaled_note(data: JobData) -> str:
    short = data.clock.days < SHORT_DAYS
    return f"The yearly figures scale up the {duration(data.clock.horizon_min)} simulated." if short else ""


def business_table(data: JobData) -> TextTable:
    """Empty without a price."""
    money = f" ({data.currency or NO_CURRENCY})"
    headers = {
        "sold_kwh": "kWh a year",
        "utilisation": "Utilisation (%)",
        "revenue": f"Revenue a year{money}",
        "lost_revenue": f"Lost revenue{money}",
        "bill": f"Bill a year{money}",
        "added_revenue": f"Added revenue{money}",
        "added_bill": f"Added bill{money}",
        "upkeep": f"Upkeep a year{money}",
        "capital": f"Capital{money}",
        "net_present_value": f"Net present value{money}",
        "payback_years": "Payback (years)",
        "break_even_per_kwh": f"Break-even price{money}",
    }
    rows = []
    if data.files("business"):
        business = _with_added(data.whole("business"))
        if not occurs(business, "lost_revenue"):
            del headers["lost_revenue"]
        means = business.groupby("station", sort=False)[list(headers)].mean()
        margin = means["added_revenue"] - means["added_bill"] - means["upkeep"]
        if not occurs(business, "before_sold_kwh"):
            del headers["added_revenue"], headers["added_bill"]
        means = means.assign(
            utilisation=100 * means["utilisation"], payback_years=means["capital"] / margin[margin > 0]
        )
        for station, own in means[list(headers)].iterrows():
            rows.append((data.name(str(station)), *("none" if np.isnan(cell) else number(cell) for cell in own)))
    return table("The business case of each station", ("Station", *headers.values()), rows, "business")


def _with_added(rows: pd.DataFrame) -> pd.DataFrame:
    """Beyond what there was before. Older results do not say that."""
    before = rows.reindex(columns=[f"before_{key}" for key in _AMOUNTS]).fillna(0.0)
    return rows.assign(**before, **{f"added_{key}": rows[key] - before[f"before_{key}"] for key in _AMOUNTS})


def _payback(case: BusinessCase) -> str:
    years = case.payback_years.item()
    if not case.capital.any():
        return ""
    if math.isnan(years):
        return "It never pays back."
    return (
        f"It pays back in {counted(math.ceil(12 * years), 'month') if years < 2 else counted(round(years, 1), 'year')}."
    )
