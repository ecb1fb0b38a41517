"""France fitted to its measured sessions, and two operators' logs fitted to their stays. It needs ROADWATT_DATA.

The method's constants were chosen on 1 June, with a chessboard that is shifted by half a degree. The figures for 1 June
are on the board of whole degrees. 28 May was in no tuning. Sessions are simulated, as the mean of three days.
"""

import os
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import roadwatt
from benchmarks.measure import Row, in_fresh_process
from roadwatt.models.calibration.scores import scores

DAYS = 3


def france(data: Path) -> dict[str, Any]:
    """The scenario of docs/guides/calibration.md, with every listed station on its own."""
    folder = data / "france"
    return {
        "name": "france",
        "defaults": "europe-2026",
        "time": {"start": "2025-06-01 02:00", "timezone": "Europe/Paris", "warm_up_hours": 6},
        "roads": {"file": str(folder / "roads.zip"), "speed_kmh": 110, "split_km": 25},
        "places": {"file": str(folder / "towns.csv"), "snap_km": 40},
        "demand": {"gravity": {}, "counts": str(folder / "counts.csv"), "ev_share": 0.03},
        "stations": {"file": str(folder / "stations.csv"), "merge_m": 0},
    }


def calibrated(keys: dict[str, Any], measured: Any, out: Path) -> tuple[Path, float]:
    start = time.perf_counter()
    results = roadwatt.calibrate(keys | {"measured": measured}, out=out, force=True)
    return results.path / "calibrated.yaml", time.perf_counter() - start


def _sessions(fitted: Path, changes: dict[str, Any] | None = None, days: int = DAYS) -> pd.DataFrame:
    out = fitted.parent.with_name("run")
    return roadwatt.run(fitted, days, set=changes, out=out, force=True, workers=1, report=False).sessions


def _per_day(sessions: pd.DataFrame, names: pd.Index) -> pd.Series:
    return sessions.groupby("station").size().reindex(names, fill_value=0) / sessions["replication"].nunique()


def _in_words(found: dict[str, float]) -> str:
    return "rank {rank:.3f}, error {error:.3f}, by square {square_error:.3f}".format(**found)


def _held_out(keys: dict[str, Any], stations: pd.DataFrame, use: pd.DataFrame, folder: Path, day: str) -> Row:
    black = (np.floor(stations["lon"]) + np.floor(stations["lat"])) % 2 == 0
    measured = use.set_index("station")["sessions"].reindex(stations.index)
    estimated = pd.Series(np.nan, stations.index)
    by_units = estimated.copy()
    for seen in (black, ~black):
        fitted, _ = calibrated(keys, use[use["station"].isin(stations.index[seen])], folder / "half")
        estimated[~seen] = _per_day(_sessions(fitted), stations.index)[~seen]
        known = seen & measured.notna()
        by_units[~seen] = stations["units"][~seen] * measured[known].sum() / stations["units"][known].sum()
    positions = stations[["lon", "lat"]].to_numpy()
    found, rival = (scores(measured.to_numpy(float), own.to_numpy(), positions) for own in (estimated, by_units))
    met = found["rank"] >= 0.76 and found["error"] <= 0.48 and found["square_error"] <= 0.25
    return Row(f"{day}, held out", f"{_in_words(found)}; by units {_in_words(rival)}", "0.76, 0.48, 0.25", met)


def _full_hours(station: pd.Series, start_min: pd.Series, end_min: pd.Series, units: pd.Series) -> float:
    """For how long, summed over the stations, every unit is in use."""
    steps = pd.concat(
        [pd.DataFrame({"station": station, "at": at, "step": step}) for at, step in ((start_min, 1), (end_min, -1))]
    )
    steps = steps.dropna().sort_values(["station", "at", "step"])
    full = steps["step"].cumsum().to_numpy() >= units.reindex(steps["station"]).to_numpy()
    return float(np.diff(steps["at"])[full[:-1]].sum() / 60)


def _against_the_log(
    sessions: pd.DataFrame, log: pd.DataFrame, stations: pd.DataFrame, use: pd.DataFrame
) -> Iterator[Row]:
    measured = use.set_index("station")["sessions"]
    found = scores(measured.to_numpy(float), _per_day(sessions, measured.index).to_numpy(), None)
    yield Row("1 June, where it saw", f"error {found['error']:.3f}", "0.18", found["error"] <= 0.18)
    own = sessions[sessions["station"].isin(measured.index)]
    start_min, end_min = (
        (log[end] - log["start"].min().floor("D")).dt.total_seconds() / 60 for end in ("start", "end")
    )
    for what, simulated, logged in (
        ("stay (min)", (own["end_min"] - own["start_min"]).mean(), (end_min - start_min).mean()),
        ("energy (kWh)", own["energy_kwh"].mean(), log["energy_kwh"].mean()),
    ):
        yield Row(f"Mean {what}", f"{simulated:.1f} against {logged:.1f}", "5%", abs(simulated / logged - 1) <= 0.05)
    by_hour = [(minutes // 60 % 24).value_counts(normalize=True) for minutes in (own["start_min"], start_min)]
    points = 100 * (by_hour[0] - by_hour[1]).abs().max()
    yield Row("The worst hour's share of sessions", f"off by {points:.2f} points", "1.5", points <= 1.5)
    days = [day for _, day in own.groupby("replication")]
    hours = np.mean([_full_hours(day["station"], day["start_min"], day["end_min"], stations["units"]) for day in days])
    logged = _full_hours(log["station"], start_min, end_min, stations["units"])
    yield Row("Hours with every unit in use", f"{hours:.0f} against {logged:.0f}", "none", True)


def _other_layouts(fitted: Path, stations: pd.DataFrame, sessions: pd.DataFrame) -> Iterator[Row]:
    some = stations.sample(100, random_state=0)
    doubled = {f"stations.{name}.units": 2 * int(units) for name, units in some["units"].items()}
    added = {f"stations.changes.New {row}": {"at": name, "units": 8} for row, name in enumerate(some.index)}
    for what, changes in (("Doubling 100 stations", doubled), ("Adding 100 stations", added)):
        change = len(_sessions(fitted, changes)) / len(sessions) - 1
        yield Row(f"{what}: all sessions", f"{change:+.2%}", "2%", abs(change) < 0.02)


def _further_day_s(fitted: Path) -> float:
    scenario = roadwatt.load(fitted)
    began: dict[float, float] = {}

    def progress(text: str, done: float = 0, total: float | None = None) -> None:
        if text == "Simulating":
            began.setdefault(done, time.perf_counter())

    roadwatt.run(
        scenario, 6, out=fitted.parent.with_name("run"), force=True, workers=1, report=False, progress=progress
    )
    return float(np.median(np.diff(list(began.values()))))


def _plan(fitted: Path) -> tuple[float, float, float]:
    changes = {"growth": 3, "rules": "afir-2027"}
    start = time.perf_counter()
    plan = roadwatt.plan(fitted, set=changes)
    seconds = time.perf_counter() - start
    out = fitted.parent.with_name("run")
    results = roadwatt.run(fitted, DAYS, set=changes | {"stations": plan}, out=out, force=True, workers=1, report=False)
    return seconds, plan.total_cost_per_day, results.summary["network_cost"].mean()


def _stays(data: Path, folder: Path) -> Iterator[Row]:
    epfl = {"file": str(data / "charging/epfl_sessions.xlsx"), "station": "Hub"}
    rapid = ["APT Triple Rapid Charger", "Siemens Triple Rapid Charger"]
    perth = {"file": str(data / "charging/perth_sessions.csv"), "where": {"Model": rapid}}
    for name, keys in (
        ("EPFL", {"visits": epfl, "stations": {"Hub": {"units": 2, "site_kw": 172.5}}, "charging": {"model": "curve"}}),
        ("Perth's rapid chargers", {"visits": perth, "charging": {"model": "curve", "kw": 50}}),
    ):
        row = roadwatt.calibrate(keys, out=folder / "log", force=True, report=False).summary.iloc[0]
        measured = f"{row['stay_error']:+.1%}; by the earlier half's mean {row['stay_error_by_mean']:+.1%}"
        yield Row(f"{name}: the later half's mean stay", measured, "5%", abs(row["stay_error"]) <= 0.05)


def run() -> Iterator[Row]:
    if not os.environ.get("ROADWATT_DATA"):
        return
    data = Path(os.environ["ROADWATT_DATA"])
    keys = france(data)
    stations = pd.read_csv(data / "france/stations.csv", index_col="name")
    june, may = (data / f"france/use_2025-{day}.csv" for day in ("06-01", "05-28"))
    log = data / "france/sessions_2025-06-01.parquet"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from _stays(data, folder)
        (fitted, seconds), gigabytes = in_fresh_process(calibrated, keys, [str(june), str(log)], folder / "whole")
        yield Row("`calibrate`", f"{seconds:.0f} s, {gigabytes:.1f} GB", "300 s, 4 GB", seconds < 300 and gigabytes < 4)
        sessions = _sessions(fitted)
        yield from _against_the_log(sessions, pd.read_parquet(log), stations, pd.read_csv(june))
        yield from _other_layouts(fitted, stations, sessions)
        seconds = _further_day_s(fitted)
        yield Row("A further day", f"{seconds:.1f} s", "4 s", seconds < 4)
        (seconds, predicted, simulated), gigabytes = in_fresh_process(_plan, fitted)
        measured = f"{seconds:.0f} s, {gigabytes:.1f} GB, cost predicted {predicted / simulated - 1:+.1%}"
        met = seconds < 600 and gigabytes < 4 and abs(predicted / simulated - 1) <= 0.1
        yield Row("`plan` at three times the demand, under AFIR", measured, "600 s, 4 GB, 10%", met)
        yield _held_out(keys, stations, pd.read_csv(june), folder, "1 June")
        on_may = keys | {"time": keys["time"] | {"start": "2025-05-28 02:00"}}
        yield replace(_held_out(on_may, stations, pd.read_csv(may), folder, "28 May"), target="none", met=True)
