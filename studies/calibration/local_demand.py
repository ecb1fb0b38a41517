"""When local drivers come and what they take, so that with the long trips they make up what was measured."""

import math
from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.calibration.measured import Measured
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.queues.days.day import StationDay
from roadwatt.models.scenario import Scenario
from roadwatt.models.series import GivenSeries, mean_day
from roadwatt.models.traffic.vehicles import Vehicle
from roadwatt.models.visits.needs import visit_minutes
from roadwatt.models.visits.visits import LocalDemand, VisitRate, Visits

LOCAL = "local"
REACH_KM = 50.0
"""Far enough that the drivers of a closed station find another. The choice itself keeps nearly all much nearer."""
_QUANTILES = (np.arange(10) + 0.5) / 10
_USUAL_ENERGIES = np.array([0.3, 0.53, 0.7, 0.83, 0.95, 1.05, 1.17, 1.3, 1.47, 1.7])
"""Over their mean, where there is no log: an assumption."""
_USUAL_KWH = 30.0


@dataclass(frozen=True, eq=False)
class LocalShape:
    profile: list[float]
    """By the hour of the day, with a mean of 1."""
    energies_kwh: tuple[float, ...]
    overhead_min: float
    """Of every stay."""
    vehicles: tuple[Vehicle, ...]

    def visits(self, scenario: Scenario, per_day: Floats) -> Visits:
        """With so many cars from each station's place."""
        hour = (scenario.clock.slot_time_of_day_min[: scenario.clock.max_slots] // 60).astype(np.int64) % 24
        rate = VisitRate(GivenSeries(np.array(self.profile)[hour]), self.energies_kwh)
        factors = dict(zip(scenario.stations, (per_day / 24).tolist(), strict=True))
        return Visits(vehicles=self.vehicles, local={LOCAL: LocalDemand(rate, factors, REACH_KM)})


def local_shape(scenario: Scenario, measured: Measured, long: StationDay | None, wanted: Floats) -> LocalShape:
    """`long` is the day of all stops on long trips, and `wanted` each station's sessions a day."""
    clock = scenario.clock
    log = measured.log
    share = min(long.sessions / wanted.sum(), 0.9) if long else 0.0
    by_hour = np.ones(24)
    if log:
        hours = np.array([clock.time_of_day_min(minute) // 60 for minute in log.arrive_min.tolist()], dtype=np.int64)
        by_hour = np.bincount(hours, minlength=24) / len(hours)
        if long and share:
            by_hour = np.maximum(by_hour - share * long.arrivals.reshape(24, -1).sum(axis=1) / long.sessions, 0)
    elif scenario.traffic:
        by_hour = mean_day(scenario.traffic.demand.profile, clock).reshape(24, DAY_MIN // 24).mean(axis=1)

    mean_kwh = _USUAL_KWH
    if not math.isnan(measured.energy_kwh):
        long_kwh = long.charges.energy_kwh if long and long.charges else 0.0
        mean_kwh = np.clip(
            (measured.energy_kwh - share * long_kwh) / (1 - share), *measured.energy_kwh * np.array([0.5, 1.5])
        )
    spread = np.quantile(log.energy_kwh, _QUANTILES) if log else _USUAL_ENERGIES
    energies_kwh = tuple(np.maximum(spread * mean_kwh / spread.mean(), 0.01).round(2).tolist())

    vehicles = scenario.traffic.types if scenario.traffic else (Vehicle(),)
    overhead_min = scenario.charging.overhead_min
    if log and long and (log.stay_min > 0).any():
        facts = tuple((kwh,) for kwh in energies_kwh)
        kinds = [
            visit_minutes(facts, vehicles, scenario.charging, own.strongest_kw) for own in scenario.stations.values()
        ]
        local_min = np.average([shares @ minutes for shares, _, minutes in kinds], weights=wanted)
        charge_min = share * long.duration_min + (1 - share) * local_min
        overhead_min = round(max(float(log.stay_min[log.stay_min > 0].mean() - charge_min), 0), 2)
    return LocalShape((by_hour / (by_hour.mean() or 1)).round(4).tolist(), energies_kwh, overhead_min, vehicles)
