"""The end of a run, when energy that is left above a battery's starting level earns nothing."""

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.energy.dispatch import Slot
from roadwatt.policies.base import Setup
from roadwatt.policies.optimisation.storage_value import LEVELS

_SWING_SHARE = 0.25
"""Where surplus and deficit cancel, a battery is still taken to deliver this share of their sum."""
_DOUBT = 3
"""Cars come by day. So until a day has been seen, its demand may be this many times what the past hours suggest."""


class RunEnd:
    """Knows which sites plan for the end. `stated` settles it for all; None leaves it to the batteries' size.

    Batteries that are emptied every day leave little over. Those that hold more than a day's demand would end full.
    """

    def __init__(self, setup: Setup, stated: bool | None, day_slots: int) -> None:
        self._sizes = setup.sizes
        self._horizon = setup.slots
        self._stated = stated
        self._day_slots = day_slots
        self._planned: Bools = np.full(len(setup.sizes), bool(stated))
        self._seen = 0
        self._has_cars = setup.has_cars
        self._swings_kwh = np.zeros(len(setup.sizes))

    def add(self, slot: Slot) -> None:
        self._swings_kwh += slot.deficit_kwh + slot.surplus_kwh
        self._seen += 1

    def slots_left(self, mean_net_kwh: Floats) -> int | None:
        """Until the end, if any site plans for it. `mean_net_kwh` is each site's demand less renewables in a slot."""
        if self._stated is None and not (self._has_cars and self._seen < self._day_slots / 2):
            day_kwh = self._day_slots * np.maximum(np.abs(self._pooled(mean_net_kwh)), self._swing_kwh())
            if self._has_cars and self._seen <= self._day_slots:
                day_kwh *= _DOUBT
            self._planned |= self._sizes.battery_kwh > day_kwh
        return self._horizon - self._seen if self._planned.any() and self._seen <= self._horizon else None

    def values(self, usual: Floats, slots_left: int, price: float, mean_net_kwh: Floats) -> Floats:
        """The worth of a stored kWh by level and site, with `slots_left` to go and `price` for the final refill."""
        sizes = self._sizes
        usable_kwh = np.maximum(mean_net_kwh, self._swing_kwh()) * slots_left / sizes.discharge_efficiency
        useful = np.heaviside(sizes.start_kwh + usable_kwh - LEVELS[:, None] * sizes.battery_kwh, 0.5)
        worth = usual if slots_left else max(price, 0) / sizes.charge_efficiency
        return np.where(self._planned, worth * useful, usual)

    def _swing_kwh(self) -> Floats:
        return self._pooled(self._swings_kwh) * (_SWING_SHARE / self._seen)

    def _pooled(self, kwh: Floats) -> Floats:
        """Sites with links share theirs by the size of their batteries."""
        linked = self._sizes.link_kwh > 0
        battery_kwh = self._sizes.battery_kwh
        return np.where(linked, battery_kwh * (kwh[linked].sum() / (battery_kwh[linked].sum() or 1.0)), kwh)
