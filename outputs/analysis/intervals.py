"""Means over independent replications, with 95% intervals."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

Range = Literal["any", "non-negative", "fraction", "share"]
"""The values that a quantity can take. A fraction is from 0 to 1; so is a share, which counts chance events."""


@dataclass(frozen=True)
class Estimate:
    """`low` and `high` are NaN with fewer than two replications."""

    mean: float
    low: float
    high: float
    replications: int

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.mean * factor, self.low * factor, self.high * factor, self.replications)


def known(value: float) -> Estimate:
    """A value that has no interval."""
    return Estimate(value, math.nan, math.nan, 1)


def half_width(deviation: float, count: int) -> float:
    """Half the width of Student's 95% interval for a mean of `count` values with that sample standard deviation."""
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, 0.975)) * deviation / math.sqrt(count)


def estimate(values: Iterable[float], within: Range = "any", trials: float = 0) -> Estimate:
    """Student's interval, leaving out missing values, and cut to the quantity's range.

    A share that was 0 in all its n `trials`, such as the stops of every replication, gets the upper end
    1 - 0.05^(1/n): were it higher, n independent trials would have shown the event with probability 95%.
    """
    sample = np.fromiter(values, dtype=np.float64)
    sample = sample[~np.isnan(sample)]
    count = len(sample)
    mean = float(sample.mean()) if count else math.nan
    if count < 2:
        return Estimate(mean, math.nan, math.nan, count)
    half = half_width(float(sample.std(ddof=1)), count)
    low = mean - half
    high = mean + half
    if within != "any" and sample.min() >= -1e-9:
        mean, low, high = (max(value, 0.0) for value in (mean, low, high))
    if within == "share" and not sample.any():
        high = 1 - 0.05 ** (1 / max(trials, count))
    elif within in ("fraction", "share"):
        high = min(high, 1.0)
    return Estimate(mean, low, high, count)


class RunningMean:
    """A mean and its precision, updated one value at a time (Welford's recurrence), for deciding when to stop."""

    def __init__(self) -> None:
        self.count = 0
        self.mean = self._squares = 0.0

    def add(self, value: float) -> None:
        self.count += 1
        step = value - self.mean
        self.mean += step / self.count
        self._squares += step * (value - self.mean)

    @property
    def precision(self) -> float:
        """The interval's half-width as a fraction of the mean."""
        if self.count < 2:
            return math.inf
        half = half_width(math.sqrt(self._squares / (self.count - 1)), self.count)
        if half == 0:
            return 0.0
        return half / abs(self.mean) if self.mean else math.inf
