"""The feeder in a fixed sample of random slots: how often stations would push it past a limit."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.errors import NoPlanError
from roadwatt.models.grid.feeder import Grid
from roadwatt.models.grid.limits import COLLAPSE, Limits
from roadwatt.models.grid.power_flow import PowerFlow
from roadwatt.models.queues.days.day import StationDay
from roadwatt.planner.problem import Cut

_SEED = 0
"""The sample is the same for every layout and every run, so plans are repeatable and layouts comparable."""
_FEWEST_SLOTS = 1000
_MOST_SLOTS = 20_000
_EXPECTED_MISSES = 40
_BUS_SLOTS_AT_ONCE = 200_000
_COLLAPSED = 1.0
"""The excess that stands for a slot without any power flow."""
_STANDARD_ERRORS = 2.5
"""Of room for the sample's own error, and for queues, which keep a full station full for longer."""
_MARGIN = 1.5e-4
"""Of each limit. It leaves room for the stations' days to change shape as the shares do."""
_NEAR_SLOTS = 16
_PRECISION = 1e-3


class RandomSlots:
    """Slots spread evenly over the horizon, each with a draw of the feeder's own load and of every station's."""

    def __init__(self, grid: Grid, clock: Clock, sites: Sequence[str], confidence: float | None) -> None:
        self._grid = grid
        self.clock = clock
        self.confidence = confidence
        self.attached = grid.attached(sites)
        self._flow = PowerFlow(grid.feeder)
        self._limits = Limits(grid)
        wanted = _EXPECTED_MISSES / (1 - confidence) if confidence else 0
        self.size = size = int(np.clip(wanted, _FEWEST_SLOTS, _MOST_SLOTS))
        expected = size * (1 - (confidence or 1))
        self.allowed = int(expected - _STANDARD_ERRORS * math.sqrt(expected))
        """The slots that may pass a limit: fewer than the confidence allows."""
        generator = np.random.default_rng(_SEED)
        evenly = (np.arange(size) + 0.5) / size
        self.slot = (evenly * clock.slots).astype(np.int64)
        self.z_scores = generator.permuted(np.tile(ndtri(evenly), (len(sites), 1)), axis=1).T
        """Standard normal, by sampled slot and site."""
        outcomes = min(math.ceil(size / clock.slots), 100)
        draws = [
            np.array([series.draw(clock, generator) for _ in range(outcomes)])[np.arange(size) % outcomes, self.slot]
            for series in (grid.load_profile, grid.extra_load_kw, grid.extra_load_kvar)
        ]
        self._own_series = np.column_stack(draws)

    def excess(self, station_kw: Floats) -> tuple[Floats, Ints]:
        """In each sampled slot, the largest fraction by which a limit is passed, and which limit that is.

        It is -inf in the slots that are far from being among the worst, which are not solved.
        """
        excess = np.full(self.size, -np.inf)
        which = np.zeros(self.size, dtype=np.int64)
        rows = self._worth_solving(station_kw)
        excess[rows], which[rows] = self.excess_in(rows, station_kw[rows])
        return excess, which

    def excess_in(self, rows: Ints, station_kw: Floats) -> tuple[Floats, Ints]:
        """The same for some slots, all solved."""
        loads = np.hstack([self._own_series[rows], station_kw])
        excess = []
        which = []
        for part in self._in_parts(loads):
            passed = self._passed(part)
            excess.append(np.nan_to_num(passed.max(axis=1), nan=_COLLAPSED))
            which.append(np.where(np.isnan(passed[:, 0]), -1, passed.argmax(axis=1)))
        return np.concatenate(excess), np.concatenate(which)

    def _worth_solving(self, station_kw: Floats) -> Ints:
        """The worst slots by the tangent at the mean load. Generation can turn flows round, which no tangent sees."""
        keep = max(_FEWEST_SLOTS, 5 * self.allowed)
        every = np.arange(self.size)
        if keep >= self.size or self._grid.feeder.generation_kw.any():
            return every
        loads = np.hstack([self._own_series, station_kw])
        mean = loads.mean(axis=0)
        spread = loads.std(axis=0)
        varies = np.flatnonzero(spread > 1e-9)
        nudged = np.vstack([mean, mean + np.diag(spread)[varies]])
        passed = self._passed(nudged)[:, np.isfinite(self._limits.most)]
        if np.isnan(passed).any():
            return every
        steps = (loads - mean)[:, varies] / spread[varies]
        estimate = [(passed[0] + part @ (passed[1:] - passed[0])).max(axis=1) for part in self._in_parts(steps)]
        return np.sort(np.argsort(-np.concatenate(estimate))[:keep])

    def _passed(self, loads: Floats) -> Floats:
        """By case and limit. `loads` has a column for each of the feeder's three series, then for each site."""
        own_kw, own_kvar = self._grid.own_load(*loads[:, :3].T)
        flows = self._flow.solve(own_kw + loads[:, 3:] @ self.attached, own_kvar, searching=True)
        return np.asarray((self._limits.stress(flows) - self._limits.most) / self._limits.scale)

    def _in_parts(self, rows: Floats) -> list[Floats]:
        return np.array_split(rows, math.ceil(len(rows) * self.attached.shape[1] / _BUS_SLOTS_AT_ONCE))

    def describe(self, limit: int) -> str:
        return COLLAPSE if limit < 0 else self._limits.describe(limit)

    def worst(self, station_kw: Floats) -> tuple[str, float]:
        """The limit and the excess in the worst slot but for those that are allowed to fail."""
        excess, which = self.excess(station_kw)
        row = np.argsort(-excess)[self.allowed]
        return self.describe(int(which[row])), float(excess[row])


class RandomLoads:
    """The stations' power in the sampled slots, for any mean power. Each station keeps the shape of its day.

    The cars that charge at once are a Poisson count, as if no car had to wait for a unit.
    """

    def __init__(self, slots: RandomSlots, days: Sequence[StationDay]) -> None:
        self._z_scores = slots.z_scores
        self.mean_kw: Floats = np.array([day.power_kw.mean() for day in days])
        used = self.mean_kw > 0
        expected_kw = np.column_stack([_expected_kw(day, slots.clock, slots.slot) for day in days])
        # A site without load takes the shape, and the cars, of all stations together.
        pooled = expected_kw.sum(axis=1, keepdims=True) / self.mean_kw.sum() if used.any() else 1.0
        self._shapes = np.where(used, expected_kw / np.where(used, self.mean_kw, 1), pooled)
        step_kw = np.array([_step_kw(day, slots.clock.slot_min) for day in days])
        self._step_kw = np.where(used, step_kw, step_kw[used].mean() if used.any() else 1.0)

    def at(self, mean_kw: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """By sampled slot and site. A Poisson count to the power 2/3 is very nearly normal."""
        expected_kw = self._shapes[rows] * mean_kw
        count = np.maximum(expected_kw / self._step_kw, 1e-12)
        factor = np.maximum(1 - 1 / (9 * count) + 2 * self._z_scores[rows] / (3 * np.sqrt(count)), 0) ** 1.5
        return np.asarray(expected_kw * factor)


def _expected_kw(day: StationDay, clock: Clock, slots: Ints) -> Floats:
    """A station's mean power in these slots: on its real days where they differ, else on its mean day."""
    within_slot = (np.arange(8) + 0.5) / 8 * clock.slot_min
    if (horizon_kw := day.horizon_kw) is not None:
        minutes = (clock.edges_min[slots, None] + within_slot).astype(np.int64)
        return np.asarray(horizon_kw[np.minimum(minutes, len(horizon_kw) - 1)].mean(axis=1))
    minutes = (clock.slot_time_of_day_min[slots, None] + within_slot).astype(np.int64)
    return np.asarray(day.power_kw[minutes % DAY_MIN].mean(axis=1))


def _step_kw(day: StationDay, slot_min: float) -> float:
    """The variance of a slot's mean power over its mean: one car's power, less what averaging takes out."""
    if day.sessions <= 0:
        return 1.0
    charges = slot_min / day.duration_min
    left = 1 - charges / 3 if charges <= 1 else (1 - 1 / (3 * charges)) / charges
    car_kw = float(day.power_kw.sum()) / (day.sessions * day.duration_min)
    return max(car_kw * left, 1e-9)


class ConfidenceCuts:
    """Keeps siting to mean powers at which no more than the allowed slots pass a limit."""

    def __init__(self, slots: RandomSlots, loads: RandomLoads, room: float) -> None:
        """`room` is the fraction of its nearest limit that the feeder leaves free without stations."""
        self._slots = slots
        self._loads = loads
        self._aim = -min(_MARGIN, room / 2)

    def __call__(self, power_kw: Floats) -> Cut | None:
        """If these mean powers fail too often: the tangent at the largest share of them that does not."""
        slots = self._slots
        power_kw = np.maximum(power_kw, 0)
        excess, _ = slots.excess(self._loads.at(power_kw))
        if (excess > self._aim / 2).sum() <= slots.allowed:
            return None
        low = 0.0
        high = 1.0
        while high - low > _PRECISION:
            middle = (low + high) / 2
            if (slots.excess(self._loads.at(middle * power_kw))[0] > self._aim).sum() <= slots.allowed:
                low = middle
            else:
                high = middle
        point = low * power_kw
        excess, which = slots.excess(self._loads.at(point))
        near = np.argsort(np.abs(excess - self._aim))[:_NEAR_SLOTS]
        slope = np.zeros(len(point))
        step_kw = 0.02 * power_kw.max()
        for site in np.flatnonzero(slots.attached.any(axis=1)):
            nudged = self._loads.at(point + step_kw * (np.arange(len(point)) == site), near)
            slope[site] = np.maximum(slots.excess_in(near, nudged)[0] - excess[near], 0).mean()
        limit = f"{slots.describe(int(which[near[0]]))} more often than planner.grid_confidence allows"
        if not slope @ (power_kw - point) > 0:
            raise NoPlanError(f"No feasible plan: {limit}. Lower that key, or ease the limit.")
        slope /= slope.max()
        return Cut(slope, -float(slope @ point), limit)
