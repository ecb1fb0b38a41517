"""The files on stations that a finished job leaves beside its tables."""

import csv
import io

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.export.layers import geojson, station_layer
from roadwatt.outputs.map.stations import MAPPED_JOBS, mapped_stations
from roadwatt.outputs.store.plan_files import guarded
from roadwatt.outputs.store.results import ResultFolder

_FIGURES = ("sessions_per_day", "wait_mean_min", "wait_p99_min")


def station_files(results: ResultFolder) -> dict[str, str]:
    """The texts by name: `stations.csv` with the waits, and `stations.geojson` where there are positions."""
    data = JobData(results)
    files = {}
    if data.job in ("run", "plan"):
        files["stations.csv"] = _with_waits(data)
    if data.job in MAPPED_JOBS and data.roads.get("geographic") and data.roads["positions"]:
        files["stations.geojson"] = geojson([station_layer(data)])
    return files


def _with_waits(data: JobData) -> str:
    """The first column holds the names, which may be guarded against spreadsheets."""
    with (data.results.path / "stations.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    stations = {guarded(own.node): own for own in mapped_stations(data)}
    kept = [place for place, name in enumerate(header) if name not in _FIGURES]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*(header[place] for place in kept), *_FIGURES])
    for row in rows:
        figures = (getattr(stations.get(row[0]), name, None) for name in _FIGURES)
        writer.writerow([*(row[place] for place in kept), *(own and round(own, 4) for own in figures)])
    return text.getvalue()
