"""Whether the stations' loads keep the grid's limits on the AC power flow, and what they cost there."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import Clock
from roadwatt.models.errors import NoPlanError
from roadwatt.models.grid.feeder import Grid
from roadwatt.models.plan import GridForecast
from roadwatt.models.queues.days.day import StationDay
from roadwatt.planner.grid.ac_cuts import AcCuts
from roadwatt.planner.grid.feeder_day import FeederDay, every
from roadwatt.planner.grid.random_slots import ConfidenceCuts, RandomLoads, RandomSlots
from roadwatt.planner.problem import Cut

_TOLERANCE = 1e-9
_ON_A_LIMIT = 2e-3
"""A plan that leaves less than this fraction of a limit free sits on it."""
_WORTH_A_NOTE = 1e-3
"""The share of slots past a limit from which a plan speaks of them."""


@dataclass(frozen=True)
class GridVerdict:
    added: tuple[float, float]
    """As `FeederDay.added`."""
    limit: str
    """The limit that is passed by most, or else the nearest, as in "line 3-4 passes its rating"."""
    miss: float
    """The fraction by which it is passed: negative if it is kept, inf if there is no power flow."""

    @property
    def kept(self) -> bool:
        return self.miss <= _TOLERANCE


class GridCheck:
    """Judges `days`, one for each of `sites`: on the mean day, and in a share `confidence` of slots if that is given.

    Raises NoPlanError if the feeder's own load already breaks a limit.
    """

    def __init__(self, grid: Grid, clock: Clock, sites: list[str], confidence: float | None) -> None:
        self._grid = grid
        self._clock = clock
        self._sites = sites
        self._confidence = confidence
        self._day = FeederDay(grid, clock, sites, every(clock.slot_min))
        self._room = 0.0
        if confidence:
            limit, excess = self._slots.worst(np.zeros((self._slots.size, len(sites))))
            if excess > _TOLERANCE:
                raise NoPlanError(
                    f"No feasible plan: even without any station, {limit} more often than planner.grid_confidence "
                    f"({confidence:g}) allows. Lower that key, or ease the limit."
                )
            self._room = max(-excess, 0.0)

    def __call__(self, days: Sequence[StationDay]) -> GridVerdict:
        flows = self._day.solve(self._by_period(days))
        limit, miss = self._day.limits.worst(flows, self._day.limits.most)
        if not flows.converged.all():
            return GridVerdict((np.inf, np.inf), limit, miss)
        if self._confidence:
            random_limit, random_miss = self._slots.worst(self._random_kw(days))
            if random_miss > miss:
                limit = f"{random_limit} more often than planner.grid_confidence allows"
                miss = random_miss
        return GridVerdict(self._day.added(flows), limit, miss)

    def cuts(self, days: Sequence[StationDay]) -> Callable[[Floats], Cut | None]:
        """For siting: a cut for any mean powers that would fail with days shaped like these."""
        on_mean_day = AcCuts(self._day, self._by_period(days))
        if not self._confidence:
            return on_mean_day
        by_chance = ConfidenceCuts(self._slots, RandomLoads(self._slots, days), self._room)
        return lambda power_kw: on_mean_day(power_kw) or by_chance(power_kw)

    def forecast(self, days: Sequence[StationDay]) -> GridForecast:
        return self._day.forecast(self._day.solve(self._by_period(days)))

    def notes(self, days: Sequence[StationDay]) -> list[str]:
        """What the user should know of a finished plan: that it sits on a limit, and how often chance passes one."""
        notes = []
        verdict = self(days)
        idle_miss = self._day.limits.worst(self._day.base, self._day.limits.most)[1]
        if verdict.miss > max(-_ON_A_LIMIT, idle_miss + _TOLERANCE):
            notes.append(f"The plan sits on a limit of the grid: with a little more load, {verdict.limit}.")
        excess, which = self._slots.excess(self._random_kw(days))
        share = float((excess > _TOLERANCE).mean())
        if self._confidence:
            held = f"about {1 - share:.1%}" if share >= _WORTH_A_NOTE else "over 99.9%"
            notes.append(
                f"The grid's limits should hold in {held} of time slots; "
                f"planner.grid_confidence asks for {100 * self._confidence:g}%."
            )
        elif share >= _WORTH_A_NOTE:
            remedy = "Set planner.grid_confidence, to 0.99 say, for a plan that leaves room."
            if self._grid.protect:
                remedy = f"grid.protect will hold charging back then, which adds waiting. {remedy}"
            notes.append(
                f"The grid's limits hold on the mean day, but loads vary: in about {share:.1%} of time slots one "
                f"would be passed. At worst, {self._slots.describe(int(which[excess.argmax()]))}. {remedy}"
            )
        return notes

    @cached_property
    def _slots(self) -> RandomSlots:
        return RandomSlots(self._grid, self._clock, self._sites, self._confidence)

    def _by_period(self, days: Sequence[StationDay]) -> Floats:
        return self._day.periods.mean(np.column_stack([day.power_kw for day in days]))

    def _random_kw(self, days: Sequence[StationDay]) -> Floats:
        loads = RandomLoads(self._slots, days)
        return loads.at(loads.mean_kw)
