"""A sweep's points and what was measured at each."""

import json
from contextlib import suppress
from itertools import product
from typing import Any

import pandas as pd

from roadwatt.models.labels import in_words
from roadwatt.outputs.analysis.caveats import listed_measures, qualifiers, with_qualifiers
from roadwatt.outputs.analysis.comparisons import RANDOM_METHODS
from roadwatt.outputs.analysis.intervals import Estimate
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import has, occurs
from roadwatt.outputs.analysis.ranking import OPTIMUM, with_merits
from roadwatt.outputs.store.record import POINT_JOBS

Point = tuple[Any, ...]
"""A value of each varied key."""
_LEADING = {
    "plan": ("total_cost_per_day", "stations", "units", "covered_share"),
    "run": (
        "wait_mean_min",
        "network_cost",
        "electricity_cost",
        "energy_cost",
        "net_present_value",
        "v_min_pu",
        "held_up_share",
        "unserved_kwh",
    ),
    "compare": ("total_cost", "ratio", "blackout_delay_min"),
    "validate": ("fluid_error", "random_error", "checks_failed"),
}
_FURTHER = {
    "plan": tuple(f"{term}_cost_per_day" for term in ("wait", "detour", "loss", "voltage")),
    "run": ("wait_p99_min", "sessions", "demand_charge", "peak_import_kw", "loss_kwh", "stations", "units"),
    "compare": ("claimed_ratio", "saving", "demand_charge", "peak_import_kw", "shared_kwh", "unserved_kwh"),
    "validate": (),
}
_OF_SHARING = ("delivered_share", "electricity_cost", "energy_cost", "peak_import_kw", "peak_kw")
_ONLY_IF_ANY = (
    "held_up_share",
    "unserved_kwh",
    "blackout_delay_min",
    "demand_charge",
    "loss_cost_per_day",
    "voltage_cost_per_day",
)


class Points:
    """The rows of a sweep's `summary`, by policy and point."""

    def __init__(self, data: JobData) -> None:
        data.require_job(*POINT_JOBS)
        self._data = data
        data.needed("summary")
        options = data.info["options"]
        self.job: str = options["job"]
        self.values: dict[str, list[Any]] = {key: options["vary"][key] for key in options["order"]}
        self.keys = list(self.values)
        self.all: list[Point] = list(product(*self.values.values()))
        """In the order of their numbers."""
        failed = data.summary[~data.summary["feasible"]]
        self.reasons: dict[Point, str] = {point: own["reason"].iloc[0] for point, own in failed.groupby(self.keys)}
        """For the points that have no plan."""
        self.table = self._widened(data, data.summary[data.summary["feasible"]]).set_index("replication")
        self.policies: list[str] = list(self.table["policy"].unique()) if self.job == "compare" else [""]
        """Outside a comparison there is one, which has no name."""
        by = [self.table["policy"] if self.job == "compare" else pd.Series("", self.table.index).to_numpy(), *self.keys]
        self.rows: dict[tuple[str, Point], pd.DataFrame] = {
            (key[0], key[1:]): own for key, own in self.table.groupby(by, sort=False)
        }
        if not data.has_trips and not any(key.startswith("demand") for key in self.keys):
            self.table = self.table.drop(columns="network_cost", errors="ignore")
        self.measures = {
            name: measure for name, measure in data.measures.items() if name not in self.keys and has(self.table, name)
        }
        self._estimates: dict[str, dict[str, dict[Point, Estimate]]] = {}

    @property
    def chief(self) -> list[str]:
        """The measures that the report gives, the most telling first."""
        return self._with_the_rest(self.leading + [name for name in _FURTHER[self.job] if self._is_telling(name)])

    @property
    def brief(self) -> list[str]:
        """Those that a terminal has room for."""
        return self._with_the_rest(self.leading)

    @property
    def leading(self) -> list[str]:
        names = [name for name in _LEADING[self.job] if self._is_telling(name)]
        if self.job == "run" and "charging.sharing" in self.keys:
            first = [name for name in _OF_SHARING if self._is_telling(name)]
            names = list(dict.fromkeys([*first, *(name for name in names if self.changes(name))])) or names
        elif self.job == "run" and any(occurs(self.table, name) for name in ("lost_kwh", "short_kwh")):
            names += ["delivered_share"]
        return [name for name in names if name != "energy_cost" or "electricity_cost" not in names]

    def qualified(self, measure: str) -> set[Point]:
        """The points at which the measure needs a caveat."""
        if not qualifiers(self.table, measure):
            return set()
        return {point for (_, point), own in self.rows.items() if qualifiers(own, measure)}

    @property
    def varied(self) -> list[str]:
        """The keys with more than one value, or else the first."""
        return [key for key, values in self.values.items() if len(values) > 1] or self.keys[:1]

    def numeric(self, key: str) -> bool:
        return not isinstance(self.values[key][0], str | bool)

    def estimates(self, measure: str) -> dict[str, dict[Point, Estimate]]:
        """By policy and point, wherever the measure has a value."""
        if measure not in self._estimates:
            found = self._estimates[measure] = {}
            for (policy, point), own in self.rows.items():
                by_definition = policy == OPTIMUM and measure in ("ratio", "saving")
                if not by_definition and self.measures[measure].applies(own):
                    found.setdefault(policy, {})[point] = self.measures[measure].in_unit(own)
        return self._estimates[measure]

    def changes(self, measure: str) -> bool:
        means = [value.mean for own in self.estimates(measure).values() for value in own.values()]
        return bool(means) and max(means) - min(means) > 1e-9 * max(map(abs, means))

    def place(self, point: Point) -> str:
        return place_of(self._data, point)

    def _is_telling(self, name: str) -> bool:
        """A count of failures that is 0 everywhere is not."""
        if name not in self.measures or not self.estimates(name):
            return False
        return name not in _ONLY_IF_ANY or occurs(self.table, name)

    def _with_the_rest(self, names: list[str]) -> list[str]:
        changing = [name for name in listed_measures(self.table, self.keys) if self.changes(name)]
        return [name for name in with_qualifiers(self.table, [*names, *changing]) if name in self.measures]

    def _widened(self, data: JobData, summary: pd.DataFrame) -> pd.DataFrame:
        """With the measures that other tables hold, or that are derived."""
        if summary.empty:
            return summary
        if "gap" in summary:
            # A gap of 1 stands for no proof at all, as in a plan for drivers who choose.
            summary = summary.assign(gap=summary["gap"].where(summary["gap"] < 1))
        if self.job == "compare":
            return pd.concat(with_merits(own) for _, own in summary.groupby(self.keys, sort=False))
        if "charging.sharing" in self.keys and "peak_import_kw" not in summary and data.files("station_summary"):
            by = [*self.keys, "replication"]
            summary = summary.merge(
                data.whole("station_summary").groupby(by)["peak_kw"].sum().reset_index(), "left", by
            )
        if self.job == "run" and data.files("plans"):
            plans = data.whole("plans")
            sizes = [name for name in ("stations", "units", "total_cost_per_day") if name not in summary]
            return summary.merge(plans[[*self.keys, *sizes]], "left", self.keys)
        if self.job == "validate":
            summary = summary.fillna({"trips_unservable": 0})
            totals = data.whole("validation").query("measure == 'wait_total_min'")
            for name, methods in (("fluid_error", ["fluid"]), ("random_error", RANDOM_METHODS)):
                sums = totals[totals["method"].isin(methods)].groupby(self.keys)[["predicted", "simulated"]].sum()
                error = sums["predicted"] / sums["simulated"].where(sums["simulated"] > 0) - 1
                summary = summary.merge(error.rename(name).reset_index(), "left", self.keys)
        return summary


def leading_measures(data: JobData) -> list[str]:
    """The few that sum up a simulation."""
    summary = data.summary
    hidden = {"network_cost": not data.has_trips, "energy_cost": "electricity_cost" in summary}
    return [name for name in (*_LEADING["run"], "lost_share") if occurs(summary, name) and not hidden.get(name)]


def place_of(data: JobData, point: Point) -> str:
    """A scenario's label, or the values of the keys that have more than one."""
    if data.job == "scenarios":
        return str(point[0])
    options = data.info["options"]
    values = dict(zip(options["order"], point, strict=True))
    varied = [key for key in values if len(options["vary"][key]) > 1] or list(values)[:1]
    return " and ".join(f"{key} = {spelt(values[key])}" for key in varied)


def spelt(value: Any) -> str:
    """As it would be written in a scenario. A column holds a mapping or a list as JSON."""
    if isinstance(value, str) and value.startswith(("{", "[")):
        with suppress(ValueError):
            return in_words(json.loads(value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)
