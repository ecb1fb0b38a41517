"""When visiting cars arrive, drawn a local day at a time so that memory does not grow with the horizon."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import lru_cache
from itertools import pairwise

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.streams import Streams
from roadwatt.models.traffic.departures import on_ticks
from roadwatt.models.visits.needs import Need, logged_facts, need_of, rate_facts
from roadwatt.models.visits.visits import VisitLog, VisitRate, Visits

NOT_LOGGED = -1
_WEEKS_FOR_WEEKDAYS = 4
"""From a log this long, a Monday is drawn from its Mondays."""
_SHIFT_MIN = 30.0
"""A day that is drawn twice has its arrivals moved by up to this, or cars would come in pairs."""


@dataclass(frozen=True, eq=False)
class Arrivals:
    """The visits up to `until_min`, in order of arrival."""

    until_min: float
    station: Ints
    arrive_min: Floats
    needs: list[Need]
    factor: Floats
    """Exponential with mean 1, for that model of charging."""
    log_row: Ints
    """Of the session that each visit stands for, or `NOT_LOGGED`."""
    reach_km: Floats
    """How far each driver would go on to another station. NaN for one who knows only this station."""
    unserved: int
    local_km: float
    """Of the local demand within the horizon: the cars that have no station in reach, and what the others drive."""


class LogDays:
    """A log cut into local days, from that of its first session to that of its last."""

    def __init__(self, log: VisitLog, clock: Clock) -> None:
        self._arrive_min = log.arrive_min
        self._clock = clock
        self._midnights_min = clock.midnights_min(float(log.arrive_min[0]), float(log.arrive_min[-1]))
        self._firsts = np.searchsorted(log.arrive_min, self._midnights_min)
        self._first_weekday = clock.local(float(log.arrive_min[0])).weekday()

    def like(self, weekday: int) -> Ints:
        """The days from which such a weekday is drawn."""
        days = np.arange(len(self._firsts) - 1)
        return days[(weekday - self._first_weekday) % 7 :: 7] if len(days) >= 7 * _WEEKS_FOR_WEEKDAYS else days

    def sessions(self, day: int) -> tuple[Ints, Floats]:
        """Their rows in the log, and their arrivals in minutes since midnight as a wall clock shows them."""
        rows = np.arange(self._firsts[day], self._firsts[day + 1])
        start_min, end_min = self._midnights_min[day : day + 2]
        if round(end_min - start_min) == DAY_MIN:
            return rows, self._arrive_min[rows] - start_min
        return rows, np.array([self._clock.time_of_day_min(minute) for minute in self._arrive_min[rows].tolist()])

    def placed(self, minutes: Floats, start_min: float, end_min: float) -> Floats:
        """Those times of day, on the day between these midnights. The clocks may change on it."""
        if change_min := round(end_min - start_min - DAY_MIN):
            shown = np.array([self._clock.time_of_day_min(start_min + minute) for minute in minutes.tolist()])
            minutes = np.where(np.abs(shown - minutes) > 1, minutes + change_min, minutes).clip(0, None)
        return start_min + minutes

    def draw(self, weekday: int, scale: float, generator: np.random.Generator) -> tuple[Ints, Floats]:
        """`scale` days laid over each other. A fraction of a day keeps each session with that probability."""
        days = generator.permutation(self.like(weekday))
        all_rows = [np.zeros(0, dtype=np.int64)]
        all_minutes = [np.zeros(0)]
        for layer in range(math.ceil(scale)):
            rows, minutes = self.sessions(days[layer % len(days)])
            kept = generator.random(len(rows)) < scale - layer
            if layer >= len(days):
                minutes = minutes + generator.uniform(-_SHIFT_MIN, _SHIFT_MIN, len(rows))
            all_rows.append(rows[kept])
            all_minutes.append(minutes[kept] % DAY_MIN)
        return np.concatenate(all_rows), np.concatenate(all_minutes)


def local_days(clock: Clock) -> Iterator[tuple[int, int, float, float]]:
    """For each local day of the warm-up and the horizon: its date's number, its weekday, its start and its end."""
    first = clock.local(-clock.warm_up_min).date()
    for day, (start_min, end_min) in enumerate(
        pairwise(clock.midnights_min(-clock.warm_up_min, clock.horizon_min).tolist())
    ):
        date = first + timedelta(days=day)
        yield date.toordinal(), date.weekday(), start_min, end_min


def draw_arrivals(
    visits: Visits, to_soc: float, stations: Sequence[str], clock: Clock, streams: Streams
) -> Iterator[Arrivals]:
    """Draws go by the date and the station's name, so a longer horizon or another station changes none of them."""
    sources: list[_LoggedArrivals | _PoissonArrivals] = [
        _PoissonArrivals(name, rate, visits.times, stations.index(name), clock, streams)
        for name, rate in visits.rates.items()
    ]
    for name, chosen in visits.chosen.items():
        total = sum(visits.local[name].factors.values())
        rate = replace(visits.local[name].rate, factor=total)
        sources.append(_PoissonArrivals(name, rate, visits.times, chosen.factors / (total or 1), clock, streams))
        sources[-1].reach_km = visits.local[name].reach_km
    if visits.log and len(visits.log.arrive_min):
        sources.insert(0, _LoggedArrivals(visits.log, visits.scale, stations, clock))
    reached = np.cumsum([vehicle.share for vehicle in visits.vehicles])[:-1]
    need = lru_cache(1024)(lambda vehicle, *facts: need_of(visits.vehicles[vehicle], to_soc, *facts))
    for date, weekday, start_min, end_min in local_days(clock) if sources else ():
        parts = []
        needs = []
        local_km = 0.0
        for source in sources:
            generator = streams.generator("visits", *source.key, date)
            station, arrive_min, facts, log_row = source.day(weekday, start_min, end_min, generator)
            vehicle = np.searchsorted(reached, generator.random(len(station)), "right")
            factor = generator.standard_exponential(len(station))
            parts.append((station, on_ticks(arrive_min), factor, log_row, np.full(len(station), source.reach_km)))
            needs += [need(k, *row) for k, row in zip(vehicle.tolist(), facts, strict=True)]
            if source.key[0] == "rate" and (went := visits.chosen.get(source.key[-1])):
                local_km += np.append(went.km, 0)[station[(arrive_min >= 0) & (arrive_min < clock.horizon_min)]].sum()
        station, arrive_min, factor, log_row, reach_km = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(arrive_min, kind="stable")
        order = order[(arrive_min[order] >= -clock.warm_up_min) & (arrive_min[order] < clock.horizon_min)]
        unserved = int(((station[order] == len(stations)) & (arrive_min[order] >= 0)).sum())
        order = order[station[order] < len(stations)]
        in_order = station[order], arrive_min[order], [needs[k] for k in order.tolist()], factor[order]
        yield Arrivals(end_min, *in_order, log_row[order], reach_km[order], unserved, local_km)


_Day = tuple[Ints, Floats, Sequence[Sequence[float]], Ints]
"""Each visit's station, its arrival, what is known of its need, and its row in the log."""


class _LoggedArrivals:
    key = ("log",)
    reach_km = math.nan

    def __init__(self, log: VisitLog, scale: float | None, stations: Sequence[str], clock: Clock) -> None:
        self._arrive_min = log.arrive_min
        self._facts = logged_facts(log)
        self._scale = scale
        self._station = np.array([stations.index(name) for name in log.stations], dtype=np.int64)[log.station]
        self._days = LogDays(log, clock) if scale is not None else None

    def day(self, weekday: int, start_min: float, end_min: float, generator: np.random.Generator) -> _Day:
        if self._days and self._scale is not None:
            rows, minutes = self._days.draw(weekday, self._scale, generator)
            arrive_min = self._days.placed(minutes, start_min, end_min)
        else:
            rows = np.arange(*np.searchsorted(self._arrive_min, [start_min, end_min]).tolist())
            arrive_min = self._arrive_min[rows]
        return self._station[rows], arrive_min, self._facts[rows].tolist(), rows


class _PoissonArrivals:
    """`station` is a position among the stations, or each one's share. The rest then go to one past the last."""

    reach_km = math.nan

    def __init__(
        self, name: str, rate: VisitRate, scale: float, station: int | Floats, clock: Clock, streams: Streams
    ) -> None:
        self.key = ("rate", name)
        self._station = station
        self._facts = rate_facts(rate)
        per_hour = rate.per_hour.draw(clock, streams.generator("visits", "per_hour", name))
        early_edges_min, early = clock.warm_up_steps(per_hour)
        self._edges_min = np.concatenate([early_edges_min[:-1], clock.edges_min])
        cars = np.concatenate([early, per_hour]) * np.diff(self._edges_min) / 60
        self._expected = np.append(0.0, np.cumsum(cars)) * (scale * rate.factor)

    def day(self, weekday: int, start_min: float, end_min: float, generator: np.random.Generator) -> _Day:
        """Poisson arrivals are spread evenly over the expected count, and mapped from there to the clock."""
        low, high = np.interp([start_min, end_min], self._edges_min, self._expected).tolist()
        count = int(generator.poisson(high - low))
        arrive_min = np.interp(generator.uniform(low, high, count), self._expected, self._edges_min)
        kinds = generator.integers(len(self._facts), size=count).tolist() if len(self._facts) > 1 else [0] * count
        if isinstance(self._station, int):
            station = np.full(count, self._station)
        else:
            station = np.searchsorted(np.cumsum(self._station), generator.random(count), "right")
        return station, arrive_min, [self._facts[kind] for kind in kinds], np.full(count, NOT_LOGGED)
