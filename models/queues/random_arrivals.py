"""The distribution of waits under Poisson arrivals at a rate that varies in time."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from roadwatt.models.arrays import Floats
from roadwatt.models.errors import InputError
from roadwatt.models.queues.arguments import above_zero, at_least_zero, by_step, share_below_one, unit_count
from roadwatt.models.queues.chains import NEGLIGIBLE, Chain, ExponentialChain, FixedChain, TimeSteps

FULL_LOAD = 0.9995
"""A periodic load from here up counts as an overload: the mean queue is 1,000 cars or more."""
MAX_CHARGE_TIMES = 200_000
MAX_CARS_PER_CHARGE_TIME = 100_000
_FEWEST_PHASES = 4
_CELLS = 4000
"""Sharp peaks get more cells, up to about this many in all or 48 for each charge time."""
_SAME_SCV = 1e-4


class RandomWaits:
    """What `random_waits` returns: the distribution of the wait over all arriving cars."""

    total_min: float
    """The expected sum of all cars' waits."""
    mean_min: float
    """That over the expected number of cars; 0 without cars."""

    def __init__(self, cars: float, parts: list[tuple[float, Chain]] | None) -> None:
        """Each quantile is the weighted sum of those of the `parts`. None stands for an overload."""
        self._parts = parts or []
        means = (weight * chain.total_min / chain.grid.cars for weight, chain in self._parts)
        self.mean_min = math.inf if parts is None else float(sum(means))
        self.total_min = self.mean_min * cars

    def quantile_min(self, q: float) -> float:
        """The wait that a share `q` of the cars do not exceed: 0.99 gives the 99th percentile. [min]"""
        q = share_below_one("q", q)
        if not self._parts:
            return self.mean_min
        return sum(weight * _quantile_min(chain, 1 - q) for weight, chain in self._parts)

    def share_over(self, minutes: float) -> float:
        """The share of the cars that wait longer than `minutes`; at 0, the share that wait at all."""
        minutes = at_least_zero("minutes", minutes)
        if not self._parts:
            return float(self.mean_min > 0)
        if len(self._parts) == 1:
            weight, chain = self._parts[0]
            return min(chain.share_over(minutes / weight), 1.0)
        (weight, chain), (other_weight, other) = self._parts

        @cache
        def shares(part: float) -> tuple[float, float]:
            return chain.share_over(part * minutes / weight), other.share_over((1 - part) * minutes / other_weight)

        # Split the minutes between the two so that both are at the same quantile.
        return min(max(shares(crossing(lambda part: log_ratio(*shares(part)), 0.0, 1.0))), 1.0)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(total_min={self.total_min!r}, mean_min={self.mean_min!r})"


def random_waits(
    arrivals: ArrayLike,
    step_min: float,
    units: int,
    duration_min: float,
    duration_scv: float = 0.0,
    periodic: bool = False,
) -> RandomWaits:
    """The waits of Poisson arrivals whose rate is constant within each step, overloads included.

    For a fixed charge time h and y units the queue obeys L(t + h) = max(L(t) + arrivals in (t, t + h] - y, 0). For
    exponential charges the cars present are a birth-and-death process. Both are solved for the whole distribution, so
    `duration_scv` 0 and 1 are exact, but for a sum over 4 or more moments in each charge time in place of an integral.
    In between it is an estimate: each quantile is (1 - scv) x the fixed one + scv x the exponential one. Above 1 the
    exponential waits are scaled to the mean that this line gives.

    Parameters
    ----------
    arrivals : the expected number of cars in each step.
    step_min : the length of a step. [min]
    units : how many cars can charge at once.
    duration_min : the mean charge time. [min]
    duration_scv : the variance of the charge time over its squared mean: 0 if fixed, 1 if exponential.
    periodic : whether the steps repeat for ever, as a day that wraps round midnight; a single step is then a steady
        rate. Otherwise the station starts empty and serves every car, however long after the last step.

    Returns
    -------
    The distribution over all arriving cars. Waits are infinite if a periodic load is 99.95% of capacity or more.
    """
    cars = by_step("arrivals", arrivals)
    step_min = above_zero("step_min", step_min)
    units = unit_count(units)
    duration_min = above_zero("duration_min", duration_min)
    scv = at_least_zero("duration_scv", duration_scv)
    return poisson_waits(cars, step_min, units, duration_min, scv, periodic)


def poisson_waits(
    cars: Floats,
    step_min: float,
    units: int,
    duration_min: float,
    scv: float,
    periodic: bool,
    speeds: Floats | None = None,
    coarse: bool = False,
) -> RandomWaits:
    """`random_waits` without its checks. With shared power, `speeds` is as for `ExponentialChain`.

    `coarse` takes about a third as many moments, for an error of a few percent.
    """
    total = float(cars.sum())
    if total < NEGLIGIBLE:
        return RandomWaits(total, [])
    if periodic and total * duration_min >= FULL_LOAD * units * len(cars) * step_min:
        return RandomWaits(total, None)
    grid = _grid(cars, step_min, units, duration_min, periodic, coarse)
    if speeds is None:
        return RandomWaits(total, _blend(grid, units, scv))
    # Exact for exponential charges. Other charges keep the proportion to those that they have without sharing.
    weight = 1.0
    if abs(scv - 1) >= _SAME_SCV:
        exponential = ExponentialChain(grid, units)
        blended_min = sum(share * chain.total_min for share, chain in _blend(grid, units, scv, exponential))
        weight = max(blended_min / max(exponential.total_min, NEGLIGIBLE), 0.5)
    return RandomWaits(total, [(weight, ExponentialChain(grid, units, speeds))])


def _blend(grid: TimeSteps, units: int, scv: float, exponential: Chain | None = None) -> list[tuple[float, Chain]]:
    """The chains whose weighted quantiles stand for charge times of this variability."""
    if scv < _SAME_SCV:
        return [(1.0, FixedChain(grid, units))]
    exponential = exponential or ExponentialChain(grid, units)
    if abs(scv - 1) < _SAME_SCV:
        return [(1.0, exponential)]
    fixed = FixedChain(grid, units)
    if scv < 1:
        return [(1 - scv, fixed), (scv, exponential)]
    spread_share = 1 - fixed.total_min / exponential.total_min if exponential.total_min > fixed.total_min else 0.0
    return [(1 + (scv - 1) * spread_share, exponential)]


def _grid(
    cars: Floats, step_min: float, units: int, duration_min: float, periodic: bool, coarse: bool = False
) -> TimeSteps:
    """Cells short enough that none moves the queue by much more than its own randomness does."""
    if periodic and np.ptp(cars) == 0:
        cars = cars[:1] * (8 * duration_min / step_min)
        step_min = 8 * duration_min
    charge_times = len(cars) * step_min / duration_min
    if charge_times > MAX_CHARGE_TIMES or (periodic and charge_times < 1 / MAX_CHARGE_TIMES):
        raise InputError(
            f"The steps span {charge_times:.3g} charge times; the limit is a factor of {MAX_CHARGE_TIMES:,}. "
            "Are step_min and duration_min both in minutes?"
        )
    if periodic:
        cars = np.tile(cars, math.ceil(8 / charge_times - 1e-9))
    edges_min = np.arange(len(cars) + 1, dtype=np.float64) * step_min
    offered = cars * (duration_min / step_min)
    if min(offered.max(), cars.sum()) > MAX_CARS_PER_CHARGE_TIME:
        raise InputError(f"arrivals bring over {MAX_CARS_PER_CHARGE_TIME:,} cars in one charge time, the limit.")
    earlier = np.roll(offered, math.ceil(duration_min / step_min))
    swing = max(float(np.abs(offered - earlier).max()), float(offered.max()) - units, 0 if periodic else offered[0])
    fewest, stretch_error = (_FEWEST_PHASES // 2, 1e-2) if coarse else (_FEWEST_PHASES, 2e-4)
    phases = min(max(math.ceil(swing / math.sqrt(units)), fewest), max(int(_CELLS / (charge_times + 8)), 48))
    if periodic:
        # The period must be whole cells. Take the count that fits best and stretch time, at the same rates, to fit.
        choices = np.arange(phases, 2 * phases + 1)
        cells = choices * (edges_min[-1] / duration_min)
        stretches = np.rint(cells) / cells
        best = int(np.argmin(np.maximum(np.abs(stretches - 1), stretch_error)))
        phases = int(choices[best])
        edges_min = edges_min * stretches[best]
        cars = cars * stretches[best]
    return TimeSteps(edges_min, cars, duration_min, phases, periodic)


def _quantile_min(chain: Chain, share: float) -> float:
    share_over = cache(chain.share_over)
    waiting = share_over(0.0)
    if waiting <= share:
        return 0.0
    # Begin where an exponential tail would put it.
    low = 0.0
    high = chain.total_min / chain.grid.cars / waiting * (math.log(waiting / share) + 0.1) + 1e-9
    while share_over(high) > share:
        low = high
        high = 2 * high
    return crossing(lambda minutes: log_ratio(share_over(minutes), share), low, high)


def log_ratio(share: float, other: float) -> float:
    """Tails are close to exponential, so this is close to linear and its root is found in a few tries."""
    return math.log((share + 1e-18) / (other + 1e-18))


def crossing(falling: Callable[[float], float], low: float, high: float) -> float:
    """Where a falling function is 0, or the end that comes nearest."""
    from scipy.optimize import brentq

    if falling(low) <= 0:
        return low
    return high if falling(high) >= 0 else float(brentq(falling, low, high, xtol=1e-6 * high))
