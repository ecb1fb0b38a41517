"""What each type of unit at each site costs and can take, as arrays for the search."""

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
_LEAST_STRETCH, _MOST_STRETCH = 0.3, 30.0


class Offers:
    """An offer is one type of unit at one site, numbered site x types + type.

    Methods take some offers and, for each, its `loads`: rows of sessions, minutes at a unit and kWh, for a day.
    """

    def __init__(self, sites: CandidateSites, day: StationDay, deadline: Deadline) -> None:
        settings, self.types = sites.settings, len(sites.kws)
        named = [(name, kw) for name in sites.names for kw in sites.kws]
        self.site, self._type = np.divmod(np.arange(len(named)), self.types)
        self._existing = np.array([settings.existing.get(name, 0) for name, _ in named])
        self._limit = np.array([settings.unit_limit(name) for name, _ in named])
        self._station_cost = np.array([settings.station_cost_per_day(name) for name, _ in named])
        self._unit_cost = np.array([settings.unit_cost_per_day(*offer) for offer in named])
        self._for_rules = np.array([(sites.rules and sites.units_for_rules(*offer)) or _NEVER for offer in named])
        self._visits = np.array([(own.sessions, own.work * DAY_MIN, 0.0) for own in sites.visit_days]).T
        self._usual_stay_min = day.stay_min

        def station(kw: float, units: int) -> Station:
            return sites.traffic.charging.station(units, Equipment((UnitGroup(units, kw),)))

        most = int(self._limit.max())
        self._tables = [WaitTable(day, settings, partial(station, kw), most, deadline) for kw in sites.kws]
        self._stretch = np.ones(len(sites.names))
        """By site: its work counts this many times in the tables, since its day or its units are not the usual ones."""

    def can_count(self, offers: Ints) -> Bools:
        """Under the rules."""
        return self._for_rules[offers] < _NEVER

    def unit_range(self, offers: Ints, for_rules: Collection[int], most: Mapping[int, int]) -> tuple[Ints, Ints]:
        least, sites = np.maximum(self._existing[offers], 1), self.site[offers].tolist()
        if for_rules:
            least = np.where([site in for_rules for site in sites], self._for_rules[offers], least)
        held = np.maximum(least, [most.get(site, _NEVER) for site in sites]).astype(np.int64)
        return least, np.minimum(self._limit[offers], held)

    def visit_loads(self, offers: Ints) -> Floats:
        """Their energy is left to `GridEstimate`."""
        return self._visits[:, self.site[offers]]

    def capital(self, offers: Ints, units: Ints) -> Floats:
        return np.asarray(self._station_cost[offers] + self._unit_cost[offers] * (units - self._existing[offers]))

    def rules_capital(self, offers: Ints) -> Floats:
        """Of the smallest station that counts under the rules."""
        return np.where(self.can_count(offers), self.capital(offers, self._for_rules[offers]), np.inf)

    def idle_wait_min(self, offers: Ints, units: Ints) -> Floats:
        """The wait for repairs at a station that stands. A new one is sized so that there is next to none."""
        wait_min = np.zeros(len(offers))
        for table, at in self._by_type(offers):
            wait_min[at] = table.wait_min(units[at], wait_min[at])
        return np.where(self._existing[offers] > 0, wait_min, 0.0)

    def best_units(self, offers: Ints, loads: Floats, least: Ints, most: Ints) -> Ints:
        work, units = self._work(offers, loads), np.zeros(len(offers), dtype=np.int64)
        for table, of_type in self._by_type(offers):
            for cost in set(self._unit_cost[offers[of_type]].tolist()):
                at = of_type & (self._unit_cost[offers] == cost)
                units[at] = table.best_units(work[at], cost)
        return np.clip(np.where(self._idle(offers, loads), 0, units), least, most)

    def tight_units(self, offer: int, work: float) -> list[int]:
        """Some numbers of units, falling, that are so few for this work that waits would turn drivers away."""
        table = self._tables[self._type[offer]]
        return list(dict.fromkeys(table.units_filled(work * self._stretch[self.site[offer]] * _TIGHT).tolist()))

    def waits(self, offers: Ints, units: Ints, loads: Floats) -> tuple[Floats, float]:
        """Each station's mean wait, and the share of all work that is beyond what keeps the wait limit."""
        work, (wait_min, most) = self._work(offers, loads), np.zeros((2, len(offers)))
        for table, at in self._by_type(offers):
            wait_min[at], most[at] = table.wait_min(units[at], work[at]), table.most_work(units[at])
        beyond = np.where(self._idle(offers, loads), 0, np.maximum(work - most, 0))
        return wait_min, float(beyond.sum() / (work.sum() or 1))

    def curves(self, offers: Ints, units: Ints, loads: Floats) -> WaitCurves:
        stay_min = (loads[1] + 1e-9 * self._usual_stay_min) / (loads[0] + 1e-9) * self._stretch[self.site[offers]]
        by_type = [table.curves(units) for table in self._tables]
        works, wait_min = np.array(by_type)[self._type[offers], :, np.arange(len(offers))].transpose(1, 0, 2)
        return WaitCurves(works * DAY_MIN / stay_min[:, None], wait_min)

    def learn(self, offers: Ints, work: Floats, design: Design) -> None:
        """Stretch each station's `work` so that the tables give its accurate wait, and agree on the wait limit."""
        learnt = []
        for offer, site, own_work in zip(offers.tolist(), self.site[offers].tolist(), work.tolist(), strict=True):
            if site not in design.sized or own_work <= 0:
                continue
            sized, table, stretch = design.sized[site], self._tables[self._type[offer]], self._stretch[site]
            (works,), (waits_min,) = table.curves(units := np.array([sized.units]))
            wait_min = sized.lost_mean_min
            if wait_min > max(2 * waits_min[0], 1e-4):  # Else the wait says little of the load.
                stretch = np.interp(np.log(wait_min), np.log(waits_min), works) / own_work
                learnt.append(stretch)
            if at_limit := table.most_work(units)[0] / own_work:
                if sized.keeps_limit:
                    stretch = min(stretch, 0.999 * at_limit)
                else:
                    stretch = 1.01 * max(stretch, self._stretch[site], at_limit)
            self._stretch[site] = np.clip(stretch, _LEAST_STRETCH, _MOST_STRETCH)
        if learnt:
            unseen = (self._stretch == 1) & (self._existing[:: self.types] == 0)
            self._stretch[unseen] = np.clip(np.median(learnt), _LEAST_STRETCH, _MOST_STRETCH)

    def _idle(self, offers: Ints, loads: Floats) -> Bools:
        return np.asarray((loads[0] < IDLE_SESSIONS) & (self._existing[offers] > 0))

    def _work(self, offers: Ints, loads: Floats) -> Floats:
        return np.asarray(loads[1] / DAY_MIN * self._stretch[self.site[offers]])

    def _by_type(self, offers: Ints) -> Iterator[tuple[WaitTable, Bools]]:
        return ((table, self._type[offers] == number) for number, table in enumerate(self._tables))
