"""Waits and sizes for any load, tabulated once so that the search can size a whole layout at a glance."""

import math

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.plan import PlannerSettings
from roadwatt.models.queues.days.day import StationDay
from roadwatt.models.queues.days.wait_model import damped, quick_usual_waits_min
from roadwatt.models.queues.days.waits import DayQueue, coarse
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.sizing.units import Queue, StationAt

_LOADS = np.concatenate([np.geomspace(1e-4, 0.3, 16), np.linspace(0.33, 1.2, 36), np.geomspace(1.25, 100, 14)])
"""Offered load over that whose peak would keep every unit busy."""
_QUICK_OPTIMISM = 0.9
"""By the quick formula, which misses the long waits for repairs, units seem to take about a tenth too much."""


class WaitTable:
    """For stations of one kind whose days are shaped like `day`, by the quick formula. Arrays run over 1, 2 ... units.

    Offered load, in erlangs, is the number of units kept busy, on average over the day.
    """

    def __init__(
        self, day: StationDay, settings: PlannerSettings, station_at: StationAt, most_units: int, deadline: Deadline
    ) -> None:
        self._wait_cost = settings.costs.wait_per_min
        queue = Queue(DayQueue(day), settings, station_at)
        self._stay_min = queue.service(1).stay_min
        per_erlang = self._stay_min / day.stay_min  # `day` was measured on other units.
        top = max(min(most_units, math.ceil(4 * day.peak * per_erlang + 20)), 2)
        self.most_units = top
        units = np.arange(1, top + 1)
        rungs = _ladder(top, 1.2)
        full = np.array([queue.full_erlangs(count) for count in rungs])
        services = [queue.service(count) for count in rungs]
        wait_min = np.zeros((len(rungs), len(_LOADS)))
        for share, cars in day.kinds:
            if sessions := float(cars.sum()):
                shapes = np.tile(coarse(cars) / sessions, (len(rungs), 1))
                by_load = quick_usual_waits_min(services, shapes, np.outer(full / day.erlangs, _LOADS) * sessions)
                wait_min += share * sessions / day.sessions * by_load
        logs = [np.interp(units, rungs, by_units) for by_units in np.log(damped(wait_min) + 1e-30).T]
        self._log_wait = np.maximum.accumulate(np.column_stack(logs), axis=1)
        self._full = np.interp(units, rungs, full) * per_erlang
        rungs = _ladder(top, 1.6)
        most = [_most_erlangs(queue, count, deadline) * per_erlang for count in rungs]
        self._most = np.maximum.accumulate(np.interp(units, rungs, most))
        self._outgrown: dict[float, Floats] = {}

    def most_erlangs(self, units: Ints) -> Floats:
        """Under which the wait limit is kept."""
        return self._most[self._rows(units)]

    def units_for_limit(self, erlangs: Floats) -> Floats:
        """The fewest that keep the wait limit; beyond the table, in proportion."""
        beyond = np.ceil(self.most_units * erlangs / max(self._most[-1], 0.1 * self._full[-1]))
        return np.where(
            erlangs > self._most[-1], beyond.clip(self.most_units + 1), 1 + self._most.searchsorted(erlangs)
        )

    def units_filled(self, erlangs: Floats) -> Ints:
        """The fewest that the peak of this offered load would not overfill."""
        return np.asarray(1 + np.searchsorted(self._full, erlangs))

    def wait_min(self, units: Ints, erlangs: Floats) -> Floats:
        rows = self._rows(units)
        place = np.interp(erlangs / self._full[rows], _LOADS, np.arange(len(_LOADS)))
        low = np.minimum(place.astype(np.int64), len(_LOADS) - 2)
        below = self._log_wait[rows, low]
        above = self._log_wait[rows, low + 1]
        return np.asarray(np.exp(below + (place - low) * (above - below)))

    def curves(self, units: Ints) -> tuple[Floats, Floats]:
        """A row for each station: rising amounts of offered load, and the mean wait at each."""
        rows = self._rows(units)
        return np.outer(self._full[rows], _LOADS), np.exp(self._log_wait[rows])

    def best_units(self, erlangs: Floats, unit_cost: float) -> Ints:
        """The cheapest number that keeps the wait limit."""
        if unit_cost not in self._outgrown:
            self._outgrown[unit_cost] = np.maximum.accumulate(np.minimum(self._worth_another(unit_cost), self._most))
        return np.asarray(1 + np.searchsorted(self._outgrown[unit_cost], erlangs))

    def _worth_another(self, unit_cost: float) -> Floats:
        """The offered load from which one more unit saves more waiting than it costs."""
        units = np.arange(1, len(self._full))
        loads, wait_min = self.curves(units)
        saved = (
            self._wait_cost * loads * DAY_MIN / self._stay_min * (wait_min - self.wait_min(units[:, None] + 1, loads))
        )
        logs = np.log(np.maximum.accumulate(np.maximum(saved, 1e-300), axis=1))
        found = [np.interp(math.log(unit_cost + 1e-6), *row) for row in zip(logs, loads, strict=True)]
        return np.append(found, np.inf)

    def _rows(self, units: Ints) -> Ints:
        return np.asarray(np.minimum(units, len(self._full)) - 1)


def _ladder(top: int, ratio: float) -> list[int]:
    """From 1 to `top`, each about `ratio` times the one before."""
    rungs = [1]
    while rungs[-1] < top:
        rungs.append(min(max(int(rungs[-1] * ratio), rungs[-1] + 1), top))
    return rungs


def _most_erlangs(queue: Queue, units: int, deadline: Deadline) -> float:
    """As `Queue.most_work`, to within a few percent."""
    deadline.insist()
    low = 0.0
    high = min(2 * queue.full_erlangs(units), queue.service(units).capacity_per_min * queue.day.stay_min)
    searched = queue.for_search(units)
    for _ in range(6):
        middle = (low + high) / 2
        keeps_limit = searched.at_load(middle).keeps_limit(units)
        low, high = (middle, high) if keeps_limit else (low, middle)
    return (low + high) / 2 * (1 if searched is queue else _QUICK_OPTIMISM) if low else 0.0
