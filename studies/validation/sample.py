"""What the validation study measures in the engine, and the intervals round those measures."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from roadwatt.models.arrays import Columns, Floats
from roadwatt.models.clock import Clock
from roadwatt.models.scenario import Scenario
from roadwatt.sim.engine import simulate

LIMITS_MIN = np.concatenate([[0.0], np.geomspace(1e-3, 1e6, 2000)])
"""Waits are counted against these, 1% apart, so that memory does not grow with the number of cars."""
_CURVE_POINTS = 1201


class Observation(NamedTuple):
    value: float
    low: float
    high: float

    def times(self, factor: float) -> "Observation":
        return Observation(self.value * factor, self.low * factor, self.high * factor)


@dataclass(frozen=True, eq=False)
class Sample:
    """One station in one replication."""

    total_min: float
    paused_min: float
    """The time that cars lost after their charge had begun."""
    stay_min: float
    """The total time from arrival to leaving."""
    longest_min: float
    over: Floats
    """Cars that waited longer than each of `LIMITS_MIN`."""
    cars: int
    unfinished: int
    left: int
    left_wait_min: float
    """The cars that gave up on this station, and their total wait."""
    recursion_total_min: float
    """The total wait that the car-by-car recursion gives for the same arrivals; NaN where that does not apply."""
    arrivals: Floats
    departures: Floats
    """Cars that have joined the line, and left it, by each of `curve_minutes`."""
    trips_unservable: int
    """Of the whole network."""


@dataclass(frozen=True)
class Trial:
    """One run of the engine. Cars that reach a station within `warm_up_min` count in its curves only."""

    scenario: Scenario
    replication: int
    warm_up_min: float = 0.0


Runner = Callable[[Sequence[Trial]], list[list[Sample]]]
"""Gives `observe` of each trial, in order."""


def curve_minutes(clock: Clock) -> Floats:
    return np.linspace(0, clock.max_slots * clock.slot_min, _CURVE_POINTS)


def observe(trial: Trial) -> list[Sample]:
    """A sample for each station."""
    scenario = trial.scenario
    sessions = _Sessions(scenario.sites)
    minutes = curve_minutes(scenario.clock)
    simulate(scenario, trial.replication, sessions)
    samples = []
    patient = not (scenario.impatience or (scenario.visits and scenario.visits.stay_at()))
    for name, station in scenario.stations.items():
        arrive_min, wait_min, paused_min, end_min, unfinished, left = sessions.at(name)
        counted = arrive_min >= trial.warm_up_min
        waits = np.sort(wait_min[counted])
        recursion_total_min = math.nan
        if scenario.charging.model == "fixed" and patient and station.uptime == 1 and math.isinf(station.site_kw):
            stay_min = scenario.charging.minutes + station.overhead_min
            start_min = np.minimum(recursion_starts(arrive_min, station.units, stay_min), minutes[-1])
            recursion_total_min = float((start_min - arrive_min)[counted].sum())
        samples.append(
            Sample(
                total_min=float(waits.sum()),
                paused_min=float(np.nansum(paused_min[counted])),
                stay_min=float((np.fmin(end_min, minutes[-1]) - arrive_min)[counted].sum()),
                longest_min=float(waits.max(initial=0)),
                over=len(waits) - np.searchsorted(waits, LIMITS_MIN, "right").astype(np.float64),
                cars=len(waits),
                unfinished=int(unfinished.sum()),
                left=int(left[counted].sum()),
                left_wait_min=float((left * wait_min)[counted].sum()),
                recursion_total_min=recursion_total_min,
                arrivals=np.searchsorted(arrive_min, minutes, "right").astype(np.float64),
                departures=np.searchsorted(np.sort(arrive_min + wait_min), minutes + 1e-9).astype(np.float64),
                trips_unservable=sessions.trips_unservable,
            )
        )
    return samples


def recursion_starts(arrive_min: Floats, units: int, charge_min: float) -> Floats:
    """start[k] = max(arrival[k], start[k - units] + charge_min), for arrivals in order of time."""
    lanes = min(units, max(len(arrive_min), 1))
    turns = np.pad(arrive_min, (0, -len(arrive_min) % lanes)).reshape(-1, lanes)
    charged_min = charge_min * np.arange(len(turns))[:, None]
    held_until = np.maximum.accumulate(turns - charged_min, axis=0)
    # A car that finds its unit free starts on arrival, with no rounding.
    starts = np.where(held_until > turns - charged_min, held_until + charged_min, turns)
    return starts.ravel()[: len(arrive_min)]


def mean_of(values: Sequence[float] | Floats, risk: float, unseen: float) -> Observation:
    """The mean of independent replications, with an interval that misses the truth with a chance of about `risk`.

    `unseen` is the least size of an event too rare to have turned up yet; 0 says that nothing is random.
    """
    mean, low, high = _bounds(np.asarray(values, dtype=np.float64)[:, None], risk, unseen)[:, 0].tolist()
    return Observation(mean, low, high)


def quantile_of(samples: Sequence[Sample], q: float, risk: float, unseen: float) -> Observation:
    """A quantile of all cars' waits: where the mean count of longer waits, and each end of its interval, is 1 - q."""
    allowed = (1 - q) * float(np.mean([sample.cars for sample in samples]))
    found = []
    for counts in _bounds(np.array([sample.over for sample in samples]), risk, unseen):
        within = np.flatnonzero(counts <= allowed)
        if not within.size or not within[0]:
            found.append(0.0 if within.size else math.inf)
        else:
            around = [within[0], within[0] - 1]
            found.append(float(np.interp(allowed, counts[around], LIMITS_MIN[around])))
    return Observation(*found)


def _bounds(values: Floats, risk: float, unseen: float) -> Floats:
    """The mean of each column and the ends of its interval.

    Sums of waits are skewed: a few bad days hold much of them, and a sample without one looks both low and certain.
    So the ends are those of a gamma distribution (by the cube-root approximation, with Student's t), and the upper
    one allows for one more replication as bad as the worst so far.
    """
    from scipy.special import stdtrit

    count = len(values)
    mean = values.mean(axis=0)
    if not unseen:
        return np.array([mean, mean, mean])
    variance = values.var(axis=0, ddof=1) / count
    t = float(stdtrit(count - 1, 1 - risk / 2))
    extra = np.maximum(values.max(axis=0) - mean, unseen) / count

    def gamma_end(centre: Floats, spread: Floats, t: float) -> Floats:
        squared_cv = spread / np.maximum(centre, 1e-100) ** 2
        return np.asarray(centre * np.maximum(1 - squared_cv / 9 + t * np.sqrt(squared_cv) / 3, 0) ** 3)

    return np.array([mean, gamma_end(mean, variance, -t), gamma_end(mean + extra, variance + extra**2, t)])


class _Sessions:
    """A sink that keeps the times of each station's sessions, and the count of unservable trips."""

    def __init__(self, stations: Sequence[str]) -> None:
        self._numbers = {station: number for number, station in enumerate(stations)}
        self._blocks = [[np.empty((6, 0))] for _ in stations]
        self.trips_unservable = 0

    def write(self, table: str, columns: Columns, /) -> None:
        if table == "summary" and "trips_unservable" in columns:
            self.trips_unservable = int(columns["trips_unservable"][0])
        if table == "sessions":
            station = np.array([self._numbers[name] for name in columns["station"].tolist()])
            times = (columns[name] for name in ("arrive_min", "wait_min", "paused_min", "end_min"))
            rows = np.array(
                [*times, columns["outcome"] == "unfinished", np.isin(columns["outcome"], ["lost", "gave_up"])]
            )
            for number, blocks in enumerate(self._blocks):
                blocks.append(rows[:, station == number])

    def at(self, station: str) -> Floats:
        rows = np.concatenate(self._blocks[self._numbers[station]], axis=1)
        return rows[:, np.argsort(rows[0], kind="stable")]
