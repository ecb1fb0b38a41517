"""GeoJSON. It is read without GDAL, which would fetch a coordinate system that the file links to."""

import json
import re
from typing import Any

import numpy as np

from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.gis.layer import MOST_FEATURES, GisSource, Layer, attributes_of_records
from roadwatt.scenarios.formats.json_text import holds_json, parse_json
from roadwatt.scenarios.formats.tables.records import check_whole
from roadwatt.scenarios.formats.text import File, Remarks, shown
from roadwatt.scenarios.schema import limits

_MOST_LISTS = 6_000_000
_ENDINGS = (".geojson", ".geojsonl")
_GEOMETRIC = re.compile(rb'"(features|Feature|(Multi)?(Point|LineString|Polygon))\\?"|"coordinates":\s*\[\s*\[')
_SHAPES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon", "GeometryCollection")


def is_geojson(file: File) -> bool:
    """Other JSON is a table."""
    name = file.name.lower()
    if holds_json(file):
        return bool(_GEOMETRIC.search(file.content.replace(b"\x00", b""))) or name.endswith(_ENDINGS)
    return name.endswith((".json", *_ENDINGS))


def read_geojson(source: GisSource) -> Layer:
    file = source.file
    text = file.text(source.encoding)
    limits.within(text.count("[") + text.count("{"), _MOST_LISTS, "points and features", file.name)
    return geojson_layer(parse_json(text, file.name), file.name, file.remarks)


def geojson_layer(content: Any, name: str, remarks: Remarks) -> Layer:
    """From the parsed text, or from the `__geo_interface__` of an object such as a GeoDataFrame.

    It is a collection of features, one feature or shape, or a list of any of these.
    """
    parts = content if isinstance(content, list) and content else [content]
    features = [feature for part in parts for feature in _features(part, name)]
    limits.within(len(features), MOST_FEATURES, "features", name)
    if "features" in parts[-1]:
        check_whole(parts[-1], len(features), name, remarks)
    shapes = np.empty(len(features), dtype=object)
    records = []
    for number, feature in enumerate(features):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
            raise InputError(f"{name}, feature {number + 1}: this is not a GeoJSON feature.")
        shapes[number] = _shape(feature.get("geometry"), f"{name}, feature {number + 1}")
        records.append(feature.get("properties") or {})
    return Layer(name, shapes, attributes_of_records(records), _crs(parts[0].get("crs")))


def _features(content: Any, name: str) -> list[Any]:
    if isinstance(content, dict):
        if content.get("type") in _SHAPES:
            return [{"geometry": content}]
        if isinstance(content.get("features"), list) and "geometryType" not in content:
            return list(content["features"])
        if content.get("type") == "Feature" or "geometry" in content:
            return [content]
    raise InputError(f"{name}: this JSON is not GeoJSON. Export it as GeoJSON, a GeoPackage or a Shapefile.")


def _shape(geometry: Any, place: str) -> Any:
    import shapely
    from shapely.errors import ShapelyError
    from shapely.geometry import shape

    if not geometry:
        return None
    try:
        if geometry["type"] == "LineString":
            return _line(geometry["coordinates"])
        if geometry["type"] == "MultiLineString":
            return shapely.MultiLineString([line for line in map(_line, geometry["coordinates"]) if line])
        return shape(geometry)
    except (ShapelyError, ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise InputError(f"{place}: its geometry is not valid GeoJSON: {shown(geometry)}.") from None


def _line(coordinates: Any) -> Any:
    """Heights and measures are dropped. A line of one point is none."""
    import shapely

    points = np.array([point[:2] for point in coordinates], dtype=np.float64)
    if not np.isfinite(points).all():
        raise ValueError
    return shapely.LineString(points) if len(points) > 1 else None


def _crs(member: Any) -> str | None:
    """The member `crs` of the first specification. One that is a link gives text that no reader of systems takes."""
    about = member.get("properties") if isinstance(member, dict) else None
    if not isinstance(about, dict):
        return member if isinstance(member, str) else None
    return str(about.get("name") or about.get("code") or json.dumps(about))
