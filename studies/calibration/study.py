"""The job `calibrate`: from measured use to an ordinary scenario, with the scores of the fit where it was held out."""

from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from roadwatt.models.arrays import Columns, Floats, one_row
from roadwatt.models.calibration.measured import Measured
from roadwatt.models.calibration.regression import regression, with_own_terms
from roadwatt.models.calibration.scores import scores
from roadwatt.models.calibration.traits import Traits
from roadwatt.models.errors import InputError
from roadwatt.models.progress import Progress
from roadwatt.models.scenario import Scenario
from roadwatt.outputs.results import Results
from roadwatt.outputs.store.plan_files import csv_text
from roadwatt.outputs.store.writer import FileFormat
from roadwatt.outputs.words import counted, number
from roadwatt.scenarios.load import load
from roadwatt.scenarios.portable import as_yaml, portable_data
from roadwatt.studies.calibration.local_demand import LOCAL, REACH_KM, local_shape
from roadwatt.studies.calibration.region import estimates, fit_region
from roadwatt.studies.calibration.site import fitted_stays
from roadwatt.studies.execution import jobs
from roadwatt.studies.run import Options

_EARLIER_FIT = ("measured", "fitted", "appeal", "growth", "demand.scale")
_LEAST_FOR_SCORES = 4


def calibrate(scenario: Scenario, options: Options) -> Results:
    scenario = _with_measured(scenario)
    with jobs.open_job("calibrate", scenario, {}, options.out, options.force) as folder:
        jobs.with_layout(scenario, folder, options.progress)
        if not folder.has_part(part := jobs.part_name(0)):
            files, table, summary = _fit(scenario, options.progress)
            for name, text in files.items():
                folder.write_text(name, text)
            file_format = FileFormat(jobs.kept_tables(None), scenario.clock.timezone)
            jobs.store_rows(folder, part, {"calibration": table, "summary": one_row(summary)}, file_format, {})
        return jobs.finish(folder, options.report, options.progress, replications=1)


def _with_measured(scenario: Scenario) -> Scenario:
    """A log under `visits` serves as the measurement, and `planner.existing` as the stations."""
    data = portable_data(scenario, keep_objects=True)
    changes: dict[str, Any] = {}
    visits = data.get("visits")
    if scenario.measured is None:
        if not (isinstance(visits, dict) and scenario.visits and scenario.visits.log and "file" in visits):
            raise InputError(
                "measured: there is nothing to fit to. Give a log of sessions, or a table of station and sessions, as "
                "in measured: use.csv."
            )
        changes["measured"] = {name: value for name, value in visits.items() if name not in ("scale", "rates")}
    if scenario.layout is None:
        changes["stations"] = (data.get("planner") or {}).get("existing")
    return load(scenario, changes)


def _fit(given: Scenario, progress: Progress) -> tuple[dict[str, str], Columns, dict[str, float]]:
    """The files to write, the table `calibration`, and `summary`."""
    measured = given.measured
    assert measured
    stated = given.source.stated
    changes: dict[str, Any] = dict.fromkeys(key for key in _EARLIER_FIT if key in stated)
    replays = given.roads is None and measured.log is not None
    if replays and "visits" not in stated and not isinstance(own := portable_data(given, True)["measured"], list):
        changes["visits"] = own
    elif not (replays and given.visits):  # Stands in until the fit is there, so that the cars and distances are known.
        replays = False
        rate = {"per_hour": 0, "energy_kwh": 1} | ({"reach_km": 0} if given.roads else {})
        changes["visits"] = {next(iter(given.stations)): rate}
    changes |= {"routing": "choice"} if "demand" in stated else {}
    scenario = load(given, changes)
    assert scenario.visits
    summary: dict[str, float] = {}
    if measured.log and (measured.log.stay_min > 0).any():
        progress("Fitting the stays")
        stays = fitted_stays(scenario, scenario.visits.vehicles, measured.log)
        summary |= stays.summary
        scenario = load(scenario, stays.changes)

    progress("Fitting the stations' sessions")
    scenario = replace(scenario, visits=None)
    traits, found, plain = estimates(scenario, measured)
    per_day = with_own_terms(found.per_day, measured)
    data = portable_data(scenario, files=(files := {}))
    names = list(scenario.stations)
    shape = local_shape(scenario, measured, None, per_day)
    local_per_day = per_day
    if plain:
        fit = fit_region(traits, measured, found, plain, progress)
        assert fit.scenario.traffic
        shape = fit.shape
        per_day = fit.per_day
        local_per_day = fit.pivot.local_per_day
        summary["long_trip_share"] = float(fit.long_per_day.sum() / per_day.sum())
        appeal = {
            "station": names,
            "appeal": _rounded(np.exp(fit.pivot.log_appeal)),
            "sessions_per_day": _rounded(per_day),
        }
        files["appeal.csv"] = csv_text(appeal)
        data["appeal"] = {**vars(found.rule), "file": "appeal.csv"}
        _section(data, "charging")["overhead_min"] = shape.overhead_min
        _section(data, "planner").setdefault("existing", data["stations"])
        if "demand" in stated:
            _section(data, "drivers")["stop_min"] = fit.scenario.traffic.drivers.stop_min
            data["demand"] |= {} if fit.scenario.traffic.demand.listed else {"scale": fit.long_scale}
    if not replays:
        files["local.csv"] = csv_text({"node": names, "per_hour": _rounded(local_per_day / 24)})
        local = {"file": "local.csv", "profile": shape.profile, "energy_kwh": list(shape.energies_kwh)}
        data["visits"] = {LOCAL: local | ({"reach_km": REACH_KM} if plain else {})}

    table = _table(traits, measured, np.where(replays, measured.sessions / np.maximum(measured.days, 1e-9), per_day))
    for column, suffix in (("held_out", ""), ("by_units", "_by_units"), ("fitted", "_fitted")):
        own = scores(table["measured"], table[column], traits.positions)
        summary |= {f"{name}{suffix}": score for name, score in own.items()}
    kept = ("rank", "error", "rank_by_units", "error_by_units", "stay_error")
    data["name"] = f"{given.name.removesuffix('-calibrated')}-calibrated"
    data["fitted"] = {"to": _in_words(measured)}
    data["fitted"] |= {name: round(summary[name], 3) for name in kept if not np.isnan(summary.get(name, np.nan))}
    files["calibrated.yaml"] = as_yaml(data, "The scenario as `roadwatt calibrate` fitted it.")
    return files, table, summary


def _table(traits: Traits, measured: Measured, fitted: Floats) -> Columns:
    """Each colour of a chessboard is estimated from the other."""
    known = measured.days > 0
    held_out, by_units = np.full((2, len(known)), np.nan)
    black = traits.chessboard(known)
    for seen in (known & black, known & ~black) if known.sum() >= _LEAST_FOR_SCORES else ():
        unseen = black != black[seen][0]
        held_out[unseen] = regression(traits, measured, seen).per_day[unseen]
        by_units[unseen] = (
            traits.units[unseen] * measured.sessions[seen].sum() / (traits.units * measured.days)[seen].sum()
        )
    per_day = np.divide(measured.sessions, measured.days, out=np.full(len(known), np.nan), where=known)
    columns = {"measured": per_day, "fitted": fitted, "held_out": held_out, "by_units": by_units}
    names = np.array(list(traits.scenario.stations), dtype=object)
    return {"station": names, **{name: own * measured.horizon_days for name, own in columns.items()}}


def _in_words(measured: Measured) -> str:
    files = PurePath(measured.names[0]).name if len(measured.names) == 1 else counted(len(measured.names), "file")
    known = measured.days > 0
    per_day = (measured.sessions[known] / measured.days[known]).sum()
    return f"{number(per_day)} sessions a day at {counted(int(known.sum()), 'station')} ({files})"


def _section(data: dict[str, Any], name: str) -> dict[str, Any]:
    data[name] = data.get(name) or {}
    return data[name]  # type: ignore[no-any-return]


def _rounded(values: Floats) -> list[str]:
    return [f"{value:.6g}" for value in values.tolist()]
