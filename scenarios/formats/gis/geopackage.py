"""GeoPackage. It is read with SQLite alone: under GDAL, a view or a virtual table could open other files."""

import io
import sqlite3
import warnings
from contextlib import closing
from typing import Any

import numpy as np

from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.gis.gdal import read_with_gdal
from roadwatt.scenarios.formats.gis.layer import MOST_FEATURES, GisSource, Layer, attributes_of_columns
from roadwatt.scenarios.formats.text import File, shown
from roadwatt.scenarios.schema import limits

_ENVELOPE_BYTES = (0, 32, 48, 48, 64, 0, 0, 0)


def is_geopackage(file: File) -> bool:
    return file.content.startswith(b"SQLite format 3\x00") or file.name.lower().endswith(".gpkg")


def read_geopackage(source: GisSource) -> Layer:
    name = source.file.name
    content = bytearray(source.file.content)
    content[18:20] = b"\x01\x01"  # QGIS leaves files in a journal mode that cannot be read from memory.
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.deserialize(content)
            database.text_factory = lambda text: text.decode(errors="replace")
            database.execute("PRAGMA trusted_schema = OFF")
            return _layer(database, source)
    except (sqlite3.Error, KeyError, UnicodeError, MemoryError) as error:
        raise InputError(f"{name}: this is not a GeoPackage, or a damaged one ({shown(str(error))}).") from None


def _layer(database: sqlite3.Connection, source: GisSource) -> Layer:
    name = source.file.name
    layers = _table(database, "gpkg_geometry_columns", name)
    names = list(map(str, layers["table_name"]))
    row = names.index(source.choose(dict(zip(names, map(str, layers["geometry_type_name"]), strict=True))))
    columns = _table(database, names[row], name)
    blobs = columns.pop(layers["column_name"][row])
    crs = _crs(_table(database, "gpkg_spatial_ref_sys", name), layers["srs_id"][row])
    return Layer(name, _shapes(blobs, name), attributes_of_columns(columns, len(blobs)), crs)


def _table(database: sqlite3.Connection, table: str, name: str) -> dict[str, Any]:
    """Only what is stored is read: views and computed columns could run for ever."""
    stored = "SELECT 1 FROM sqlite_master WHERE name = ? COLLATE NOCASE AND type = 'table' AND rootpage > 0"
    if not database.execute(stored, [table]).fetchone():
        raise InputError(f"{name}: it has no plain table {shown(table)}. Export the layer as a new GeoPackage.")
    names = [row[0] for row in database.execute("SELECT name FROM pragma_table_info(?)", [table])]
    quoted = ['"' + word.replace('"', '""') + '"' for word in (table, *names)]
    rows: list[Any] = []
    size = 0
    most_rows = min(MOST_FEATURES, limits.TABLE_CELLS // max(len(names), 1))
    for row in database.execute(f"SELECT {', '.join(quoted[1:])} FROM {quoted[0]}"):
        rows.append(row)
        size += sum(len(value) for value in row if isinstance(value, str | bytes))
        if len(rows) > most_rows or size > limits.UNPACKED_BYTES:
            limits.within(len(rows), most_rows, "features or more", name)
            limits.within(size, limits.UNPACKED_BYTES, "bytes unpacked", name)
    return {column: [row[at] for row in rows] for at, column in enumerate(names)}


def _crs(systems: dict[str, Any], number: Any) -> str | None:
    if number not in systems["srs_id"] or number in (0, -1):
        return None
    row = systems["srs_id"].index(number)
    if str(systems["organization"][row]).upper() in ("EPSG", "ESRI"):
        return f"{systems['organization'][row]}:{systems['organization_coordsys_id'][row]}"
    texts = (str(systems[column][row]) for column in ("definition_12_063", "definition") if column in systems)
    return next((text for text in texts if "undefined" not in text[:40].lower()), None)


def _shapes(blobs: list[Any], name: str) -> Any:
    """Each is a short header and then well-known binary."""
    binary = np.full(len(blobs), None, dtype=object)
    for row, blob in enumerate(blobs):
        if isinstance(blob, bytes) and blob.startswith(b"GP") and len(blob) > 8:
            binary[row] = blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :]
        elif blob is not None:
            raise InputError(f"{name}, feature {row + 1}: its shape is damaged. Export the layer again.")
    return _through_gdal(binary, name)


def _through_gdal(binary: Any, name: str) -> Any:
    """In a file that holds nothing of the user's but the shapes.

    GDAL turns arcs into lines, and refuses shapes that are nested so deeply that shapely would crash.
    """
    from pyogrio.raw import write

    bare = io.BytesIO()
    try:
        with warnings.catch_warnings(action="ignore"):
            write(bare, binary, [], [], driver="GPKG", layer="shapes", geometry_type="Unknown", SPATIAL_INDEX="NO")
    except Exception as error:  # GDAL fails in many ways on a damaged shape.
        raise InputError(f"{name}: its shapes are damaged ({shown(str(error))}). Export the layer again.") from None
    return read_with_gdal(bare.getvalue(), name)[0]
