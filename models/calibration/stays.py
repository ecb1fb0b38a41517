"""The overhead, the cars' power and the end of a charge with which stays last as long as a log's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.charging.station import Station
from roadwatt.models.progress import checkpoint
from roadwatt.models.traffic.vehicles import Vehicle
from roadwatt.models.visits.needs import logged_facts, need_of
from roadwatt.models.visits.visits import VisitLog

_POWERS = (1.0, 0.85, 0.7, 0.55, 0.4, 1.2, 1.5)
_ENDS = (0.8, 0.6)
_SAMPLE = 1200
_LEAST_GAIN = 0.01
"""Of the squared error. A smaller gain is no reason to move from what the scenario says."""


@dataclass(frozen=True)
class StayFit:
    charging: Charging
    vehicles: tuple[Vehicle, ...]
    power: float
    """The factor on the cars' power."""


def with_stays(log: VisitLog, most: int) -> VisitLog:
    """An even sample of the sessions whose stay is known."""
    rows = np.flatnonzero(log.stay_min > 0)
    return log.only(rows[:: 1 + len(rows) // most])


def charge_minutes(
    log: VisitLog, stations: Mapping[str, Station], vehicles: Sequence[Vehicle], charging: Charging
) -> Floats:
    """Each session's mean duration, without overhead, at its station's strongest unit."""
    minutes = np.zeros(len(log.station))
    for row, (facts, station) in enumerate(zip(logged_facts(log).tolist(), log.station.tolist(), strict=True)):
        for vehicle in vehicles:
            need = need_of(vehicle, charging.to_soc, *facts)
            draw = charging.draw(need.vehicle, need.kwh, stations[log.stations[station]].strongest_kw, need.to_soc)
            minutes[row] += vehicle.share * draw.minutes(need.kwh, math.inf)
    return minutes


def fit_stays(
    log: VisitLog, stations: Mapping[str, Station], vehicles: Sequence[Vehicle], charging: Charging, may_end_early: bool
) -> StayFit:
    """By least squares over a few powers and, if `may_end_early`, ends of a charge. The overhead matches the mean."""
    sample = with_stays(log, _SAMPLE)
    mean_min = float(log.stay_min[log.stay_min > 0].mean())
    # Cars that were left parked say nothing of the power.
    stay_min = np.minimum(sample.stay_min, np.quantile(sample.stay_min, 0.98))
    unit_kw = max(stations[name].strongest_kw for name in log.stations)
    ends = [charging.to_soc, *(end for end in _ENDS if may_end_early and end < charging.to_soc)]
    best = None
    least = math.inf
    for to_soc, power in product(ends, _POWERS):
        checkpoint()
        cars = tuple(_with_power(car, power, unit_kw) for car in vehicles)
        tried = replace(charging, to_soc=to_soc, model=charging.model if charging.by_power else "curve")
        minutes = charge_minutes(sample, stations, cars, tried)
        error = np.mean((stay_min - minutes - max(float(np.mean(stay_min - minutes)), 0.0)) ** 2)
        error += 10 * min(mean_min - minutes.mean(), 0) ** 2  # No overhead can make up for too slow a charge.
        if error < (1 - _LEAST_GAIN) * least - 1e-9:
            least = error
            best = StayFit(replace(tried, overhead_min=max(mean_min - float(minutes.mean()), 0.0)), cars, power)
    assert best
    return best


def _with_power(car: Vehicle, factor: float, unit_kw: float) -> Vehicle:
    if factor == 1:
        return car
    if car.curve:
        return replace(car, curve=tuple((soc, kw * factor) for soc, kw in car.curve), max_kw=car.max_kw * factor)
    return replace(car, max_kw=(car.max_kw if car.max_kw < math.inf else unit_kw) * factor)
