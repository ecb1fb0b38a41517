"""Files past the readers' real limits, each given to `roadwatt check` under a cap on memory and processor time."""

import bz2
import gzip
import io
import json
import lzma
import os
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.measure import Row

_CAP_BYTES = 2_000_000_000
_CAP_S = 60
_TARGET_S = 15
_MB = 1_000_000
_FILE = "input"
_TOWNS = {"edges": [["A", "B", 50]], "nodes": {"A": {"lon": 8, "lat": 50}, "B": {"lon": 8.5, "lat": 50}}}
_READERS: dict[str, dict[str, Any]] = {
    "log": {"visits": _FILE},
    "registry": {"roads": _TOWNS, "stations": _FILE},
    "roads": {"roads": _FILE},
    "places": {"roads": _TOWNS, "places": _FILE},
    "counts": {"roads": _TOWNS, "demand": {"gravity": {"exponent": 1.5}, "counts": _FILE, "ev_share": 0.1}},
    "measured": {"roads": _TOWNS, "stations": {"A": 1}, "measured": _FILE},
    "appeal": {"roads": _TOWNS, "stations": {"A": 1}, "appeal": {"file": _FILE}},
    "rates": {"stations": {"A": 1}, "visits": {"Town": {"file": _FILE, "energy_kwh": 30}}},
    "candidates": {"roads": _TOWNS, "demand": {"flows": [["A", "B", 1]]}, "planner": {"candidates": {"file": _FILE}}},
    "tariff": {"market": {"tariff": {"file": _FILE}}},
    "series": {"microgrids": {"count": 1, "renewable_kw": {"file": _FILE}}, "market": {"price": 0.1}},
}
_SHEET = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"


def _zip(parts: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return packed.getvalue()


def _parquet(column: pa.Array) -> bytes:
    packed = io.BytesIO()
    pq.write_table(pa.table({"start": column}), packed, store_schema=False)
    return packed.getvalue()


def _workbook(rows: bytes, text: bytes = b"x") -> bytes:
    """An empty workbook with these rows, and with one shared text."""
    import openpyxl

    saved = io.BytesIO()
    openpyxl.Workbook().save(saved)
    with zipfile.ZipFile(saved) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = f'<worksheet xmlns="{_SHEET}"><sheetData>'.encode() + rows + b"</sheetData></worksheet>"
    texts = f'<sst xmlns="{_SHEET}"><si><t>'.encode() + text + b"</t></si></sst>"
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    listed = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'.encode()
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(b"</Types>", listed)
    return _zip(parts | {"xl/worksheets/sheet1.xml": sheet, "xl/sharedStrings.xml": texts})


def _crossing_lines(count: int) -> bytes:
    across = [[[0, at / count], [1, at / count]] for at in range(count)]
    lines = across + [[point[::-1] for point in line] for line in across]
    features = [{"type": "Feature", "geometry": {"type": "LineString", "coordinates": line}} for line in lines]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def _cases() -> Iterator[tuple[str, Callable[[], bytes], tuple[str, ...]]]:
    """What the file is, its content, and the readers that get it."""
    every = tuple(_READERS)
    tables = ("log", "registry", "places", "counts", "measured", "appeal", "rates", "candidates")
    points = ("registry", "places", "counts", "candidates")
    spaces = b" " * (10 * _MB)
    yield "201 MB", lambda: b" " * (201 * _MB), every
    yield "10 GB in gzip", lambda: gzip.compress(spaces) * 1000, every
    yield "10 GB in bzip2", lambda: bz2.compress(spaces) * 1000, ("log", "roads")
    yield "10 GB in xz", lambda: lzma.compress(spaces) * 1000, ("log", "roads")
    yield "a zipped table of 210 MB", lambda: _zip({"a.csv": spaces * 21}), every
    yield "a zipped layer of 510 MB", lambda: _zip({"a.geojson": spaces * 51}), ("roads", *points)
    yield (
        "40 million rows in gzip",
        lambda: gzip.compress(b"lon,lat\n" + b"1,1\n" * (40 * _MB), 1),
        (*tables, "series"),
    )
    yield "2.1 million rows", lambda: b"name,count,lon,lat\n" + b"a,1,1,1\n" * 2_100_000, tables
    yield "a row of 20 million cells", lambda: b"a," * (20 * _MB) + b"\n1,2\n", tables
    yield "40 million JSON values", lambda: b'[{"a":[' + b"0," * (40 * _MB) + b"0]}]", (*tables, "roads", "tariff")
    yield "7 million points in GeoJSON", lambda: b'{"coordinates":[' + b"[0,0]," * (7 * _MB) + b"]}", ("roads",)
    yield "lines with 4 million crossings", lambda: _crossing_lines(2000), ("roads",)
    yield "40 million rows of Parquet", lambda: _parquet(pa.repeat(1, 40 * _MB)), (*tables, "series")
    one_text = pa.DictionaryArray.from_arrays(pa.repeat(0, 100_000), ["x" * _MB])
    yield "100 GB of one text in Parquet", lambda: _parquet(one_text), tables
    yield "a workbook of 510 MB", lambda: _workbook(spaces * 51), tables
    one_cell = b'<row><c t="s"><v>0</v></c></row>'
    yield "100 GB of one text in a workbook", lambda: _workbook(one_cell * 100_000, b"x" * _MB), tables
    yield "3.1 million rows in a workbook", lambda: _workbook(one_cell * 3_100_000), tables
    yield "40 million cells in a workbook", lambda: _workbook((b"<row>" + b"<c/>" * 1000 + b"</row>") * 40_000), tables


def _cap() -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (_CAP_BYTES, _CAP_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (_CAP_S, _CAP_S))


def _check(folder: Path, reader: str) -> tuple[float, str]:
    """The seconds that it took, and what went wrong unless the file was refused for a limit."""
    (folder / "scenario.yaml").write_text(json.dumps(_READERS[reader]), encoding="utf-8")
    command = [sys.executable, "-m", "roadwatt", "check", "scenario.yaml"]
    start = time.perf_counter()
    unwrapped = os.environ | {"COLUMNS": "1000"}
    done = subprocess.run(command, cwd=folder, env=unwrapped, preexec_fn=_cap, capture_output=True, text=True)
    refused = done.returncode == 2 and "where the limit is" in done.stderr
    return time.perf_counter() - start, "" if refused else f"; {reader}: {done.returncode} {done.stderr[-200:].strip()}"


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for what, content, readers in _cases():
            Path(folder, _FILE).write_bytes(content())
            seconds, faults = zip(*(_check(Path(folder), reader) for reader in readers), strict=True)
            measured = f"at most {max(seconds):.1f} s{''.join(faults)}"
            met = max(seconds) < _TARGET_S and not any(faults)
            yield Row(f"{what}, as {', '.join(readers)}", measured, f"refused in {_TARGET_S} s and 2 GB", met)
