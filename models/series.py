"""Quantities that vary in time, as one value for each of a clock's `max_slots` slots."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import DAY_MIN, Clock

SUNRISE_MIN = 360
SUNSET_MIN = 1080
CLEAREST = 1.0
CLOUDIEST = 0.2
"""The share of clear-sky output is uniform between these. A modelling choice, like the persistence."""
CLOUD_PERSISTENCE_MIN = 180


class Series(ABC):
    @abstractmethod
    def mean(self, clock: Clock) -> Floats:
        """The expected value in each slot."""

    def draw(self, clock: Clock, generator: np.random.Generator) -> Floats:
        """One outcome. A longer horizon begins with the same values."""
        return self.mean(clock)


@dataclass(frozen=True)
class Constant(Series):
    value: float

    def mean(self, clock: Clock) -> Floats:
        return np.full(clock.max_slots, float(self.value))


@dataclass(frozen=True, eq=False)
class GivenSeries(Series):
    """Values already averaged over the scenario's slots, overrun included."""

    values: Floats

    def mean(self, clock: Clock) -> Floats:
        return self.values.copy()


@dataclass(frozen=True)
class Uniform(Series):
    low: float
    high: float

    def mean(self, clock: Clock) -> Floats:
        return np.full(clock.max_slots, (self.low + self.high) / 2)

    def draw(self, clock: Clock, generator: np.random.Generator) -> Floats:
        return generator.uniform(self.low, self.high, clock.max_slots)


@dataclass(frozen=True)
class Solar(Series):
    """A half sine from 06:00 to 18:00 local time, dimmed by cloud that follows a first-order autoregression."""

    peak: float

    def mean(self, clock: Clock) -> Floats:
        return self._clear_sky(clock) * ((CLEAREST + CLOUDIEST) / 2)

    def draw(self, clock: Clock, generator: np.random.Generator) -> Floats:
        memory = math.exp(-clock.slot_min / CLOUD_PERSISTENCE_MIN)
        renewal = math.sqrt(1 - memory**2)
        state, *shocks = generator.standard_normal(clock.max_slots + 1).tolist()
        clearness = []
        for shock in shocks:
            state = memory * state + renewal * shock
            clearness.append(math.erfc(-state / math.sqrt(2)) / 2)
        return np.asarray(self._clear_sky(clock) * (CLOUDIEST + (CLEAREST - CLOUDIEST) * np.array(clearness)))

    def _clear_sky(self, clock: Clock) -> Floats:
        return _sun_min(clock) * (self.peak / clock.slot_min)


@lru_cache(1)
def _sun_min(clock: Clock) -> Floats:
    """Each slot's sunshine, as minutes at the peak. It is the same at every site."""
    daylight_min = SUNSET_MIN - SUNRISE_MIN

    def integral(minute: Floats) -> Floats:
        days, rest = np.divmod(minute, DAY_MIN)
        angle = np.pi * np.clip((rest - SUNRISE_MIN) / daylight_min, 0, 1)
        return np.asarray((2 * days + 1 - np.cos(angle)) * daylight_min / np.pi)

    start = clock.slot_time_of_day_min
    return np.maximum(integral(start + clock.slot_min) - integral(start), 0)


def average_steps(edges: Floats, values: Floats, onto: Floats) -> Floats:
    """Time-average a step function (`values[k]` between `edges[k]` and `edges[k + 1]`) between the edges `onto`."""
    area = np.concatenate([[0.0], np.cumsum(values * np.diff(edges))])
    averages = np.diff(np.interp(onto, edges, area)) / np.diff(onto)
    # Within one step return the value itself: rounding would break ties against a price threshold.
    first = np.searchsorted(edges, onto[:-1], side="right") - 1
    last = np.searchsorted(edges, onto[1:], side="left") - 1
    inside = (first == last) & (first >= 0) & (last < len(values))
    return np.where(inside, values[np.clip(first, 0, len(values) - 1)], averages)


def mean_day(series: Series, clock: Clock) -> Floats:
    """The expected value in each minute of the local day, over the horizon or the first day if that is longer."""
    span_min = min(max(clock.horizon_min, DAY_MIN), clock.max_slots * clock.slot_min)
    minutes = np.arange(math.ceil(span_min), dtype=np.float64)
    slot = np.minimum(((minutes + 0.5) / clock.slot_min).astype(np.int64), clock.max_slots - 1)
    of_day = np.rint(clock.slot_time_of_day_min[slot] + minutes - slot * clock.slot_min).astype(np.int64) % DAY_MIN
    counts = np.bincount(of_day, minlength=DAY_MIN)
    totals = np.bincount(of_day, weights=series.mean(clock)[slot], minlength=DAY_MIN)
    seen = np.flatnonzero(counts)
    return np.asarray(np.interp(np.arange(DAY_MIN), seen, totals[seen] / counts[seen], period=DAY_MIN))
