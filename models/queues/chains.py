"""The distribution of the number of cars at a station, carried through time under Poisson arrivals."""

import math
from abc import ABC, abstractmethod
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.errors import InputError

NEGLIGIBLE = 1e-11
"""Probabilities below this are dropped from the ends of a distribution."""
_SETTLED = 1e-5
_MAX_PERIODS = 200
_MAX_CHANCES = 50_000_000
_ROWS_AT_ONCE = 128
_POLE = complex(2, math.sqrt(2))
_RESIDUE = (6 + 2 * _POLE) / (2 * _POLE - 4)
"""exp(x) is close to 2 Re(_RESIDUE / (x - _POLE)): the Pade approximant of order 3 that damps fast modes."""


class Count(NamedTuple):
    """A random number of cars: `chances[k]` is the probability of `least + k`."""

    least: int
    chances: Floats

    @property
    def values(self) -> Floats:
        return np.arange(self.least, self.least + len(self.chances), dtype=np.float64)

    @property
    def mean(self) -> float:
        return float(self.chances @ self.values)


NOBODY = Count(0, np.ones(1))


class TimeSteps:
    """Cumulative expected arrivals, and the middles of cells of which `phases` make one mean charge time."""

    def __init__(self, edges_min: Floats, cars: Floats, duration_min: float, phases: int, periodic: bool) -> None:
        self.duration_min = duration_min
        self.phases = phases
        self.periodic = periodic
        self.cell_min = duration_min / phases
        self.cars = float(cars.sum())
        self._edges_min = edges_min
        self._arrived = np.concatenate([[0.0], np.cumsum(cars)])
        cells = edges_min[-1] / self.cell_min
        self.minutes = (np.arange(round(cells) if periodic else math.ceil(cells) + phases) + 0.5) * self.cell_min

    def before(self, minutes: Floats, span_min: float) -> Floats:
        """The cars expected in the `span_min` that end at each of `minutes`."""
        ends = np.stack([minutes, minutes - span_min])
        periods, ends = np.divmod(ends, self._edges_min[-1]) if self.periodic else (np.zeros_like(ends), ends)
        arrived = np.interp(ends, self._edges_min, self._arrived) + periods * self.cars
        return np.asarray(np.maximum(arrived[0] - arrived[1], 0))

    def around(self, minutes: Floats) -> Floats:
        """The cars expected in a cell centred on each of `minutes`."""
        return self.before(minutes + self.cell_min / 2, self.cell_min)


class Chain(ABC):
    """A `Count` for each of a grid's moments, each found from the one `lag` cells earlier."""

    lag: int
    total_min: float

    def __init__(self, grid: TimeSteps, units: int) -> None:
        self.grid = grid
        self.units = units

    @abstractmethod
    def share_over(self, minutes: float) -> float:
        """Of all cars, those that wait longer than this."""

    @abstractmethod
    def _step(self, cell: int, earlier: Count) -> Count: ...

    @abstractmethod
    def _tail_decay(self, load: float) -> float:
        """Far out, each further car in the line is less likely by exp(-this)."""

    def _counts(self) -> list[Count]:
        cells = len(self.grid.minutes)
        lag = self.lag
        counts = [NOBODY] * cells
        held = 0
        for cell in range(cells):
            counts[cell] = self._step(cell, counts[cell - lag])
            held += len(counts[cell].chances)
            if held > _MAX_CHANCES:
                raise InputError("The queue is too long for too long to hold its distribution; give fewer steps.")
        if not self.grid.periodic:
            return counts
        far = max(max(count.least for count in counts[-lag:]), self.units) + math.ceil(3 * self.grid.cars**0.5) + 10
        far += max(round(count.mean) - count.least for count in counts[-lag:])
        decay = self._tail_decay(self.grid.cars * self.grid.phases / (cells * self.units))
        unchanged = 0
        for _ in range(_MAX_PERIODS):
            for cell in range(cells):
                earlier = counts[cell - lag]
                old = counts[cell]
                new = self._step(cell, _with_tail(earlier, far, decay) if cell < lag else earlier)
                counts[cell] = new
                mean = new.mean
                unchanged = unchanged + 1 if abs(mean - old.mean) <= _SETTLED * mean + NEGLIGIBLE else 0
                if unchanged == self.grid.phases:
                    return counts
        raise ArithmeticError("The periodic queue did not settle.")


class FixedChain(Chain):
    """Charges of fixed length h on y units. The queue obeys L(t + h) = max(L(t) + arrivals in (t, t + h] - y, 0)."""

    def __init__(self, grid: TimeSteps, units: int) -> None:
        super().__init__(grid, units)
        self.lag = grid.phases
        self._offered = grid.before(grid.minutes, grid.duration_min)
        self._fewest: list[int] = _fewest(self._offered).astype(int).tolist()
        self._most: list[int] = _most(self._offered).astype(int).tolist()
        self._queues = self._counts()
        queued = sum(queue.mean for queue in self._queues if queue is not NOBODY)
        if not grid.periodic:
            for queue in self._queues[-self.lag :]:
                rounds = queue.values // units
                queued += float(queue.chances @ (rounds * (queue.values - units * (rounds + 1) / 2)))
        self.total_min = queued * grid.cell_min

    def share_over(self, minutes: float) -> float:
        """A car that comes at t waits over k h + r if L(t + r - h) + arrivals in (t + r - h, t] >= (k + 1) y."""
        cells, least, widths, at_least = self._survival
        rounds, rest_min = divmod(minutes, self.grid.duration_min)
        moments = self.grid.minutes[cells] - rest_min
        since = self.grid.before(moments, self.grid.duration_min - rest_min)
        needed = min(rounds + 1, 1e12) * self.units - least
        late = (needed <= _fewest(since)).astype(np.float64)
        open_rows = np.flatnonzero((late == 0) & (needed < widths + _most(since)))
        starts = np.cumsum(widths + 1) - widths - 1
        # A few rows at a time have similar means, and so need a narrower range of newcomers.
        open_rows = open_rows[np.argsort(since[open_rows])]
        for first in range(0, len(open_rows), _ROWS_AT_ONCE):
            rows = open_rows[first : first + _ROWS_AT_ONCE, None]
            fewest = int(_fewest(since[rows[0, 0]]))
            most = int(_most(since[rows[-1, 0]]))
            places = np.clip(needed[rows].astype(np.int64) - np.arange(fewest, most), 0, widths[rows]) + starts[rows]
            late[rows[:, 0]] = np.einsum("ij,ij->i", _poisson(since[rows], fewest, most), at_least[places])
        return float(self.grid.around(moments) @ late / self.grid.cars)

    @cached_property
    def _survival(self) -> tuple[Ints, Ints, Ints, Floats]:
        """The cells in which anyone may wait and, end to end, P(L >= least + k) one charge time before each."""
        cells = [cell for cell, queue in enumerate(self._queues) if queue is not NOBODY]
        queues = [self._queues[cell - self.lag] if cell >= self.lag or self.grid.periodic else NOBODY for cell in cells]
        never = np.zeros(1)
        return (
            np.array(cells, dtype=np.int64),
            np.array([queue.least for queue in queues], dtype=np.int64),
            np.array([len(queue.chances) for queue in queues], dtype=np.int64),
            np.concatenate(
                [part for queue in queues for part in (queue.chances[::-1].cumsum()[::-1], never)] + [never]
            ),
        )

    def _step(self, cell: int, earlier: Count) -> Count:
        most = self._most[cell]
        if earlier.least + len(earlier.chances) + most - 2 <= self.units:
            return NOBODY
        fewest = self._fewest[cell]
        chances = np.convolve(earlier.chances, _poisson(self._offered[cell], fewest, most))
        least = earlier.least + fewest - self.units
        if least < 0:
            chances[-least] += chances[:-least].sum()
            chances = chances[-least:]
            least = 0
        return _trimmed(least, chances)

    def _tail_decay(self, load: float) -> float:
        """The root of load (exp(x) - 1) = x, by Newton's method from above."""
        decay = -2 * math.log(load)
        for _ in range(60):
            decay -= (load * math.expm1(decay) - decay) / (load * math.exp(decay) - 1)
        return decay


class ExponentialChain(Chain):
    """Exponential charges: the forward equations of the birth-and-death process of the cars present.

    `speeds[n]` is how many cars leave in one charge time while n hold a unit. It is n unless they share power, and
    always ends at `units`.
    """

    lag = 1

    def __init__(self, grid: TimeSteps, units: int, speeds: Floats | None = None) -> None:
        from scipy.linalg.lapack import zgtsv

        super().__init__(grid, units)
        self._solve = zgtsv
        self._speeds = speeds
        self._births: list[float] = grid.before(grid.minutes, grid.cell_min).tolist()
        counts = self._counts()
        found = np.zeros(max(count.least + len(count.chances) for count in counts))
        for count, cars in zip(counts, grid.around(grid.minutes).tolist(), strict=True):
            found[count.least : count.least + len(count.chances)] += cars * count.chances
        self._ahead = np.maximum(found[units:], 0) / grid.cars
        self.total_min = Count(1, self._ahead).mean * grid.cars * grid.duration_min / units

    def share_over(self, minutes: float) -> float:
        """A car that finds k others waiting is still there if no more than k charges have ended."""
        ended = _poisson(minutes * self.units / self.grid.duration_min, 0, len(self._ahead))
        return float(self._ahead @ np.cumsum(ended))

    def _step(self, cell: int, earlier: Count) -> Count:
        births = self._births[cell]
        width = len(earlier.chances)
        deaths = min(earlier.least + width / 2, self.units) / self.grid.phases
        reach = 6 * math.sqrt(births + deaths) + 8
        below = min(int(max(deaths - births, 0) + reach), earlier.least)
        above = int(max(births - deaths, 0) + reach)
        chances = np.zeros(below + width + above)
        chances[below:-above] = earlier.chances
        least = earlier.least - below
        # The approximant is accurate while a step moves the distribution by well under its standard deviation.
        parts = math.ceil(abs(births - deaths) / (width / 25 + math.sqrt(births) / 2)) or 1
        up = np.full(len(chances) - 1, births / parts)
        busy = np.minimum(np.arange(least + 1, least + len(chances)), self.units)
        down = (busy if self._speeds is None else self._speeds[busy]) / (self.grid.phases * parts)
        diagonal = np.full(len(chances), -_POLE)
        diagonal[:-1] -= up
        diagonal[1:] -= down
        for _ in range(parts):
            chances = (self._solve(up, diagonal, down, chances)[3] * (2 * _RESIDUE)).real
        return _trimmed(least, chances)

    def _tail_decay(self, load: float) -> float:
        return -math.log(load)


def _trimmed(least: int, chances: Floats) -> Count:
    kept = (np.abs(chances) > NEGLIGIBLE).nonzero()[0]
    first = int(kept[0])
    last = int(kept[-1])
    return Count(least + first, chances[first : last + 1]) if least + last else NOBODY


def _with_tail(count: Count, far: int, decay: float) -> Count:
    """Continue a distribution geometrically beyond `far`. Near full load that tail would take years to fill."""
    head = count.chances[: max(far - count.least, 1)]
    if len(head) == len(count.chances) or head[-1] <= NEGLIGIBLE:
        return count
    tail = head[-1] * np.exp(-decay * np.arange(1, math.log(head[-1] / NEGLIGIBLE) / decay))
    return Count(count.least, np.concatenate([head, tail]) / (head.sum() + tail.sum()))


def _fewest(mean: Floats) -> Floats:
    """A Poisson count is all but never below this."""
    return np.asarray(np.maximum(mean - 6.5 * np.sqrt(mean), 0))


def _most(mean: Floats) -> Floats:
    """A Poisson count is all but always below this."""
    return np.asarray(mean + 6.5 * np.sqrt(mean) + 8)


def _poisson(mean: float | Floats, start: int, stop: int) -> Floats:
    """The chances of the counts in range(start, stop)."""
    counts, log_factorials = _factorials(stop.bit_length())
    return np.asarray(np.exp(counts[start:stop] * np.log(mean + 1e-300) - mean - log_factorials[start:stop]))


@cache
def _factorials(bits: int) -> tuple[Floats, Floats]:
    return np.arange(2**bits, dtype=np.float64), np.array([math.lgamma(count + 1) for count in range(2**bits)])
