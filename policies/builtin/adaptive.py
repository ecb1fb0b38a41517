"""The default policy: it learns what a stored kWh is worth, and trades each battery against that value."""

import numpy as np

from roadwatt.models.energy.dispatch import Dispatch, Slot
from roadwatt.models.errors import InputError
from roadwatt.policies.base import Policy, Setup, number
from roadwatt.policies.optimisation.price_planner import PricePlanner
from roadwatt.policies.peaks.peak_planner import PeakPlanner


class Adaptive(Policy):
    """`reserve` is a share of each battery to keep for blackouts, whatever has been seen so far.

    With `plan_for_end`, it spends what would be left over at the end of the run. If that is not stated, it does so
    under a demand charge, and where the batteries hold more than a day's demand.
    """

    def __init__(self, reserve: float = 0.0, plan_for_end: bool | None = None) -> None:
        self.reserve = number("reserve", reserve, 0, 1)
        if not isinstance(plan_for_end, bool | None):
            raise InputError(f"plan_for_end must be true or false, not {plan_for_end!r:.60}.")
        self.plan_for_end = plan_for_end

    def start(self, setup: Setup) -> None:
        self._has_batteries = setup.sizes.battery_kwh.any()
        self._planner: PeakPlanner | PricePlanner
        if setup.billing.tariff.charges_demand:
            self._planner = PeakPlanner(setup, self.reserve, self.plan_for_end is not False)
        else:
            self._planner = PricePlanner(setup, self.plan_for_end)

    def decide(self, slot: Slot) -> Dispatch:
        if not self._has_batteries:
            return slot.balance(0.0)
        if not self.reserve:
            return slot.balance(self._planner.moves(slot, slot.discharge_max_kwh))
        sizes = slot.sizes
        spare_kwh = slot.level_kwh - np.where(slot.connected, self.reserve * sizes.battery_kwh, 0.0)
        spendable_kwh = np.minimum(np.maximum(spare_kwh, 0) * sizes.discharge_efficiency, slot.discharge_max_kwh)
        moves = self._planner.moves(slot, spendable_kwh)
        refill_kwh = np.minimum(-spare_kwh / sizes.charge_efficiency, self._planner.room_kwh)
        return slot.balance(np.where(spare_kwh < 0, np.maximum(moves, refill_kwh), moves))
