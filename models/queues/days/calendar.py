"""The days of a horizon one by one, and a few that stand for all of them."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.series import Constant, GivenSeries, Series

_MOST_KINDS = 8
"""Up to this many different days are all solved. Beyond it they are grouped."""
_RANDOM_DAYS = 64
_BUSYNESS_POWER = 8
"""Waits grow about as steeply as this power of the hourly arrivals."""


class Calendar:
    """Cuts a horizon into days at `cut_min` after the start. A quiet time is best, as each day is solved on its own."""

    def __init__(self, clock: Clock, cut_min: int, random: bool) -> None:
        self.clock = clock
        self._cut_min = cut_min
        self.days = max(math.ceil(clock.days - 1e-9), 1)
        self.draws = math.ceil(_RANDOM_DAYS / self.days) if random else 1
        lengths = np.minimum(max(clock.days, 1.0) - np.arange(self.days), 1)
        self.weights: Floats = np.tile(lengths / lengths.sum() / self.draws, self.draws)

    def outcomes(self, series: Series, key: int) -> Floats:
        """A row of slots for each draw. They are the same whatever the scenario's seed."""
        generator = np.random.default_rng(key)
        return np.array([series.draw(self.clock, generator) for _ in range(self.draws)])

    def by_day(self, by_slot: Floats) -> Floats:
        """A row of minutes for each day of each draw. The part before the first cut goes to the end."""
        minutes = np.roll(np.arange(self.days * DAY_MIN), -self._cut_min) + 0.5
        slot = np.minimum(minutes / self.clock.slot_min, self.clock.max_slots - 1).astype(np.int64)
        return np.asarray(np.broadcast_to(by_slot, (self.draws, self.clock.max_slots))[:, slot].reshape(-1, DAY_MIN))

    def by_minute(self, days: Floats) -> Floats:
        """The inverse of `by_day`, as a mean over the draws."""
        minutes = np.roll(days.reshape(self.draws, -1).mean(axis=0), self._cut_min)
        return np.asarray(minutes[: math.ceil(self.clock.horizon_min)])


def is_random(series: Series) -> bool:
    return not isinstance(series, Constant | GivenSeries)


class RealDays:
    """One station's days. The functions give a row of minutes for each day of the calendar, and are called at need."""

    def __init__(self, calendar: Calendar, arrivals: Callable[[], Floats], power_kw: Callable[[], Floats]) -> None:
        self._calendar = calendar
        self._arrivals = arrivals
        self._power_kw = power_kw

    def power_kw(self) -> Floats:
        """In each minute of the horizon."""
        return self._calendar.by_minute(self._power_kw())

    @cached_property
    def kinds(self) -> list[tuple[float, Floats]]:
        return kinds_of_day(self._arrivals(), self._calendar.weights)


def kinds_of_day(days: Floats, weights: Floats) -> list[tuple[float, Floats]]:
    """Days that stand for all, the busiest first, each with the weight of those that it stands for.

    Most waiting falls on the few busiest days. So those stand for themselves, and the groups double in size from there.
    """
    hourly = days.reshape(len(days), 48, -1).sum(axis=2)
    hourly = (hourly + np.roll(hourly, 1, axis=1)) / max(float(hourly.max()), 1e-300)
    _, first, same = np.unique(np.round(hourly, 6), axis=0, return_index=True, return_inverse=True)
    weights = np.bincount(same.ravel(), weights).astype(np.float64)
    busyness = (hourly[first] ** _BUSYNESS_POWER).sum(axis=1)
    order = np.argsort(-busyness, kind="stable")
    cuts = np.arange(1, len(order)) if len(order) <= _MOST_KINDS else 2 ** np.arange((len(order) - 1).bit_length())
    kinds = []
    for group in np.split(order, cuts):
        usual = np.average(busyness[group], weights=weights[group])
        kinds.append((float(weights[group].sum()), days[first[group[np.abs(busyness[group] - usual).argmin()]]].copy()))
    return kinds
