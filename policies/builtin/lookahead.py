"""Plan the coming hours as a linear program on forecasts, carry out the first slot, and plan again."""

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.energy.dispatch import CHARGE, DISCHARGE, Dispatch, Slot
from roadwatt.policies.base import MAX_KNOWN_HOURS, Policy, Setup, number
from roadwatt.policies.optimisation.forecast import Memory
from roadwatt.policies.optimisation.linear_program import LedgerProgram, Outlook
from roadwatt.policies.peaks.peak_terms import PeakTerms

_STEP_GROWTH = 6
"""A step is one slot long, or this many times shorter than the time until it: far detail hardly matters now."""


class Lookahead(Policy):
    """Plans `horizon_hours` ahead, or as far as the prices are known if that is further."""

    def __init__(self, horizon_hours: float = 24.0, known_prices_hours: float = 0.0) -> None:
        self.horizon_hours = number("horizon_hours", horizon_hours, 1, MAX_KNOWN_HOURS)
        self.known_prices_hours = number("known_prices_hours", known_prices_hours, 0, MAX_KNOWN_HOURS)

    def start(self, setup: Setup) -> None:
        self._ahead = max(round(max(self.horizon_hours, self.known_prices_hours) * 60 / setup.slot_min), 1)
        starts = [0]
        while (following := starts[-1] + max(starts[-1] // _STEP_GROWTH, 1)) <= self._ahead:
            starts.append(following)
        self._starts = np.array(starts)
        self._slots = np.diff(self._starts, append=self._ahead + 1).astype(np.float64)
        self._program = LedgerProgram(setup.sizes, setup.market, self._slots)
        charges_demand = setup.billing.tariff.charges_demand
        self._peaks = PeakTerms(self._program, setup, self._starts, self._slots) if charges_demand else None
        self._memory = Memory(setup.slot_min)
        if setup.past and setup.past.market_price is not None:
            for row in np.column_stack([setup.past.market_price, setup.past.net_kwh]):
                self._memory.add(row)
        self._billing = setup.billing
        self._slots_out = np.zeros(len(setup.sizes))

    def decide(self, slot: Slot) -> Dispatch:
        program = self._program
        if not slot.sizes.battery_kwh.any():
            return slot.balance(0.0)
        outlook = self._outlook(slot)
        # What is left at the end is worth a low price: with none, the plan would always end by selling out.
        kept_value = max(float(np.quantile(outlook.price, 0.25)), 0) * slot.sizes.discharge_efficiency
        program.face(outlook, slot.level_kwh, slot.sizes.battery_kwh, kept_value)
        if self._peaks:
            self._peaks.face(slot, outlook)
        first = program.lp.solve()[program.flows[0]]
        return slot.balance(first[CHARGE] - first[DISCHARGE])

    def _outlook(self, slot: Slot) -> Outlook:
        # The tariff's rates are published, so only the market's part of the price is forecast.
        rates = self._billing.energy_rate.take(np.arange(slot.index, slot.index + self._ahead + 1), mode="clip")
        now = np.concatenate([[slot.price - rates[0]], slot.deficit_kwh - slot.surplus_kwh])
        self._memory.add(now)
        coming: Floats = np.vstack([now, self._memory.forecast().expected(self._ahead)])
        coming[:, 0] += rates
        if self._peaks:
            coming[1:, 1:] = self._billing.window_means(coming[1:, 1:], slot.index + 1)
        known = slot.known_prices[: self._ahead]
        coming[1 : len(known) + 1, 0] = known
        sums = np.add.reduceat(coming, self._starts)
        # A blackout is expected to go on for as long again as it has lasted.
        self._slots_out = np.where(slot.connected, 0, self._slots_out + 1)
        connected = slot.connected | (self._starts[:, None] > self._slots_out)
        sheddable_kwh = np.maximum(sums[:, 1:], 0)
        sheddable_kwh[0] -= slot.firm_kwh
        return Outlook(sums[:, 0] / self._slots, sums[:, 1:], sheddable_kwh, connected)
