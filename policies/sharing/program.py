"""The cheapest way to charge some cars by the time they leave, as a linear program.

Time is cut into spans in which nothing changes. A car's power is taken as the mean of what it has yet to draw, so the
program is exact unless cars taper.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.clock import Clock
from roadwatt.models.energy.billing import NO_PEAK
from roadwatt.policies.optimisation.bill_terms import lines_under
from roadwatt.policies.optimisation.sparse_program import SparseProgram
from roadwatt.policies.sharing.base import CarView, SharingSetup
from roadwatt.policies.sharing.schedule import Course

_SOONER = 1e-4
"""A share of the usual price that breaks ties: energy goes early, and first to the cars that leave first."""


@dataclass(frozen=True, eq=False)
class SiteOutlook:
    """Arrays run over `slots`, which follow one another."""

    now_min: float
    slots: Ints
    price: Floats
    other_kw: Floats
    limit_kw: Floats
    peaks_kw: Floats
    """By peak charge, what has to be paid for already."""
    peak_weights: Floats
    """By peak charge, the share of its price that these slots have to bear."""
    by_window: bool
    """Whether a peak is the mean over the tariff's demand window. Else no instant may pass it, which is safe."""


def slots_until(clock: Clock, first_slot: int, end_min: float) -> Ints:
    return np.arange(first_slot, max(min(int(np.ceil(end_min / clock.slot_min)), clock.max_slots), first_slot + 1))


def usual_limit_kw(setup: SharingSetup, other_kw: Floats, grid_kw: Floats | float) -> Floats:
    """What the cars can count on. A battery may add to it."""
    return np.clip((grid_kw - other_kw) * setup.efficiency, 0, setup.site_kw)


def cheapest_courses(
    setup: SharingSetup, outlook: SiteOutlook, cars: Sequence[CarView], expected: Sequence[CarView] = ()
) -> dict[str, Course]:
    """For each of `cars`, by name: deliver all that can be, at the least cost. `expected` cars may come as well."""
    everyone = [*cars, *expected]
    arrive_min, leave_min, kwh, _, need_min = np.array([car[1:] for car in everyone]).T
    arrive_min = np.maximum(arrive_min, outlook.now_min)
    waiting = np.isinf(leave_min)  # Such a driver is served at once.
    leave_min = np.where(waiting, arrive_min + need_min, leave_min)
    spans = _Spans(setup, outlook, np.append(arrive_min, leave_min))
    first, last = np.searchsorted(spans.edges_min, [arrive_min, leave_min]).clip(max=len(spans.hours))
    counts = last - first
    starts = np.cumsum(counts) - counts
    car = np.repeat(np.arange(len(everyone)), counts)
    span = np.arange(len(car)) - starts[car] + first[car]

    usual_price = float(np.abs(outlook.price).mean()) or 1.0
    lp = SparseProgram(usual_price)
    into_stay = (spans.edges_min[span] - arrive_min[car]) / (leave_min - arrive_min + 60)[car]
    given = lp.add_columns(_SOONER * usual_price * into_stay, (60 * kwh / need_min)[car] * spans.hours[span])
    bought = _add_supply(lp, setup, outlook, spans, given, span)
    per_kw = _add_peaks(lp, setup, outlook, spans, bought)
    # No saving may be worth a kWh that is not delivered, even to a car that stays only a minute.
    dear = (2 * float(np.abs(outlook.price).max()) + usual_price) / setup.efficiency
    dearest = (dear + 60 * per_kw / setup.efficiency) * (2 + waiting)
    # Cars that may not come get room under the peak, but are no reason to raise it.
    short = lp.add_columns(np.where(np.arange(len(everyone)) < len(cars), dearest, dear))
    wants = lp.add_rows(len(everyone), kwh, kwh)
    lp.add_terms(wants, short, 1)
    lp.add_terms(wants[car], given, 1)

    done_min = lp.solve()[given] * (need_min / kwh)[car]
    return {
        own.name: Course(
            spans.edges_min[first[at] + 1 : last[at] + 1].tolist(),
            (own.need_min - np.cumsum(done_min[starts[at] : starts[at] + counts[at]])).tolist(),
        )
        for at, own in enumerate(cars)
        if counts[at]
    }


class _Spans:
    """They end where a car comes or goes, and where a slot differs from the one before."""

    def __init__(self, setup: SharingSetup, outlook: SiteOutlook, cars_min: Floats) -> None:
        clock = setup.clock
        billing = setup.billing
        slots = outlook.slots
        like = clock.like_slots(slots)
        # Slots after the horizon count as their like on its last day, or cars would be put off until then.
        billed = np.where(like < clock.slots, like, like - clock.day_slots).clip(0, clock.slots - 1)
        charges = billing.peaks_of_slot[billed]
        by_window = outlook.by_window and billing.tariff.charges_demand
        window = np.where(slots < 0, slots, billing.windows[like, 0]) * by_window
        state = np.column_stack([outlook.price, outlook.other_kw, outlook.limit_kw, charges, window])
        changes_min = slots[1:][(state[1:] != state[:-1]).any(axis=1)] * clock.slot_min
        end_min = (slots[-1] + 1) * clock.slot_min
        self.edges_min = np.unique(
            np.concatenate([changes_min, cars_min.clip(max=end_min), [outlook.now_min, end_min]])
        )
        self.hours = np.diff(self.edges_min) / 60
        middle_min = self.edges_min[:-1] + 30 * self.hours
        self.slot = ((middle_min // clock.slot_min).astype(np.int64) - slots[0]).clip(0, len(slots) - 1)
        """Positions in the outlook's arrays."""
        self.charges = charges[self.slot]
        self.window = window[self.slot] if by_window else np.arange(len(self.hours))


def _add_supply(
    lp: SparseProgram, setup: SharingSetup, outlook: SiteOutlook, spans: _Spans, given: Ints, span: Ints
) -> Ints:
    """The limit on the cars, and the columns of what the site buys. Sun that the cars take is not sold."""
    price = outlook.price[spans.slot]
    other_kwh = outlook.other_kw[spans.slot] * spans.hours
    lp.add_terms(lp.add_rows(len(price), high=outlook.limit_kw[spans.slot] * spans.hours)[span], given, 1)
    bought = lp.add_columns(price)
    spilt = lp.add_columns(-price.clip(0, setup.selling_price), np.maximum(-other_kwh, 0))
    balance = lp.add_rows(len(price), other_kwh, other_kwh)
    lp.add_terms(balance, [bought, spilt], [[1], [-1]])
    lp.add_terms(balance[span], given, -1 / setup.efficiency)
    return bought


def _add_peaks(lp: SparseProgram, setup: SharingSetup, outlook: SiteOutlook, spans: _Spans, bought: Ints) -> float:
    """The demand charges. Returns the most that one kW more can cost."""
    billing = setup.billing
    ratchet = billing.tariff.ratchet
    peaks: dict[int, Ints] = {}
    per_kw = 0.0
    for number in np.unique(spans.charges[spans.charges != NO_PEAK]).tolist():
        charge = billing.peak_charges[number]
        if not any(charge.tiers.rates):
            continue
        per_kw += max(charge.tiers.rates)
        own = np.flatnonzero((spans.charges == number).any(axis=1))
        window = np.unique(spans.window[own], return_inverse=True)[1]
        peak, billed, cost = lp.add_columns([0.0, 0.0, outlook.peak_weights[number]])
        peaks[number] = peak
        lp.low[peak] = outlook.peaks_kw[number]
        lp.low[cost] = -np.inf
        rows = lp.add_rows(int(window.max()) + 1, low=0)
        lp.add_terms(rows, peak, np.bincount(window, spans.hours[own]))
        lp.add_terms(rows[window], bought[own], -1)
        floors = [(peaks[earlier], ratchet.share) for earlier in charge.ratcheted_by if ratchet and earlier in peaks]
        for floor, share in [(peak, 1.0), *floors]:
            lp.add_terms(lp.add_rows(1, low=0), [billed, floor], [1, -share])
        for slope, intercept in lines_under([charge.tiers], float(outlook.peaks_kw[number])):
            lp.add_terms(lp.add_rows(1, low=intercept), [cost, billed], [1, -max(slope, 0)])
    return per_kw
