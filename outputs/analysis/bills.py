"""The utility's bills, as means over the replications."""

import pandas as pd

from roadwatt.outputs.analysis.job_data import JobData, reduced

CHARGES = {"energy_charge": "energy", "demand_charge": "demand charges", "fixed_charge": "fixed charges"}
_AMOUNTS = ["month_share", "bought_kwh", "peak_kw", *CHARGES, "total", "other_cost"]


def has_tariff(data: JobData) -> bool:
    return bool(data.files("bills") and (data.info["scenario"].get("market") or {}).get("tariff"))


def mean_bills(data: JobData) -> pd.DataFrame:
    """Indexed by site and month, and first by policy in a comparison."""
    by = ["policy", "site", "month"] if data.job == "compare" else ["site", "month"]
    files = data.needed("bills")
    return reduced(files, [*by, *_AMOUNTS], by) / len(files)


def by_month(bills: pd.DataFrame) -> pd.DataFrame:
    """Summed over the sites. `peak_kw` is then the sum of the peaks that they are billed for."""
    return bills.groupby("month").agg(dict.fromkeys(_AMOUNTS, "sum") | {"month_share": "max"})


def part_month_caveat(bills: pd.DataFrame) -> str:
    """Empty unless demand charges rest mostly on months that the run covers only in part."""
    whole = bills["month_share"] > 0.9
    if bills["demand_charge"][~whole].sum() <= 0.1 * bills["demand_charge"].sum():
        return ""
    return (
        "A part of a month pays its share of the demand charges on its own peak, and a whole month's peak is likely "
        "to be higher."
    )
