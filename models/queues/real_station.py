"""The public formulas for stations with mixed, shared or failing units."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from roadwatt.models.charging.station import Sharing, Station, UnitGroup
from roadwatt.models.errors import InputError
from roadwatt.models.queues.arguments import above_zero, at_least_zero, by_step, unit_count
from roadwatt.models.queues.failures import steady_line
from roadwatt.models.queues.mixtures import MixedWaits
from roadwatt.models.queues.random_arrivals import RandomWaits
from roadwatt.models.queues.service import Service, service_of
from roadwatt.models.queues.station import slowed_min, waits_at

MAX_UNITS = 2000
"""Where units fail or share power."""


class StationWaits(MixedWaits):
    """What `station_waits` returns: all that `RandomWaits` has, and `slowed_min`."""

    slowed_min: float
    """The mean time that a car loses on its unit to shared power. It is no part of the wait."""

    def __init__(self, cars: float, waits: RandomWaits, slowed: float) -> None:
        super().__init__(cars, [(1.0, waits)])
        self.slowed_min = slowed


def station_waits(
    arrivals: ArrayLike,
    step_min: float,
    units: int | Sequence[int],
    duration_min: float | Sequence[float],
    duration_scv: float = 0.0,
    periodic: bool = False,
    *,
    overhead_min: float = 0.0,
    site_kw: float | None = None,
    energy_kwh: float | None = None,
    sharing: Sharing = "equal",
    uptime: float = 1.0,
    repair_hours: float = 48.0,
) -> StationWaits:
    """`random_waits` for a real station. It is an estimate, unless the units are alike, reliable and fully powered.

    Units of several kinds count as equal ones of the same capacity in all. Under `site_kw`, cars leave more slowly once
    the power runs short. With failures the wait is the mean over the binomial number of working units, corrected for
    the length of repairs; it includes the time back in line after a unit fails under a car.

    Parameters
    ----------
    arrivals, step_min, duration_scv, periodic : as for `random_waits`.
    units : how many cars can charge at once; or a count for each kind of unit.
    duration_min : the mean charge time with all the power that a car wants; or one for each kind of unit. [min]
    overhead_min : the time for which a car holds its unit without drawing. [min]
    site_kw : the most that all cars draw together. It needs `energy_kwh`. [kW]
    energy_kwh : the mean energy of a charge. [kWh]
    sharing : "equal", or "first-come", under which a car may wait on its unit for power.
    uptime : the share of the time for which each unit works.
    repair_hours : the mean length of a repair. [h]

    Returns
    -------
    The distribution over all arriving cars. Waits are infinite if a periodic load is 99.95% of capacity or more.
    """
    cars = by_step("arrivals", arrivals)
    step_min = above_zero("step_min", step_min)
    counts = [unit_count(count) for count in np.atleast_1d(np.array(units, dtype=object))]
    minutes = [above_zero("duration_min", value) for value in np.atleast_1d(np.array(duration_min, dtype=object))]
    if not counts or len(minutes) not in (1, len(counts)):
        raise InputError(f"duration_min has {len(minutes)} values; give one, or one for each of {len(counts)} kinds.")
    if (site_kw is None) != (energy_kwh is None):
        raise InputError("site_kw and energy_kwh go together: the two say how many cars the site can serve in an hour.")
    if sharing not in ("equal", "first-come"):
        raise InputError(f"sharing must be 'equal' or 'first-come', not {sharing!r}.")
    station = Station(
        tuple(UnitGroup(count, math.inf) for count in counts),
        site_kw=math.inf if site_kw is None else above_zero("site_kw", site_kw),
        sharing=sharing,
        overhead_min=at_least_zero("overhead_min", overhead_min),
        uptime=_uptime(uptime),
        repair_hours=above_zero("repair_hours", repair_hours),
    )
    energy_kwh = 0.0 if energy_kwh is None else above_zero("energy_kwh", energy_kwh)
    service = _within_limit(service_of(station, minutes, at_least_zero("duration_scv", duration_scv), energy_kwh))
    return StationWaits(
        float(cars.sum()), waits_at(service, cars, step_min, periodic), slowed_min(service, cars, step_min)
    )


def failing_units_wait_min(
    arrivals_per_hour: float, units: int, duration_min: float, uptime: float, repair_hours: float
) -> float:
    """The mean time without a working unit, for a steady Poisson rate, exponential charges and units that fail.

    Each unit fails and is repaired on its own, with exponential times, whether in use or not. A car on a unit that
    fails goes to the head of the line. The result is exact, from the Markov chain of (cars present, units working).

    Parameters
    ----------
    arrivals_per_hour : the mean arrival rate. [cars/h]
    units : how many cars can charge at once if every unit works.
    duration_min : the mean charge time. [min]
    uptime : the share of the time for which each unit works.
    repair_hours : the mean length of a repair. [h]

    Returns
    -------
    The mean over all cars; infinite unless arrivals_per_hour x duration_min / 60 < units x uptime. [min]
    """
    rate_per_min = at_least_zero("arrivals_per_hour", arrivals_per_hour) / 60
    service = Service(
        unit_count(units),
        above_zero("duration_min", duration_min),
        uptime=_uptime(uptime),
        repair_min=60 * above_zero("repair_hours", repair_hours),
    )
    if rate_per_min >= _within_limit(service).capacity_per_min * (1 - 1e-9):
        return math.inf
    return steady_line(rate_per_min, service).waiting_cars / rate_per_min if rate_per_min else 0.0


def _uptime(value: float) -> float:
    if above_zero("uptime", value) > 1:
        raise InputError(f"uptime must be a share above 0 and at most 1, such as 0.95, not {value!r}.")
    return float(value)


def _within_limit(service: Service) -> Service:
    if service.units > MAX_UNITS and (service.fails or service.shares_power):
        raise InputError(f"Units that fail or share power are limited to {MAX_UNITS:,}, not {service.units:,}.")
    return service
