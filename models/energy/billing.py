"""A tariff laid over a scenario's calendar: its months, the peaks that are charged, and each slot's energy rate."""

import calendar
import math
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.energy.tariff import Ratchet, Schedule, Tariff, Tiers
from roadwatt.models.series import average_steps

NO_PEAK = -1


@dataclass(frozen=True)
class Month:
    """The part of a calendar month that lies within the horizon."""

    year: int
    number: int
    share: float
    slots: range
    """Those that begin in it."""

    @property
    def label(self) -> str:
        return f"{self.year}-{self.number:02}"

    @property
    def days(self) -> float:
        return self.share * calendar.monthrange(self.year, self.number)[1]


@dataclass(frozen=True)
class PeakCharge:
    """The charge for the highest power that a site buys in a month, or in one period of a month."""

    month: int
    """A position in `Billing.months`."""
    tiers: Tiers
    """For each kW, already cut to the month's share."""
    ratcheted_by: tuple[int, ...] = ()
    """The charges of earlier months whose peaks set a floor under this one."""
    moves_tiers: bool = False
    """Whether the month's energy tiers grow with this peak."""

    @property
    def priced(self) -> bool:
        return self.moves_tiers or any(self.tiers.rates)


@dataclass(frozen=True, eq=False)
class Billing:
    """A published rate is known in advance, so a policy may read all of this."""

    tariff: Tariff
    months: tuple[Month, ...]
    peak_charges: tuple[PeakCharge, ...]
    """First the flat charge of each month, at a price of 0 if there is none; then the time-of-use charges."""
    peaks_of_slot: Ints
    """For each slot, the positions of its flat and its time-of-use charge, or `NO_PEAK`."""
    energy_rate: Floats
    """For each slot, the rate of its period's cheapest tier. `surcharges` has what the other tiers add."""
    energy_period: Ints
    window_slots: int
    """A peak is the mean over a window of this many slots."""
    windows: Ints
    """For each slot, its window's first slot and length. A period's or the horizon's edge cuts a window short."""

    def window_means(self, values: Floats, first: int = 0) -> Floats:
        """Each row of `values`, which are the slots from `first`, as the mean of the rows in its window."""
        if self.window_slots == 1:
            return values
        window = self.windows[:, 0].take(np.arange(first, first + len(values)), mode="clip")
        _, starts, counts = np.unique(window, return_index=True, return_counts=True)
        return np.repeat(np.add.reduceat(values, starts) / counts[:, None], counts, axis=0)

    def fixed_charge(self, month: Month) -> float:
        fixed = self.tariff.fixed
        return fixed.per_day * month.days + (fixed.per_month + fixed.per_year / 12) * month.share

    def minimum_bills(self) -> list[tuple[list[int], float]]:
        """Positions in `months`, with the least that they may cost together: single months first, then years."""
        least = self.tariff.minimum
        found = []
        years: dict[int, list[int]] = {}
        for position, month in enumerate(self.months):
            found.append(([position], least.per_day * month.days + least.per_month * month.share))
            years.setdefault(month.year, []).append(position)
        found += [(own, least.per_year / 12 * sum(self.months[at].share for at in own)) for own in years.values()]
        return [(months, amount) for months, amount in found if amount > 0]

    def surcharges(self, month: Month) -> dict[int, Tiers]:
        """For each energy period of the month, what its tiers add to `energy_rate`. Empty if they add nothing."""
        if self.tariff.energy is None:
            return {}
        found = {}
        for period in np.unique(self.energy_period[month.slots.start : month.slots.stop]).tolist():
            tiers = self.tariff.energy.periods[period]
            scale = month.days if tiers.daily else month.share
            rates = tuple(rate - min(tiers.rates) for rate in tiers.rates)
            found[period] = Tiers(rates, tuple(limit * scale for limit in tiers.limits), per_kw=tiers.per_kw)
        return found if any(any(tiers.rates) for tiers in found.values()) else {}

    def surcharge(self, month: Month, kwh: Floats, billed_kw: Floats, by_period: Floats | None = None) -> Floats:
        """What the energy tiers add at each site. They count the whole month's `kwh`.

        Each period takes its share of every tier: by its kWh in `by_period`, or else by its time.
        """
        periods = self.energy_period[month.slots.start : month.slots.stop]
        weights = np.bincount(periods)[:, None] if by_period is None else by_period
        shares = weights / np.maximum(weights.sum(axis=0), 1e-300)
        total = np.zeros(len(kwh))
        for period, tiers in self.surcharges(month).items():
            scale = np.maximum(billed_kw, 1e-9) if tiers.per_kw else 1.0
            total += tiers.charge(kwh / scale) * scale * shares[period]
        return total


@lru_cache(maxsize=4)
def billing_for(tariff: Tariff, clock: Clock) -> Billing:
    months = months_of(clock)
    peaks_of_slot = np.full((clock.max_slots, 2), NO_PEAK)
    peaks_of_slot[: clock.slots, 0] = np.repeat(np.arange(len(months)), [len(month.slots) for month in months])
    energy_rate = np.zeros(clock.max_slots)
    energy_period = np.zeros(clock.max_slots, dtype=np.int64)
    if tariff.energy or tariff.tou_demand:
        edges_min, hours = _local_hours(clock)
        middle_hour = np.searchsorted(edges_min, clock.edges_min[:-1] + clock.slot_min / 2, side="right") - 1
    if tariff.energy:
        by_hour = tariff.energy.period[hours]
        cheapest = np.array([min(tiers.rates) for tiers in tariff.energy.periods])
        energy_rate = average_steps(edges_min, cheapest[by_hour], clock.edges_min)
        energy_period = by_hour[middle_hour]
    charges = [_flat_charge(tariff, months, position) for position in range(len(months))]
    if tariff.tou_demand:
        by_slot = tariff.tou_demand.period[hours][middle_hour]
        numbers: list[dict[int, int]] = [{} for _ in months]  # Of each month's charges, by period.
        for position, month in enumerate(months):
            slots = np.array(month.slots, dtype=np.int64)
            for period in np.unique(by_slot[slots]).tolist():
                charge = PeakCharge(position, _for_share(tariff.tou_demand.periods[period], month))
                if tariff.ratchets_time_of_use:
                    earlier = [numbers[other] for other in charges[position].ratcheted_by]
                    charge = replace(charge, ratcheted_by=_forerunners(period, earlier))
                if charge.priced:
                    peaks_of_slot[slots[by_slot[slots] == period], 1] = numbers[position][period] = len(charges)
                    charges.append(charge)
    window_slots = slots_in_window(tariff, clock)
    windows = _windows(window_slots, clock, peaks_of_slot)
    for array in (peaks_of_slot, energy_rate, energy_period, windows):
        array.flags.writeable = False
    return Billing(tariff, months, tuple(charges), peaks_of_slot, energy_rate, energy_period, window_slots, windows)


def slots_in_window(tariff: Tariff, clock: Clock) -> int:
    """1 unless the rate has a demand window that is made of whole slots and divides the day."""
    window_min = max(tariff.demand_window_min or 0, clock.slot_min)
    whole = all(math.isclose(ratio, round(ratio)) for ratio in (window_min / clock.slot_min, DAY_MIN / window_min))
    return round(window_min / clock.slot_min) if whole else 1


def months_of(clock: Clock) -> tuple[Month, ...]:
    zone = ZoneInfo(clock.timezone)
    first = clock.local(0)

    def start_min(count: int) -> float:
        """Of the month that has `count` months before it since the year 0."""
        return (datetime(count // 12, count % 12 + 1, 1, tzinfo=zone).timestamp() - clock.start.timestamp()) / 60

    months = []
    count = first.year * 12 + first.month - 1
    while (begin := start_min(count)) < clock.horizon_min:
        end = start_min(count + 1)
        inside = max(begin, 0), min(end, clock.horizon_min)
        slots = range(*(math.ceil(minute / clock.slot_min - 1e-9) for minute in inside))
        months.append(Month(count // 12, count % 12 + 1, (inside[1] - inside[0]) / (end - begin), slots))
        count += 1
    return tuple(months)


def _flat_charge(tariff: Tariff, months: tuple[Month, ...], position: int) -> PeakCharge:
    month = months[position]
    flat = tariff.flat_demand or Schedule.always(0.0)
    tiers = flat.periods[flat.period[0, month.number - 1, 0]]
    earlier = _looks_back(tariff.ratchet, months, position)
    return PeakCharge(position, _for_share(tiers, month), earlier, tariff.by_hours_of_use)


def _forerunners(period: int, earlier: list[dict[int, int]]) -> tuple[int, ...]:
    """This period's charge in each earlier month or, from a season that has other periods, all of those."""
    return tuple(number for own in earlier for other, number in own.items() if other == period or period not in own)


def _windows(window_slots: int, clock: Clock, peaks_of_slot: Ints) -> Ints:
    """Windows follow one another from local midnight, as a meter's do."""
    begins = np.ones(clock.max_slots, dtype=bool)
    if window_slots > 1:
        of_day = (clock.slot_time_of_day_min[1:] / clock.slot_min + 1e-6).astype(np.int64)
        begins[1:] = (of_day % window_slots == 0) | np.diff(peaks_of_slot, axis=0).any(axis=1)
    firsts = np.flatnonzero(begins)
    lengths = np.diff(firsts, append=clock.max_slots)
    return np.repeat(np.column_stack([firsts, lengths]), lengths, axis=0)


def _for_share(tiers: Tiers, month: Month) -> Tiers:
    """A peak does not grow with time as energy does, so a part of a month keeps the limits and cuts the rates."""
    return Tiers(tuple(rate * month.share for rate in tiers.rates), tiers.limits)


def _looks_back(ratchet: Ratchet | None, months: tuple[Month, ...], position: int) -> tuple[int, ...]:
    if ratchet is None:
        return ()
    earlier = range(max(position - ratchet.months_back, 0), position)
    return tuple(other for other in earlier if months[other].number in ratchet.calendar_months)


def _local_hours(clock: Clock) -> tuple[Floats, tuple[Ints, ...]]:
    """The edges in minutes of the wall clock's hours, and each hour's place in a `Schedule`."""
    count = math.ceil(clock.max_slots * clock.slot_min / 60) + 1
    edges_min = np.arange(count + 1) * 60.0 - clock.time_of_day_min(0) % 60
    moments = map(clock.local, (edges_min[:-1] + 15).tolist())
    places = [(moment.weekday() >= calendar.SATURDAY, moment.month - 1, moment.hour) for moment in moments]
    return edges_min, tuple(np.array(places, dtype=np.int64).T)
