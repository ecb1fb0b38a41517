"""What is known of each station, for maps, tables and exports."""

import math
from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np
import pandas as pd

from roadwatt.outputs.analysis.equipment import equipment_of
from roadwatt.outputs.analysis.job_data import JobData

Status = Literal["given", "existing", "enlarged", "new"]
MAPPED_JOBS = ("run", "plan", "coverage", "calibrate", "rollout")


@dataclass(frozen=True)
class MappedStation:
    """Figures are means over the replications, or a plan's predictions. None where the job has none."""

    node: str
    name: str
    status: Status
    """`given` by the scenario, or what the plan does there."""
    units: int
    new_units: int | None
    max_unit_kw: float | None
    total_kw: float | None
    under_rules: str | None
    """`counts`, `one way`, `too weak` or `off the roads`, where the scenario has `rules`."""
    operator: str | None
    kind: str | None
    figures: Literal["simulated", "predicted"] | None = None
    sessions_per_day: float | None = None
    wait_mean_min: float | None = None
    wait_p99_min: float | None = None
    road: str | None = None
    new_kw: float | None = None
    capital: float | None = None


def mapped_stations(data: JobData) -> list[MappedStation]:
    """The largest first."""
    equipment = equipment_of(data)
    layout = data.layout or {node: sum(own["count"] for own in equipment[node]["groups"]) for node in equipment}
    builds = data.info.get("builds") or {}
    under_rules = data.coverage.get("stations", {})
    stations = []
    for node, units in layout.items():
        status, new_units = _status(data, node, units)
        max_unit_kw = total_kw = None
        own = equipment.get(node, {})
        if groups := own.get("groups"):
            max_unit_kw = max(group["kw"] for group in groups)
            total_kw = min(sum(group["count"] * group["kw"] for group in groups), own["site_kw"] or math.inf)
        facts = (
            node,
            data.labels.get(node, node),
            status,
            units,
            new_units,
            max_unit_kw,
            total_kw,
            under_rules.get(node),
        )
        station = MappedStation(*facts, own.get("operator"), own.get("kind"), *_figures(data, node))
        new_kw, capital = builds.get(node, (None, None))
        stations.append(replace(station, road=data.road_at.get(node), new_kw=new_kw, capital=capital))
    return sorted(stations, key=lambda station: -station.units)


def _status(data: JobData, node: str, units: int) -> tuple[Status, int | None]:
    before = data.roads.get("existing", {}).get(node, 0)
    if not data.plan or "existing" not in data.roads:
        return "given", None
    if not before:
        return "new", units
    return "enlarged" if units > before else "existing", max(units - before, 0)


def _simulated(data: JobData) -> dict[str, list[float]]:
    """By station, its sessions and its two waits. A replication without a stop counts as one without a wait."""
    rows = data.station_rows
    if not len(rows):
        return {}
    station, names = pd.factorize(rows["station"])
    columns = (np.nan_to_num(rows[name].to_numpy(float)) for name in ("sessions", "wait_mean_min", "wait_p99_min"))
    means = np.column_stack([np.bincount(station, column) / np.bincount(station) for column in columns])
    return dict(zip(names, means.tolist(), strict=True))


def _figures(
    data: JobData, node: str
) -> tuple[Literal["simulated", "predicted"] | None, float | None, float | None, float | None]:
    if simulated := data.once(_simulated).get(node):
        sessions, mean_min, p99_min = simulated
        return "simulated", sessions / data.clock.days, mean_min, p99_min
    if forecast := data.plan.get("forecast", {}).get(node):
        limited_min = forecast["wait_limit_min"] if data.limited_measure == "wait_p99_min" else None
        return "predicted", forecast["sessions_per_day"], data.predicted_wait_min(node), limited_min
    return None, None, None, None


def station_frame(data: JobData) -> pd.DataFrame:
    """Those that a plan builds or enlarges come first, and then the busiest."""
    rows = pd.DataFrame(mapped_stations(data), columns=[own.name for own in fields(MappedStation)])
    order = rows[["new_units", "sessions_per_day"]].astype(float).fillna(0)
    return rows.loc[order.sort_values(list(order), ascending=False, kind="stable").index].reset_index(drop=True)
