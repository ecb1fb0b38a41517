"""The itineraries of drivers under `choice`, and the usual wait at each station that they bring about."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.charging.appeal import appeal_min
from roadwatt.models.charging.station import Station
from roadwatt.models.clock import Clock
from roadwatt.models.progress import checkpoint
from roadwatt.models.queues.days.day import StationDay
from roadwatt.models.queues.days.timing import Timetable
from roadwatt.models.queues.days.wait_model import MANY_STATIONS, WaitModel
from roadwatt.models.roads.itineraries import Routes, blended
from roadwatt.models.traffic.choice.legs import LegTimes
from roadwatt.models.traffic.choice.local import LocalOptions, local_options
from roadwatt.models.traffic.choice.logit import Logit, WaitCurves
from roadwatt.models.traffic.choice.options import (
    SPARE_SCALES,
    WINDOW_SCALES,
    StopOptions,
    TooManyOptionsError,
    joined,
    list_options,
)
from roadwatt.models.traffic.choice.trips import legs_to, routes_of, trips_a_day
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.models.visits.visits import LocalChoices, Visits

MOST_OPTIONS = 150_000
"""With more itineraries than this, the rare ones are sampled."""
_MOST_ROUNDS = 40
_TOLERANCE = 2e-3
"""Of `drivers.scale_min` plus the wait itself: how far a usual wait may be from the wait that results."""
_UNNOTICED_SCALES = 0.01
"""A wait this short moves so few drivers that the quick formula will do."""


@dataclass(frozen=True, eq=False)
class UserEquilibrium:
    routes: Routes
    """Of the drivers who choose."""
    wait_min: Floats
    converged: bool
    """False if the search was stopped while waits and choices still disagreed."""
    find_days: Callable[[], list[StationDay]]
    chosen: Mapping[str, LocalChoices]
    local_km: float
    """What the local demand drives in a day."""
    options: StopOptions
    per_day: Floats
    """The trips' itineraries, with minutes that leave out waits and appeal, and the trips of their groups."""

    @cached_property
    def days(self) -> list[StationDay]:
        """For each station, with all drivers and visits."""
        return self.find_days()


class Equilibrium:
    """`share` of all trips are by drivers who choose. It remembers its last answer, and starts from there."""

    def __init__(self, traffic: Traffic, clock: Clock, visits: Visits | None, share: float = 1.0) -> None:
        self._traffic = traffic
        self._clock = clock
        self._share = share
        self._visits = visits
        self._timetable = Timetable(traffic, clock, visits)
        self._choices: _Choices | None = None

    def settle(
        self, stations: Mapping[str, Station], waits: WaitModel, others: Sequence[tuple[Routes, float]] = ()
    ) -> UserEquilibrium:
        """`others` are the routes of drivers who do not choose, each with its share of all trips.

        The equilibrium is found on the quick curves of the waits. Those are then corrected at each station's load,
        until the loads no longer move.
        """
        choices = self._choices_for(stations)

        def days_of(routes: Routes, chosen: Mapping[str, LocalChoices]) -> list[StationDay]:
            return self._timetable.days(blended([(routes, self._share), *others]), stations, chosen)

        least_min = math.inf
        for _ in range(_MOST_ROUNDS):
            checkpoint()
            now = choices.now(days_of)
            days = now.days
            sessions = np.array([day.sessions for day in days])
            if sessions.any() and (len(stations) > MANY_STATIONS or waits.hurried()):
                settled = choices.jump(WaitCurves(*waits.curves(stations, days, math.inf)), sessions)
                return replace(choices.now(days_of), converged=settled)
            settled = not sessions.any() or choices.move(WaitCurves(*waits.curves(stations, days, least_min)), sessions)
            if settled and sessions.any() and least_min == math.inf:
                least_min = _UNNOTICED_SCALES * self._traffic.drivers.scale_min
                settled = choices.move(WaitCurves(*waits.curves(stations, days, least_min)), sessions)
            if settled:
                break
        return replace(now, converged=settled, find_days=lambda: days)

    def _choices_for(self, stations: Mapping[str, Station]) -> "_Choices":
        """Appeal goes with a station's size, so it is kept apart from the legs, which are slow to list."""
        plain = {name: replace(station, appeal=1.0) for name, station in stations.items()}
        legs = legs_to(self._traffic, plain, priced=True)
        legs = legs if self._share else legs.of(legs.pair[:0])
        bonus_min = appeal_min(stations.values(), self._traffic.drivers.scale_min)
        if self._choices and self._choices.are_for(legs):
            self._choices.weigh(bonus_min)
        else:
            local = local_options(self._traffic, self._clock, self._visits, legs.nodes, list(plain.values()))
            self._choices = _Choices(legs, plain, self._share * trips_a_day(legs, self._clock), local, bonus_min)
        return self._choices


class _Choices:
    """The drivers' options and the waits that they expect. The options are listed afresh as those waits move."""

    def __init__(
        self, legs: LegTimes, stations: Mapping[str, Station], per_day: Floats, local: LocalOptions, appeal_min: Floats
    ) -> None:
        self._legs = legs
        self._stations = stations
        self._per_day = per_day
        self._all_local = local
        self._appeal_min = appeal_min
        self._scale_min = legs.traffic.drivers.scale_min
        self._samples: Floats | None = None
        self.wait_min = np.zeros(len(stations))
        self._listed_min: Floats = self.wait_min
        self._last_step_min = np.zeros(len(stations))
        self._list(self.wait_min)

    def are_for(self, legs: LegTimes) -> bool:
        old = self._legs
        same = zip((old.nodes, old.first_min, old.hop_min), (legs.nodes, legs.first_min, legs.hop_min), strict=True)
        return all(np.array_equal(*both) for both in same)

    def weigh(self, appeal_min: Floats) -> None:
        """Take up the stations' appeal as it is now."""
        self._listed_min = self._listed_min + (self._appeal_min - appeal_min)
        self._appeal_min = appeal_min
        local = replace(self._local.options, group=self._local.options.group + len(self._per_day))
        options = joined([self._options, local]) if len(local) else self._options
        per_day = np.concatenate([self._per_day, self._local.per_day])
        self._logit = Logit(options.with_stop_min(appeal_min), per_day, len(appeal_min), self._scale_min)

    def now(self, days_of: Callable[[Routes, Mapping[str, LocalChoices]], list[StationDay]]) -> UserEquilibrium:
        """The choices at the present waits."""
        of_trips, of_local = np.split(self._logit.shares(self.wait_min), [len(self._options)])
        routes = replace(self._routes, share=self._routes.share * np.append(of_trips, 1.0)[self._option])
        chosen = self._local.choices(of_local, len(self.wait_min))
        listed = self._local.km_per_day(of_local), self._options, self._per_day
        return UserEquilibrium(routes, self.wait_min, False, partial(days_of, routes, chosen), chosen, *listed)

    def jump(self, curves: WaitCurves, sessions: Floats) -> bool:
        """Go to the equilibrium among the options that are listed. False if over 2% of stops may lack a better one."""
        others = np.maximum(sessions - self._logit.sessions(self._logit.shares(self.wait_min)), 0)
        self.wait_min = self._logit.settle(curves, others, self.wait_min, 10 * _TOLERANCE * self._scale_min)
        sessions = self._logit.sessions(self._logit.shares(self.wait_min))
        return bool(sessions[self.wait_min > WINDOW_SCALES * self._scale_min].sum() <= 0.02 * sessions.sum())

    def move(self, curves: WaitCurves, sessions: Floats) -> bool:
        """Go to the equilibrium under `curves`, given all `sessions` at present. True if the waits were there."""
        before_min = self.wait_min
        others = np.maximum(sessions - self._logit.sessions(self._logit.shares(before_min)), 0)
        wait_min = self._logit.settle(curves, others, before_min, _TOLERANCE * self._scale_min / 20)
        drift_min = wait_min - self._listed_min
        if (np.abs(drift_min) <= SPARE_SCALES * self._scale_min).all():
            error_min = np.maximum(np.abs(wait_min - before_min), np.abs(curves.wait_min(sessions) - before_min))
            if (error_min <= _TOLERANCE * (self._scale_min + wait_min)).all():
                return True
            self.wait_min = wait_min
            return False
        # A long wait may only show that the way round it is not yet listed. So go there in steps, which grow while
        # they point the same way and shrink when they turn.
        last_min = self._last_step_min
        most_min = np.maximum(np.abs(last_min) * np.where(drift_min * last_min > 0, 3, 0.5), 3 * self._scale_min)
        self._last_step_min = np.clip(drift_min, -most_min, most_min)
        self.wait_min = np.maximum(self._listed_min + self._last_step_min, curves.wait_min(others))
        self._list(self.wait_min)
        return False

    def _list(self, wait_min: Floats) -> None:
        felt_min = wait_min + self._appeal_min
        try:
            options = list_options(self._legs, felt_min, self._samples, MOST_OPTIONS)
        except TooManyOptionsError:
            self._samples = MOST_OPTIONS * self._per_day / (self._per_day.sum() or 1)
            options = list_options(self._legs, felt_min, self._samples)
        self._options: StopOptions = options
        self._local: LocalOptions = self._all_local.likely(felt_min, self._scale_min)
        self._listed_min = wait_min
        self._routes, self._option = routes_of(self._legs, options, self._stations)
        self.weigh(self._appeal_min)
