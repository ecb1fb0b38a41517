"""Reading a result folder."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from roadwatt.models.errors import InputError, suggestion
from roadwatt.outputs.analysis.catalogue import measure_of
from roadwatt.outputs.store.folder import PART
from roadwatt.outputs.store.record import POINT_JOBS, read_record
from roadwatt.outputs.store.tables import TABLES

if TYPE_CHECKING:
    import pandas as pd


class MissingTableError(InputError, AttributeError):
    """Also an AttributeError, so that `hasattr(results, "grid")` answers."""


class ResultFolder:
    """The tables of a job, read when asked."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path).absolute()
        self.info = read_record(Path(path))
        """The content of `run.json`."""

    @property
    def tables(self) -> list[str]:
        """The names of those that are stored."""
        return [name for name in TABLES if part_files(self, name)]

    def table(
        self, name: str, columns: Sequence[str] | None = None, replications: Sequence[int] | None = None
    ) -> "pd.DataFrame":
        """A table, or some of it where the whole would not fit in memory."""
        files = part_files(self, name)
        if not files:
            hint = suggestion(name, TABLES) if name not in TABLES else ""
            raise MissingTableError(
                f"{self.path} has no table {name!r}, only: {', '.join(self.tables) or 'none'}.{hint}"
            )
        wanted = None if replications is None else set(replications)
        if wanted is not None and (self.info["job"], name) == ("sensitivity", "summary"):  # A file holds many.
            is_wanted = self.table(name, ["replication"])["replication"].isin(wanted)
            return self.table(name, columns)[is_wanted].reset_index(drop=True)
        chosen = [file for file in files if wanted is None or replication_of(file) in wanted]
        pieces = [read_part(file, columns) for file in chosen] or [read_part(files[0], columns)[:0]]
        # A job that a later release resumed has more columns in its later files.
        frame = pa.concat_tables(pieces, promote_options="default").to_pandas()
        has_points = self.info["job"] in POINT_JOBS
        if name == "summary" and columns is None and (has_points or "uncertain" in self.info):
            empty = [key for key in frame if frame[key].isna().all()]
            return frame.drop(columns=[key for key in empty if not (has_points and key == "reason")])
        return frame

    def intervals(self) -> "pd.DataFrame":
        """Each measure of `summary` with its `mean` and 95% interval (`low`, `high`), by policy and swept value."""
        import pandas as pd

        summary = self.table("summary")
        keys = group_columns(self)
        measures = [name for name, (kind, _) in TABLES["summary"].columns.items() if kind in ("int", "float")]
        rows = [
            {**dict(zip(keys, values, strict=True)), "measure": name, **asdict(measure_of(name).of(group))}
            for values, group in (summary.groupby(keys, sort=False, dropna=False) if keys else [((), summary)])
            for name in measures
            if name in group and name not in (*keys, *self.info.get("uncertain", ())) and group[name].notna().any()
        ]
        return pd.DataFrame(rows, columns=[*keys, "measure", "mean", "low", "high", "replications"])

    def __getattr__(self, name: str) -> "pd.DataFrame":
        if name not in TABLES:
            raise AttributeError(f"Results have no {name!r}.{suggestion(name, TABLES)}")
        return self.table(name)

    def __getitem__(self, name: str) -> "pd.DataFrame":
        return self.table(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        return f"<Results of {self.info['job']} in {self.path}: {', '.join(self.tables)}>"


def group_columns(results: ResultFolder) -> list[str]:
    """The columns that tell a folder's cases apart: the varied keys, `policy` in a comparison, or `year`."""
    options = results.info["options"]
    if results.info["job"] == "rollout":
        return ["year"]
    if results.info["job"] == "sensitivity":
        return ["variant"]
    return [*options.get("vary", ()), *(["policy"] if "policies" in options else [])]


def part_files(results: ResultFolder, table: str) -> list[Path]:
    """In order. A kill between two renames can leave a file of a replication that has no `summary`; it is left out."""
    if table not in TABLES:
        return []
    files = [file for file in (results.path / table).glob("part-*") if PART.fullmatch(file.name)]
    return sorted(file for file in files if (results.path / "summary" / file.name).exists())


def replication_of(file: Path) -> int:
    return int(file.stem.rpartition("-")[2])


def stored_json(results: ResultFolder, name: str) -> dict[str, Any] | None:
    """`plan.json` or `map.json`, if the folder has it."""
    path = results.path / name
    try:
        return json.loads(path.read_text(encoding="utf-8")) if path.exists() else None
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}.") from None


def read_part(file: Path, columns: Sequence[str] | None) -> pa.Table:
    try:
        with pq.ParquetFile(file) as parquet:
            if unknown := [name for name in columns or () if name not in parquet.schema_arrow.names]:
                hint = suggestion(unknown[0], parquet.schema_arrow.names)
                raise InputError(f"The table {file.parent.name} has no column {unknown[0]!r}.{hint}")
            # For the many small files of a study, threads cost far more than they save.
            return parquet.read(columns, use_threads=parquet.metadata.num_rows > 10_000)
    except (pa.ArrowInvalid, OSError) as error:
        raise InputError(f"{file} is damaged: {error}") from None
