"""The last weeks of some series, kept day by day so that each day can stand for the one to come."""

import math

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import DAY_MIN
from roadwatt.policies.base import Setup

DAYS = 28


class PastDays:
    """Each series is remembered apart from the others. A day on which one is 0 throughout teaches nothing of it.

    Days are evened out over windows of `window_slots`, as the utility's meter sees them.
    """

    def __init__(self, slot_min: float, series: int, window_slots: int = 1) -> None:
        self.day_slots = math.ceil(DAY_MIN / slot_min - 1e-9)
        self.position = 0
        """Of the latest slot in its local day."""
        self.count = np.zeros(series, dtype=np.int64)
        """The days that each series has on record."""
        self._slot_min = slot_min
        self._window_slots = window_slots
        self._day_ends = False
        self._days = np.zeros((DAYS, self.day_slots, series))
        self._today = np.full((self.day_slots, series), np.nan)

    def add(self, time_of_day_min: float, values: Floats | float) -> bool:
        """Returns whether this slot begins a new day."""
        begins = self._day_ends
        if begins:
            kept = np.flatnonzero(np.nan_to_num(self._today).any(axis=0))
            self._days[self.count[kept] % DAYS, :, kept] = self._filled_today().T[kept]
            self.count[kept] += 1
            self._today[:] = np.nan
        self.position = min(int(time_of_day_min / self._slot_min + 1e-6), self.day_slots - 1)
        self._today[self.position] = values
        self._day_ends = time_of_day_min + self._slot_min > DAY_MIN - 1e-6
        return begins

    def add_all(self, times_of_day_min: Floats, values: Floats) -> None:
        for minute, own in zip(times_of_day_min.tolist(), values, strict=True):
            self.add(minute, own)

    def days(self) -> Floats:
        """By day (oldest first), slot of the day and series. Too few days are repeated; with none, today stands in."""
        held = np.clip(self.count, 1, DAYS)
        order = (self.count - held + np.arange(DAYS)[:, None] % held) % DAYS
        days = np.take_along_axis(self._days, order[:, None], axis=0)
        return days if self.count.all() else np.where(self.count > 0, days, self._filled_today())

    def record(self) -> Floats:
        """Those days one after another, by slot and series."""
        return self.days().reshape(DAYS * self.day_slots, -1)

    def paths(self, slots: int) -> Floats:
        """What followed this time of day on each past day: by slot from now, day and series."""
        starts = np.arange(DAYS) * self.day_slots + self.position
        return self.record().take(np.arange(slots)[:, None] + starts, axis=0, mode="wrap")

    def _filled_today(self) -> Floats:
        """Slots that were not seen, before the start or in an hour that the clocks skip, get the day's mean."""
        day = np.where(np.isnan(self._today), np.nanmean(self._today, axis=0), self._today)
        means = day.reshape(-1, self._window_slots, day.shape[1]).mean(axis=1)
        return np.repeat(means, self._window_slots, axis=0)


def past_demand(setup: Setup) -> PastDays:
    """For each site's demand less renewables, beginning with the days before the start if there are any."""
    days = PastDays(setup.slot_min, len(setup.sizes), setup.billing.window_slots)
    if setup.past:
        days.add_all(setup.past.time_of_day_min, setup.past.net_kwh)
    return days
