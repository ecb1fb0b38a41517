"""Text reaches Parquet as plain text, however it was handed over."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from roadwatt.models.arrays import coded_text
from roadwatt.outputs.store.writer import FileFormat, LabelledSink, ParquetSink


@pytest.mark.parametrize("table", ["sessions", "station_summary"])
def test_coded_and_plain_blocks_read_as_one_column_of_text(tmp_path, table):
    names = np.array(["Köln", "unused", "007"], dtype=object)
    with ParquetSink(tmp_path, FileFormat(), None, {"policy": ""}) as files:
        sink = LabelledSink(files, {"policy": "mine"})
        sink.write(table, {"station": coded_text(names, np.array([2, 0, 2]))})
        sink.write(table, {"station": coded_text(names, np.zeros(0, dtype=np.int64))})
        sink.write(table, {"station": np.array(["Oslo", None], dtype=object)})
    rows = pq.read_table(tmp_path / f"{table}.parquet")
    assert rows["station"].to_pylist() == ["007", "Köln", "007", "Oslo", None]
    assert rows["policy"].to_pylist() == ["mine"] * 5
    assert not any(pa.types.is_dictionary(kind) for kind in rows.schema.types)
