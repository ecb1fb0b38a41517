"""The visits that a station should expect in each slot."""

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.charging.station import Station
from roadwatt.models.clock import Clock
from roadwatt.models.visits.arrivals import LogDays, local_days
from roadwatt.models.visits.needs import log_facts, rate_facts, visit_minutes
from roadwatt.models.visits.visits import VisitLog, Visits


def visit_loads(
    visits: Visits, charging: Charging, name: str, column: int, station: Station, clock: Clock
) -> tuple[Floats, Floats]:
    """The arrivals and the kWh in each of the clock's `max_slots` slots, if nobody waits.

    Each car's energy is spread over the mean duration of a charge on the station's strongest unit.
    """
    parts = []
    for rate in visits.rates_at(name, column):
        cars = rate.per_hour.mean(clock) * clock.hours_within_horizon * (visits.times * rate.factor)
        parts.append((cars, cars * rate.energy_kwh, rate_facts(rate)))
    if visits.log and (facts := log_facts(visits, name)):
        parts.append((*_logged(visits.log, visits.scale, visits.log.stations.index(name), clock), facts))
    arrivals, energy_kwh = np.zeros((2, clock.max_slots))
    for cars, kwh, facts in parts:
        shares, _, minutes = visit_minutes(facts, visits.vehicles, charging, station.strongest_kw)
        spread = _spread(min(float(shares @ minutes) / clock.slot_min, clock.max_slots))
        arrivals += cars
        energy_kwh += np.convolve(kwh, spread)[: clock.max_slots]
    return arrivals, energy_kwh


def _logged(log: VisitLog, scale: float | None, station: int, clock: Clock) -> tuple[Floats, Floats]:
    """The cars that arrive in each slot, and the energy that they come for."""
    cars, kwh = np.zeros((2, clock.max_slots))

    def add(arrive_min: Floats, energy_kwh: Floats, weight: float) -> None:
        within = (arrive_min >= 0) & (arrive_min < clock.horizon_min)
        slot = (arrive_min[within] // clock.slot_min).astype(np.int64)
        np.add.at(cars, slot, weight)
        np.add.at(kwh, slot, weight * energy_kwh[within])

    own = log.station == station
    if scale is None:
        add(log.arrive_min[own], log.energy_kwh[own], 1.0)
        return cars, kwh
    days = LogDays(log, clock)
    by_weekday = []
    for weekday in range(7):
        like = days.like(weekday).tolist()
        rows, minutes = map(np.concatenate, zip(*map(days.sessions, like), strict=True))
        by_weekday.append((minutes[own[rows]], log.energy_kwh[rows[own[rows]]], scale / len(like)))
    for _, weekday, start_min, end_min in local_days(clock):
        minutes, energy_kwh, weight = by_weekday[weekday]
        add(days.placed(minutes, start_min, end_min), energy_kwh, weight)
    return cars, kwh


def _spread(length: float) -> Floats:
    """The share of a charge of `length` slots that falls in each slot, if it starts at any moment of the first."""
    edges = np.arange(np.ceil(length) + 2)

    def ramp(slots: Floats) -> Floats:
        return np.where(slots < 1, np.maximum(slots, 0) ** 2 / 2, slots - 0.5)

    return np.diff(ramp(edges) - ramp(edges - length)) / length
