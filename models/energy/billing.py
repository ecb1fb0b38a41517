"""A tariff laid over a scenario's calendar: its months, the peaks that are charged, and each slot's energy rate."""

import calendar
import math
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.clock import Clock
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
    """The earlier months whose peaks set a floor under this one."""

    @property
    def priced(self) -> bool:
        return any(self.tiers.rates)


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
            found[period] = Tiers(rates, tuple(limit * scale for limit in tiers.limits))
        return found if any(any(tiers.rates) for tiers in found.values()) else {}


@lru_cache(maxsize=4)
def billing_for(tariff: Tariff, clock: Clock) -> Billing:
    months = months_of(clock)
    peaks_of_slot = np.full((clock.max_slots, 2), NO_PEAK)
    charges = []
    for position, month in enumerate(months):
        flat = tariff.flat_demand or Schedule.always(0.0)
        tiers = flat.periods[flat.period[0, month.number - 1, 0]]
        charges.append(PeakCharge(position, _for_share(tiers, month), _looks_back(tariff.ratchet, months, position)))
        peaks_of_slot[month.slots, 0] = position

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
    if tariff.tou_demand:
        by_slot = tariff.tou_demand.period[hours][middle_hour]
        for position, month in enumerate(months):
            slots = np.array(month.slots, dtype=np.int64)
            for period in np.unique(by_slot[slots]).tolist():
                charge = PeakCharge(position, _for_share(tariff.tou_demand.periods[period], month))
                if charge.priced:
                    peaks_of_slot[slots[by_slot[slots] == period], 1] = len(charges)
                    charges.append(charge)
    for array in (peaks_of_slot, energy_rate, energy_period):
        array.flags.writeable = False
    return Billing(tariff, months, tuple(charges), peaks_of_slot, energy_rate, energy_period)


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
