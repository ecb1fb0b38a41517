"""Visits as the queue formulas take them: Poisson arrivals at a rate that varies in time."""

import math
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.queues.days.day import Charges
from roadwatt.models.series import GivenSeries, Series, mean_day
from roadwatt.models.visits.needs import visit_minutes
from roadwatt.models.visits.visits import Visits

_WEEKLY_FROM_DAYS = 28
"""A shorter log says too little of each day of the week."""


@dataclass(frozen=True, eq=False)
class UsualVisits:
    """The visits to one station. `per_hour` is multiplied by `scale`."""

    per_hour: Series
    scale: float
    day_arrivals: Floats
    """In each minute of the mean day."""
    charges: Charges


def visitors_by_station(visits: Visits | None, charging: Charging, clock: Clock) -> dict[str, list[UsualVisits]]:
    found: dict[str, list[UsualVisits]] = {}
    if visits is None:
        return found
    scale = 1.0 if visits.scale is None else visits.scale

    def add(name: str, per_hour: Series, own: Visits) -> None:
        arrivals = mean_day(per_hour, clock) * (scale / 60)
        if arrivals.any():
            on_unit = cache(partial(visit_minutes, own, charging, name))
            shares, energy_kwh, _ = on_unit(charging.kw)
            charges = Charges(shares * arrivals.sum(), energy_kwh, lambda kw: on_unit(kw)[2])
            found.setdefault(name, []).append(UsualVisits(per_hour, scale, arrivals, charges))

    for name, rate in visits.rates.items():
        add(name, rate.per_hour, replace(visits, log=None))
    if (log := visits.log) and len(log.arrive_min):
        first_min = 0.0
        last_min = clock.horizon_min
        if visits.scale is not None:
            first_min, *_, last_min = clock.midnights_min(float(log.arrive_min[0]), float(log.arrive_min[-1])).tolist()
        within = (log.arrive_min >= first_min) & (log.arrive_min < last_min)
        for number, name in enumerate(log.stations):
            arrive_min = log.arrive_min[within & (log.station == number)]
            add(name, _usual_rate(arrive_min, first_min, last_min, clock), replace(visits, rates={}))
    return found


def _usual_rate(arrive_min: Floats, first_min: float, last_min: float, clock: Clock) -> Series:
    """The mean arrivals in each hour of the week, or of the day. A log's own counts already hold the randomness."""
    period = 24 * 7 if last_min - first_min >= _WEEKLY_FROM_DAYS * DAY_MIN else 24
    hours = np.bincount(np.arange(math.floor(first_min / 60), math.ceil(last_min / 60)) % period, minlength=period)
    counts = np.bincount((arrive_min // 60).astype(np.int64) % period, minlength=period)
    by_hour = counts / np.maximum(hours, 1)
    return GivenSeries(by_hour[((clock.edges_min[:-1] + clock.slot_min / 2) // 60).astype(np.int64) % period])
