"""Visits as the queue formulas take them: Poisson arrivals at a rate that varies in time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.queues.days.day import Charges
from roadwatt.models.series import GivenSeries, Series, mean_day
from roadwatt.models.visits.needs import Facts, held_minutes, log_facts, rate_facts, visit_minutes
from roadwatt.models.visits.visits import LocalChoices, Visits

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

    def times(self, factor: float) -> "UsualVisits":
        charges = replace(self.charges, sessions=self.charges.sessions * factor)
        return UsualVisits(self.per_hour, self.scale * factor, self.day_arrivals * factor, charges)


def _usual(per_hour: Series, facts: Facts, visits: Visits, charging: Charging, clock: Clock) -> UsualVisits:
    arrivals = mean_day(per_hour, clock) * (visits.times / 60)
    on_unit = cache(partial(visit_minutes, facts, visits.vehicles, charging))
    shares, energy_kwh, _ = on_unit(charging.kw)
    held = cache(partial(held_minutes, facts, visits.vehicles, charging)) if visits.stay_at() else None
    charges = Charges(shares * arrivals.sum(), energy_kwh, held or (lambda kw: on_unit(kw)[2]))
    return UsualVisits(per_hour, visits.times, arrivals, charges)


def local_visitors(visits: Visits | None, charging: Charging, clock: Clock) -> dict[str, UsualVisits]:
    """For each local demand, the visits that a factor of 1 stands for."""
    if visits is None:
        return {}
    rates = {name: own.rate for name, own in visits.local.items()}
    return {name: _usual(rate.per_hour, rate_facts(rate), visits, charging, clock) for name, rate in rates.items()}


def local_at(column: int, local: Mapping[str, UsualVisits], chosen: Mapping[str, LocalChoices]) -> list[UsualVisits]:
    """Those of them that come to one station."""
    own = (local[name].times(choices.factors.item(column)) for name, choices in chosen.items())
    return [visitors for visitors in own if visitors.day_arrivals.any()]


def visitors_by_station(visits: Visits | None, charging: Charging, clock: Clock) -> dict[str, list[UsualVisits]]:
    """Without the local demand."""
    found: dict[str, list[UsualVisits]] = {}
    if visits is None:
        return found

    def add(name: str, per_hour: Series, facts: Facts, factor: float = 1.0) -> None:
        if (own := _usual(per_hour, facts, visits, charging, clock).times(factor)).day_arrivals.any():
            found.setdefault(name, []).append(own)

    for name, rate in visits.rates.items():
        add(name, rate.per_hour, rate_facts(rate), rate.factor)
    if (log := visits.log) and len(log.arrive_min):
        first_min = 0.0
        last_min = clock.horizon_min
        if visits.scale is not None:
            first_min, *_, last_min = clock.midnights_min(float(log.arrive_min[0]), float(log.arrive_min[-1])).tolist()
        within = (log.arrive_min >= first_min) & (log.arrive_min < last_min)
        for number, name in enumerate(log.stations):
            arrive_min = log.arrive_min[within & (log.station == number)]
            add(name, _usual_rate(arrive_min, first_min, last_min, clock), log_facts(visits, name))
    return found


def _usual_rate(arrive_min: Floats, first_min: float, last_min: float, clock: Clock) -> Series:
    """The mean arrivals in each hour of the week, or of the day. A log's own counts already hold the randomness."""
    period = 24 * 7 if last_min - first_min >= _WEEKLY_FROM_DAYS * DAY_MIN else 24
    hours = np.bincount(np.arange(math.floor(first_min / 60), math.ceil(last_min / 60)) % period, minlength=period)
    counts = np.bincount((arrive_min // 60).astype(np.int64) % period, minlength=period)
    by_hour = counts / np.maximum(hours, 1)
    return GivenSeries(by_hour[((clock.edges_min[:-1] + clock.slot_min / 2) // 60).astype(np.int64) % period])
