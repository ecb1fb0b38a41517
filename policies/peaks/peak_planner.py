"""How `adaptive` moves the batteries under a demand charge. Each site is planned alone, as it has its own meter."""

import math
from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.energy.dispatch import Slot
from roadwatt.policies.base import Setup
from roadwatt.policies.optimisation.blackouts import Blackouts
from roadwatt.policies.peaks.limits import MonthLimits
from roadwatt.policies.peaks.past_days import DAYS, PastDays, past_demand
from roadwatt.policies.peaks.reserve_value import LEVEL_STEPS, ReserveValue

_PEAK_HOURS = 2.0
"""A kWh in reserve is taken to save the price of a kW, spread over this many hours."""
_SAFE_SHARE = 0.8
"""A limit gives way, before the battery is empty, until it would hold on this share of the past days."""
_SURPRISE = 0.03
"""The chance, at any hour, of a burst that no past day had. It may need any part of the battery alike."""
_FIRST_FADE_HOURS = 2.0
"""With no past day to go by, a rise in demand is taken to fade over this long."""
_REVIEW_DAYS = 7
_RAISES = (1.0, 1.3, 1.8, 3.0)
"""Factors on the lowest limits. A higher one may pay, by letting in more cheap energy."""
_REFILL_HOURS = 6.0
"""A reserve is worth the chance of a blackout within this time, in which it might otherwise be bought back."""
_FULLNESS = (np.arange(LEVEL_STEPS)[:, None] + 0.5) / LEVEL_STEPS
_TIE_BREAK = 1e-5


class PeakPlanner:
    """`reserve` is a share of each battery that is out of reach. With `plans_end`, it plans for the run's end."""

    def __init__(self, setup: Setup, reserve: float, plans_end: bool) -> None:
        self._setup = setup
        self._plans_end = plans_end
        self._slot_hours = setup.slot_min / 60
        self._reserve_kwh = reserve * setup.sizes.battery_kwh
        self._sizes = replace(setup.sizes, battery_kwh=setup.sizes.battery_kwh - self._reserve_kwh)
        self._net = past_demand(setup)
        self._market_price = PastDays(setup.slot_min, 1)
        if setup.past and setup.past.market_price is not None:
            self._market_price.add_all(setup.past.time_of_day_min, setup.past.market_price)
        self._day = self._net.day_slots
        self._blackouts = Blackouts(len(setup.sizes))
        self._month = MonthLimits(setup.billing, 0, self._day, self._slot_hours)
        self._first = self._replan_at = self._review_at = 0
        self._seen_peaks: object = None
        self._price = math.nan
        self._month_kwh, self._usual_kwh = np.zeros((2, len(setup.sizes)))
        """This month's demand so far, and that of the past days at the same hours."""
        self.room_kwh: Floats | float = math.inf
        """What each battery may take in the present slot."""

    def moves(self, slot: Slot, spendable_kwh: Floats) -> Floats:
        sizes = self._sizes
        net_kwh = slot.deficit_kwh - slot.surplus_kwh
        new_day = self._net.add(slot.time_of_day_min, net_kwh)
        self._market_price.add(slot.time_of_day_min, slot.price - self._setup.billing.energy_rate.item(slot.index))
        anyone_cut_off = self._blackouts.add(slot)
        if slot.index >= self._setup.slots:  # No longer billed, so all that counts is a supply for the last cars.
            self.room_kwh = math.inf
            return np.where(slot.connected, slot.surplus_kwh, -net_kwh)
        if new_day or slot.index >= self._replan_at or slot.peaks.month != self._month.month:
            self._replan(slot)
        step = slot.index - self._first
        level_kwh = slot.level_kwh - self._reserve_kwh
        if slot.peaks is not self._seen_peaks:
            self._follow_peaks(slot)
        self._month_kwh += slot.deficit_kwh
        self._usual_kwh += self._mean_kwh[step]
        self.room_kwh = self._room_to_charge_kwh(slot, step)

        if slot.price != self._price:
            self._price = slot.price
            saved = slot.price * sizes.discharge_efficiency - sizes.wear_per_kwh
            self._worths = np.array([slot.price / sizes.charge_efficiency, saved])[:, None]
        fill_kwh, keep_kwh = np.add.reduce(self._values[step] > self._worths, axis=1) * self._step_kwh - level_kwh
        wanted_kwh = np.minimum(np.maximum(keep_kwh * sizes.discharge_efficiency, -slot.deficit_kwh), 0.0)
        wanted_kwh = np.where(fill_kwh > 0, fill_kwh / sizes.charge_efficiency, wanted_kwh)
        if self._holds_back:  # An unknown day may bring a burst, so it trades nothing that it has no room to buy back.
            wanted_kwh = np.where((self._net.count == 0) & (self.room_kwh < 1e-9), 0.0, wanted_kwh)
        wanted_kwh = np.maximum(wanted_kwh, -net_kwh)  # Surplus is always stored.
        wanted_kwh = np.minimum(wanted_kwh, self.room_kwh)

        limit_kwh = np.minimum(slot.peaks.allowed_kwh(self._limit_kwh[step]), sizes.grid_kwh)
        if np.count_nonzero(over := net_kwh > limit_kwh):
            limit_kwh[over] += self._give_way_kwh(step, np.flatnonzero(over), net_kwh, level_kwh)
            wanted_kwh = np.where(over, np.minimum(wanted_kwh, np.minimum(limit_kwh - net_kwh, 0)), wanted_kwh)
        wanted_kwh = np.maximum(wanted_kwh, -spendable_kwh)
        return np.where(slot.connected, wanted_kwh, -net_kwh) if anyone_cut_off else wanted_kwh

    def _replan(self, slot: Slot) -> None:
        """Value the batteries' levels for the coming day. Until a site has a day on record, plans are shorter."""
        setup = self._setup
        sizes = self._sizes
        day = self._day
        index = slot.index
        if slot.peaks.month != self._month.month:
            self._month = MonthLimits(setup.billing, slot.peaks.month, day, self._slot_hours)
            self._review_at = index
            self._month_kwh[:] = self._usual_kwh[:] = 0
        month = self._month
        ends = self._plans_end and setup.slots - index <= 2 * day
        ahead = setup.slots - index if ends else 2 * day
        self._first = index
        self._holds_back = not (ends or self._net.count.all())
        seen = index + (len(setup.past.net_kwh) if setup.past else 0)
        self._replan_at = index + (day if seen >= day else min(seen + 1, math.ceil(day / 8)))
        self._layout = month.layout(index, 2 * day)
        self._paths_kwh = self._net.paths(2 * day)
        self._mean_kwh = np.maximum(self._paths_kwh, 0).mean(axis=1)
        rates = setup.billing.energy_rate.take(np.arange(index, index + ahead), mode="clip")
        prices = rates[:, None] + self._market_price.paths(ahead)[:, :, 0]
        peak_value = np.full(len(sizes), month.price(self._layout).max() / _PEAK_HOURS)
        outgrows_grid = self._paths_kwh.max(axis=(0, 1)) > sizes.grid_kwh  # That limit cannot give way.
        peak_value = np.where(outgrows_grid, np.maximum(peak_value, setup.market.lost_load), peak_value)
        value = ReserveValue(sizes, setup.market, self._paths_kwh[:ahead], prices, peak_value)
        if index >= self._review_at or seen <= _REVIEW_DAYS * day:
            self._review_limits(slot, value)
        self._follow_peaks(slot)
        self._expected_kwh = month.by_slot(self._needed_kwh, self._layout)

        final_kwh = np.maximum(sizes.start_kwh - self._reserve_kwh, 0) if ends else None
        self._values = value.by_level(self._reachable_kwh(slot)[:ahead], day, final_kwh)
        self._values += _TIE_BREAK * setup.market.price_max
        self._values += peak_value * _SURPRISE * (1 - _FULLNESS)
        self._step_kwh = sizes.battery_kwh / LEVEL_STEPS
        if self._blackouts.seen:
            self._values += self._blackout_value()

    def _review_limits(self, slot: Slot, value: ReserveValue) -> None:
        """Choose the limits that demand may reach before a battery steps in, by what they cost for the month."""
        month = self._month
        self._review_at = slot.index + _REVIEW_DAYS * self._day - self._day // 2
        days = self._net.days()
        self._fading = _persistence(days, self._net.count, self._slot_hours) ** np.arange(self._day)[:, None, None]
        self._planned_kwh = lowest_kwh = month.learn(self._net, slot, self._sizes)
        self._needed_kwh = lowest_kwh * (self._net.count > 0)
        if not month.numbers:
            return
        highest_kwh = np.maximum(lowest_kwh, days.max(axis=(0, 1)))
        trials = [np.minimum(lowest_kwh * factor, highest_kwh) for factor in _RAISES] + [highest_kwh]
        slots_left = month.slots.stop - slot.index
        steps = self._layout[: value.slots]
        costs = [month.cost(own) + slots_left * value.slot_cost(month.by_slot(own, steps)) for own in trials]
        self._planned_kwh = np.take_along_axis(np.array(trials), np.argmin(costs, axis=0)[None, None], axis=0)[0]

    def _follow_peaks(self, slot: Slot) -> None:
        self._seen_peaks = slot.peaks
        limits_kwh = np.maximum(self._planned_kwh, self._month.peaks_kwh(slot))
        self._limit_kwh = np.minimum(self._month.by_slot(limits_kwh, self._layout), self._sizes.grid_kwh)

    def _room_to_charge_kwh(self, slot: Slot, step: int) -> Floats | float:
        """Up to the peak so far, or the one that the month will reach anyway: the limit that the past days needed.

        Where the month's demand has been lower than theirs, that limit is cut by as much.
        """
        if not slot.peaks.in_force:
            return math.inf
        borne_out = np.minimum((self._month_kwh + 1e-9) / (self._usual_kwh + 1e-9), 1)
        peak_kwh = np.maximum(slot.peaks.lowest_kw * self._slot_hours, borne_out * self._expected_kwh[step])
        room_kwh = slot.peaks.allowed_kwh(peak_kwh) - slot.deficit_kwh
        # At a negative price a site buys, and curtails its surplus.
        return np.maximum(room_kwh if slot.price < 0 else room_kwh + slot.surplus_kwh, 0.0)

    def _reachable_kwh(self, slot: Slot) -> Floats:
        """By slot, past day and site, the limit as far as it is expected, or demand has lifted the peak to it."""
        month = self._month
        left = self._month.slots.stop - slot.index
        set_kwh = np.maximum(month.by_slot(month.peaks_kwh(slot), self._layout), self._expected_kwh)
        set_kwh[left:] = self._expected_kwh[left:]  # The next month starts without a peak.
        lifted_kwh = np.concatenate([np.maximum.accumulate(part) for part in np.split(self._paths_kwh, [left])])
        return np.asarray(np.minimum(self._limit_kwh[:, None], np.maximum(set_kwh[:, None], lifted_kwh)))

    def _give_way_kwh(self, step: int, sites: Ints, net_kwh: Floats, level_kwh: Floats) -> Floats:
        """How far these sites' limits must rise now for their batteries to last, if the past days came again."""
        coming = slice(step, step + self._day)
        paths_kwh = self._paths_kwh[coming][:, :, sites]
        paths_kwh = paths_kwh + (net_kwh[sites] - paths_kwh[0]) * self._fading[:, :, sites]
        over_kwh = np.maximum(paths_kwh - self._limit_kwh[coming, None][:, :, sites], -self._sizes.charge_kwh[sites])
        lacking_kwh = over_kwh.cumsum(axis=0) - np.maximum(level_kwh * self._sizes.discharge_efficiency, 0)[sites]
        by_day = (lacking_kwh / np.arange(1, len(lacking_kwh) + 1)[:, None, None]).max(axis=0)
        return np.asarray(np.maximum(np.sort(by_day, axis=0)[round(_SAFE_SHARE * (DAYS - 1))], 0))

    def _blackout_value(self) -> Floats:
        """By level and site: the price of lost load, times the chance that a blackout comes and needs this kWh."""
        begins, ends, supply_kwh = self._blackouts.rates()
        blackout_kwh = np.maximum(self._paths_kwh - supply_kwh, 0).mean(axis=(0, 1)) / ends
        level_kwh = self._reserve_kwh + self._sizes.battery_kwh * _FULLNESS
        comes = 1 - (1 - begins) ** (_REFILL_HOURS / self._slot_hours)
        return np.asarray(self._setup.market.lost_load * comes * np.exp(-level_kwh / np.maximum(blackout_kwh, 1e-9)))


def _persistence(days: Floats, count: Ints, slot_hours: float) -> Floats:
    """The share of a departure from the mean day that is left a slot later."""
    departures = (days - days.mean(axis=0)).reshape(-1, days.shape[2])
    variance = (departures**2).sum(axis=0)
    measured = (departures[1:] * departures[:-1]).sum(axis=0) / np.maximum(variance, 1e-300)
    return np.where((count > 1) & (variance > 1e-9), np.clip(measured, 0, 1), math.exp(-slot_hours / _FIRST_FADE_HOURS))
