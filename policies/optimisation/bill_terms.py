"""A tariff's monthly terms in the linear program: peaks, tiers, the ratchet and minimum bills.

A linear program can state only charges that are convex. Any other is replaced by the highest convex charge that
nowhere exceeds it, over the amounts that a site cannot avoid. The optimum is then still a bound on every policy.
"""

from collections.abc import Collection

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.energy.conditions import Conditions
from roadwatt.models.energy.meter import TieredCharges
from roadwatt.models.energy.tariff import Tiers
from roadwatt.policies.optimisation.linear_program import Outlook
from roadwatt.policies.optimisation.sparse_program import SparseProgram


class BillTerms:
    """Adds the terms to `lp`. `bought` holds the columns of the purchases, by slot of the horizon and site."""

    def __init__(self, lp: SparseProgram, bought: Ints, conditions: Conditions, outlook: Outlook) -> None:
        billing = conditions.billing
        sizes = conditions.sizes
        self._lp = lp
        self._bought = bought
        self._billing = billing
        self._sizes = sizes
        self._prices = outlook.price[:, None]
        self._slot_hours = conditions.clock.slot_hours
        self._shares = conditions.clock.within_horizon(slice(0, len(bought)))[:, None]
        self._convex = billing.tariff.convex
        linked_kwh = sizes.link_kwh if len(sizes) > 1 else 0.0
        self._unavoidable_kwh = outlook.net_kwh - outlook.sheddable_kwh - np.minimum(linked_kwh, 1e15)
        self._surcharge = lp.add_columns(np.ones((len(billing.months), len(sizes))))
        self._demand = lp.add_columns(np.ones((len(billing.peak_charges), len(sizes))))
        self._add_energy_tiers()
        if billing.tariff.charges_demand:
            self._add_peaks()

    def add_minimum_bills(self, late_cost: Floats) -> None:
        """`late_cost` is what the last month's bill has for cars that charged after the horizon."""
        lp = self._lp
        billing = self._billing
        added = lp.add_columns(np.ones(self._surcharge.shape))
        for covered, least in billing.minimum_bills():
            known = sum(billing.fixed_charge(billing.months[position]) for position in covered)
            rows = lp.add_rows(len(self._sizes), low=least - known)
            if covered[-1] == len(billing.months) - 1:
                lp.row_low[rows] -= late_cost
            slots = slice(billing.months[covered[0]].slots.start, billing.months[covered[-1]].slots.stop)
            charges = [number for number, charge in enumerate(billing.peak_charges) if charge.month in covered]
            lp.add_terms(rows, self._bought[slots], (self._prices * self._shares)[slots])
            lp.add_terms(rows, np.vstack([self._surcharge[covered], self._demand[charges], added[covered]]), 1)

    def charged(self, solution: Floats) -> TieredCharges:
        return TieredCharges(np.maximum(solution[self._surcharge], 0), np.maximum(solution[self._demand], 0))

    def _add_energy_tiers(self) -> None:
        lp = self._lp
        for month, surcharge in zip(self._billing.months, self._surcharge, strict=True):
            if by_period := self._billing.surcharges(month):
                total = lp.add_columns(np.zeros(len(self._sizes)))
                rows = lp.add_rows(len(total), 0, 0)
                lp.add_terms(rows, self._bought[month.slots], self._shares[month.slots])
                lp.add_terms(rows, total, -1)
                self._add_tiers(surcharge, total, by_period.values(), self._least_kwh(month.slots))

    def _add_peaks(self) -> None:
        lp = self._lp
        sites = len(self._sizes)
        ratchet = self._billing.tariff.ratchet
        peaks, billed = lp.add_columns(np.zeros((2, *self._demand.shape)))
        of_slot = self._billing.peaks_of_slot[: len(self._bought)]
        least_kw = []
        for number, charge in enumerate(self._billing.peak_charges):
            slots = np.flatnonzero((of_slot == number).any(axis=1))
            least_kw.append(self._least_kw(slots))
            if charge.priced or ratchet:
                rows = lp.add_rows((len(slots), sites), low=0)
                lp.add_terms(rows, peaks[number], self._slot_hours)
                lp.add_terms(rows, self._bought[slots], -1)
            floors = [(number, 1.0)]
            if ratchet:
                floors += [(month, ratchet.share) for month in charge.ratcheted_by]
            for peak, share in floors:
                lp.add_terms(lp.add_rows(sites, low=0), [billed[number], peaks[peak]], np.array([[1], [-share]]))
            least_billed_kw = np.max([share * least_kw[peak] for peak, share in floors], axis=0)
            self._add_tiers(self._demand[number], billed[number], [charge.tiers], least_billed_kw)

    def _add_tiers(self, charge: Ints, amount: Ints, tiers: Collection[Tiers], least: Floats) -> None:
        """Hold each site's `charge` above the cheapest of `tiers` for its `amount`, which is `least` or more."""
        starts = np.zeros(len(charge)) if self._convex else np.maximum(least, 0)
        for site, start in enumerate(starts.tolist()):
            for slope, intercept in lines_under(tiers, start):
                self._lp.add_terms(self._lp.add_rows(1, low=intercept), [charge[site], amount[site]], [1, -slope])

    def _least_kwh(self, slots: range) -> Floats:
        return np.asarray((self._unavoidable_kwh * self._shares)[slots].sum(axis=0) - self._sizes.battery_kwh)

    def _least_kw(self, slots: Ints) -> Floats:
        """The highest mean purchase over any unbroken run of these slots, with all the help that a battery can give."""
        sizes = self._sizes
        least_kwh = np.zeros(len(self._sizes))
        sums_kwh = self._unavoidable_kwh[slots]
        length = 1
        while len(sums_kwh):
            unbroken = slots[length - 1 :] - slots[: len(sums_kwh)] == length - 1
            help_kwh = np.minimum(sizes.battery_kwh * sizes.discharge_efficiency, length * sizes.discharge_kwh)
            least_kwh = np.maximum(least_kwh, (sums_kwh[unbroken].max(axis=0, initial=0) - help_kwh) / length)
            sums_kwh = sums_kwh[length:] + sums_kwh[:-length]
            length = 2 * length
        return least_kwh / self._slot_hours


def lines_under(tiers: Collection[Tiers], start: float) -> list[tuple[float, float]]:
    """The slopes and intercepts of the highest convex curve that, from `start` on, lies under all of `tiers`."""
    amounts = np.unique([start, *(limit for own in tiers for limit in own.limits if limit > start)])
    charges = np.min([own.charge(amounts) for own in tiers], axis=0)
    last_rate = min(own.rates[-1] for own in tiers)
    lines = []
    corner = 0
    while True:
        slopes = (charges[corner + 1 :] - charges[corner]) / (amounts[corner + 1 :] - amounts[corner])
        slope = float(slopes.min(initial=last_rate))
        lines.append((slope, float(charges[corner] - slope * amounts[corner])))
        if slope == last_rate:
            return lines
        corner += int(slopes.argmin()) + 1
