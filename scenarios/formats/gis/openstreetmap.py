"""OpenStreetMap extracts, as PBF or XML: the ways that are highways, with their tags."""

import io
import json
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np

from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.gis.gdal import read_with_gdal
from roadwatt.scenarios.formats.gis.layer import MOST_FEATURES, GisSource, Layer, attributes_of_records
from roadwatt.scenarios.formats.text import File, shown
from roadwatt.scenarios.schema import limits

_PBF_SIGNATURE = b"\x0a\x09OSMHeader"
_MOST_UNPACKED_BYTES = 1_000_000_000


def is_openstreetmap(file: File) -> bool:
    return _is_pbf(file) or b"<osm " in file.content[:2000] or file.name.lower().endswith((".osm", ".pbf"))


def read_openstreetmap(source: GisSource) -> Layer:
    file = source.file
    if not source.lines:
        raise InputError(f"{file.name}: only roads are read from OpenStreetMap. Export the points as GeoJSON or CSV.")
    shapes, tags = _from_pbf(file) if _is_pbf(file) else _from_xml(file)
    if not tags:
        raise InputError(f"{file.name}: this extract has no way with the tag `highway` whose nodes it also holds.")
    return Layer(file.name, shapes, attributes_of_records(tags), "EPSG:4326")


def _is_pbf(file: File) -> bool:
    return file.content.startswith(b"\x00\x00") and file.content[4:15] == _PBF_SIGNATURE


def _from_pbf(file: File) -> tuple[Any, list[dict[str, Any]]]:
    _check_blocks(file)
    shapes, columns = read_with_gdal(
        file.content,
        file.name,
        layer="lines",
        where="highway IS NOT NULL",
        columns=["osm_id", "name", "highway", "other_tags"],
        TAGS_FORMAT="JSON",
        USE_CUSTOM_INDEXING="NO",  # It needs nodes in the order of their numbers.
        # In MB, and taken at once. Past it, GDAL would write an index into the current folder.
        MAX_TMPFILE_SIZE=str(100 + len(file.content) // 125_000),
    )
    try:
        others = [json.loads(text or "{}", strict=False) for text in columns.pop("other_tags")]
    except ValueError:
        raise InputError(f"{file.name}: the tags of a way are damaged. Download the extract again.") from None
    return shapes, [tags | {name: values[way] for name, values in columns.items()} for way, tags in enumerate(others)]


def _check_blocks(file: File) -> None:
    """Adds up the blocks' unpacked sizes, and finds a file that is cut short, which GDAL would read in part."""
    content = memoryview(file.content)
    at = unpacked = 0
    for _ in range(1_000_000):
        header_end = at + 4 + int.from_bytes(content[at : at + 4])
        size = dict(_whole_numbers(content[at + 4 : min(header_end, at + 1000)])).get(3, 0)
        at = header_end + size
        if not size or at > len(content):
            break
        unpacked += dict(_whole_numbers(content[header_end:at])).get(2, size)
        limits.within(unpacked, _MOST_UNPACKED_BYTES, "bytes or more unpacked", file.name)
        if at == len(content):
            return
    raise InputError(f"{file.name}: this extract is damaged or cut short. Download it again.")


def _whole_numbers(message: memoryview) -> Iterator[tuple[int, int]]:
    """The numbered fields of a short protocol-buffer message that hold a whole number."""
    at = 0
    for _ in range(8):
        if at >= len(message):
            return
        field = message[at] >> 3
        kind = message[at] & 7
        value = 0
        for place, byte in enumerate(message[at + 1 : at + 11]):
            value = value | (byte & 127) << 7 * place
            at = at + 1
            if byte < 128:
                break
        at += 1
        if kind == 0:
            yield field, value
        else:
            at += value


def _from_xml(file: File) -> tuple[Any, list[dict[str, Any]]]:
    """Not through GDAL, which needs the nodes before the ways. The Overpass API often writes them after."""
    import shapely
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    nodes: dict[str, tuple[float, float]] = {}
    ways: list[tuple[list[str], dict[str, Any]]] = []
    try:
        for _, element in iterparse(io.BytesIO(file.content)):
            if element.tag in ("node", "nd") and element.get("lat"):
                nodes[element.get("id") or element.get("ref")] = float(element.get("lon")), float(element.get("lat"))
            if element.tag == "way" and element.get("action") != "delete":
                tags = {tag.get("k", ""): tag.get("v") for tag in element.iter("tag")}
                if "highway" in tags:
                    ways.append(([node.get("ref") for node in element.iter("nd")], tags))
            if element.tag == "remark" and "error" in (element.text or ""):  # Overpass ran out of time or memory.
                raise InputError(f"{file.name}: the server cut this download short ({shown(element.text.strip())}).")
            if element.tag in ("node", "way", "relation"):
                element.clear()
    except (ParseError, DefusedXmlException, LookupError, TypeError, ValueError) as error:
        raise InputError(f"{file.name}: this is not valid OpenStreetMap data ({shown(str(error))}).") from None
    limits.within(len(ways), MOST_FEATURES, "ways", file.name)
    lines = [([nodes[node] for node in way if node in nodes], tags) for way, tags in ways]
    lines = [(points, tags) for points, tags in lines if len(points) > 1 and np.isfinite(points).all()]
    return np.array([shapely.LineString(points) for points, _ in lines], dtype=object), [tags for _, tags in lines]
