"""Scenarios, points or policies set against each other, paired by replication."""

from functools import cached_property

import numpy as np
import pandas as pd

from roadwatt.outputs.analysis.intervals import Estimate
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.ranking import OPTIMUM, excess
from roadwatt.outputs.analysis.sweep_points import place_of
from roadwatt.outputs.store.results import group_columns
from roadwatt.outputs.store.tables import TABLES

_AIMS = ("net_present_value", "network_cost", "total_cost_per_day", "total_cost", "electricity_cost", "energy_cost")
_ROUNDING = 1e-9


class Variants:
    def __init__(self, data: JobData) -> None:
        self._data = data
        summary = data.summary
        summary = summary[summary["feasible"]] if "feasible" in summary else summary
        keys = [key for key in group_columns(data.results) if key != "policy" or "policies" not in data.info["options"]]
        policy = summary["policy"] if "policies" in data.info["options"] else pd.Series("", summary.index)
        places = (
            [place_of(data, point) for point in summary[keys].itertuples(index=False)] if keys else [""] * len(policy)
        )
        names = [", ".join(filter(None, own)) for own in zip(places, policy, strict=True)]
        numbers = [name for name, (kind, _) in TABLES["summary"].columns.items() if kind in ("int", "float")]
        self.measures = [name for name in (*numbers, "electricity_cost") if name in summary and name not in keys]
        self.table = summary[self.measures].astype(float).assign(replication=summary["replication"], variant=names)
        self._kin = policy if keys else pd.Series("", summary.index)
        """A variant is set against the first of its kin."""
        foreseeing = (policy == OPTIMUM) | (summary.get("charging.sharing") == OPTIMUM)
        self._choices = self.table[~foreseeing]

    @cached_property
    def rows(self) -> dict[str, pd.DataFrame]:
        """By variant, indexed by replication."""
        return dict(list(self.table.set_index("replication").groupby("variant", sort=False)))

    @cached_property
    def differences(self) -> pd.DataFrame:
        """The table of that name."""
        from scipy.special import stdtrit

        table = self.table.assign(against=self.table.groupby(self._kin)["variant"].transform("first"))
        first = table.set_index(["variant", "replication"])[self.measures]
        others = table[table["variant"] != table["against"]]
        paired = others[self.measures] - first.reindex(others.set_index(["against", "replication"]).index).to_numpy()
        changes = paired.assign(variant=others["variant"], against=others["against"])
        changes = changes.melt(["variant", "against"], var_name="measure").dropna()
        found = changes.groupby(["measure", "variant", "against"], sort=False)["value"].agg(["mean", "sem", "count"])
        half = stdtrit(found["count"] - 1, 0.975) * found["sem"]
        found = found.assign(low=found["mean"] - half, high=found["mean"] + half, replications=found["count"])
        return found[["mean", "low", "high", "replications"]].reset_index()

    def changes(self, measure: str) -> dict[tuple[str, str], Estimate]:
        """By variant and the one that it is set against. Empty if the measure is the same in all."""
        rows = self.differences[self.differences["measure"] == measure]
        if not (rows["mean"].abs() > _ROUNDING * self.table.filter([measure]).abs().to_numpy().max(initial=0)).any():
            return {}
        columns = ["variant", "against", "mean", "low", "high", "replications"]
        return {(name, against): Estimate(*own) for name, against, *own in rows[columns].itertuples(index=False)}

    @cached_property
    def aim(self) -> str | None:
        """The measure by which one variant is better than another."""
        aims = [name for name in (*_AIMS, "wait_mean_min") if name != "network_cost" or self._data.has_trips]
        if self._choices["variant"].nunique() < 2:
            return None
        return next((name for name in aims if name in self.measures and self._differs(name)), None)

    @cached_property
    def regrets(self) -> pd.DataFrame:
        """By replication and variant, how far it is behind that replication's best. The best mean comes first."""
        values = self._choices.pivot(index="replication", columns="variant", values=self.aim).dropna(axis=1, how="all")
        losses = -values if self.aim == "net_present_value" else values
        regrets = losses.sub(losses.min(axis=1), axis=0)
        return regrets[regrets.mean().sort_values(kind="stable").index]

    def leads(self) -> dict[str, Estimate]:
        """By how much the best variant beats each other one, the nearest first."""
        best, *others = self.regrets
        return {
            name: excess(self.regrets[name].to_frame("regret"), self.regrets[best].to_frame("regret"), "regret")
            for name in others
        }

    def _differs(self, measure: str) -> bool:
        means = self._choices.groupby("variant")[measure].mean()
        return bool(means.max() - means.min() > _ROUNDING * np.abs(means).max())
