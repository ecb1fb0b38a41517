"""The wait that a station will have, by the quickest formula that is good enough."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.charging.station import Station
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.queues.days.day import StationDay
from roadwatt.models.queues.days.waits import QUICK_STEP_MIN, DayQueue, coarse
from roadwatt.models.queues.quick import QuickWaits
from roadwatt.models.queues.service import Service
from roadwatt.models.queues.station import slowed_by_day_min

_NEAR = 1 + np.array([-0.2, -0.08, -0.03, -0.01, -0.002, 0, 0.002, 0.01, 0.03, 0.08, 0.2])
_LOADS = np.array([1e-4, *np.linspace(0.1, 0.9, 9), 0.95, 0.98, 1, 1.02, 1.1, 1.5, 3, 10]) * 1.000123
"""The factor keeps these points apart from those near a round load."""
_FEW_LOADS = np.array([1e-4, 0.04, 0.08, 0.13, 0.2, 0.28, 0.38, 0.5, 0.7, 1, 3])
MANY_STATIONS = 500
"""With more, drivers' itineraries are listed once, and the waits that they expect are those of the quick formula."""
LONG_WAIT_MIN = 720.0
IDLE_SESSIONS = 0.01
"""A day. Under `choice` every station has some demand, however little."""
_SAME_DEMAND = 0.02


class WaitModel:
    """The exact formulas solve Markov chains, and the quick one is a closed form that may be half or twice the truth.

    Where the chains are slow, the quick formula is believed if its wait is within the tolerance: `tolerance_min` for
    a car, and `day_tolerance_min` for a day's cars together. So 0 is always exact. Inf is always quick, and so is
    any model once it is `hurried`. The model keeps what it has solved for each station, by name.
    """

    def __init__(
        self, tolerance_min: float = 0.0, day_tolerance_min: float = math.inf, hurried: Callable[[], bool] = bool
    ) -> None:
        self.tolerance_min = tolerance_min
        self._day_tolerance_min = day_tolerance_min
        self.hurried = hurried
        self._queues: dict[str, DayQueue] = {}
        self._curves: dict[tuple[str, Station], _QuickCurve] = {}
        self._corrections: dict[tuple[str, Station], tuple[float, float]] = {}
        """The exact wait over the quick one, and the sessions a day at which that was found."""

    def queue(self, day: StationDay) -> DayQueue:
        if self.hurried():
            return DayQueue(day, math.inf)
        if 0 < self.tolerance_min < math.inf and day.sessions < IDLE_SESSIONS:
            return DayQueue(day, sys.float_info.max)
        return DayQueue(day, min(self.tolerance_min, self._day_tolerance_min / (day.sessions or 1)))

    def queue_at(self, name: str, station: Station, day: StationDay) -> DayQueue:
        """Given any tolerance, a slow queue is solved again only if its demand has moved."""
        old = self._queues.get(name)
        similar = old and abs(day.sessions - old.day.sessions) <= _SAME_DEMAND * day.sessions
        if not (old and (old.day is day or (similar and self.tolerance_min and old.is_slow(day.service(station))))):
            self._queues[name] = self.queue(day)
        return self.queue(day) if self.hurried() else self._queues[name]

    def usual_wait_min(self, name: str, station: Station, day: StationDay) -> float:
        """What a driver expects to lose on the mean day: the wait for a unit, and the time that shared power adds."""
        queue = self.queue_at(name, station, day) if day.real is None else self.queue(replace(day, real=None))
        service = day.service(station)
        return queue.waits(service).mean_min + queue.slowed_min(service)

    def curves(
        self, stations: Mapping[str, Station], days: list[StationDay], least_min: float
    ) -> tuple[Floats, Floats]:
        """A row for each station: rising sessions a day, and the usual wait at each by the quick formula.

        Where the present wait is above `least_min`, the row is scaled to agree with `usual_wait_min` there.
        """
        self._tabulate(stations, days)
        waits_min = []
        for day, (name, station) in zip(days, stations.items(), strict=True):
            curve = self._curves[name, station]
            factor, found_at = self._corrections.get((name, station), (1.0, -1.0))
            quick_min = np.interp(day.sessions, curve.sessions, curve.wait_min)
            room = curve.capacity - day.sessions
            # With failing units the exact formulas are slow, and the factor hardly changes with the load.
            moved = abs(day.sessions - found_at) > (0.02 if station.uptime == 1 else 0.1) * min(day.sessions, room)
            matters = quick_min > least_min and day.sessions > IDLE_SESSIONS / 10 and room > 0.005 * day.sessions
            if moved and matters and self.tolerance_min < math.inf:
                factor = float(np.clip(self.usual_wait_min(name, station, day) / quick_min, 0.1, 10))
                self._corrections[name, station] = factor, day.sessions
            waits_min.append(factor * curve.wait_min)
        return np.array([self._curves[key].sessions for key in stations.items()]), damped(np.array(waits_min))

    def _tabulate(self, stations: Mapping[str, Station], days: list[StationDay]) -> None:
        """Make the quick curves afresh for the stations whose loads have moved."""
        stale = {
            key: day
            for key, day in zip(stations.items(), days, strict=True)
            if key not in self._curves or not self._curves[key].serves_for(day.sessions)
        }
        if stale:
            busiest = max(days, key=lambda day: day.sessions)
            curves = _quick_curves(list(stale.values()), [station for _, station in stale], busiest)
            self._curves.update(zip(stale, curves, strict=True))


def quick_usual_waits_min(services: Sequence[Service], shapes: Floats, sessions: Floats) -> Floats:
    """By the quick formula, for each of a row of `sessions` a day at each station.

    `shapes` has a row for each station: the share of its cars that comes in each of the quick formula's steps.
    """
    quick = QuickWaits(services)
    wait_min = np.array([quick.mean_min(shapes * cars[:, None], QUICK_STEP_MIN) for cars in sessions.T]).T
    for row, service in enumerate(services):
        if service.shares_power:
            wait_min[row] += slowed_by_day_min(service, np.outer(sessions[row], shapes[row]), QUICK_STEP_MIN)
    return wait_min


def damped(wait_min: Floats) -> Floats:
    """An overloaded station has no usual wait. Beyond half a day, let it grow only with the logarithm."""
    longer = LONG_WAIT_MIN * (1 + np.log(np.maximum(wait_min / LONG_WAIT_MIN, 1)))
    return np.asarray(np.minimum(wait_min, longer))


@dataclass(frozen=True, eq=False)
class _QuickCurve:
    """A station's wait if its day had more or fewer cars: closely around some load, and over its whole capacity."""

    around: float
    capacity: float
    sessions: Floats
    wait_min: Floats

    def serves_for(self, sessions: float) -> bool:
        return abs(sessions - self.around) <= 1e-3 * self.capacity * (1 - min(sessions / self.capacity, 0.99))


def _quick_curves(days: list[StationDay], stations: list[Station], usual: StationDay) -> list[_QuickCurve]:
    """A station to which nobody comes is given the `usual` day."""
    sessions = np.array([day.sessions for day in days])
    days = [day if day.sessions > 1e-9 * usual.sessions else usual for day in days]
    services = [day.service(station) for day, station in zip(days, stations, strict=True)]
    shapes = np.array([coarse(day.arrivals) / day.sessions for day in days])
    capacity = DAY_MIN * np.array([service.capacity_per_min for service in services])
    near = np.outer(np.maximum(sessions, 1e-6 * capacity), _NEAR)
    points = np.sort(np.column_stack([near, np.outer(capacity, _LOADS)]), axis=1)
    if len(days) > MANY_STATIONS:
        points = np.outer(capacity, _FEW_LOADS)
    wait_min = quick_usual_waits_min(services, shapes, points)
    return list(map(_QuickCurve, sessions.tolist(), capacity.tolist(), points, wait_min))
