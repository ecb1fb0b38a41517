"""What each type of unit at each site costs and can take, as arrays for the search."""

import sys
from collections.abc import Collection, Iterator, Mapping
from functools import partial

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.charging.station import Equipment, Station, UnitGroup
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.queues.days.day import StationDay
from roadwatt.models.queues.days.wait_model import IDLE_SESSIONS
from roadwatt.models.traffic.choice.logit import WaitCurves
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.design import Design
from roadwatt.planner.free.wait_table import WaitTable
from roadwatt.planner.sites import CandidateSites

_NEVER = 10**9
_TIGHT = np.array([1.0, 0.95, 0.9, 0.85, 0.8, 0.7, 0.6])


class Variants:
    """A variant is one type of unit at one site, numbered site x types + type.

    Methods take some variants and, for each, its `demand`: rows of sessions, minutes at a unit and kWh, for a day.
    """

    def __init__(self, sites: CandidateSites, day: StationDay, deadline: Deadline) -> None:
        settings = sites.settings
        self.types = len(sites.kws)
        named = [(name, kw) for name in sites.names for kw in sites.kws]
        self.site, self._type = np.divmod(np.arange(len(named)), self.types)
        self._existing = np.array([settings.existing.get(name, 0) for name, _ in named])
        self._limit = np.array([settings.unit_limit(*variant) for variant in named])
        self._fixed = np.array([settings.is_fixed(name) for name, _ in named])
        self._unit_cost = np.array([settings.connected_unit_cost_per_day(*variant) for variant in named])
        self._named = named
        self._sites = sites
        self._for_rules = np.array([(sites.rules and sites.units_for_rules(*variant)) or _NEVER for variant in named])
        self._visits = np.array([(own.sessions, own.erlangs * DAY_MIN, 0.0) for own in sites.visit_days]).T
        rule = sites.traffic.charging.appeal_rule
        self._min_per_growth = -sites.traffic.drivers.scale_min * (rule.units if rule else 0.0)
        self._day = day

        def station(kw: float, units: int) -> Station:
            return sites.traffic.charging.station(units, Equipment((UnitGroup(units, kw),)))

        most = int(self._limit.max())
        self._tables = [WaitTable(day, settings, partial(station, kw), most, deadline) for kw in sites.kws]
        needed = np.where(self._for_rules < _NEVER, self._for_rules, 0)
        useful = max(int(needed.max()), *(table.most_units for table in self._tables))
        self.most_added = np.minimum(self._limit - self._existing, useful)
        added = np.arange(self.most_added.max() + 1)
        self.capital_by_added = np.array(
            [sites.capital_per_day(name, kw, settings.existing.get(name, 0) + added) for name, kw in named]
        )
        """For a day: a row for each variant, and a column for each number of units beyond those that stand."""
        self._stretch = np.ones(len(sites.names))
        """By site: its load counts this many times in the tables, since its day or its units are not the usual ones."""

    def can_count(self, variants: Ints) -> Bools:
        """Under the rules."""
        return self._for_rules[variants] < _NEVER

    def first_types(self) -> Ints:
        """By site: the type that meets the rules most cheaply, or else the first that there is room for."""
        capital = np.minimum(self.rules_capital(np.arange(len(self.site))), sys.float_info.max)
        return np.asarray(np.where(self._limit > 0, capital, np.inf).reshape(-1, self.types).argmin(axis=1))

    def added_for_rules(self, variants: Ints) -> Ints:
        """A huge number where the station cannot count."""
        return np.asarray(self._for_rules[variants] - self._existing[variants])

    def unit_range(self, variants: Ints, for_rules: Collection[int], most: Mapping[int, int]) -> tuple[Ints, Ints]:
        least = np.maximum(self._existing[variants], 1)
        sites = self.site[variants].tolist()
        if for_rules:
            least = np.where([site in for_rules for site in sites], self._for_rules[variants], least)
        held = np.maximum(least, [most.get(site, _NEVER) for site in sites]).astype(np.int64)
        return least, np.minimum(self._limit[variants], held)

    def visit_demand(self, variants: Ints) -> Floats:
        """Their energy is left to `GridEstimate`."""
        return self._visits[:, self.site[variants]]

    def appeal_of_growth_min(self, variants: Ints, units: Ints) -> Floats:
        """What that many units add to the minutes of a stop, as drivers feel them, against the smallest station."""
        return np.asarray(self._min_per_growth * np.log(units / np.maximum(self._existing[variants], 1)))

    def capital(self, variants: Ints, units: Ints) -> Floats:
        added = np.clip(units - self._existing[variants], 0, self.most_added[variants])
        return np.asarray(self.capital_by_added[variants, added])

    def rules_capital(self, variants: Ints) -> Floats:
        """Of the smallest station that counts under the rules."""
        return np.where(self.can_count(variants), self.capital(variants, self._for_rules[variants]), np.inf)

    def idle_wait_min(self, variants: Ints, units: Ints) -> Floats:
        """The wait for repairs at a station that stands. A new one is sized so that there is next to none."""
        wait_min = np.zeros(len(variants))
        for table, at in self._by_type(variants):
            wait_min[at] = table.wait_min(units[at], wait_min[at])
        return np.where(self._existing[variants] > 0, wait_min, 0.0)

    def best_units(self, variants: Ints, demand: Floats, least: Ints, most: Ints) -> Ints:
        erlangs = self._erlangs(variants, demand)
        units = np.zeros(len(variants), dtype=np.int64)
        for table, of_type in self._by_type(variants):
            for cost in set(self._unit_cost[variants[of_type]].tolist()):
                at = of_type & (self._unit_cost[variants] == cost)
                units[at] = table.best_units(erlangs[at], cost)
        return np.clip(np.where(self._left_alone(variants, demand), 0, units), least, most)

    def tight_units(self, variant: int, erlangs: float) -> list[int]:
        """Some numbers of units, falling, that are so few for this offered load that waits would turn drivers away."""
        table = self._tables[self._type[variant]]
        return list(dict.fromkeys(table.units_filled(erlangs * self._stretch[self.site[variant]] * _TIGHT).tolist()))

    def waits(self, variants: Ints, units: Ints, demand: Floats) -> tuple[Floats, float]:
        """Each station's mean wait, and the share of all offered load that is beyond what keeps the wait limit."""
        erlangs = self._erlangs(variants, demand)
        (wait_min, most) = np.zeros((2, len(variants)))
        for table, at in self._by_type(variants):
            wait_min[at] = table.wait_min(units[at], erlangs[at])
            most[at] = table.most_erlangs(units[at])
        beyond = np.where(self._left_alone(variants, demand), 0, np.maximum(erlangs - most, 0))
        return wait_min, float(beyond.sum() / (erlangs.sum() or 1))

    def lacking_cost(self, variants: Ints, units: Ints, demand: Floats) -> Floats:
        """For a day, of the further units that the wait limit needs. `units` has a row for each variant."""
        erlangs = self._erlangs(variants, demand)
        needed = np.zeros(len(variants))
        for table, at in self._by_type(variants):
            needed[at] = table.units_for_limit(erlangs[at])
        needed[self._left_alone(variants, demand)] = 0
        return np.asarray(np.maximum(needed[:, None] - units, 0) * self.lacking_unit_cost(variants)[:, None])

    def lacking_unit_cost(self, variants: Ints) -> Floats:
        """Above 0 even where units are free, so that the wait limit always counts."""
        return np.asarray(np.maximum(self._unit_cost[variants], 1e-3))

    def waits_by_units(self, variants: Ints, units: Ints, demand: Floats) -> Floats:
        """The minutes of all a day's waits, if the same cars came. `units` has a row for each variant."""
        erlangs = self._erlangs(variants, demand)
        wait_min = np.zeros(units.shape)
        for table, at in self._by_type(variants):
            wait_min[at] = table.wait_min(units[at], erlangs[at, None])
        return np.asarray(wait_min * demand[0][:, None])

    def by_load(self, variant: int, units: int) -> tuple[Floats, Floats, float]:
        """Rising offered loads on the usual units, the drivers' cost for a day at each, and the most within limits."""
        costs = self._sites.settings.costs
        table = self._tables[self._type[variant]]
        stay_min = self._day.service(self._sites.smallest(*self._named[variant])).stay_min
        per_load = self._day.stay_min / stay_min / self._stretch[self.site[variant]]
        (loads,), _ = table.curves(np.array([units]))
        # The table's low loads lie far apart, and chords between them would overstate the waits.
        loads = np.union1d(loads, np.geomspace(loads[8], loads[16], 32)[1:-1])
        wait_min = table.wait_min(np.full(len(loads), units), loads)
        sessions = loads * per_load * DAY_MIN / self._day.stay_min
        most = np.inf if self._fixed[variant] else table.most_erlangs(np.array([units]))[0] * per_load
        return loads * per_load, sessions * (costs.wait_per_min * wait_min + costs.charge_per_min * stay_min), most

    def load_per_unit(self, variant: int) -> float:
        """About what one more unit adds to the most load of `by_load`."""
        units = self._tables[self._type[variant]].most_units
        return max(min(self.by_load(variant, units)[2], 1e3) / units, 0.05)

    def curves(self, variants: Ints, units: Ints, demand: Floats) -> WaitCurves:
        stay_min = (demand[1] + 1e-9 * self._day.stay_min) / (demand[0] + 1e-9) * self._stretch[self.site[variants]]
        by_type = [table.curves(units) for table in self._tables]
        loads, wait_min = np.array(by_type)[self._type[variants], :, np.arange(len(variants))].transpose(1, 0, 2)
        return WaitCurves(loads * DAY_MIN / stay_min[:, None], wait_min)

    def learn(self, variants: Ints, erlangs: Floats, design: Design) -> None:
        """Stretch each station's load so that the tables give its exact wait, and agree on the wait limit."""
        for variant, load in zip(variants[erlangs > 0].tolist(), erlangs[erlangs > 0].tolist(), strict=True):
            site = self.site.item(variant)
            sized = design.sized[site]
            table = self._tables[self._type[variant]]
            stretch = self._stretch[site]
            (loads,), (waits_min,) = table.curves(units := np.array([sized.units]))
            if sized.lost_mean_min > max(2 * waits_min[0], 1e-4):  # Else the wait says little of the load.
                stretch = np.interp(np.log(sized.lost_mean_min), np.log(waits_min), loads) / load
            if (at_limit := table.most_erlangs(units)[0] / load) and sized.keeps_limit:
                stretch = min(stretch, 0.999 * at_limit)
            elif at_limit:
                stretch = 1.01 * max(stretch, self._stretch[site], at_limit)
            self._stretch[site] = np.clip(stretch, 0.3, 30)

    def _erlangs(self, variants: Ints, demand: Floats) -> Floats:
        return np.asarray(demand[1] / DAY_MIN * self._stretch[self.site[variants]])

    def _left_alone(self, variants: Ints, demand: Floats) -> Bools:
        return np.asarray(((demand[0] < IDLE_SESSIONS) & (self._existing[variants] > 0)) | self._fixed[variants])

    def _by_type(self, variants: Ints) -> Iterator[tuple[WaitTable, Bools]]:
        return ((table, self._type[variants] == number) for number, table in enumerate(self._tables))
