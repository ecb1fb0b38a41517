"""Positions in tables, in any of the ways that publishers write them."""

import re

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.gis.projection import fits_degrees, to_degrees
from roadwatt.scenarios.formats.tables.numbers import MISSING
from roadwatt.scenarios.formats.tables.table import Table
from roadwatt.scenarios.formats.text import listed, shown
from roadwatt.scenarios.formats.units import words_of

POSITION_HEADERS = {
    "lon": "lon lng long longitude longtitude langengrad laengengrad longitud longitudine lonwgs84 intptlong",
    "lat": "lat latitude breitengrad latitud latitudine latwgs84 intptlat",
    "x": "x xcoord xcoordinate pointx easting east rechtswert",
    "y": "y ycoord ycoordinate pointy northing north hochwert",
    "position": "wkt geometry geom thegeom point position coordinates coordonneesxy geopoint geopoint2d latlon latlng "
    "latlong lonlat",
}
_NUMBER = r"([-+]?\d{1,12}(?:\.\d{1,30})?(?:[eE][-+]?\d{1,2})?)"
_POINT = re.compile(rf"(?:SRID=\d+;)?(?:MULTI)?POINT ?Z?M? ?\(+ ?{_NUMBER} +{_NUMBER}(?: [^,()]*)?\)+", re.IGNORECASE)
_PAIR = re.compile(rf"[\[(]? ?{_NUMBER}(?: ?[,;] ?| ){_NUMBER} ?[\])]?")
_SEXAGESIMAL = re.compile(
    r"([NSEW-]?) ?(\d{1,3}(?:\.\d+)?) ?[°º]? ?(?:(\d{1,2}(?:\.\d+)?) ?['′’] ?)?"
    r"""(?:(\d{1,2}(?:\.\d+)?) ?(?:["″”]|'') ?)?([NSEW]?)"""
)


def positions_of(table: Table, crs: str | None = None) -> Floats:
    """Rows of longitude and latitude, NaN where a cell is empty, from a table read with `POSITION_HEADERS`.

    With `crs`, x and y come first. Values under longitude and latitude are returned even if they are impossible, so
    that the caller can refuse or count them.
    """
    sheet = table.sheet
    has_degrees = {"lon", "lat"} <= table.roles.keys()
    has_xy = {"x", "y"} <= table.roles.keys()
    if has_degrees and not (crs and has_xy):
        points = np.column_stack([degrees(table, "lon"), degrees(table, "lat")])
        if not crs or fits_degrees(points):
            return points
    elif has_xy:
        points = np.column_stack([table.numbers(table.roles[axis], axis) for axis in "xy"])
    elif "position" in table.roles:
        points = _pairs(table)
    else:
        raise InputError(
            f"{sheet.name}: there are no positions among {listed([shown(name) for name in table.header], 30)}. Use the "
            "headers lat and lon, or say which is which beside `file`, as in `columns: {lat: ..., lon: ...}`."
        )
    return to_degrees(points, sheet.name, sheet.remarks, None, crs)


def require_possible(table: Table, positions: Floats) -> None:
    def problem(row: int) -> str:
        lon, lat = positions[row]
        swapped = " Are the two swapped?" if abs(lon) <= 90 < abs(lat) <= 180 else ""
        return f"lon must be in degrees from -180 to 180 and lat from -90 to 90, not {lon:g} and {lat:g}.{swapped}"

    table.refuse(np.flatnonzero((np.abs(positions) > (180, 90)).any(axis=1)).tolist(), problem)


def degrees(table: Table, role: str) -> Floats:
    """From decimal degrees, or from degrees, minutes and seconds."""
    texts = table.texts(table.roles[role])
    if not any(re.search(r"[°º]|^[NSEW] ?\d|\d ?[NSEW]$", text) for text in texts):
        return table.numbers(table.roles[role], role)
    values = np.array([_sexagesimal(text) for text in texts])
    table.refuse(
        np.flatnonzero(np.isinf(values)).tolist(), lambda row: f"{role} must be in degrees, not {shown(texts[row])}."
    )
    return values


def _sexagesimal(text: str) -> float:
    if not (parts := _SEXAGESIMAL.fullmatch(text.replace(",", "."))):
        return np.nan if text.lower() in MISSING else np.inf
    value = float(parts[2]) + float(parts[3] or 0) / 60 + float(parts[4] or 0) / 3600
    return -value if {parts[1], parts[5]} & {"-", "S", "W"} else value


def _pairs(table: Table) -> Floats:
    """`POINT (x y)` and `[x, y]` have the longitude first. For a bare pair the header or the values must tell."""
    header = table.header[table.roles["position"]]
    texts = table.texts(table.roles["position"])
    found = [_POINT.fullmatch(text) or _PAIR.fullmatch(text) for text in texts]
    wrong = [row for row, text in enumerate(texts) if not found[row] and text.lower() not in MISSING]
    table.refuse(wrong, lambda row: f"a position is written as POINT (lon lat) or [lon, lat], not {shown(texts[row])}.")
    points = np.array([(pair[1], pair[2]) if pair else (np.nan, np.nan) for pair in found], dtype=np.float64)
    points = points.reshape(-1, 2)
    words = words_of(header).replace(" ", "")
    if all(pair is None or pair.re is _POINT for pair in found):
        return points
    if words.startswith(("lat", "geopoint")) or (fits_degrees(points[:, ::-1]) and not fits_degrees(points)):
        return points[:, ::-1]
    bracketed = all(pair is None or pair[0].startswith("[") for pair in found)
    if bracketed or words.startswith("lon") or words.endswith("xy") or not fits_degrees(points[:, ::-1]):
        return points
    raise InputError(
        f"{table.sheet.name}: {shown(header)} does not say whether latitude or longitude comes first. Rename it to "
        "lat_lon or lon_lat."
    )
