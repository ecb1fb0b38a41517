"""Simulated time: minutes from the start, cut into slots."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from roadwatt.models.arrays import Floats, Ints

DAY_MIN = 1440
OVERRUN_MIN = DAY_MIN
"""How long the clock may run past the horizon for the last cars to arrive."""


@dataclass(frozen=True)
class Clock:
    start: datetime
    """An aware instant. Minutes count real time from it, so a daylight-saving day has 23 or 25 hours."""
    timezone: str
    horizon_min: float
    slot_min: float
    warm_up_min: float = 0.0
    """For how long before the start cars depart. Those still about at the start stand in for the cars that charge
    after the horizon, so with a warm-up no total of energy or losses counts a slot after the horizon."""

    @property
    def slot_hours(self) -> float:
        return self.slot_min / 60

    @property
    def days(self) -> float:
        return self.horizon_min / DAY_MIN

    @property
    def slots(self) -> int:
        """Slots that begin before the horizon."""
        return math.ceil(self.horizon_min / self.slot_min - 1e-9)

    @property
    def max_slots(self) -> int:
        """Slots of the horizon and the longest overrun. Every series has this many values."""
        return self.slots + int(OVERRUN_MIN / self.slot_min + 1e-9)

    @property
    def edges_min(self) -> Floats:
        """The boundaries of all `max_slots` slots."""
        return np.arange(self.max_slots + 1, dtype=np.float64) * self.slot_min

    def within_horizon(self, slots: slice) -> Floats:
        """The share of each of these slots that lies before the horizon."""
        begins = np.arange(slots.start, slots.stop)
        return np.asarray(np.clip(self.horizon_min / self.slot_min - begins, 0, 1).round(9))

    @property
    def hours_within_horizon(self) -> Floats:
        """Of each of the `max_slots` slots."""
        return np.diff(np.minimum(self.edges_min, self.horizon_min)) / 60

    @property
    def warm_up_slots(self) -> int:
        return math.ceil(self.warm_up_min / self.slot_min - 1e-9)

    @property
    def day_slots(self) -> int:
        return max(round(DAY_MIN / self.slot_min), 1)

    def like_slots(self, slots: Ints) -> Ints:
        """Positions in a series for any slots. Those of a warm-up are like those of the first day."""
        return np.where(slots < 0, slots % self.day_slots, slots).clip(max=self.max_slots - 1)

    def warm_up_steps(self, values: Floats) -> tuple[Floats, Floats]:
        """The edges of the warm-up's slots, and a series' values in them: the first day's, at the same time of day."""
        edges_min = np.maximum(np.arange(-self.warm_up_slots, 1) * float(self.slot_min), -self.warm_up_min)
        of_day_min = (edges_min[:-1] + edges_min[1:]) / 2 % DAY_MIN
        return edges_min, values[(of_day_min // self.slot_min).astype(np.int64)]

    def midnights_min(self, first_min: float, last_min: float) -> Floats:
        """The local midnights that begin and end each day from that of `first_min` to that of `last_min`."""
        first = self.local(first_min).date()
        zone = ZoneInfo(self.timezone)
        days = (first + timedelta(days=day) for day in range((self.local(last_min).date() - first).days + 2))
        seconds = [datetime.combine(day, time(), zone).timestamp() - self.start.timestamp() for day in days]
        return np.asarray(np.array(seconds) / 60)

    def local(self, minute: float) -> datetime:
        return (self.start.astimezone(UTC) + timedelta(minutes=minute)).astimezone(ZoneInfo(self.timezone))

    def time_of_day_min(self, minute: float) -> float:
        """Minutes since local midnight, as a wall clock shows them."""
        moment = self.local(minute)
        return moment.hour * 60 + moment.minute + moment.second / 60

    @cached_property
    def slot_time_of_day_min(self) -> Floats:
        """`time_of_day_min` at the start of each of the `max_slots` slots."""
        return np.array([self.time_of_day_min(minute) for minute in self.edges_min[:-1].tolist()])
