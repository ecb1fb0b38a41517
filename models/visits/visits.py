"""Cars that come straight to a station, from an operator's log or at a rate, with no road network."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from roadwatt.models.arrays import Floats, Ints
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


@dataclass(frozen=True)
class VisitRate:
    """Poisson arrivals at one station."""

    per_hour: Series
    energy_kwh: float


@dataclass(frozen=True, eq=False)
class Visits:
    log: VisitLog | None = None
    rates: Mapping[str, VisitRate] = field(default_factory=dict)
    """By station."""
    scale: float | None = None
    """None replays the log as it is. A number draws that much demand from the log's days, and multiplies the rates."""
    vehicles: tuple[Vehicle, ...] = (Vehicle(),)
    """Drawn by their shares, for the battery and the power of a car of which the log or the rate does not say them."""

    def at(self, stations: Collection[str]) -> "Visits":
        """Without the visits to other stations."""
        log = self.log
        if log:
            kept = np.array([name in stations for name in log.stations])
            rows = {name: own[kept[log.station]] for name, own in vars(log).items() if name != "stations"}
            rows["station"] = (np.cumsum(kept) - 1)[rows["station"]]
            log = VisitLog(tuple(name for name in log.stations if name in stations), **rows)
        return replace(self, log=log, rates={name: rate for name, rate in self.rates.items() if name in stations})
