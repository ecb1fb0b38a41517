"""The cars to expect, from those that came on earlier days of the same kind."""

import calendar
from bisect import bisect_right
from math import inf
from operator import attrgetter

from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.policies.sharing.base import CarView

_ROUND_MIN = 60
"""Expected cars that come and go in the same hours count as one, which keeps the program small."""
_MEMORY_DAYS = 35
_ARRIVAL = attrgetter("arrive_min")


class PastCars:
    """Working days and weekends are the two kinds of day."""

    def __init__(self, clock: Clock, days: int) -> None:
        self._clock = clock
        self._days = days
        self._cars: list[CarView] = []

    def add(self, car: CarView) -> None:
        """As it was when it was plugged in."""
        self._cars.insert(bisect_right(self._cars, car.arrive_min, key=_ARRIVAL), car)
        del self._cars[: bisect_right(self._cars, car.arrive_min - _MEMORY_DAYS * DAY_MIN, key=_ARRIVAL)]

    def expected(self, now_min: float, until_min: float) -> list[CarView]:
        """The mean of the last like days, for up to a day ahead. Each of their cars counts as a part of a car."""
        shifts_min = self._shifts_min(now_min)
        groups: dict[tuple[float, float], list[float]] = {}
        for shift_min in shifts_min:
            ends_min = (now_min - shift_min, min(until_min, now_min + DAY_MIN) - shift_min)
            first, last = (bisect_right(self._cars, minute, key=_ARRIVAL) for minute in ends_min)
            for car in self._cars[first:last]:
                leave_min = car.leave_min if car.leave_min < inf else car.arrive_min + car.need_min
                start_min = max(self._rounded(car.arrive_min + shift_min), now_min)
                end_min = max(self._rounded(leave_min + shift_min), self._rounded(start_min) + _ROUND_MIN)
                kw = 60 * car.left_kwh / car.need_min
                kwh = min(car.left_kwh, kw * (leave_min - car.arrive_min) / 60)
                group = groups.setdefault((start_min, end_min), [0.0, 0.0])
                group[0] += kwh / len(shifts_min)
                group[1] += kwh / len(shifts_min) / min(car.need_min, end_min - start_min) * 60
        return [CarView("expected", *times, kwh, kw, 60 * kwh / kw) for times, (kwh, kw) in groups.items() if kwh > 0]

    def _shifts_min(self, now_min: float) -> list[float]:
        """How long ago it was this time of day, on each of the last like days that the run has seen."""
        today = self._clock.local(now_min).weekday()
        seen = int((now_min + self._clock.warm_up_min) // DAY_MIN)
        ago = [
            days
            for days in range(1, min(seen, _MEMORY_DAYS) + 1)
            if ((today - days) % 7 >= calendar.SATURDAY) == (today >= calendar.SATURDAY)
        ]
        return [float(days * DAY_MIN) for days in ago[: self._days]]

    @staticmethod
    def _rounded(minute: float) -> float:
        return float(round(minute / _ROUND_MIN) * _ROUND_MIN)
