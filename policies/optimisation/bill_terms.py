"""A tariff's monthly terms in the linear program: peaks, tiers, the ratchet and minimum bills.

A linear program can state only charges that are convex. Any other is replaced by the highest convex charge that
nowhere exceeds it, over the amounts that a site cannot avoid. The optimum is then still a bound on every policy.
Energy tiers by the kW of the peak are taken at the lowest peak that the battery could reach.
"""

from collections.abc import Collection, Sequence

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.energy.billing import Month
from roadwatt.models.energy.conditions import Conditions
from roadwatt.models.energy.meter import TieredCharges
from roadwatt.models.energy.tariff import Tiers
from roadwatt.policies.optimisation.linear_program import Outlook
from roadwatt.policies.optimisation.sparse_program import SparseProgram


class BillTerms:
    """Adds the terms to `lp`. `bought` holds the columns of the purchases, by slot of the horizon and site.

    Without `bound`, energy tiers by the kW are taken at their slopes for the demand as it comes.
    """

    def __init__(self, lp: SparseProgram, bought: Ints, conditions: Conditions, outlook: Outlook, bound: bool) -> None:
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
        self._billed_kw = lp.add_columns(np.zeros(self._demand.shape))
        self._least_billed_kw = np.zeros(self._demand.shape)
        if billing.tariff.charges_demand:
            self._add_peaks()
        for position, month in enumerate(billing.months):
            if not billing.surcharges(month):
                continue
            if bound or not billing.tariff.by_hours_of_use:
                self._add_energy_tiers(position)
            else:
                self._add_energy_slopes(position, np.maximum(outlook.net_kwh[month.slots], 0))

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

    def _add_energy_tiers(self, position: int) -> None:
        month = self._billing.months[position]
        periods = self._billing.surcharges(month).values()
        tiers = [[_at_least(own, kw) for own in periods] for kw in self._least_billed_kw[position].tolist()]
        self._add_tiers(self._surcharge[position], self._month_kwh(month), tiers, self._least_kwh(month.slots))

    def _add_energy_slopes(self, position: int, demand_kwh: Floats) -> None:
        billing = self._billing
        month = billing.months[position]
        kwh = (demand_kwh * self._shares[month.slots]).sum(axis=0)
        kw = billing.window_means(demand_kwh, month.slots.start).max(axis=0) / self._slot_hours
        charge = billing.surcharge(month, kwh, kw)
        per_kwh = billing.surcharge(month, kwh + 1, kw) - charge
        per_kw = np.maximum(billing.surcharge(month, kwh, kw + 1) - charge, 0)
        rows = self._lp.add_rows(len(kwh), low=charge - per_kwh * kwh - per_kw * kw)
        self._lp.add_terms(rows, self._surcharge[position], 1)
        self._lp.add_terms(rows, [self._month_kwh(month), self._billed_kw[position]], [-per_kwh, -per_kw])

    def _month_kwh(self, month: Month) -> Ints:
        """New columns for what each site buys in the month."""
        total = self._lp.add_columns(np.zeros(len(self._sizes)))
        rows = self._lp.add_rows(len(total), 0, 0)
        self._lp.add_terms(rows, self._bought[month.slots], self._shares[month.slots])
        self._lp.add_terms(rows, total, -1)
        return total

    def _add_peaks(self) -> None:
        lp = self._lp
        sites = len(self._sizes)
        ratchet = self._billing.tariff.ratchet
        billed = self._billed_kw
        peaks = lp.add_columns(np.zeros(billed.shape))
        of_slot = self._billing.peaks_of_slot[: len(self._bought)]
        least_kw = []
        for number, charge in enumerate(self._billing.peak_charges):
            slots = np.flatnonzero((of_slot == number).any(axis=1))
            least_kw.append(self._least_kw(slots))
            if charge.priced or ratchet:
                _, window, lengths = np.unique(self._billing.windows[slots, 0], return_inverse=True, return_counts=True)
                rows = lp.add_rows((len(lengths), sites), low=0)
                lp.add_terms(rows, peaks[number], self._slot_hours * lengths[:, None])
                lp.add_terms(rows[window], self._bought[slots], -1)
            floors = [(number, 1.0)]
            if ratchet:
                floors += [(earlier, ratchet.share) for earlier in charge.ratcheted_by]
            for peak, share in floors:
                lp.add_terms(lp.add_rows(sites, low=0), [billed[number], peaks[peak]], np.array([[1], [-share]]))
            least = self._least_billed_kw[number] = np.max([share * least_kw[peak] for peak, share in floors], axis=0)
            self._add_tiers(self._demand[number], billed[number], [[charge.tiers]] * sites, least)

    def _add_tiers(self, charge: Ints, amount: Ints, tiers: Sequence[Collection[Tiers]], least: Floats) -> None:
        """Hold each site's `charge` above the cheapest of its `tiers` for its `amount`, which is `least` or more."""
        starts = np.zeros(len(charge)) if self._convex else np.maximum(least, 0)
        for site, start in enumerate(starts.tolist()):
            for slope, intercept in lines_under(tiers[site], start):
                self._lp.add_terms(self._lp.add_rows(1, low=intercept), [charge[site], amount[site]], [1, -slope])

    def _least_kwh(self, slots: range) -> Floats:
        return np.asarray((self._unavoidable_kwh * self._shares)[slots].sum(axis=0) - self._sizes.battery_kwh)

    def _least_kw(self, slots: Ints) -> Floats:
        """The highest mean purchase over any unbroken run of these slots' windows, with all of a battery's help."""
        sizes = self._sizes
        least_kwh = np.zeros(len(self._sizes))
        begins = np.flatnonzero(slots == self._billing.windows[slots, 0])
        firsts, lengths = self._billing.windows[slots[begins]].T
        sums_kwh = np.add.reduceat(self._unavoidable_kwh[slots], begins)
        ends = firsts + lengths
        count = 1
        while len(sums_kwh):
            unbroken = ends[count - 1 :] - firsts[: len(sums_kwh)] == lengths
            run = lengths[:, None]
            help_kwh = np.minimum(sizes.battery_kwh * sizes.discharge_efficiency, run * sizes.discharge_kwh)
            least_kwh = np.maximum(least_kwh, ((sums_kwh - help_kwh) / run)[unbroken].max(axis=0, initial=0))
            sums_kwh = sums_kwh[count:] + sums_kwh[:-count]
            lengths = lengths[count:] + lengths[:-count]
            count = 2 * count
        return least_kwh / self._slot_hours


def _at_least(tiers: Tiers, least_kw: float) -> Tiers:
    """Tiers in kWh that charge no more than `tiers` do at any peak from `least_kw` on."""
    if not tiers.per_kw:
        return tiers
    # A higher peak would put energy back into earlier tiers, so none may be taken as dearer than those.
    rates = tuple(np.minimum.accumulate(tiers.rates).tolist())
    return Tiers(rates, tuple(limit * least_kw for limit in tiers.limits))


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
