"""The rule that operators use: discharge above a limit on purchases, and recharge below it."""

import numpy as np

from roadwatt.models.energy.dispatch import Dispatch, Slot
from roadwatt.policies.base import Policy, Setup, number
from roadwatt.policies.peaks.limits import lowest_limit_kwh
from roadwatt.policies.peaks.past_days import past_demand


class PeakShaving(Policy):
    """Without `limit_kw`, each site takes the lowest limit that would have held on the last four weeks.

    It learns that anew each day. A peak that has been set is paid for, so a learned limit never lies below it.
    """

    def __init__(self, limit_kw: float | None = None) -> None:
        self.limit_kw = None if limit_kw is None else number("limit_kw", limit_kw, 0, 1e15)

    def start(self, setup: Setup) -> None:
        self._slot_hours = setup.slot_min / 60
        self._past = past_demand(setup)
        self._learned_kwh = np.zeros(len(setup.sizes))

    def decide(self, slot: Slot) -> Dispatch:
        net_kwh = slot.deficit_kwh - slot.surplus_kwh
        if self.limit_kw is not None:
            return slot.balance(slot.peaks.allowed_kwh(self.limit_kw * self._slot_hours) - net_kwh)
        new_day = self._past.add(slot.time_of_day_min, net_kwh)
        if new_day or slot.index < self._past.day_slots:
            self._learned_kwh = lowest_limit_kwh(self._past.record(), slot.sizes)
        limit_kwh = np.maximum(self._learned_kwh, slot.peaks.lowest_kw * self._slot_hours)
        return slot.balance(slot.peaks.allowed_kwh(limit_kwh) - net_kwh)
