"""A utility's rate: what a site pays each month for its energy, its peaks and its connection."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from roadwatt.models.arrays import Floats, Ints


@dataclass(frozen=True)
class Tiers:
    """A price that changes with the amount: `rates[0]` up to `limits[0]`, `rates[1]` up to `limits[1]`, and so on."""

    rates: tuple[float, ...]
    limits: tuple[float, ...] = ()
    """One fewer than the rates, since the last tier has no end."""
    daily: bool = False
    """Whether the limits are for each day of the month, rather than for the month."""
    per_kw: bool = False
    """Whether the limits are for each kW of the month's billed peak: hours of use."""

    @property
    def falls(self) -> bool:
        return any(later < rate for rate, later in pairwise(self.rates))

    def charge(self, amount: ArrayLike) -> Floats:
        edges = np.array([0.0, *self.limits, math.inf])
        in_tier = np.clip(np.asarray(amount)[..., None] - edges[:-1], 0, np.diff(edges))
        return np.asarray(in_tier @ self.rates)

    def next_rate(self, amount: Floats) -> Floats:
        """The price of one unit more than `amount`."""
        return np.asarray(np.take(self.rates, np.searchsorted(self.limits, amount, side="right")))


@dataclass(frozen=True, eq=False)
class Schedule:
    """Periods with prices of their own, and the period of each hour of the year."""

    periods: tuple[Tiers, ...]
    period: Ints
    """Positions in `periods`, by weekend (0 or 1), month (from 0) and hour of the local day."""

    @classmethod
    def always(cls, rate: float) -> "Schedule":
        return cls((Tiers((rate,)),), np.zeros((2, 12, 24), dtype=np.int64))

    @property
    def priced(self) -> bool:
        return any(any(tiers.rates) for tiers in self.periods)


@dataclass(frozen=True)
class Ratchet:
    """The peak that is billed is at least `share` of the highest of earlier months."""

    share: float
    months_back: int = 11
    calendar_months: tuple[int, ...] = tuple(range(1, 13))
    """Only the peaks of these months count. January is 1."""


@dataclass(frozen=True)
class Recurring:
    """A sum of money that grows with time, whatever is bought."""

    per_day: float = 0.0
    per_month: float = 0.0
    per_year: float = 0.0


@dataclass(frozen=True, eq=False)
class Tariff:
    """With nothing stated it adds nothing to the market's price for each kWh."""

    name: str = ""
    energy: Schedule | None = None
    """For each kWh, on top of the market's price. Tiers count the month's energy of all periods together."""
    flat_demand: Schedule | None = None
    """For each kW of the month's peak. Its period is the same throughout a month."""
    tou_demand: Schedule | None = None
    """For each kW of the month's peak within each period."""
    ratchet: Ratchet | None = None
    fixed: Recurring = Recurring()
    minimum: Recurring = Recurring()
    """A smaller bill is raised to this: a month's by the day and month, a calendar year's by the year."""
    demand_window_min: float | None = None
    """Over how long the utility averages power, if the rate says."""

    @property
    def charges_demand(self) -> bool:
        """Whether a peak changes the bill."""
        return self.by_hours_of_use or any(own.priced for own in (self.flat_demand, self.tou_demand) if own)

    @property
    def by_hours_of_use(self) -> bool:
        return self.energy is not None and any(tiers.per_kw for tiers in self.energy.periods)

    @property
    def ratchets_time_of_use(self) -> bool:
        """A ratchet acts on the flat charge. Only where there is none does it act on the others."""
        flat = self.flat_demand is not None and self.flat_demand.priced
        return bool(self.ratchet and self.tou_demand and self.tou_demand.priced and not flat)

    @property
    def convex(self) -> bool:
        """Whether a linear program can state the bill exactly: no tier falls or is by the kW, and all periods agree."""
        schedules = filter(None, (self.energy, self.flat_demand, self.tou_demand))
        if any(tiers.falls or tiers.per_kw for schedule in schedules for tiers in schedule.periods):
            return False
        if self.energy is None:
            return True
        steps = [(own.limits, own.daily, tuple(np.diff(own.rates).round(12))) for own in self.energy.periods]
        return all(len({steps[period] for period in self.energy.period[:, month].flat}) == 1 for month in range(12))
