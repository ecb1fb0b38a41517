"""What a visiting car needs: the log's facts, completed from the scenario's vehicles."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.traffic.vehicles import Vehicle
from roadwatt.models.visits.visits import VisitLog, VisitRate, Visits

_MOST_SAMPLED = 2000
"""Of a station's logged sessions, to estimate their durations."""


Facts = tuple[tuple[float, ...], ...]
"""For each of some equally likely visits, the arguments of `need_of` from `kwh` on."""


class Need(NamedTuple):
    vehicle: Vehicle
    kwh: float
    to_soc: float
    soc_arrival: float
    """NaN if it is only assumed."""
    parked_min: float = math.inf
    """How long it stays, full or not. Infinite for a car that leaves when it is full."""


def need_of(
    usual: Vehicle,
    to_soc: float,
    kwh: float,
    soc_arrival: float = math.nan,
    soc_departure: float = math.nan,
    battery_kwh: float = math.nan,
    max_kw: float = math.nan,
    parked_min: float = math.nan,
) -> Need:
    """NaN leaves a value to the `usual` vehicle, and the charge then ends at `to_soc`.

    The energy always holds. Where it does not fit the battery or the states of charge, the battery gives way.
    """
    if not battery_kwh > 0:
        battery_kwh = usual.battery_kwh
    if soc_departure > soc_arrival:
        battery_kwh = kwh / (soc_departure - soc_arrival)
        to_soc = soc_departure
    elif soc_arrival < 1:
        battery_kwh = max(battery_kwh, kwh / (1 - soc_arrival))
        to_soc = min(soc_arrival + kwh / battery_kwh, 1.0)
    else:
        to_soc = soc_departure if soc_departure > 0 else to_soc
        battery_kwh = max(battery_kwh, kwh / to_soc)
    if battery_kwh != usual.battery_kwh or max_kw > 0:
        usual = replace(usual, range_km=battery_kwh / usual.kwh_per_km, max_kw=max_kw if max_kw > 0 else usual.max_kw)
    return Need(usual, kwh, to_soc, soc_arrival, parked_min if parked_min > 0 else math.inf)


def logged_facts(log: VisitLog) -> Floats:
    """A row for each session, with the arguments of `need_of` from `kwh` on."""
    of_the_car = (log.soc_arrival, log.soc_departure, log.battery_kwh, log.max_kw)
    return np.column_stack([log.energy_kwh, *of_the_car, log.parked_min])


def largest_kwh(visits: Visits) -> float:
    logged = float(visits.log.energy_kwh.max(initial=0)) if visits.log else 0.0
    rates = [*visits.rates.values(), *(own.rate for own in visits.local.values())]
    return max([logged, *(max(rate.energies_kwh) for rate in rates)])


def rate_facts(rate: VisitRate) -> Facts:
    if not rate.stays_min:
        return tuple((kwh,) for kwh in rate.energies_kwh)
    return tuple((kwh, *[math.nan] * 4, stay_min) for kwh in rate.energies_kwh for stay_min in rate.stays_min)


def log_facts(visits: Visits, station: str) -> Facts:
    """Of the station's logged sessions, or of a sample of them."""
    if not (visits.log and station in visits.log.stations):
        return ()
    rows = logged_facts(visits.log)[visits.log.station == visits.log.stations.index(station)]
    return tuple(map(tuple, rows[:: 1 + len(rows) * len(visits.vehicles) // _MOST_SAMPLED].tolist()))


@lru_cache(maxsize=2048)
def visit_minutes(
    facts: Facts, vehicles: tuple[Vehicle, ...], charging: Charging, unit_kw: float
) -> tuple[Floats, Floats, Floats]:
    """For each of these needs in each vehicle: its share, its kWh, and its mean minutes on a unit of that power.

    The minutes leave out sharing and overhead.
    """
    kinds = []
    for row in facts:
        for vehicle in vehicles:
            need = need_of(vehicle, charging.to_soc, *row)
            minutes = charging.draw(need.vehicle, need.kwh, unit_kw, need.to_soc).minutes(need.kwh, math.inf)
            kinds.append((vehicle.share, need.kwh, minutes))
    weights, kwh, durations = np.array(kinds).reshape(-1, 3).T
    return weights / (weights.sum() or 1), kwh, durations


def held_minutes(facts: Facts, vehicles: tuple[Vehicle, ...], charging: Charging, unit_kw: float) -> Floats:
    """As the minutes of `visit_minutes`, but a car that stays holds its unit until it leaves.

    A stay includes the overhead, which the formulas add again.
    """
    minutes = visit_minutes(facts, vehicles, charging, unit_kw)[2]
    parked_min = np.array([need_of(own, charging.to_soc, *row).parked_min for row in facts for own in vehicles])
    held_min = np.minimum(parked_min, minutes + charging.max_idle_min) - charging.overhead_min
    return np.where(np.isfinite(parked_min), np.maximum(held_min, 1e-6), minutes)
