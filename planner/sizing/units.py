"""How many units a station gets, and how much traffic a number of units can take."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from roadwatt.models.charging.station import Station
from roadwatt.models.plan import PlannerSettings
from roadwatt.models.queues import FluidWaits, RandomWaits, fluid_waits
from roadwatt.models.queues.days.listed import ListedCars
from roadwatt.models.queues.days.waits import MAX_LOAD, DayQueue

QUANTILE = 0.99
_LEAST_USE = 0.02
"""Of the cars that a unit could serve with all the power that they want."""
_NEARLY_ALL = 1 - 1e-7
"""The quantile that stands for the longest wait of listed trips."""

StationAt = Callable[[int], Station]
"""Gives the station that has some number of units."""


class Queue:
    """A station's real days under any number of units, by the random queue (`joint`) or the fluid formulas.

    Listed trips are followed car by car under either method.
    """

    def __init__(self, queue: DayQueue, settings: PlannerSettings, station_at: StationAt) -> None:
        self.day = queue.day
        self._queue = queue
        self._settings = settings
        self._station_at = station_at
        self._joint = settings.method == "joint"
        self._listed = isinstance(self.day.real, ListedCars)
        self._waits = cache(self._solve)
        self.service = cache(lambda units: self.day.service(station_at(units)))

    def is_slow(self, units: int) -> bool:
        return self._queue.is_slow(self.service(units))

    def for_search(self, units: int) -> "Queue":
        """By the quick formula, if the exact ones are slow with that many units."""
        if self._queue.tolerance_min == math.inf or not self.is_slow(units):
            return self
        return Queue(DayQueue(self.day, math.inf), self._settings, self._station_at)

    def total_min(self, units: int) -> float:
        """On the mean day."""
        return self._waits(units).total_min

    def lost_min(self, units: int) -> float:
        """`total_min`, and the time that cars lose on their units to shared power. Both cost `wait_per_min`."""
        return self.total_min(units) + self.day.sessions * self._queue.slowed_min(self.service(units))

    def mean_min(self, units: int) -> float:
        return self.total_min(units) / (self.day.sessions or 1)

    def limit_min(self, units: int) -> float:
        """The wait that is held to `max_wait_min`."""
        waits = self._waits(units)
        if isinstance(waits, FluidWaits):
            return waits.longest_min
        return waits.quantile_min(QUANTILE if self._joint else _NEARLY_ALL)

    def lacks_power(self, units: int) -> bool:
        """Whether `site_kw` binds, so that one more unit would serve next to no more cars."""
        service = self.service(units)
        if not service.shares_power:
            return False
        return (self.service(units + 1).capacity_per_min - service.capacity_per_min) * service.stay_min < _LEAST_USE

    def keeps_limit(self, units: int) -> bool:
        """A station that lacks power need only get through its cars, as more units would just hide their waits."""
        if self._queue.load(self.service(units)) > (MAX_LOAD if self._joint else 1 + 1e-12):
            return False
        if math.isinf(most_min := self._settings.max_wait_min) or self.lacks_power(units):
            return True
        waits = self._waits(units)
        if isinstance(waits, FluidWaits):
            return waits.longest_min <= most_min + 1e-6
        return waits.share_over(most_min) <= 1 - (QUANTILE if self._joint else _NEARLY_ALL)

    def best_units(self, node: str, least: int = 1, unit_cost: float | None = None) -> int:
        """The cheapest count at `node` that keeps the wait limit; the most allowed there if none does.

        `unit_cost` is for a day, in place of the node's.
        """
        settings = self._settings
        wait_cost = settings.costs.wait_per_min
        worth = (settings.connected_unit_cost_per_day(node) if unit_cost is None else unit_cost) + 1e-6

        def enough(units: int) -> bool:
            # Each further unit saves less waiting than the one before.
            if not self.keeps_limit(units):
                return self.lacks_power(units)
            return not wait_cost or wait_cost * (self.lost_min(units) - self.lost_min(units + 1)) <= worth

        low = max(settings.existing.get(node, 0), least, 1)
        usual = self.service(low)
        busy = self.day.peak * usual.stay_min / self.day.stay_min / usual.uptime
        guess = math.ceil(busy + 1.5 * math.sqrt(busy) if self._joint and not self._listed else busy)
        if self._joint and (quicker := self.for_search(low)) is not self:
            guess = quicker.best_units(node, least, unit_cost)
        return _least(enough, guess, low, max(settings.unit_limit(node), low))

    def at_load(self, erlangs: float) -> "Queue":
        """The same day with more or fewer cars."""
        day = self.day.scaled(erlangs / self.day.erlangs)
        return Queue(DayQueue(day, self._queue.tolerance_min), self._settings, self._station_at)

    def full_erlangs(self, units: int) -> float:
        """The offered load, spread as on this day, whose peak would keep every unit busy."""
        return self.service(units).capacity_per_min * self.day.stay_min * self.day.erlangs / self.day.peak

    def most_erlangs(self, units: int) -> float:
        """The most offered load, spread as on this day, under which `units` keep the wait limit; to within 0.2%."""
        brim = self.full_erlangs(units)

        def erlangs(steps: int) -> float:
            return float(brim / 1.002**steps)

        return erlangs(_least(lambda steps: self.at_load(erlangs(steps)).keeps_limit(units), 0, -5000, 5000, stride=32))

    def _solve(self, units: int) -> RandomWaits | FluidWaits:
        service = self.service(units)
        if self._joint or self._listed:
            return self._queue.waits(service)
        kinds = [
            (share, fluid_waits(cars, 1, service.capacity_per_min, periodic=True)) for share, cars in self.day.kinds
        ]
        worst = max((waits for _, waits in kinds), key=lambda waits: waits.longest_min)
        return replace(worst, total_min=math.fsum(share * waits.total_min for share, waits in kinds))


def _least(holds: Callable[[int], bool], guess: int, low: int, high: int, stride: int = 1) -> int:
    """The least number from `low` at which `holds` turns true, or else `high`; searching outward from `guess`."""
    below = low - 1
    probe = guess
    while high - below > 1:
        probe = min(max(probe, below + 1), high - 1)
        if holds(probe):
            high = probe
            probe = max(probe - stride, (below + probe) // 2)
        else:
            below = probe
            probe = min(probe + stride, (probe + high) // 2)
        stride *= 2
    return high
