"""What one station expects."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.charging.station import Station
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.queues.days.calendar import RealDays
from roadwatt.models.queues.days.listed import ListedCars
from roadwatt.models.queues.service import Service, service_of


@dataclass(frozen=True, eq=False)
class Charges:
    """Some kinds of charge, with how many there are of each on the mean day."""

    sessions: Floats
    energy_kwh: Floats
    minutes_on: Callable[[float], Floats]
    """Their mean durations on a unit of the given kW."""


class ChargeMix:
    """All the charges at a station, under one model of charging."""

    def __init__(self, parts: Sequence[Charges], model: str) -> None:
        self._parts = parts
        self._exponential = model == "exponential"
        self.tapers = model == "curve"
        self._sessions = np.concatenate([part.sessions for part in parts])
        self.energy_kwh = float(np.average(np.concatenate([part.energy_kwh for part in parts]), weights=self._sessions))
        self.on_unit = cache(self._on_unit)

    def _on_unit(self, kw: float) -> tuple[float, float]:
        """The mean duration on a unit of this power, and its variance over its square."""
        minutes = np.concatenate([part.minutes_on(kw) for part in self._parts])
        return mean_and_scv(self._sessions, minutes, self._exponential)


def mean_and_scv(sessions: Floats, minutes: Floats, exponential: bool) -> tuple[float, float]:
    """Rounded, so that equal charges have a variance of exactly 0."""
    total = max(float(sessions.sum()), 1e-300)
    mean = max(float(sessions @ minutes) / total, 1e-6)
    square = float(sessions @ minutes**2) / total * (2 if exponential else 1)
    return round(mean, 9), max(round(square / mean**2 - 1, 9), 0.0)


@dataclass(frozen=True, eq=False)
class StationDay:
    """The expected traffic of one station, or of all as one. The arrays hold the minutes of the mean day."""

    arrivals: Floats
    power_kw: Floats
    """On the grid's side of the units."""
    duration_min: float
    """Of a charge, without overhead or sharing."""
    duration_scv: float
    """The variance of a charge's duration over its squared mean."""
    overhead_min: float = 0.0
    charges: ChargeMix | None = None
    """None where no car comes."""
    real: RealDays | ListedCars | None = None
    """The days or the single cars of which this day is the mean. None if every day is like it."""
    scale: float = 1.0
    """A factor on the number of cars in `real`."""

    @property
    def sessions(self) -> float:
        return float(self.arrivals.sum())

    @property
    def stay_min(self) -> float:
        return self.duration_min + self.overhead_min

    @property
    def erlangs(self) -> float:
        """The offered load: units kept busy, on average over the day."""
        return self.sessions * self.stay_min / DAY_MIN

    @cached_property
    def peak(self) -> float:
        """Units kept busy by the highest arrival rate of any day."""
        if isinstance(self.real, ListedCars):
            return max(self.scale * self.real.most_within(self.stay_min), self.erlangs)
        return max(float(arrivals.max()) for _, arrivals in self.kinds) * self.stay_min

    @property
    def kinds(self) -> list[tuple[float, Floats]]:
        """Days that stand for all, the busiest first: each one's share of the days, and its arrivals."""
        if isinstance(self.real, RealDays):
            return [(share, arrivals * self.scale) for share, arrivals in self.real.kinds]
        return [(1.0, self.arrivals)]

    @property
    def horizon_kw(self) -> Floats | None:
        """The expected power in each minute of the horizon, or None if every day is the mean day."""
        return None if self.real is None else self.real.power_kw() * self.scale

    def scaled(self, factor: float) -> "StationDay":
        """The same day with more or fewer cars."""
        return replace(
            self, arrivals=self.arrivals * factor, power_kw=self.power_kw * factor, scale=self.scale * factor
        )

    def service(self, station: Station) -> Service:
        """How this station would serve these cars."""
        if self.charges is None:
            return service_of(station, self.duration_min, self.duration_scv, 0.0)
        minutes, scvs = zip(*(self.charges.on_unit(group.kw) for group in station.groups), strict=True)
        served = [group.count / mean_min for group, mean_min in zip(station.groups, minutes, strict=True)]
        scv = round(float(np.average(scvs, weights=served)), 9)
        return service_of(station, minutes, scv, self.charges.energy_kwh, self.charges.tapers)
