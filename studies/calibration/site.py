"""Fits the stays to a log, and tests that on the log's later half."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roadwatt.models.calibration.stays import StayFit, charge_minutes, fit_stays, with_stays
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.scenario import Scenario
from roadwatt.models.traffic.vehicles import Vehicle
from roadwatt.models.visits.visits import VisitLog, Visits
from roadwatt.outputs.store.writer import MemorySink
from roadwatt.sim.engine import simulate

_MOST_REPLAYED_DAYS = 366
_LONGEST_MEDIANS = 10
"""A longer stay is a parked car or a wrong date. A few of those would decide the mean."""


@dataclass(frozen=True, eq=False)
class Stays:
    changes: dict[str, Any]
    """Of the scenario's keys."""
    summary: dict[str, float]


def fitted_stays(scenario: Scenario, vehicles: tuple[Vehicle, ...], log: VisitLog) -> Stays:
    log = log.only(log.stay_min > 0)
    usual = log.stay_min <= _LONGEST_MEDIANS * np.median(log.stay_min)
    log = log.only(usual)
    fit = _fit(scenario, vehicles, log)
    summary = {
        "stays_left_out": int((~usual).sum()),
        "stay_measured_min": float(log.stay_min.mean()),
        "stay_before_min": _mean_stay_min(scenario, StayFit(scenario.charging, vehicles, 1), log),
        "stay_fitted_min": _mean_stay_min(scenario, fit, log),
    }
    if half := len(log.station) // 2:
        earlier, later = (log.only(rows) for rows in np.split(np.arange(len(log.station)), [half]))
        logged_min = float(later.stay_min.mean())
        summary["stay_error"] = _mean_stay_min(scenario, _fit(scenario, vehicles, earlier), later) / logged_min - 1
        summary["stay_error_by_mean"] = float(earlier.stay_min.mean()) / logged_min - 1
    changes: dict[str, Any] = {f"charging.{key}": getattr(fit.charging, key) for key in ("model", "to_soc")}
    changes["charging.overhead_min"] = round(fit.charging.overhead_min, 2)
    if fit.power != 1:
        changes["vehicles"] = list(map(_as_keys, fit.vehicles))
    return Stays(changes, summary)


def _fit(scenario: Scenario, vehicles: tuple[Vehicle, ...], log: VisitLog) -> StayFit:
    """A lower `to_soc` would shorten the reach of trips. Shared power slows a charge, which only a replay shows."""
    fit = fit_stays(log, scenario.stations, vehicles, scenario.charging, may_end_early=not scenario.roads)
    for _ in range(2):
        overhead_min = fit.charging.overhead_min + log.stay_min.mean() - _mean_stay_min(scenario, fit, log)
        fit = replace(fit, charging=replace(fit.charging, overhead_min=max(float(overhead_min), 0.0)))
    return fit


def _mean_stay_min(scenario: Scenario, fit: StayFit, log: VisitLog) -> float:
    """From a car's first energy to its leaving."""
    stations = replace(scenario, charging=fit.charging).stations
    if scenario.roads or all(station.site_kw == np.inf for station in stations.values()):
        sample = with_stays(log, 5000)
        overhead_min = np.array([stations[name].overhead_min for name in log.stations])[sample.station]
        return float((charge_minutes(sample, stations, fit.vehicles, fit.charging) + overhead_min).mean())
    log = replace(log, arrive_min=log.arrive_min - log.arrive_min[0])
    horizon_min = min(log.arrive_min[-1] + 1, _MOST_REPLAYED_DAYS * DAY_MIN)
    clock = replace(scenario.clock, horizon_min=horizon_min, slot_min=DAY_MIN / 4, warm_up_min=0)
    keys = {"layout": scenario.layout, "equipment": scenario.equipment, "visits": Visits(log, vehicles=fit.vehicles)}
    simulate(Scenario(scenario.name, scenario.seed, clock, charging=fit.charging, **keys), 0, sink := MemorySink())  # type: ignore[arg-type]
    sessions = sink.frame("sessions")
    return float((sessions["end_min"] - sessions["start_min"]).mean())


def _as_keys(car: Vehicle) -> dict[str, Any]:
    names = ("name", "share", "range_km", "kwh_per_km", "soc_origin", "soc_destination", "soc_reserve", "max_kw")
    keys = {name: getattr(car, name) for name in names}
    keys |= {name: list(map(list, points)) for name in ("curve", "range_by_speed") if (points := getattr(car, name))}
    if car.soc_spread:
        keys["soc_origin"] = {"uniform": [round(car.soc_origin + side * car.soc_spread / 2, 9) for side in (-1, 1)]}
    return keys | {"max_kw": round(car.max_kw, 3)}
