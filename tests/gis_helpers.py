"""Made-up roads near the equator and in Bavaria, written in each GIS format."""

import json
import zipfile
from pathlib import Path

import numpy as np
import shapely
from pyogrio.raw import write
from pyproj import Transformer

import roadwatt
from roadwatt.models.roads.distances import distances

DEGREE_KM = 111.319491
"""Along the equator of WGS 84."""
NORTH_DEGREE_KM = 110.574
"""Northward from it."""

BAVARIA = [
    ([(11.0, 48.0), (11.2, 48.03), (11.5, 48.0), (11.9, 48.1)], {"kind": "A", "ref": 9}),
    ([(11.3, 47.8), (11.32, 48.2), (11.3125, 48.4005)], {"kind": "Bundesstraße", "ref": 11}),
    ([(11.5, 48.0003), (11.6, 48.3)], {"kind": "Bundesstraße", "ref": 12}),
    ([(11.6, 48.3), (11.3125, 48.4005)], {"kind": "L", "ref": 13}),
]


def geojson(lines, name="roads.geojson", **members):
    """Each line is its points, or a pair of its points and its attributes."""
    pairs = [line if isinstance(line[1], dict) else (line, {}) for line in lines]
    features = [
        {"type": "Feature", "properties": about, "geometry": {"type": "LineString", "coordinates": points}}
        for points, about in pairs
    ]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", **members, "features": features}), encoding="utf-8")
    return name


def by_gdal(name, lines, crs="EPSG:4326", **options):
    project = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    shapes = [np.column_stack(project(*map(list, zip(*points, strict=True)))) for points, _ in lines]
    shapes = [shapely.LineString(points) if len(points) > 1 else shapely.Point(points) for points in shapes]
    names = list(lines[0][1])
    columns = [np.array([about[name] for _, about in lines]) for name in names]
    columns = [column.astype(object) if column.dtype.kind == "U" else column for column in columns]
    write(name, shapely.to_wkb(shapes), columns, names, crs=crs, geometry_type=shapes[0].geom_type, **options)
    return name


def zipped(name, pattern):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(Path().glob(pattern)):
            archive.write(path, f"download/{path.name}")
            archive.writestr(f"__MACOSX/download/._{path.name}", b"")
    return name


def roads_of(file, **keys):
    return roadwatt.load({"roads": {"file": file, **keys}}).roads


def km_between(roads, start, end):
    """By road, between the nodes that are nearest to two positions."""
    nodes = np.array([np.hypot(*(roads.positions - point).T).argmin() for point in (start, end)])
    return distances(roads, nodes).km[0, 1]
