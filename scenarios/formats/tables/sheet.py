"""The one decoding step for tabular input: CSV, xlsx, Parquet, JSON and DataFrames all become rows of cells."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from itertools import chain, islice
from typing import Any

import numpy as np

from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.json_text import holds_json, parse_json
from roadwatt.scenarios.formats.tables.delimiters import find_delimiter
from roadwatt.scenarios.formats.tables.numbers import Cell
from roadwatt.scenarios.formats.tables.parquet import parquet_frame
from roadwatt.scenarios.formats.tables.records import flattened, records_in
from roadwatt.scenarios.formats.tables.workbook import workbook_rows
from roadwatt.scenarios.formats.text import File, Remarks, as_it_looks
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.file_keys import FileKeys

_NAMED_DELIMITERS = {"tab": "\t", "space": " "}
_PADDING = " \t\xa0\u200b\u202f\u3000"


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows that hold anything, trimmed, without their trailing empty cells."""

    name: str
    rows: list[list[Cell]]
    lines: list[int]
    """Each row's number as the user sees it."""
    remarks: Remarks = field(default_factory=Remarks)
    delimiter: str = ""
    """Empty unless the rows come from text."""
    decimal: str | None = None
    """The decimal mark, if the scenario states it."""

    def place(self, row: int) -> str:
        return f"{self.name}, {'line' if self.delimiter else 'row'} {self.lines[row]}"


def read_sheet(file: File, keys: FileKeys, most_rows: float = math.inf) -> Sheet:
    """The kind of file is told by its content, not by its name. `most_rows` refuses a long one before it is read."""
    decimal = keys.decimal
    if file.content.startswith(b"PK\x03\x04"):
        rows = ([as_cell(value) for value in row] for row in workbook_rows(file, keys.sheet, most_rows))
        return _sheet(file.name, enumerate(rows, 1), file.remarks, "", decimal)
    if file.content.startswith(b"PAR1"):
        return frame_sheet(parquet_frame(file, most_rows), file.name, file.remarks, decimal)
    text = file.text(keys.encoding)
    if holds_json(file):
        records = records_in(parse_json(text, file.name), file.name, file.remarks)
        return records_sheet(records, file.name, file.remarks, decimal)
    limits.within(text.count("\n") - 1, most_rows, "rows", file.name)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        text = text[declared.end() - 1 :]
    delimiter = keys.delimiter or (declared[1] if declared else find_delimiter(text))
    delimiter = _NAMED_DELIMITERS.get(delimiter, delimiter)
    limits.within(text.count(delimiter) + text.count("\n"), limits.TABLE_CELLS, "cells", file.name)
    return _sheet(file.name, _text_rows(text, delimiter, file.name), file.remarks, delimiter, decimal)


def records_sheet(records: list[dict[str, Any]], name: str, remarks: Remarks, decimal: str | None = None) -> Sheet:
    """A row for each JSON object, and a column for each name that any of them has."""
    if not records:
        raise InputError(f"{name}: a table is needed here, and this JSON holds no list of objects.")
    flat = [dict(flattened(record)) for record in records]
    header = list(dict.fromkeys(chain.from_iterable(flat)))
    limits.within(len(flat) * len(header), limits.TABLE_CELLS, "cells", name)
    rows = ([as_cell(record.get(column)) for column in header] for record in flat)
    return _sheet(name, enumerate([[as_cell(column) for column in header], *rows]), remarks, "", decimal)


def frame_sheet(frame: Any, name: str, remarks: Remarks, decimal: str | None = None) -> Sheet:
    """A pandas DataFrame or Series. An index that is more than the rows' positions becomes the first columns."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name}: a table is needed here, as a file or a pandas DataFrame.")
    limits.within(frame.size, limits.TABLE_CELLS, "cells", name)
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    header = [as_cell(label) for label in frame.columns]
    unnamed = isinstance(frame.columns, pd.RangeIndex) and len(header) <= 3
    square = not unnamed and set(header) == {as_cell(label) for label in frame.index[: len(header) + 1]}
    if any(frame.index.names) or frame.index.dtype.kind not in "iu" or square:
        header = [as_cell(label) for label in frame.index.names] + header
        frame = frame.reset_index(allow_duplicates=True)
    elif unnamed:
        header = []
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = ([as_cell(value) for value in row] for row in cells)
    return _sheet(name, enumerate([header, *rows]), remarks, "", decimal)


def _sheet(
    name: str, numbered: Iterable[tuple[int, list[Cell]]], remarks: Remarks, delimiter: str, decimal: str | None
) -> Sheet:
    rows = []
    lines = []
    for line, row in numbered:
        while row and row[-1] == "":
            row.pop()
        if row:
            rows.append(row)
            lines.append(line)
    if not rows:
        raise InputError(f"{name}: this is empty.")
    return Sheet(name, rows, lines, remarks, delimiter, decimal)


def _text_rows(text: str, delimiter: str, name: str) -> Iterator[tuple[int, list[Cell]]]:
    if delimiter in '"\n':
        raise InputError(f"{name}, line 1: {delimiter!r} cannot separate cells.")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    quoted = '"' in text
    formulas = '="' in text
    try:
        for row in reader:
            if quoted and reader.line_num > line and any(delimiter in cell.partition("\n")[2] for cell in row):
                _refuse_open_quote(text, line, delimiter, name)
            cells = [cell.strip(_PADDING) for cell in row]
            if formulas:  # ="007" is how exports keep a spreadsheet from dropping the zeros.
                cells = [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in cells]
            yield line, list(cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: this cannot be read as CSV ({error}). Is a quote left open?") from None


def _refuse_open_quote(text: str, line: int, delimiter: str, name: str) -> None:
    """A stray quote swallows the rows after it; a cell that truly spans lines ends properly."""
    rest = islice(io.StringIO(text), line - 1, None)
    next(csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True))


def as_cell(value: Any) -> Cell:
    if value is None:
        return ""
    if isinstance(value, np.number):
        value = value.item()
    if isinstance(value, float):
        return float(value)
    if isinstance(value, int) and not isinstance(value, bool) and abs(value) < 2**64:
        return value
    if isinstance(value, datetime) and value.tzinfo is None:  # A workbook's times are often a hair short.
        return (value + timedelta(milliseconds=500)).replace(microsecond=0).isoformat(" ")
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second, microseconds=value.microsecond)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return as_it_looks(str(value).strip(_PADDING + "\r\n"))
