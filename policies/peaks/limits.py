"""The lowest limits on a site's purchases that its battery could have held on past days."""

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.energy.billing import Billing
from roadwatt.models.energy.dispatch import Slot
from roadwatt.models.energy.sizes import Sizes
from roadwatt.policies.peaks.past_days import PastDays

_HALVINGS = 10
_SMALL_KW = 1e-3
_RATIOS = (1.0, 0.7, 0.4, 0.15, 0.0)
"""Tried for the limit in the dearest hours, over the limit in the cheapest."""


def drawn_kwh(over_kwh: Floats, sizes: Sizes) -> Floats:
    """What a battery loses by supplying `over_kwh`, or gains (negative) by taking all that it can of a shortfall."""
    taken_kwh = np.maximum(over_kwh, -sizes.charge_kwh)
    return np.asarray(np.maximum(over_kwh / sizes.discharge_efficiency, taken_kwh * sizes.charge_efficiency))


def lowest_limit_kwh(
    net_kwh: Floats, sizes: Sizes, shape: Floats | float = 1.0, least_kwh: Floats | float = 0
) -> Floats:
    """The lowest limit for each site under which its battery never runs out, and recharges in the long run.

    `net_kwh` is by slot and site. Each slot is allowed `shape` times the limit, or `least_kwh` if that is more.
    The result is infinite where no limit would do.
    """

    def holds(limit_kwh: Floats) -> Floats:
        over_kwh = net_kwh - np.maximum(shape * limit_kwh, least_kwh)
        spent_kwh = drawn_kwh(over_kwh, sizes).cumsum(axis=0)
        deepest_kwh = (spent_kwh - np.minimum(np.minimum.accumulate(spent_kwh), 0)).max(axis=0)
        fits = (deepest_kwh <= sizes.battery_kwh + 1e-9) & (over_kwh.max(axis=0) <= sizes.discharge_kwh + 1e-9)
        return np.asarray(fits & (spent_kwh[-1] <= 1e-9))

    low = np.zeros(len(sizes))
    high = np.maximum(net_kwh.max(axis=0), 0)
    possible = holds(high)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        enough = holds(middle)
        low = np.where(enough, low, middle)
        high = np.where(enough, middle, high)
    return np.where(possible, high, np.inf)


class MonthLimits:
    """Limits for the demand charges of one month, as kWh in a slot. They have a row for each of `numbers`."""

    def __init__(self, billing: Billing, month: int, day_slots: int, slot_hours: float) -> None:
        self.month = month
        self.slots = billing.months[month].slots
        self.numbers = [at for at, own in enumerate(billing.peak_charges) if own.month == month and own.priced]
        """Positions in `billing.peak_charges`."""
        self._tiers = [billing.peak_charges[number].tiers for number in self.numbers]
        self._billing = billing
        self._day_slots = day_slots
        self._slot_hours = slot_hours
        self._row = np.full(len(billing.peak_charges) + 1, len(self.numbers))
        self._row[self.numbers] = np.arange(len(self.numbers))
        self._prices = np.array([*(max(tiers.rates) for tiers in self._tiers), 0.0])
        self._month_kwh: Floats | None = None
        """What each site is expected to buy, once that is learnt, where the energy tiers grow with the peak."""
        if billing.peak_charges[month].moves_tiers:  # A kW costs at most what the tiers add to a steady one.
            hours = np.array([len(self.slots) * slot_hours])
            self._prices[0] += billing.surcharge(billing.months[month], hours, np.ones(1)).item()

    def layout(self, first: int, slots: int) -> Ints:
        """For each slot from `first`, the rows of its two charges. After the month's end, its last day is repeated."""
        wanted = np.arange(first, first + slots)
        days_past = np.maximum((wanted - self.slots.stop) // self._day_slots + 1, 0)
        within = np.maximum(wanted - days_past * self._day_slots, self.slots.start)
        return np.asarray(self._row[self._billing.peaks_of_slot[within]])

    def price(self, layout: Ints) -> Floats:
        """Of one kW more in each slot."""
        return np.asarray(self._prices[layout].sum(axis=-1))

    def by_slot(self, limits_kwh: Floats, layout: Ints) -> Floats:
        """What each site may buy in each slot; infinite where nothing is charged."""
        padded = np.concatenate([limits_kwh, np.full((1, limits_kwh.shape[1]), np.inf)])
        return np.asarray(padded[layout].min(axis=-2))

    def cost(self, limits_kwh: Floats) -> Floats:
        """What each site's peaks would cost at these limits."""
        return np.asarray(self._charges(limits_kwh / self._slot_hours).sum(axis=0))

    def next_price(self, limits_kwh: Floats) -> Floats:
        """Of one kW more than each limit."""
        kw = limits_kwh / self._slot_hours
        return np.maximum(self._charges(kw + _SMALL_KW) - self._charges(kw), 0) / _SMALL_KW

    def peaks_kwh(self, slot: Slot) -> Floats:
        """The peaks so far, up to which purchases are free of demand charges."""
        return slot.peaks.kw[self.numbers] * self._slot_hours

    def learn(self, past: PastDays, slot: Slot, sizes: Sizes) -> Floats:
        """The limits with the least charges that would have held on the past days, and are not below the peaks."""
        # Four weeks of the past are laid under the coming week's charges, weekday on weekday.
        net_kwh = np.roll(past.record(), -past.position, axis=0)
        if self._billing.peak_charges[self.month].moves_tiers:
            self._month_kwh = np.maximum(net_kwh, 0).mean(axis=0) * len(self.slots)
        peaks_kwh = self.peaks_kwh(slot)
        layout = np.resize(self.layout(slot.index, 7 * self._day_slots), (len(net_kwh), 2))
        price = self.price(layout)
        least_kwh = self.by_slot(peaks_kwh, layout)
        if not price.any():
            return peaks_kwh
        cheapest = price[price > 0].min()
        dearest = price.max()
        dearness = np.maximum(price - cheapest, 0) / (dearest - cheapest or 1.0)
        counts = (layout[:, :, None] == np.arange(len(self.numbers))).any(axis=1)
        best_kwh = np.maximum(peaks_kwh, net_kwh.max(axis=0))
        for ratio in _RATIOS if dearest > cheapest else _RATIOS[:1]:
            shape = (ratio**dearness)[:, None]
            limit_kwh = lowest_limit_kwh(net_kwh, sizes, shape, least_kwh)
            possible = np.isfinite(limit_kwh)
            highest = np.where(counts, shape, 0).max(axis=0)[:, None]
            trial_kwh = np.maximum(highest * np.where(possible, limit_kwh, 0), peaks_kwh)
            best_kwh = np.where(possible & (self.cost(trial_kwh) <= self.cost(best_kwh)), trial_kwh, best_kwh)
        return np.asarray(best_kwh)

    def _charges(self, limits_kw: Floats) -> Floats:
        charges = np.zeros_like(limits_kw)
        for row, tiers in enumerate(self._tiers):
            charges[row] = tiers.charge(limits_kw[row])
        if self._month_kwh is not None:
            charges[0] += self._billing.surcharge(self._billing.months[self.month], self._month_kwh, limits_kw[0])
        return charges
