"""The candidate sites: what can be built at each, and what the rules and the grid ask of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.charging.station import Equipment, Station, UnitGroup
from roadwatt.models.clock import Clock
from roadwatt.models.grid.feeder import Grid
from roadwatt.models.plan import PlannerSettings
from roadwatt.models.queues.days.day import StationDay
from roadwatt.models.queues.days.timing import Timetable
from roadwatt.models.queues.days.wait_model import IDLE_SESSIONS, LONG_WAIT_MIN, WaitModel
from roadwatt.models.queues.days.waits import MAX_LOAD, DayQueue
from roadwatt.models.roads.itineraries import measure_routes, padded
from roadwatt.models.roads.rules import Rules
from roadwatt.models.roads.spacing.directions import DirectedRoads
from roadwatt.models.roads.spacing.gaps import RegulatedRoads
from roadwatt.models.roads.spacing.required_sites import required_by_direction, required_sites
from roadwatt.models.traffic.choice.local import LocalOptions, local_options
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.models.visits.visits import Visits
from roadwatt.planner.grid.check import GridCheck
from roadwatt.planner.sizing.units import Queue

_FEW_STATIONS = 6
"""Up to this many are always judged by the exact formulas."""


@dataclass(frozen=True, eq=False)
class SizedStation:
    """A station with its units chosen, and its queue."""

    station: Station
    kw: float
    """Of the units that are added."""
    queue: Queue
    left_alone: bool = False
    """Whatever the wait: it stands already, and is someone else's or has next to no cars."""

    @property
    def units(self) -> int:
        return self.station.units

    @property
    def keeps_limit(self) -> bool:
        return self.left_alone or self.queue.keeps_limit(self.units)

    @property
    def is_overloaded(self) -> bool:
        """Whether its busiest day brings more cars than it can serve."""
        return DayQueue(self.queue.day).load(self.queue.service(self.units)) > MAX_LOAD

    @property
    def lost_min(self) -> float:
        """What drivers lose there on the mean day."""
        return float(self.queue.lost_min(self.units))

    @property
    def lost_mean_min(self) -> float:
        return self.lost_min / (self.queue.day.sessions or 1)

    @property
    def stay_total_min(self) -> float:
        """The time at a unit of all the day's cars. Each takes the strongest that is free, by Erlang's loss formula."""
        day = self.queue.day
        total_min = 0.0
        if day.charges is None:
            return 0.0
        left = 1.0
        per_min = float(np.average(day.arrivals, weights=day.arrivals))
        groups = sorted(self.station.groups, key=lambda group: -group.kw)
        for group in groups:
            stay_min = day.charges.on_unit(group.kw)[0] + self.station.overhead_min
            passed_on = 0.0 if group is groups[-1] else _all_busy(left * per_min * stay_min, group.count)
            total_min += day.sessions * left * (1 - passed_on) * stay_min
            left *= passed_on
        return total_min


@dataclass(frozen=True, eq=False)
class CandidateSites:
    """A site is a position in `names`, which are in the order of the nodes."""

    traffic: Traffic
    clock: Clock
    settings: PlannerSettings
    visits: Visits | None = None
    grid: Grid | None = None
    rules: Rules | None = None

    @cached_property
    def names(self) -> list[str]:
        return sorted(self.settings.candidates, key=self.traffic.index.__getitem__)

    @cached_property
    def nodes(self) -> Ints:
        return np.array([self.traffic.index[name] for name in self.names], dtype=np.int64)

    @cached_property
    def kws(self) -> list[float]:
        """The powers of the units that may be bought."""
        return [kind.kw for kind in self.settings.unit_types] or [self.traffic.charging.kw]

    @cached_property
    def timetable(self) -> Timetable:
        return Timetable(self.traffic, self.clock, self.visits)

    @cached_property
    def visit_days(self) -> list[StationDay]:
        """Each site's day without any trip: its visits, if it has any."""
        nobody = np.zeros(0, dtype=np.int64)
        routes = measure_routes(self.traffic, nobody, nobody, np.zeros(0), padded([]))
        return self.timetable.days(routes, {name: self.smallest(name, self.kws[0]) for name in self.names})

    @cached_property
    def local(self) -> LocalOptions:
        """The local demand's options among the sites, each with a station of every type of unit in turn."""
        stations = [self.smallest(name, kw) for name in self.names for kw in self.kws]
        return local_options(self.traffic, self.clock, self.visits, np.repeat(self.nodes, len(self.kws)), stations)

    @cached_property
    def kept(self) -> Bools:
        """The sites that have a station in any plan, since one stands there or visits come."""
        existing = np.array([name in self.settings.existing for name in self.names], dtype=bool)
        return existing | [day.sessions > 0 for day in self.visit_days] if self.visits else existing

    @cached_property
    def grid_check(self) -> GridCheck | None:
        return GridCheck(self.grid, self.clock, self.names, self.settings.grid_confidence) if self.grid else None

    def equipment(self, name: str, units: int, kw: float) -> Equipment | None:
        """What sets the station apart from `charging` once it has `units`, of which the new ones have `kw`."""
        old = self.settings.existing_equipment.get(name)
        added = units - self.settings.existing.get(name, 0)
        if added <= 0 or not self.settings.unit_types:
            return old
        old = old or Equipment()
        added += sum(group.count for group in old.groups if group.kw == kw)
        return replace(old, groups=(*(group for group in old.groups if group.kw != kw), UnitGroup(added, kw)))

    def station(self, name: str, kw: float, units: int) -> Station:
        return self.traffic.charging.station(units, self.equipment(name, units, kw))

    def smallest(self, name: str, kw: float) -> Station:
        """The station that stands there, or else one of a single unit."""
        return self.station(name, kw, self.settings.existing.get(name, 1))

    @cached_property
    def _directed(self) -> DirectedRoads | None:
        if not (self.rules and self.rules.per_direction):
            return None
        return DirectedRoads(RegulatedRoads(self.traffic.roads, self.rules))

    def units_for_rules(self, name: str, kw: float) -> int | None:
        """The fewest units in all with which the station counts under the rules; None if it cannot."""
        assert self.rules
        existing = self.settings.existing.get(name, 0)
        rules = self._directed.rules_at(name) if self._directed else self.rules
        added = rules.units_to_add(self.station(name, kw, existing), kw)
        if added is None or existing + added > self.settings.unit_limit(name, kw):
            return None
        return max(existing + added, 1)

    def rules_cost_per_day(self, name: str) -> float:
        """The least capital for a station that counts under the rules; inf if there can be none."""
        costs = [np.inf]
        for kw in self.kws:
            if (units := self.units_for_rules(name, kw)) is not None:
                costs.append(float(self.capital_per_day(name, kw, np.array(units))))
        return min(costs)

    def capital_per_day(self, name: str, kw: float, units: Ints) -> Floats:
        """Of a station there with each of these numbers of units in all, of which the new ones have `kw`."""
        settings = self.settings
        old = settings.standing(name, self.traffic.charging)
        added = units - old.units
        connection = settings.connection_cost_per_day(name, np.minimum(added * kw, old.site_kw - old.total_kw))
        return settings.station_cost_per_day(name) + settings.unit_cost_per_day(name, kw) * added + connection

    @cached_property
    def required(self) -> Bools:
        """A row for each set of sites, of which one must have a station that counts under the rules."""
        if self.rules is None:
            return np.zeros((0, len(self.names)), dtype=bool)
        existing = self.settings.existing
        possible = [name for name in self.names if np.isfinite(self.rules_cost_per_day(name))]
        standing = {name: self.smallest(name, self.kws[0]) for name in existing}
        if self._directed:
            sets = required_by_direction(self._directed, possible, standing)
        else:
            counting = [name for name, station in standing.items() if self.rules.qualifies(station)]
            sets = required_sites(self.traffic.roads, self.rules, possible, counting)
        return np.array([np.isin(self.names, names) for names in sets], dtype=bool).reshape(-1, len(self.names))

    def what_binds(self, name: str) -> str:
        """The key that keeps a station there from serving more cars, however many units it were allowed."""
        station = self.station(name, self.kws[0], self.settings.unit_limit(name))
        short = station.site_kw < sum(group.count * group.kw for group in station.groups) / 2
        return f"site_kw ({station.site_kw:,g} kW)" if short else self.limiting_key(name)

    def limiting_key(self, name: str) -> str:
        """The key that sets the most units there."""
        own = self.settings.candidates[name]
        if self.settings.is_fixed(name):
            return "planner.existing.grow"
        most = self.settings.max_units if own.max_units is None else own.max_units
        return "the candidate's max_kw" if self.settings.unit_limit(name) < most else "planner.max_units"

    def wait_model(self, stations: int, hurried: Callable[[], bool] = bool) -> WaitModel:
        """For a layout of that many stations. It tolerates waits that would cost little and keep the limit, doubled."""
        costs = self.settings.costs
        # No more than 1 car in 100 can wait 100 times the mean (Markov's inequality).
        tolerance_min = min(self.settings.max_wait_min / 200, LONG_WAIT_MIN) if stations > _FEW_STATIONS else 0.0
        cheap_min = 0.2 * costs.per_day(costs.unit) / costs.wait_per_min if costs.wait_per_min else math.inf
        return WaitModel(tolerance_min, cheap_min, hurried)

    def sized(self, name: str, day: StationDay, kw: float, units: int, waits: WaitModel) -> SizedStation:
        """The station with that many units."""
        station = self.station(name, kw, units)
        queue = Queue(waits.queue_at(name, station, day), self.settings, partial(self.station, name, kw))
        idle = name in self.settings.existing and day.sessions < IDLE_SESSIONS
        return SizedStation(station, kw, queue, idle or self.settings.is_fixed(name))

    def size(
        self,
        name: str,
        day: StationDay,
        for_rules: bool,
        waits: WaitModel,
        kws: Sequence[float] = (),
        least: int = 1,
        most: int | None = None,
    ) -> SizedStation:
        """The cheapest type and number of units that keep the wait limit, or else those that come nearest."""
        settings = self.settings
        choices = []
        for kw in kws or self.kws:
            if (needed := self.units_for_rules(name, kw) if for_rules else 1) is not None:
                fewest = max(needed, least, settings.existing.get(name, 0))
                limit = settings.unit_limit(name, kw)
                if limit:
                    choices.append(self._size(name, day, kw, min(fewest, limit), min(most or limit, limit), waits))

        def rank(sized: SizedStation) -> tuple[float, float]:
            capital = float(self.capital_per_day(name, sized.kw, np.array(sized.units)))
            cost = capital + settings.costs.wait_per_min * sized.lost_min
            return (
                0 if sized.keeps_limit else sized.lost_min,
                cost + settings.costs.charge_per_min * sized.stay_total_min,
            )

        return choices[0] if len(choices) == 1 else min(choices, key=rank)

    def _size(self, name: str, day: StationDay, kw: float, least: int, most: int, waits: WaitModel) -> SizedStation:
        """Given any tolerance, the quick formula picks the units, and `waits` only checks the limit."""
        sized = self.sized(name, day, kw, least, waits)
        if sized.left_alone:
            return sized
        queue = sized.queue.for_search(most) if waits.tolerance_min else sized.queue
        unit_cost = self.settings.connected_unit_cost_per_day(name, kw)
        units = max(min(queue.best_units(name, least, unit_cost), most), least)
        while units < most and not (sized.queue.keeps_limit(units) or sized.queue.lacks_power(units)):
            units = min(units + 1 + units // 40, most)
        return replace(sized, station=self.station(name, kw, units))


def _all_busy(offered: float, units: int) -> float:
    chance = 1.0
    for count in range(1, units + 1):
        chance = offered * chance / (count + offered * chance)
    return chance
