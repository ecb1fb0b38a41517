"""Operators' logs and charger registries: a replay against measured stays, and how reading grows with the rows.

`python -m benchmarks.logs` draws the replay into docs/epfl-replay.png.
"""

import json
import os
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import roadwatt
from benchmarks.measure import Row, check_same, median_seconds
from roadwatt.models.arrays import Floats

_CORNER = np.array([2.0, 46.0])
"""Longitude and latitude of the south-west corner of a made-up region, three degrees wide."""


@dataclass(frozen=True)
class Replay:
    """Stays in minutes, of the sessions that were held out of the fit."""

    overhead_min: float
    measured: Floats
    simulated: Floats

    @property
    def median_error_min(self) -> float:
        return float(np.median(np.abs(self.simulated - self.measured)))


def replay_epfl(data: Path) -> Replay:
    """The overhead gives the earlier half of the sessions their measured mean stay. The later half is held out."""
    path = data / "charging" / "epfl_sessions.xlsx"
    log = pd.read_excel(path).sort_values(["Arrival", "Energy (Wh)"])
    measured = log["Stay (min)"].to_numpy(dtype=np.float64)
    half = len(log) // 2

    def stays(overhead_min: float) -> Floats:
        scenario = {
            "visits": {"file": str(path), "station": "EPFL"},
            "stations": {"EPFL": {"units": 2, "kw": 172.5, "site_kw": 172.5}},
            "charging": {"model": "curve", "overhead_min": overhead_min},
        }
        with tempfile.TemporaryDirectory() as out:
            sessions = roadwatt.run(scenario, workers=1, out=out, report=False).sessions.sort_values("visit")
        np.testing.assert_allclose(1000 * sessions.energy_kwh, log["Energy (Wh)"])
        return np.asarray(sessions.end_min - sessions.arrive_min)

    overhead_min = float((measured - stays(0))[:half].mean())
    return Replay(overhead_min, measured[half:], stays(overhead_min)[half:])


def draw(replay: Replay, path: Path) -> None:
    from roadwatt.outputs.figures.theme import AMBER, BLUE, GREY, canvas, png, themed

    with themed():
        title = f"EPFL's {len(replay.measured)} later sessions, replayed without their stays"
        figure, (pairs, spread) = canvas(title, 3.4, columns=2)
        longest = 10 * np.ceil(max(replay.measured.max(), replay.simulated.max()) / 10)
        pairs.plot([0, longest], [0, longest], color=GREY, linewidth=0.8)
        pairs.scatter(replay.measured, replay.simulated, s=7, color=BLUE, alpha=0.4, linewidths=0)
        pairs.set(xlabel="Measured stay (min)", ylabel="Simulated stay (min)", xlim=(0, longest), ylim=(0, longest))
        pairs.text(0.04, 0.93, f"Median error {replay.median_error_min:.1f} min", transform=pairs.transAxes)
        for name, stays, colour in (("Measured", replay.measured, AMBER), ("Simulated", replay.simulated, BLUE)):
            label = f"{name}:\nmean {stays.mean():.1f} min"
            spread.hist(
                stays, np.arange(0, longest + 1, 5).tolist(), histtype="step", color=colour, lw=1.5, label=label
            )
        spread.set(xlabel="Stay (min)", ylabel="Sessions", xlim=(0, longest))
        spread.legend(loc="center right", handlelength=1)
        path.write_bytes(png(figure))


def _published(data: Path) -> Iterator[Row]:
    replay = replay_epfl(data)
    work = f"EPFL's later half, overhead {replay.overhead_min:.2f} min"
    off = replay.simulated.mean() / replay.measured.mean() - 1
    means = f"mean stay {replay.simulated.mean():.1f} min against {replay.measured.mean():.1f} ({off:+.1%})"
    yield Row(work, means, "within 5%", abs(off) <= 0.05)
    yield Row(work, f"median error {replay.median_error_min:.2f} min", "at most 4.9", replay.median_error_min <= 4.9)
    perth = {
        "visits": {"file": str(data / "charging" / "perth_sessions.csv"), "swap_day_month": True},
        "charging": {"model": "curve", "kw": 50},
    }
    counts: list[int] = []
    (seconds,) = median_seconds(lambda: counts.append(_sessions(perth, report=True)), repeats=2)
    check_same(counts[0], 19_826)
    yield Row("A year of Perth's log, from the file to the report", f"{seconds:.1f} s", "under 10 s", seconds < 10)


def _sessions(scenario: dict[str, Any] | roadwatt.Scenario, report: bool = False) -> int:
    with tempfile.TemporaryDirectory() as out:
        return int(roadwatt.run(scenario, workers=1, out=out, report=report).summary.sessions.sum())


def _log(folder: Path, rows: int) -> Callable[[], int]:
    """A hundred sessions a day, read and simulated."""
    draws = np.random.default_rng(0)
    start = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.sort(draws.uniform(0, rows / 100, rows)), "D")
    log = {"Start": start, "End": start + pd.Timedelta(minutes=30), "Energy (kWh)": draws.uniform(5, 60, rows).round(2)}
    pd.DataFrame(log).to_csv(path := folder / f"log-{rows}.csv", index=False, date_format="%d/%m/%Y %H:%M:%S")
    return partial(_sessions, {"visits": str(path), "stations": {"Depot": 6}, "charging": {"model": "curve"}})


def _registry(folder: Path, rows: int) -> Callable[[], int]:
    """In the AFDC's layout. One site in ten has fast units, and those are attached to a lattice of roads."""
    lon, lat = (_CORNER + np.random.default_rng(0).uniform(0, 3, (rows, 2))).T
    fast = np.where(np.arange(rows) % 10, 0, 4)
    sites = {
        "Station Name": range(rows),
        "Status Code": "E",
        "EV DC Fast Count": fast,
        "Latitude": lat,
        "Longitude": lon,
    }
    pd.DataFrame(sites).to_csv(path := folder / f"registry-{rows}.csv", index=False)
    points = [(east, north) for east in range(16) for north in range(16)]
    nodes = {f"{east} {north}": {"lon": 2 + east / 5, "lat": 46 + north / 5} for east, north in points}
    edges = [[f"{east} {north}", f"{east + 1} {north}", 15] for east, north in points if east < 15]
    edges += [[f"{east} {north}", f"{east} {north + 1}", 22] for east, north in points if north < 15]
    scenario = {"roads": {"edges": edges, "nodes": nodes}, "stations": {"file": str(path), "snap_km": 15}}
    return lambda: sum((roadwatt.load(scenario).layout or {}).values())


def _fitted_tables(folder: Path, rows: int) -> Callable[[], int]:
    """Stations along one road, each with a row of measured sessions, of appeal and of a rate."""
    names = [f"N{number}" for number in range(rows)]
    for column in ("units", "sessions", "appeal", "per_hour"):
        pd.DataFrame({"node": names, column: 2}).to_csv(folder / f"{column}-{rows}.csv", index=False)
    scenario = {
        "roads": {"edges": [[one, other, 5] for one, other in pairwise(names)]},
        "stations": str(folder / f"units-{rows}.csv"),
        "measured": str(folder / f"sessions-{rows}.csv"),
        "appeal": {"file": str(folder / f"appeal-{rows}.csv")},
        "visits": {"All": {"file": str(folder / f"per_hour-{rows}.csv"), "energy_kwh": 30}},
    }
    return lambda: len(roadwatt.load(scenario).stations)


def _depot(rule: str, _folder: Path, days: int) -> Callable[[], int]:
    """It gives the days, as the count of sessions is random."""
    keys = {"time.days": days, "charging.sharing": rule}
    return lambda: days * (_sessions(roadwatt.load("depot", keys)) > 0)


def _tenfold(what: str, make: Callable[[Path, int], Callable[[], int]], rows: int) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        usual = make(Path(folder), rows)
        large = make(Path(folder), 10 * rows)
        check_same(10 * usual(), large())
        usual_s, large_s = median_seconds(usual, large, repeats=3)
    measured = f"{large_s / usual_s:.1f} times the time ({large_s:.2f} s for {10 * rows:,})"
    return Row(f"10 times the {what}", measured, "at most 12", large_s <= 12 * usual_s)


def _inline_trips() -> Row:
    trips = [["A", "B", number / 20] for number in range(15_000)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trips.json")
        path.write_text(json.dumps({"roads": {"edges": [["A", "B", 100]]}, "demand": {"trips": trips}}), "utf-8")
        (seconds,) = median_seconds(partial(roadwatt.check, path), repeats=3)
    return Row("Checking 15,000 trips in the scenario's file", f"{seconds:.2f} s", "under 1 s", seconds < 1)


def run() -> Iterator[Row]:
    if data := os.environ.get("ROADWATT_DATA"):
        yield from _published(Path(data))
    yield _tenfold("rows of a log", _log, 10_000)
    yield _tenfold("rows of a registry", _registry, 8000)
    yield _tenfold("rows of measured totals, appeals and rates", _fitted_tables, 900)
    for rule in ("least-laxity", "cheapest", "offline"):
        yield _tenfold(f"days of a depot under {rule}", partial(_depot, rule), 14)
    yield _inline_trips()


if __name__ == "__main__":
    draw(replay_epfl(Path(os.environ["ROADWATT_DATA"])), Path(__file__).parents[1] / "docs" / "epfl-replay.png")
