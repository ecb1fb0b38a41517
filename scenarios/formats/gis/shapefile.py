"""Esri Shapefiles: a .shp with the .shx, .dbf and .prj beside it."""

import io
import struct
import zipfile

from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.gis.gdal import gdal_layer
from roadwatt.scenarios.formats.gis.layer import MOST_FEATURES, MOST_POINTS, GisSource, Layer
from roadwatt.scenarios.formats.text import File
from roadwatt.scenarios.schema import limits

_SIGNATURE = b"\x00\x00\x27\x0a"
_HEADER_BYTES = 100


def is_shapefile(file: File) -> bool:
    return file.content.startswith(_SIGNATURE) or file.name.lower().endswith(".shp")


def read_shapefile(source: GisSource) -> Layer:
    file = source.file
    if not file.content.startswith(_SIGNATURE):
        raise InputError(f"{file.name}: this is not a Shapefile, whatever its name says.")
    limits.within(len(file.content), 32 * MOST_POINTS, "bytes of shapes", file.name)
    parts = {".shp": file.content, ".shx": _index(file)}
    if table := source.beside(".dbf"):
        parts[".dbf"] = table.content
        _check_table(table, (len(parts[".shx"]) - _HEADER_BYTES) // 8)
    else:
        file.remarks.notes.append(f"{file.name}: there is no .dbf beside it, so its shapes have no attributes.")
    if code_page := source.beside(".cpg"):
        parts[".cpg"] = code_page.content
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for ending, content in parts.items():
            archive.writestr(f"layer{ending}", content)
    projection = source.beside(".prj")
    crs = projection.content.decode("latin-1").removeprefix("\xef\xbb\xbf").strip() if projection else None
    encoding = source.encoding or (None if code_page or not table else _unstated_encoding(table))
    return gdal_layer(packed.getvalue(), file.name, crs or None, encoding=encoding)


def _index(file: File) -> bytes:
    """The .shx, made anew: it is often lost, and a false one could list one large shape a million times."""
    content = file.content
    entries = bytearray()
    at = _HEADER_BYTES
    end = 2 * int.from_bytes(content[24:28])
    while at + 8 <= min(end, len(content)) and len(entries) <= 8 * MOST_FEATURES:
        words = int.from_bytes(content[at + 4 : at + 8])
        entries += struct.pack(">II", at // 2, words)
        at += 8 + 2 * words
    limits.within(len(entries) // 8, MOST_FEATURES, "features or more", file.name)
    if max(at, end) > len(content):
        raise InputError(f"{file.name}: this Shapefile is cut short. Export or download it again.")
    return content[:24] + ((_HEADER_BYTES + len(entries)) // 2).to_bytes(4) + content[28:_HEADER_BYTES] + entries


def _check_table(table: File, shapes: int) -> None:
    """GDAL reads a table that is cut short as if the remaining shapes were not there."""
    rows, header_bytes, row_bytes = struct.unpack("<IHH", table.content[4:12].ljust(8, b"\x00"))
    if rows != shapes or len(table.content) < header_bytes + rows * row_bytes:
        raise InputError(f"{table.name}: the .dbf is cut short or belongs to other shapes. Export the layer again.")
    limits.within(rows * (header_bytes // 32), limits.TABLE_CELLS, "cells", table.name)


def _unstated_encoding(table: File) -> str | None:
    """UTF-8 if the rows are valid as such; otherwise GDAL goes by the table's own mark."""
    try:
        table.content[int.from_bytes(table.content[8:10], "little") :].decode()
    except UnicodeError:
        return None
    return "utf-8"
