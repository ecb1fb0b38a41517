"""GeoJSON. It is read without GDAL, which would fetch a coordinate system that the file links to."""

import json
import re
from typing import Any

import numpy as np

from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.gis.layer import MOST_FEATURES, GisSource, Layer, attributes_of_records
from roadwatt.scenarios.formats.json_text import parse_json
from roadwatt.scenarios.formats.text import File, shown
from roadwatt.scenarios.schema import limits

_MOST_LISTS = 6_000_000
_SHAPES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon", "GeometryCollection")


def is_geojson(file: File) -> bool:
    start = file.content[:2000].replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe\x1e \t\r\n")
    return start.startswith(b"{") or file.name.lower().endswith((".geojson", ".geojsonl", ".json"))


def read_geojson(source: GisSource) -> Layer:
    """A collection of features, one feature or shape, or a feature on each line."""
    name = source.file.name
    text = source.file.text(source.encoding).replace("\x1e", "").strip()
    limits.within(text.count("[") + text.count("{"), _MOST_LISTS, "points and features", name)
    if re.search(r"\}[ \t]*\n\s*\{", text):
        text = '{"features": [' + re.sub(r"\}(?=[ \t]*\n\s*\{)", "},", text) + "]}"
    return geojson_layer(parse_json(text, name), name)


def geojson_layer(content: Any, name: str) -> Layer:
    """From the parsed text, or from the `__geo_interface__` of an object such as a GeoDataFrame."""
    kind = content.get("type") if isinstance(content, dict) else None
    if kind in _SHAPES:
        features = [{"geometry": content}]
    elif kind == "Feature":
        features = [content]
    elif isinstance(content, dict) and isinstance(content.get("features"), list) and "geometryType" not in content:
        features = content["features"]
    else:
        raise InputError(f"{name}: this JSON is not GeoJSON. Export it as GeoJSON, a GeoPackage or a Shapefile.")
    limits.within(len(features), MOST_FEATURES, "features", name)
    about = content.get("properties")
    if content.get("exceededTransferLimit") or (isinstance(about, dict) and about.get("exceededTransferLimit")):
        raise InputError(f"{name}: the server cut this download short (exceededTransferLimit). Get the whole layer.")
    shapes = np.empty(len(features), dtype=object)
    records = []
    for number, feature in enumerate(features):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
            raise InputError(f"{name}, feature {number + 1}: this is not a GeoJSON feature.")
        shapes[number] = _shape(feature.get("geometry"), f"{name}, feature {number + 1}")
        records.append(feature.get("properties") or {})
    return Layer(name, shapes, attributes_of_records(records), _crs(content.get("crs")))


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
