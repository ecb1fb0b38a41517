"""A day on a metropolitan network, from its published files to the report."""

import os
import tempfile
import time
from pathlib import Path

import roadwatt
from benchmarks.measure import Row, check_same, in_fresh_process


def _day(data: Path) -> tuple[float, int, int, int]:
    start = time.perf_counter()
    stem = f"{data}/roads/tntp/Chicago-Sketch/ChicagoSketch"
    keys = {
        "roads": {"file": f"{stem}_net.tntp", "nodes": f"{stem}_node.tntp"},
        "demand": {"file": f"{stem}_trips.tntp", "peak_per_hour": 20_000},
        "stations": {str(node): 200 for node in range(400, 920, 13)},
    }
    with tempfile.TemporaryDirectory() as out:
        summary = roadwatt.run(keys, out=out).summary.iloc[0]
    return time.perf_counter() - start, int(summary.trips), int(summary.sessions), int(summary.trips_unservable)


def run() -> list[Row]:
    if not (data := os.environ.get("ROADWATT_DATA")):
        return []
    (seconds, trips, stops, unservable), gigabytes = in_fresh_process(_day, Path(data))
    check_same(trips, 24 * 20_000, rel=0.01)
    measured = f"{seconds:.0f} s, {gigabytes:.2f} GB; {trips:,} trips, {stops:,} stops, {unservable:,} unservable"
    return [Row("Chicago-Sketch, 40 stations", measured, "under 120 s and 4 GB", seconds < 120 and gigabytes < 4)]
