"""What is known of each station on a map, and `stations.geojson`, which holds the same for a GIS."""

import json
import math
from dataclasses import asdict, dataclass
from typing import Literal

from roadwatt.outputs.analysis.equipment import equipment_of
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.store.results import ResultFolder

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


def mapped_stations(data: JobData) -> list[MappedStation]:
    """The largest first."""
    equipment = equipment_of(data)
    layout = data.layout or {node: sum(own["count"] for own in equipment[node]["groups"]) for node in equipment}
    names = dict(zip(data.roads["nodes"], data.roads["labels"] or data.roads["nodes"], strict=True))
    under_rules = data.coverage.get("stations", {})
    stations = []
    for node, units in layout.items():
        status, new_units = _status(data, node, units)
        max_unit_kw = total_kw = None
        own = equipment.get(node, {})
        if groups := own.get("groups"):
            max_unit_kw = max(group["kw"] for group in groups)
            total_kw = min(sum(group["count"] * group["kw"] for group in groups), own["site_kw"] or math.inf)
        facts = node, names[node] or node, status, units, new_units, max_unit_kw, total_kw, under_rules.get(node)
        stations.append(MappedStation(*facts, own.get("operator"), own.get("kind"), *_figures(data, node)))
    return sorted(stations, key=lambda station: -station.units)


def stations_geojson(results: ResultFolder) -> str | None:
    """None unless the roads have longitudes and latitudes, which are all that GeoJSON allows."""
    data = JobData(results)
    if data.job not in MAPPED_JOBS or not (data.roads.get("geographic") and data.roads["positions"]):
        return None
    positions = dict(zip(data.roads["nodes"], data.roads["positions"], strict=True))
    features = []
    for station in mapped_stations(data):
        point = positions[station.node] and {"type": "Point", "coordinates": positions[station.node]}
        feature = {"type": "Feature", "geometry": point, "properties": asdict(station)}
        features.append(json.dumps(feature, ensure_ascii=False, allow_nan=False))
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def _status(data: JobData, node: str, units: int) -> tuple[Status, int | None]:
    before = data.roads.get("existing", {}).get(node, 0)
    if not data.plan or "existing" not in data.roads:
        return "given", None
    if not before:
        return "new", units
    return "enlarged" if units > before else "existing", max(units - before, 0)


def _figures(
    data: JobData, node: str
) -> tuple[Literal["simulated", "predicted"] | None, float | None, float | None, float | None]:
    if (rows := data.stations.get(node)) is not None:
        sessions, mean_min, p99_min = rows[["sessions", "wait_mean_min", "wait_p99_min"]].fillna(0).mean().tolist()
        return "simulated", sessions / data.clock.days, mean_min, p99_min
    if forecast := data.plan.get("forecast", {}).get(node):
        p99_min = forecast["wait_limit_min"] if data.limited_measure == "wait_p99_min" else None
        return "predicted", forecast["sessions_per_day"], data.predicted_wait_min(node), p99_min
    return None, None, None, None
