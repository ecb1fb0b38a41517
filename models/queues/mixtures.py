"""Distributions of the wait that are put together from others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.queues.arguments import at_least_zero, share_below_one
from roadwatt.models.queues.random_arrivals import RandomWaits, crossing, log_ratio


class Distribution(Protocol):
    """Of the wait, over all cars."""

    @property
    def mean_min(self) -> float: ...

    def share_over(self, minutes: float) -> float: ...


@dataclass(frozen=True)
class ExponentialWaits:
    mean_min: float

    def share_over(self, minutes: float) -> float:
        return math.exp(-minutes / self.mean_min) if self.mean_min else 0.0


class SampledWaits:
    def __init__(self, waits_min: Floats) -> None:
        self._cars = max(len(waits_min), 1)
        self._waits_min = np.sort(waits_min[waits_min > 1e-9])
        self.mean_min = float(self._waits_min.sum()) / self._cars

    def share_over(self, minutes: float) -> float:
        return float(len(self._waits_min) - np.searchsorted(self._waits_min, minutes + 1e-9)) / self._cars


class MixedWaits(RandomWaits):
    """Each part holds for its share of the cars, with all waits multiplied by `stretch`."""

    def __init__(self, cars: float, parts: Sequence[tuple[float, Distribution]], stretch: float = 1.0) -> None:
        self._mixture = [(share, part) for share, part in parts if share > 0]
        self._stretch = stretch
        self.mean_min = stretch * float(sum(share * part.mean_min for share, part in self._mixture))
        self.total_min = self.mean_min * cars

    def share_over(self, minutes: float) -> float:
        minutes = at_least_zero("minutes", minutes) / self._stretch
        return min(float(sum(share * part.share_over(minutes) for share, part in self._mixture)), 1.0)

    def quantile_min(self, q: float) -> float:
        share = 1 - share_below_one("q", q)
        share_over = cache(self.share_over)
        if share_over(0.0) <= share:
            return 0.0
        if math.isinf(self.mean_min):
            return math.inf
        low = 0.0
        high = self.mean_min / share_over(0.0) + 1e-9
        while share_over(high) > share:
            low = high
            high = 2 * high
        # Sampled waits fall in steps, and may rest on the share itself: the quantile is where that stretch begins.
        return crossing(lambda minutes: log_ratio(share_over(minutes), share * (1 + 1e-9)), low, high)


def rough_waits(cars: float, mean_min: float, stay_min: float) -> MixedWaits:
    """A stand-in where only the mean is known: those who wait at all wait for about one stay, or longer."""
    return MixedWaits(cars, [(min(mean_min / stay_min, 1.0), ExponentialWaits(max(mean_min, stay_min)))])
