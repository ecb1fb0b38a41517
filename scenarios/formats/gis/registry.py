"""Tells GIS formats apart by their content. A new one is a file in this folder and a line of `FORMATS`."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from roadwatt.models.errors import InputError
from roadwatt.scenarios.document import InMemory, names_in
from roadwatt.scenarios.formats.gis import geojson, geopackage, openstreetmap, shapefile
from roadwatt.scenarios.formats.gis.layer import MOST_POINTS, GisSource, Layer
from roadwatt.scenarios.formats.gis.projection import to_degrees
from roadwatt.scenarios.formats.gis.zipped import unzipped
from roadwatt.scenarios.formats.tables.sheet import Sheet
from roadwatt.scenarios.formats.text import File, Remarks
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.keys.roads import GisKeys

FORMATS: tuple[tuple[Callable[[File], bool], Callable[[GisSource], Layer]], ...] = (
    (shapefile.is_shapefile, shapefile.read_shapefile),
    (geopackage.is_geopackage, geopackage.read_geopackage),
    (openstreetmap.is_openstreetmap, openstreetmap.read_openstreetmap),
    (geojson.is_geojson, geojson.read_geojson),
)
_NOT_READ = (".kml", ".kmz", ".gml", ".gdb", ".vrt", ".fgb", ".gpx", ".tab", ".mif", ".dxf")


def read_layer(reading: Reading, path: Path, name: str, keys: GisKeys, *, lines: bool) -> Layer | None:
    """None if the file is not from a GIS. `lines` says whether lines are looked for, or else points."""
    if name.lower().rstrip("/").endswith(_NOT_READ):
        raise InputError(f"{name}: this format is not read. Export it as a GeoPackage, GeoJSON or a Shapefile.")
    if path.is_dir():
        return None
    if name.lower().endswith(".pbf"):
        advice = "Keep just the main roads first, with `osmium tags-filter`."
        limits.within(path.stat().st_size, limits.FILE_BYTES, "bytes", name, advice)

    def beside(ending: str) -> File | None:
        own = next((own for own in names_in(path.parent) if own.lower() == path.stem.lower() + ending), None)
        return reading.open(path.parent / own, name.removesuffix(path.suffix) + ending) if own else None

    source = unzipped(GisSource(reading.open(path, name), beside, keys.layer, keys.encoding, lines))
    read = next((read for is_format, read in FORMATS if is_format(source.file)), None)
    return _within_limits(read(source)) if read else None


def layer_of_object(reading: Reading, held: InMemory) -> Layer | None:
    """From a GeoDataFrame, or anything else that describes itself as GeoJSON. None for other objects."""
    content = getattr(held.value, "__geo_interface__", None)
    if content is None:
        return None
    crs = getattr(held.value, "crs", None)
    content = {**content, "crs": crs.to_wkt() if crs else None}
    reading.record(held.name, repr(content).encode())
    return _within_limits(geojson.geojson_layer(content, held.name, reading.remarks))


def points_sheet(layer: Layer, crs: str | None, remarks: Remarks) -> Sheet:
    """The layer as a table whose first columns are `lon` and `lat`. A line or an area stands at its middle."""
    import shapely

    attributes = layer.attributes
    limits.within(attributes.rows * len(attributes.names), limits.TABLE_CELLS, "cells", layer.name)
    is_line = shapely.get_dimensions(layer.shapes) == 1
    is_line &= shapely.get_type_id(layer.shapes) != shapely.GeometryType.GEOMETRYCOLLECTION
    with np.errstate(all="ignore"):
        middles = shapely.centroid(layer.shapes)
        middles[is_line] = shapely.line_interpolate_point(layer.shapes[is_line], 0.5, normalized=True)
    points = np.full((len(middles), 2), np.nan)
    coordinates, rows = shapely.get_coordinates(middles, return_index=True)
    points[rows] = coordinates
    positions = to_degrees(points, layer.name, remarks, layer.crs, crs).tolist()
    names = [name for name in attributes.names if name.lower() not in ("lon", "lat")]
    cells = [[*position, *texts] for position, *texts in zip(positions, *map(attributes.texts, names), strict=True)]
    return Sheet(layer.name, [["lon", "lat", *names], *cells], list(range(len(cells) + 1)), remarks)


def _within_limits(layer: Layer) -> Layer:
    import shapely

    limits.within(shapely.get_num_coordinates(layer.shapes).sum(), MOST_POINTS, "points", layer.name)
    return layer
