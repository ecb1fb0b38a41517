"""The utility's meter at each site: the peaks so far, and the monthly bills."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.energy.billing import NO_PEAK, Billing


@dataclass(frozen=True, eq=False)
class Peaks:
    """How the demand charges stand before a slot."""

    billing: Billing
    kw: Floats
    """By charge of `billing.peak_charges` and site: the peak so far, or the ratchet's floor if that is higher."""
    month: int
    in_force: tuple[int, ...]
    """The charges with a price that this slot's purchases count towards."""
    slot_hours: float
    window_slots: int
    slots_left: int
    window_kwh: Floats
    """The length of the present demand window, its slots from this one on, and what has been bought in it."""

    def allowed_kwh(self, limit_kwh: Floats | float) -> Floats | float:
        """What may be bought in each slot that the window has left, for its mean slot to keep to a limit."""
        if self.window_slots == 1:
            return limit_kwh
        return np.asarray(np.maximum(limit_kwh * self.window_slots - self.window_kwh, 0) / self.slots_left)

    def window_kw(self, bought_kwh: Floats) -> Floats:
        """The window's mean power, if this slot's purchase were its last."""
        return (self.window_kwh + bought_kwh) / (self.window_slots * self.slot_hours)

    @cached_property
    def free_kw(self) -> Floats:
        """The power that the rest of the window can have without passing `lowest_kw`."""
        if self.window_slots == 1:
            return self.lowest_kw
        return _read_only(np.asarray(self.allowed_kwh(self.lowest_kw * self.slot_hours)) / self.slot_hours)

    @cached_property
    def lowest_kw(self) -> Floats:
        """The lowest peak of those in force, or with none in force the month's."""
        return _read_only(self.kw[list(self.in_force) or [self.month]].min(axis=0))

    @cached_property
    def price(self) -> Floats:
        """What the bill gains with one kW more than `free_kw` in this slot."""
        total = np.zeros(self.kw.shape[1])
        for charge in self.in_force:
            rate = self.billing.peak_charges[charge].tiers.next_rate(self.kw[charge])
            total += np.where(self.kw[charge] <= self.lowest_kw + 1e-9, rate, 0.0)
        return _read_only(total / self.window_slots)


@dataclass(frozen=True, eq=False)
class TieredCharges:
    """The terms of the bills that may have tiers. Each has a column for each site."""

    surcharge: Floats
    """By month: what the energy tiers add."""
    demand: Floats
    """By charge of `billing.peak_charges`."""


class UtilityMeter:
    def __init__(self, billing: Billing, sites: int, slot_hours: float) -> None:
        self._billing = billing
        self._slot_hours = slot_hours
        periods = len(billing.tariff.energy.periods) if billing.tariff.energy else 1
        self._peak_kw = np.zeros((len(billing.peak_charges), sites))
        self._floor_kw = np.zeros_like(self._peak_kw)
        self._bought_kwh = np.zeros((len(billing.months), periods, sites))
        self._paid = np.zeros((len(billing.months), sites))
        self._charges: list[int] = []
        """Those that the present slot counts towards, with or without a price."""
        self._peaks: Peaks
        self._stale = True
        self._window_kwh = _read_only(np.zeros(sites))
        self._month = 0

    def peaks(self, slot: int) -> Peaks:
        """Move on to `slot`. Slots come in order."""
        billing = self._billing
        charges = billing.peaks_of_slot[slot].tolist()
        if self._stale or charges != self._charges or billing.window_slots > 1:
            if charges[0] > self._month:
                self._month = charges[0]
                for number, charge in enumerate(billing.peak_charges):
                    if charge.month == self._month:
                        self._floor_kw[number] = self._ratchet_kw(number)
            first, length = billing.windows[slot].tolist()
            self._charges = charges
            self._stale = False
            self._peaks = Peaks(
                billing=billing,
                kw=_read_only(np.maximum(self._peak_kw, self._floor_kw)),
                month=self._month,
                in_force=tuple(own for own in charges if own != NO_PEAK and billing.peak_charges[own].priced),
                slot_hours=self._slot_hours,
                window_slots=length,
                slots_left=first + length - slot,
                window_kwh=self._window_kwh,
            )
        return self._peaks

    def record_peak(self, bought_kwh: Floats) -> None:
        """Enter the purchases of the present slot."""
        bought_kw = self._peaks.window_kw(bought_kwh)
        if self._peaks.window_slots > 1:
            self._window_kwh = _read_only((self._window_kwh + bought_kwh) * (self._peaks.slots_left > 1))
        for charge in self._charges:
            if charge != NO_PEAK and np.count_nonzero(bought_kw > self._peak_kw[charge]):
                self._peak_kw[charge] = np.maximum(self._peak_kw[charge], bought_kw)
                self._stale = True

    def record_energy(self, slots: slice, bought_kwh: Floats, prices: Floats) -> None:
        """Enter the purchases of many slots within the horizon, by slot and site."""
        months = self._billing.peaks_of_slot[slots, 0]
        np.add.at(self._bought_kwh, (months, self._billing.energy_period[slots]), bought_kwh)
        np.add.at(self._paid, months, prices[:, None] * bought_kwh)

    def bills(self, late_kwh: Floats, late_cost: Floats, at_most: TieredCharges | None = None) -> dict[str, Floats]:
        """The bills' columns, by month and site. The last month also has the energy of cars that charged after it."""
        billing = self._billing
        months = len(self._billing.months)
        tiered = self._tiered_charges()
        if at_most:
            tiered = TieredCharges(
                np.minimum(tiered.surcharge, at_most.surcharge), np.minimum(tiered.demand, at_most.demand)
            )
        bought_kwh = self._bought_kwh.sum(axis=1)
        energy = self._paid + tiered.surcharge
        bought_kwh[-1] += late_kwh
        energy[-1] += late_cost
        by_time_of_use = np.zeros_like(energy)
        for charge, amount in zip(billing.peak_charges[months:], tiered.demand[months:], strict=True):
            by_time_of_use[charge.month] += amount
        demand = tiered.demand[:months] + by_time_of_use
        fixed = np.array([[billing.fixed_charge(month)] for month in billing.months])
        before_minimum = energy + demand + fixed
        added = np.zeros_like(energy)
        for covered, least in billing.minimum_bills():
            added[covered[-1]] += np.maximum(least - (before_minimum + added)[covered].sum(axis=0), 0)
        return {
            "month_share": np.array([[month.share] for month in billing.months]) * np.ones_like(energy),
            "bought_kwh": bought_kwh,
            "peak_kw": self._peak_kw[:months],
            "energy_charge": energy,
            "demand_charge": demand,
            "tou_demand_charge": by_time_of_use,
            "fixed_charge": fixed + added,
            "minimum_charge": added,
            "total": before_minimum + added,
        }

    def _tiered_charges(self) -> TieredCharges:
        billing = self._billing
        billed_kw = [np.maximum(kw, self._ratchet_kw(charge)) for charge, kw in enumerate(self._peak_kw)]
        surcharge = [
            billing.surcharge(month, by_period.sum(axis=0), kw, by_period)
            for month, by_period, kw in zip(billing.months, self._bought_kwh, billed_kw, strict=False)
        ]
        demand = [charge.tiers.charge(kw) for charge, kw in zip(billing.peak_charges, billed_kw, strict=True)]
        return TieredCharges(np.array(surcharge), np.array(demand))

    def _ratchet_kw(self, charge: int) -> Floats | float:
        earlier = self._billing.peak_charges[charge].ratcheted_by
        if self._billing.tariff.ratchet is None or not earlier:
            return 0.0
        return np.asarray(self._billing.tariff.ratchet.share * self._peak_kw[list(earlier)].max(axis=0))


def _read_only(array: Floats) -> Floats:
    array.flags.writeable = False
    return array
