"""The stations among which local drivers choose: those within reach of their node."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.charging.station import Station
from roadwatt.models.clock import Clock
from roadwatt.models.series import mean_day
from roadwatt.models.traffic.choice.options import WINDOW_SCALES, StopOptions
from roadwatt.models.traffic.leg_costs import TOLERANCE_KM, StationTable
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.models.visits.needs import rate_facts, visit_minutes
from roadwatt.models.visits.visits import LocalChoices, Visits

_MOST_OPTIONS = 20_000
"""Of more, those that are far slower than their group's best are dropped."""


@dataclass(frozen=True, eq=False)
class LocalOptions:
    """A group is the drivers of one node under one of `Visits.local`. An option is a station, by its column."""

    names: tuple[str, ...]
    kind: Ints
    factor: Floats
    per_day: Floats
    """These three are by group: its position in `names`, its factor, and its cars on the mean day."""
    options: StopOptions
    km: Floats
    stay_min: Floats
    energy_kwh: Floats
    """These three are by option."""

    def __getitem__(self, rows: Bools) -> "LocalOptions":
        own = {name: getattr(self, name)[rows] for name in ("options", "km", "stay_min", "energy_kwh")}
        return replace(self, **own)

    @property
    def unserved(self) -> Bools:
        """By group."""
        return np.asarray(np.bincount(self.options.group, minlength=len(self.per_day)) == 0)

    def among(self, columns: Ints) -> "LocalOptions":
        """With only those stations, which rise."""
        kept = self[np.isin(self.options.stops[:, 0], columns)]
        return replace(kept, options=replace(kept.options, stops=np.searchsorted(columns, kept.options.stops)))

    def likely(self, stop_min: Floats, scale_min: float) -> "LocalOptions":
        """For drivers who expect to lose `stop_min` at the stations."""
        if len(self.options) <= _MOST_OPTIONS:
            return self
        minutes = self.options.with_stop_min(stop_min).minutes
        least_min = np.full(len(self.per_day), np.inf)
        np.minimum.at(least_min, self.options.group, minutes)
        return self[minutes <= least_min[self.options.group] + WINDOW_SCALES * scale_min]

    def choices(self, shares: Floats, stations: int) -> dict[str, LocalChoices]:
        """`shares` are the options', of their groups."""
        group = self.options.group
        column = self.options.stops[:, 0]
        found = {}
        for kind, name in enumerate(self.names):
            going = np.where(self.kind[group] == kind, self.factor[group] * shares, 0)
            factors = np.bincount(column, going, stations).astype(np.float64)
            found[name] = LocalChoices(factors, np.bincount(column, going * self.km, stations) / (factors + 1e-300))
        return found

    def km_per_day(self, shares: Floats) -> float:
        return float(self.per_day[self.options.group] * shares @ self.km)


def local_options(
    traffic: Traffic, clock: Clock, visits: Visits | None, nodes: Ints, stations: Sequence[Station]
) -> LocalOptions:
    """An option takes the drive there and back, the stay, and what the price and the appeal are worth."""
    table = StationTable(stations)
    by_group: list[tuple[Ints, Floats, Floats]] = [(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))]
    by_option = [(np.zeros(0, np.int64), np.zeros(0, np.int64), *np.zeros((4, 0)))]
    local = visits.local if visits else {}
    for kind, own in enumerate(local.values()):
        assert visits
        reach_km, both_km, both_min = _round_trips(traffic, own.factors, nodes)
        row, column = np.nonzero((reach_km <= own.reach_km + TOLERANCE_KM) & np.isfinite(both_min))
        stay_min = table.overhead_min.copy()
        for at, station in enumerate(stations):
            shares, _, minutes = visit_minutes(
                rate_facts(own.rate), visits.vehicles, traffic.charging, station.strongest_kw
            )
            stay_min[at] += shares @ minutes
        minutes = both_min[row, column] + (stay_min + traffic.leg_costs.felt_min(table, own.rate.energy_kwh))[column]
        group = row + sum(len(groups[0]) for groups in by_group)
        kwh = np.full(len(row), own.rate.energy_kwh)
        by_option.append((group, column, minutes, both_km[row, column], stay_min[column], kwh))
        factor = np.array(list(own.factors.values()), dtype=np.float64)
        a_day = 24 * float(mean_day(own.rate.per_hour, clock).mean()) * visits.times
        by_group.append((np.full(len(factor), kind), factor, factor * a_day))
    kinds, factor, per_day = map(np.concatenate, zip(*by_group, strict=True))
    group, column, minutes, *amounts = map(np.concatenate, zip(*by_option, strict=True))
    return LocalOptions(tuple(local), kinds, factor, per_day, StopOptions(group, column[:, None], minutes), *amounts)


def _round_trips(traffic: Traffic, homes: Mapping[str, float], nodes: Ints) -> tuple[Floats, Floats, Floats]:
    """By home and station: the km there, and the km and the minutes there and back.

    Drivers whose place is a one-sided station are passing by, and never turn round. They count the nearer way twice.
    """
    rows = np.array([traffic.index[name] for name in homes], dtype=np.int64)
    spurs = traffic.roads.spurs
    passing = np.array([name in spurs and spurs[name].towards is not None for name in homes], dtype=bool)[:, None]
    ways = []
    for amounts in (traffic.distances.km, traffic.distances.minutes):
        there = amounts[np.ix_(rows, nodes)]
        back = amounts[np.ix_(nodes, rows)].T
        nearer = np.minimum(there, back)
        ways.append((np.where(passing, nearer, there), np.where(passing, 2 * nearer, there + back)))
    return ways[0][0], ways[0][1], ways[1][1]
