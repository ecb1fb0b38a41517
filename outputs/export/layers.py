"""Stations, gaps and roads as layers for a GIS, in longitudes and latitudes."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.road_totals import stretches
from roadwatt.outputs.map.stations import station_frame


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    kind: str
    """The type of its geometries."""
    rows: pd.DataFrame
    coordinates: list[Any]
    """For each row, as GeoJSON nests them; None where a position is not known."""

    @property
    def geometries(self) -> list[dict[str, Any] | None]:
        return [{"type": self.kind, "coordinates": own} if own else None for own in self.coordinates]


def station_layer(data: JobData) -> Layer:
    rows = data.once(station_frame)
    positions = dict(zip(data.roads["nodes"], data.roads["positions"], strict=True))
    return Layer("stations", "Point", rows, [positions[node] for node in rows["node"]])


def gap_layer(data: JobData) -> Layer:
    import shapely
    from shapely.ops import substring

    def lines(parts: list[tuple[int, float, float]]) -> list[Any]:
        known = ((course, sorted(ends)) for link, *ends in parts if (course := _course(data, link)))
        cut = (substring(shapely.LineString(course), *ends, normalized=True) for course, ends in known)
        return [shapely.get_coordinates(line).tolist() for line in cut if line.length]

    return Layer(
        "gaps", "MultiLineString", gap_frame(data), [lines(gap["parts"]) for gap in data.coverage.get("gaps", ())]
    )


def gap_frame(data: JobData) -> pd.DataFrame:
    rows = pd.DataFrame(data.coverage.get("gaps", []), columns=["from", "to", "length_km", "span_km", "closable_km"])
    return rows.assign(**{end: rows[end].map(data.name) for end in ("from", "to")})


def road_layer(data: JobData) -> Layer:
    rows = data.once(stretches)
    return Layer("roads", "LineString", rows, [_course(data, link) for link in rows.index])


def geojson(layers: Iterable[Layer], labelled: bool = False) -> str:
    """One collection. If `labelled`, each feature's property `layer` says what it is."""
    features = []
    for layer in layers:
        rows = layer.rows.assign(layer=layer.name) if labelled else layer.rows
        records = rows.astype(object).where(rows.notna(), None).to_dict("records")
        for geometry, properties in zip(layer.geometries, records, strict=True):
            feature = {"type": "Feature", "geometry": geometry, "properties": properties}
            features.append(json.dumps(feature, ensure_ascii=False, allow_nan=False))
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def write_geopackage(layers: Iterable[Layer], path: Path) -> None:
    import pyogrio.raw
    from shapely.geometry import shape

    for layer in layers:
        shapes = np.array([own and shape(own).wkb for own in layer.geometries], dtype=object)
        rows = layer.rows.infer_objects()
        columns = [
            own.to_numpy() if own.dtype.kind in "bif" else own.astype(object).where(own.notna(), None).to_numpy()
            for _, own in rows.items()
        ]
        options = {"layer": layer.name, "driver": "GPKG", "geometry_type": layer.kind, "crs": "EPSG:4326"}
        pyogrio.raw.write(str(path), shapes, columns, list(rows), **options)


def _course(data: JobData, link: int) -> list[Any] | None:
    roads = data.roads
    course = roads.get("shapes", {}).get(str(link)) or [
        roads["positions"][roads[end][link]] for end in ("tail", "head")
    ]
    return course if all(course) else None
