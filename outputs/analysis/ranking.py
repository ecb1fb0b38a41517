"""Policies set against each other and against the optimum."""

import math

import pandas as pd

from roadwatt.outputs.analysis.intervals import Estimate, estimate

OPTIMUM = "offline"
BASELINE = "no-storage"
Ranking = dict[str, pd.DataFrame]
"""Each policy's rows of `summary`, indexed by replication."""


def ranked(rows: pd.DataFrame) -> Ranking:
    """The lowest mean `total_cost` first, and the optimum last. `rows` are indexed by replication."""
    groups = rows.groupby("policy", sort=False)
    return dict(sorted(groups, key=lambda group: (group[0] == OPTIMUM, group[1]["total_cost"].mean())))


def excess(rows: pd.DataFrame, other: pd.DataFrame, column: str = "total_cost") -> Estimate:
    """How far `rows` lie above `other`, paired by replication, which takes out the chance that both share."""
    return estimate((rows[column] - other[column]).dropna())


def rivals(ranking: Ranking) -> list[str]:
    """The policies that these replications cannot tell from the one with the lowest mean."""
    best, *others = (name for name in ranking if name != OPTIMUM)
    rounding = 1e-9 * abs(ranking[best]["total_cost"].mean())
    gaps = {name: excess(ranking[name], ranking[best]) for name in others}
    return [name for name, more in gaps.items() if more.mean <= rounding or more.low <= 0]


def has_own_optima(summary: pd.DataFrame) -> bool:
    """Whether the policies met different demands, as they do where blackouts or limits hold cars back."""
    optima = summary.groupby("policy")["offline_cost"].mean()
    return bool(optima.max() - optima.min() > 1e-6 * optima.abs().max())


def broken_claims(rows: pd.DataFrame) -> int:
    """The replications in which a policy costs more than it claims that it can."""
    return int((rows["ratio"] > rows["claimed_ratio"] * (1 + 1e-9)).sum())


def electricity_cost(summary: pd.DataFrame) -> pd.Series:
    """The cost of energy with the demand and fixed charges, which older folders lack."""
    return summary["energy_cost"] + summary.filter(["demand_charge", "fixed_charge"]).sum(axis=1)


def with_merits(summary: pd.DataFrame) -> pd.DataFrame:
    """One comparison's rows with `ratio` and `saving`, both of the whole bill, and NaN where they have no meaning.

    The share of the saving is a ratio of two means, since one replication may offer no saving at all. Its rows hold
    the ratio's first-order expansion: their mean is the ratio, and their spread gives its interval.
    """
    bill = electricity_cost(summary)
    positive = (summary["offline_cost"] > 0).groupby(summary["policy"]).transform("all")
    merits = summary.assign(ratio=(bill / summary["offline_cost"]).where(positive), saving=math.nan)
    costs = summary.assign(electricity_cost=bill).pivot(
        index="replication", columns="policy", values="electricity_cost"
    )
    if BASELINE in costs and OPTIMUM in costs:
        possible = summary["replication"].map(costs[BASELINE] - costs[OPTIMUM])
        saved = summary["replication"].map(costs[BASELINE]) - bill
        if possible.mean() > 1e-6 * abs(costs[BASELINE].mean()):
            share = saved.groupby(summary["policy"]).transform("mean") / possible.mean()
            merits["saving"] = share + (saved - share * possible) / possible.mean()
    return merits
