"""`roadwatt export`: the ending of the target chooses the format."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from roadwatt.models.errors import InputError, RoadwattError
from roadwatt.models.progress import checkpoint
from roadwatt.outputs import jobs
from roadwatt.outputs.analysis.job_data import JobData, batches
from roadwatt.outputs.analysis.road_totals import road_totals
from roadwatt.outputs.export import layers
from roadwatt.outputs.map.stations import MAPPED_JOBS, station_frame
from roadwatt.outputs.store.plan_files import guarded
from roadwatt.outputs.store.results import ResultFolder

MOST_SHEET_ROWS = 20_000
_ENDINGS = (".xlsx", ".gpkg", ".geojson", "")


def export(results: ResultFolder, target: Path, force: bool) -> None:
    """All is written out of sight first, so that a failure replaces nothing."""
    ending = "" if target.is_dir() else target.suffix.lower()
    if ending not in _ENDINGS:
        raise InputError(f"--to {target}: end it in .xlsx, .gpkg or .geojson, or in nothing for a folder of CSV files.")
    if not ending and (target.is_file() or target.resolve() == results.path.resolve()):
        raise InputError(f"--to {target}: the CSV files need a folder of their own.")
    data = JobData(results)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".roadwatt-") as staged:
            _write(data, Path(staged), ending)
            moves = {file: target if ending else target / file.name for file in sorted(Path(staged).iterdir())}
            if (there := [path for path in moves.values() if path.exists()]) and not force:
                raise InputError(f"{there[0]} is there already. Give another --to, or add --force to replace it.")
            for file, path in moves.items():
                path.parent.mkdir(exist_ok=True)
                file.replace(path)
    except OSError as error:
        raise RoadwattError(f"{target} cannot be written: {error.strerror}.") from None


def _write(data: JobData, folder: Path, ending: str) -> None:
    if ending == ".xlsx":
        from roadwatt.outputs.export.workbook import write_workbook

        write_workbook(data, _sheets(data), folder / "export.xlsx")
    elif ending:
        if data.job not in MAPPED_JOBS or not (data.roads.get("geographic") and data.roads["positions"]):
            raise InputError(
                f"{data.results.path}: a GIS file needs one network with longitudes and latitudes, and these results "
                "have none. Export to .xlsx, or to a folder."
            )
        found = [layers.station_layer(data), layers.gap_layer(data), layers.road_layer(data)]
        if ending == ".gpkg":
            layers.write_geopackage(found, folder / "export.gpkg")
        else:
            (folder / "export.geojson").write_text(layers.geojson(found, labelled=True), encoding="utf-8")
    else:
        for name, rows in _overviews(data, []).items():
            _write_csv(folder / f"{name}.csv", iter([rows]))
        for name in data.results.tables:
            _write_csv(folder / f"{name}.csv", _batches(data, name))


def _sheets(data: JobData) -> dict[str, pd.DataFrame]:
    lengths = {name: sum(pq.read_metadata(file).num_rows for file in data.files(name)) for name in data.results.tables}
    notes = [
        f"The table {name} has {rows:,} rows, more than a sheet's {MOST_SHEET_ROWS:,}. Export it as CSV."
        for name, rows in lengths.items()
        if rows > MOST_SHEET_ROWS
    ]
    return _overviews(data, notes) | {
        name: data.whole(name) for name, rows in lengths.items() if rows <= MOST_SHEET_ROWS
    }


def _overviews(data: JobData, notes: list[str]) -> dict[str, pd.DataFrame]:
    """Their names are those of no stored table."""
    said = [(own.value, ". ".join(filter(None, (own.what, own.caveat)))) for own in jobs.headlines_of(data)]
    said += [(own.topic, own.text) for own in jobs.findings_of(data)]
    said += [("Warning", text) for text in (*jobs.warnings_of(data), *notes)]
    found = {"findings": pd.DataFrame(said, columns=["topic", "text"])}
    if data.job in MAPPED_JOBS and len(stations := data.once(station_frame)):
        found["layout"] = stations.dropna(axis=1, how="all")
    if data.job in MAPPED_JOBS and data.roads.get("road_names"):
        found["roads"] = road_totals(data, data.once(station_frame)).reset_index()
    if data.coverage and "gaps" not in data.results.tables:
        found["gaps"] = layers.gap_frame(data)
    return found


def _batches(data: JobData, table: str) -> Iterator[pd.DataFrame]:
    """The files of one table need not have the same columns."""
    columns = {file: pq.read_schema(file).names for file in data.files(table)}
    every = list(dict.fromkeys(name for names in columns.values() for name in names))
    for file, names in columns.items():
        yield from (rows.reindex(columns=every) for rows in batches([file], names))


def _write_csv(path: Path, parts: Iterator[pd.DataFrame]) -> None:
    """With the mark by which spreadsheets know UTF-8."""
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        for number, rows in enumerate(parts):
            checkpoint()
            texts = {name: own.map(guarded, na_action="ignore") for name, own in rows.items() if own.dtype.kind == "O"}
            rows.assign(**texts).to_csv(file, header=not number, index=False, lineterminator="\n")
