"""Cars that come straight to a station, from an operator's log or at a rate, with no road network."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.series import Series
from roadwatt.models.traffic.vehicles import Vehicle


@dataclass(frozen=True, eq=False)
class VisitLog:
    """Sessions in order of arrival. NaN stands for what the log does not say."""

    stations: tuple[str, ...]
    station: Ints
    """Positions in `stations`."""
    arrive_min: Floats
    """From the scenario's start. The whole log is here, so some may lie outside the horizon."""
    energy_kwh: Floats
    soc_arrival: Floats
    soc_departure: Floats
    battery_kwh: Floats
    max_kw: Floats
    """The highest power that the session drew."""
    stay_min: Floats
    """As logged."""
    parked_min: Floats
    """How long the car stays in the simulation, full or not. NaN if it leaves when it is full."""
    number: NDArray[Any]
    """What the log calls the session."""

    def only(self, rows: Ints | Bools) -> "VisitLog":
        return replace(self, **{name: own[rows] for name, own in vars(self).items() if name != "stations"})


@dataclass(frozen=True)
class VisitRate:
    """Poisson arrivals at `factor` times `per_hour`."""

    per_hour: Series
    energies_kwh: tuple[float, ...]
    """Equally likely."""
    factor: float = 1.0
    stays_min: tuple[float, ...] = ()
    """Equally likely, whatever the energy. Without any, a car leaves when it is full."""

    @property
    def energy_kwh(self) -> float:
        return sum(self.energies_kwh) / len(self.energies_kwh)


@dataclass(frozen=True, eq=False)
class LocalDemand:
    """Cars from some nodes, each of which chooses among the stations within reach."""

    rate: VisitRate
    factors: Mapping[str, float]
    """By node, how many times `rate` comes from there."""
    reach_km: float


@dataclass(frozen=True, eq=False)
class LocalChoices:
    """Where the cars of one `LocalDemand` go. The arrays run over the stations."""

    factors: Floats
    km: Floats
    """There and back, on average."""


@dataclass(frozen=True, eq=False)
class Visits:
    log: VisitLog | None = None
    rates: Mapping[str, VisitRate] = field(default_factory=dict)
    """By station."""
    scale: float | None = None
    """None replays the log as it is. A number draws that much demand from the log's days, and multiplies the rates."""
    vehicles: tuple[Vehicle, ...] = (Vehicle(),)
    """Drawn by their shares, for the battery and the power of a car of which the log or the rate does not say them."""
    local: Mapping[str, LocalDemand] = field(default_factory=dict)
    """By its key in the scenario."""
    chosen: Mapping[str, LocalChoices] = field(default_factory=dict)
    """For each of `local`, once the scenario is prepared."""

    @property
    def times(self) -> float:
        """The factor on all rates."""
        return 1.0 if self.scale is None else self.scale

    def per_hour(self, clock: Clock) -> Floats:
        """The visits that all the rates together bring, in each slot."""
        local = [replace(own.rate, factor=sum(own.factors.values())) for own in self.local.values()]
        each = (rate.per_hour.mean(clock)[: clock.slots] * rate.factor for rate in (*self.rates.values(), *local))
        return sum(each, np.zeros(1)) * self.times

    def expected(self, clock: Clock) -> float:
        """About how many the horizon holds."""
        count = float(self.per_hour(clock).sum()) * clock.slot_hours
        if self.log and self.scale is None:
            count += np.count_nonzero((self.log.arrive_min >= 0) & (self.log.arrive_min < clock.days * DAY_MIN))
        elif self.log:
            log_days = max(float(np.ptp(self.log.arrive_min)) / DAY_MIN, 1.0)
            count += self.times * len(self.log.arrive_min) * max(clock.days, 1.0) / log_days
        return count

    def stay_at(self, name: str | None = None) -> bool:
        """Whether any car stays for a given time, at that station or at any."""
        rates = [rate for station, rate in self.rates.items() if name in (None, station)]
        if any(rate.stays_min for rate in (*rates, *(own.rate for own in self.local.values()))):
            return True
        if not (log := self.log) or name not in (None, *log.stations):
            return False
        parked_min = log.parked_min if name is None else log.parked_min[log.station == log.stations.index(name)]
        return bool((parked_min > 0).any())

    def rates_at(self, name: str, column: int) -> list[VisitRate]:
        """A station's own rate, and its part of the local demand. `column` is its position in the layout."""
        local = [replace(self.local[key].rate, factor=own.factors.item(column)) for key, own in self.chosen.items()]
        return [rate for rate in (self.rates.get(name), *local) if rate and rate.factor]

    def at(self, stations: Collection[str]) -> "Visits":
        """Without the visits to other stations."""
        log = self.log
        if log:
            kept = np.array([name in stations for name in log.stations])
            rows = {name: own[kept[log.station]] for name, own in vars(log).items() if name != "stations"}
            rows["station"] = (np.cumsum(kept) - 1)[rows["station"]]
            log = VisitLog(tuple(name for name in log.stations if name in stations), **rows)
        return replace(self, log=log, rates={name: rate for name, rate in self.rates.items() if name in stations})
