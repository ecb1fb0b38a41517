"""Demand charges in the linear program of `lookahead`."""

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.energy.dispatch import BOUGHT, RECEIVED, UNSERVED, Slot
from roadwatt.policies.base import Setup
from roadwatt.policies.optimisation.linear_program import LedgerProgram, Outlook, only_when_short
from roadwatt.policies.peaks.limits import MonthLimits
from roadwatt.policies.peaks.past_days import past_demand

_HOLDING_SHARE = 0.001
"""Forecasts have no bursts in them, so a stored kWh earns this share of a kW's price each hour, for being at hand."""


class PeakTerms:
    """A peak variable for each site and charge of the month. Steps begin `starts` slots ahead and last `slots`.

    A day's plan cannot see the rest of the month. So each peak is free up to the one that has been set, or up to the
    limit that the past weeks needed if that is higher: the month is likely to reach it anyway.
    """

    def __init__(self, program: LedgerProgram, setup: Setup, starts: Ints, slots: Floats) -> None:
        self._program = program
        self._setup = setup
        self._slot_hours = setup.slot_min / 60
        self._middles = starts + slots.astype(np.int64) // 2
        self._hours = slots[:, None] * self._slot_hours
        self._past = past_demand(setup)
        self._month: MonthLimits | None = None
        most = max(np.bincount([charge.month for charge in setup.billing.peak_charges if charge.priced], minlength=1))
        bought = program.flows[:, BOUGHT]
        self._peaks_kwh = program.lp.add_columns(np.zeros((most, len(setup.sizes))))
        self._rows = program.lp.add_rows((most, *bought.shape))
        program.lp.add_terms(self._rows, self._peaks_kwh[:, None], slots[:, None])
        program.lp.add_terms(self._rows, bought, -1)

    def face(self, slot: Slot, outlook: Outlook) -> None:
        """Set the terms for this slot, after the program's own."""
        lp = self._program.lp
        flows = self._program.flows
        sizes = self._setup.sizes
        billing = self._setup.billing
        new_day = self._past.add(slot.time_of_day_min, slot.deficit_kwh - slot.surplus_kwh)
        if self._month is None or self._month.month != slot.peaks.month or new_day:
            self._month = MonthLimits(billing, slot.peaks.month, self._past.day_slots, self._slot_hours)
            self._learned_kwh = self._month.learn(self._past, slot, sizes)
        month = self._month
        free_kwh = np.maximum(self._learned_kwh, month.peaks_kwh(slot))
        peaks = self._peaks_kwh[: len(free_kwh)]
        lp.low[peaks] = free_kwh
        lp.costs[peaks] = month.next_price(free_kwh) / self._slot_hours
        layout = month.layout(slot.index, self._middles[-1] + 1)[self._middles]
        counts = (layout == np.arange(len(self._rows))[:, None, None]).any(axis=2)
        counts[len(month.numbers) :] = False
        lp.row_low[self._rows] = np.where(counts, 0, -np.inf)[:, :, None]
        lp.row_low[self._rows[: len(free_kwh), 0]] += free_kwh - slot.peaks.allowed_kwh(free_kwh)
        lp.costs[self._program.levels] = -_HOLDING_SHARE * month.price(layout).max() * self._hours

        # Only the batteries' moves are carried out, and `balance` neither sheds load nor shares to lower a peak.
        lp.high[flows[:, UNSERVED]] = only_when_short(outlook.sheddable_kwh, outlook.net_kwh, lp.high[flows[:, BOUGHT]])
        short = outlook.net_kwh > lp.high[flows[:, BOUGHT]]
        lp.high[flows[:, RECEIVED]] = np.where(short, lp.high[flows[:, RECEIVED]], 0.0)
