"""Sinks for result rows: Parquet files written as the rows come, or memory."""

from collections.abc import Collection, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from roadwatt.models.arrays import CodedText, Columns, Sink
from roadwatt.models.clock import Clock
from roadwatt.outputs.store.tables import TABLES, Kind

if TYPE_CHECKING:
    import pandas as pd

Label = bool | int | float | str
_ARROW = {"int": pa.int64(), "float": pa.float64(), "bool": pa.bool_(), "text": pa.string()}
_CODED = pa.dictionary(pa.int64(), pa.string())
_CODED_TABLES = ("trips", "sessions")
"""Their text reaches Parquet as `CodedText`. They may have no `time`, whose zone is kept only in a stored schema."""
_ROWS_IN_GROUP = 16_384
_ROWS_IN_LARGE_BLOCK = 4_096
"""Such a block is worth writing at once, while the simulation goes on."""


@dataclass(frozen=True)
class FileFormat:
    """What all the files of a result folder have in common, so that a table's files read as one."""

    keep: Collection[str] = tuple(TABLES)
    timezone: str = "UTC"
    full_summary: bool = False
    """Store every column of `summary`, because the replications do not all fill the same ones."""
    more_in_summary: Mapping[str, Kind] = field(default_factory=dict)
    """Columns beyond its own, such as the uncertain keys."""


@dataclass(frozen=True)
class LabelledSink:
    """Adds constant columns to the rows on their way to a sink."""

    sink: Sink
    labels: Mapping[str, Label] = field(default_factory=dict)

    def write(self, table: str, columns: Columns, /) -> None:
        rows = len(next(iter(columns.values())))
        self.sink.write(
            table, {**{key: np.broadcast_to(_scalar(v), rows) for key, v in self.labels.items()}, **columns}
        )


class ParquetSink:
    """Writes `<table>.parquet` in a directory, a row group at a time. `labels` names columns beyond the tables' own."""

    def __init__(
        self, directory: Path, file_format: FileFormat, clock: Clock | None, labels: Mapping[str, Label]
    ) -> None:
        self._directory = directory
        self._file_format = file_format
        self._clock = clock
        self._label_types = {key: pa.scalar(value).type for key, value in labels.items()}
        self._waiting: dict[str, list[Columns]] = {}
        self._rows: dict[str, int] = {}
        self._writers: dict[str, pq.ParquetWriter] = {}
        self._open = ExitStack()
        # Arrow encodes and compresses without the GIL, so the simulation goes on meanwhile.
        self._thread = ThreadPoolExecutor(1)
        self._writing: dict[str, Future[None]] = {}

    def __enter__(self) -> "ParquetSink":
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        with self._open, self._thread:
            if error:
                return
            for table in list(self._waiting):
                self._flush(table)
            for writing in self._writing.values():
                writing.result()

    def write(self, table: str, columns: Columns, /) -> None:
        if unknown := columns.keys() - TABLES[table].columns.keys() - self._added_types(table).keys():
            raise KeyError(f"{table} has no column {', '.join(sorted(unknown))}")
        if table in self._file_format.keep:
            self._waiting.setdefault(table, []).append(columns)
            rows = len(next(iter(columns.values())))
            self._rows[table] = self._rows.get(table, 0) + rows
            if self._rows[table] >= _ROWS_IN_GROUP or rows >= _ROWS_IN_LARGE_BLOCK:
                self._flush(table)

    def _added_types(self, table: str) -> dict[str, pa.DataType]:
        more = self._file_format.more_in_summary if table == "summary" else {}
        return self._label_types | {name: _ARROW[kind] for name, kind in more.items()}

    def _flush(self, table: str) -> None:
        blocks = self._waiting.pop(table)
        del self._rows[table]
        schema = _schema(table, self._file_format.timezone, tuple(self._added_types(table).items()))
        if table == "summary" and not self._file_format.full_summary:
            schema = pa.schema([column for column in schema if any(column.name in block for block in blocks)])
        if table not in self._writers:
            # Dictionaries pay off only for text; on measured floats they cost more time than all the rest.
            text = [column.name for column in schema if column.type in (pa.string(), _CODED)]
            writer = pq.ParquetWriter(
                self._directory / f"{table}.parquet",
                schema,
                use_dictionary=text,
                write_statistics=list(self._label_types),
                store_schema=table not in _CODED_TABLES,  # Without it, coded text is read as any other.
            )
            self._writers[table] = self._open.enter_context(writer)
        arrays = [pa.chunked_array([self._array(block, column) for block in blocks], column.type) for column in schema]
        if table in self._writing:
            self._writing[table].result()  # Keeps memory flat, and raises what that write raised.
        rows = pa.Table.from_arrays(arrays, schema=schema)
        self._writing[table] = self._thread.submit(self._writers[table].write_table, rows)

    def _array(self, block: Columns, column: pa.Field) -> pa.Array:
        if column.name == "time":
            assert self._clock
            offsets_us = np.rint(block["slot"] * (self._clock.slot_min * 60e6)).astype(np.int64)
            return pa.array(round(self._clock.start.timestamp() * 1e6) + offsets_us, column.type)
        if column.name not in block:
            return pa.nulls(len(next(iter(block.values()))), column.type)
        values = block[column.name]
        if column.name in self._label_types and len(values):
            return pa.repeat(pa.scalar(values.item(0), column.type), len(values))
        if column.type == _CODED and isinstance(values, CodedText) and values.coding:
            texts, positions = values.coding
            return pa.DictionaryArray.from_arrays(positions, pa.array(texts, pa.string()))
        return pa.array(values, column.type, from_pandas=True)


class MemorySink:
    """Keeps the rows, for small studies that need no folder."""

    def __init__(self, keep: Collection[str] = tuple(TABLES)) -> None:
        self._keep = keep
        self.blocks: dict[str, list[Columns]] = {}

    def write(self, table: str, columns: Columns, /) -> None:
        if table in self._keep:
            self.blocks.setdefault(table, []).append(columns)

    def frame(self, table: str) -> "pd.DataFrame":
        import pandas as pd

        blocks = [
            pd.DataFrame({key: np.asarray(values) for key, values in block.items()}) for block in self.blocks[table]
        ]
        frame = pd.concat([block for block in blocks if len(block)] or blocks[:1], ignore_index=True)
        whole = [name for name, (kind, _) in TABLES[table].columns.items() if kind == "int" and name in frame]
        return frame.astype({name: "int64" for name in whole if frame[name].notna().all()})


def _scalar(value: Label) -> Any:
    return np.array(value, dtype=object if isinstance(value, str) else None)


@cache
def _schema(table: str, timezone: str, labels: tuple[tuple[str, pa.DataType], ...]) -> pa.Schema:
    types = {**_ARROW, "time": pa.timestamp("us", timezone)}
    if table in _CODED_TABLES:
        types["text"] = _CODED
    own = {name: types[kind] for name, (kind, _) in TABLES[table].columns.items()}
    return pa.schema((dict(labels) | own | dict(labels)).items())
