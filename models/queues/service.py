"""How quickly a station gets through its cars, reduced to the few numbers that the queue formulas need."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.charging.station import Station

_POWER_CV = 0.4
"""How much the power that charging cars want differs among them, where it does. An estimate."""


@dataclass(frozen=True)
class Service:
    """Units of different powers count as that many equal units with the same capacity in all."""

    units: int
    charge_min: float
    """The mean time for which a car draws power, if it has all that it wants."""
    charge_scv: float = 0.0
    """The variance of that time over its square."""
    overhead_min: float = 0.0
    powered: float = math.inf
    """How many cars the site's power can serve at full speed."""
    uptime: float = 1.0
    repair_min: float = 0.0
    first_come: bool = False
    """Whether shared power goes to cars in order of arrival, and not equally."""
    tapers: bool = False
    """Whether a car's power falls during its charge."""

    @property
    def stay_min(self) -> float:
        """The mean time for which a car holds a unit, if it has all the power that it wants."""
        return self.charge_min + self.overhead_min

    @property
    def stay_scv(self) -> float:
        return self.charge_scv * (self.charge_min / self.stay_min) ** 2

    @property
    def shares_power(self) -> bool:
        return self.powered < 1.5 * self.units

    @property
    def fails(self) -> bool:
        return self.uptime < 1

    @property
    def rates_per_min(self) -> Floats:
        """How many cars leave in a minute while 0, 1 ... `units` cars hold a unit."""
        if not self.shares_power:
            return np.arange(self.units + 1) / self.stay_min
        varied = self.tapers or self.charge_scv > 0
        return _shared_rates(self.units, self.charge_min, varied, self.overhead_min, self.powered)

    def serving(self) -> tuple[Floats, float]:
        """`rates_per_min` up to the most cars whose wait is over, and the time for which each counts as one of those.

        A wait ends with the first energy. So under first-come sharing, cars on a unit without power are still waiting.
        """
        rates = self.rates_per_min
        drawing = float(rates[-1]) * self.charge_min
        if not self.first_come or self.powered >= self.units - 1:
            return rates, self.stay_min
        return np.minimum(np.arange(math.floor(drawing) + 2), drawing) / self.charge_min, self.charge_min

    @property
    def capacity_per_min(self) -> float:
        """The most cars that it can serve in the long run."""
        working, chances = working_units(self.units, self.uptime)
        return float(chances @ self.rates_per_min[working])


def service_of(
    station: Station,
    duration_min: float | Sequence[float],
    duration_scv: float,
    energy_kwh: float,
    tapers: bool = False,
) -> Service:
    """`duration_min` is the mean charge time without sharing or overhead: one number, or one for each group."""
    counts = np.array([group.count for group in station.groups])
    rate_per_min = float(np.sum(counts / (np.asarray(duration_min) + station.overhead_min)))
    charge_min = max(round(station.units / rate_per_min - station.overhead_min, 9), 1e-6)
    powered = station.site_kw * charge_min / (60 * energy_kwh) if energy_kwh > 0 else math.inf
    return Service(
        station.units,
        charge_min,
        duration_scv,
        station.overhead_min,
        powered,
        station.uptime,
        60 * station.repair_hours,
        station.sharing != "equal",  # The other rules serve some cars in full, too.
        tapers,
    )


@lru_cache(maxsize=4096)
def working_units(units: int, uptime: float, least_chance: float = 1e-9) -> tuple[Ints, Floats]:
    """The numbers of units that may be working at a moment, rising, and their binomial chances."""
    from scipy.special import gammaln

    if uptime >= 1:
        return np.array([units]), np.ones(1)
    working = np.arange(units + 1)
    ways = gammaln(units + 1) - gammaln(working + 1) - gammaln(units - working + 1)
    chances = np.exp(ways + working * math.log(uptime) + (units - working) * math.log1p(-uptime))
    likely = chances >= least_chance
    return working[likely], chances[likely] / chances[likely].sum()


def spaced_states(service: Service) -> list[tuple[int, float]]:
    """Numbers of working units, rising, with their chances. At a large station every second or third stands for all."""
    working, chances = working_units(service.units, service.uptime)
    stride = max(int(math.sqrt(service.units * service.uptime * (1 - service.uptime))), 1)
    kept = working % stride == 0
    return list(zip(working[kept].tolist(), (chances[kept] / chances[kept].sum()).tolist(), strict=True))


@lru_cache(maxsize=256)
def _shared_rates(units: int, charge_min: float, varied: bool, overhead_min: float, powered: float) -> Floats:
    """The throughput of a closed network of two stages, charging and overhead, for each number of cars in it."""
    from scipy.special import gammaln, ndtr

    cars = np.arange(1, units + 1, dtype=np.float64)
    at_full_speed = np.minimum(cars, powered)
    if varied:
        # The mean of min(power wanted, power there is), with the power wanted taken as normal.
        spread = _POWER_CV * np.sqrt(cars)
        z = (cars - powered) / spread
        unmet = spread * (z * ndtr(z) + np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi))
        at_full_speed = np.maximum.accumulate(np.maximum(cars - unmet, at_full_speed / 2))
    if not overhead_min:
        return np.append(0.0, at_full_speed / charge_min)
    counts = np.arange(units + 1)
    charging = np.append(0.0, np.cumsum(np.log(charge_min / at_full_speed)))
    idling = counts * math.log(overhead_min) - gammaln(counts + 1)
    weights = np.array([np.logaddexp.reduce(charging[: count + 1] + idling[count::-1]) for count in counts])
    return np.append(0.0, np.exp(-np.diff(weights)))
