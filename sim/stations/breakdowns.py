"""Units that fail and are repaired."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import count

from roadwatt.models.arrays import Floats
from roadwatt.models.streams import Streams
from roadwatt.sim.events import BREAK_OR_REPAIR, Signal, Timeline
from roadwatt.sim.stations.station import LiveStation

_DRAWS_AT_ONCE = 32


class Breakdowns:
    """Each unit fails and is repaired on its own, after exponential times, in the steady state from the start."""

    def __init__(self, name: str, live: LiveStation, streams: Streams, timeline: Timeline) -> None:
        self._name = name
        self._live = live
        self._kws = live.units.kws
        self._streams = streams
        self._timeline = timeline
        uptime = live.station.uptime
        self._repair_min = 60 * live.station.repair_hours
        self._working_min = self._repair_min * uptime / (1 - uptime)
        self._block = lru_cache(16)(self._draw_block)
        self._draws = [self._draws_of(unit) for unit in range(len(self._kws))]
        for unit, draws in enumerate(self._draws):
            if math.exp(-next(draws)) < uptime:
                self._await_failure(unit)
            else:
                self._fail(unit)

    def _fail(self, unit: int, _: Signal | None = None) -> None:
        now = self._timeline.now
        self._live.break_unit(unit, now)
        back_min = now + self._repair_min * next(self._draws[unit])
        self._timeline.call_at(back_min, BREAK_OR_REPAIR, partial(self._repair, unit))

    def _repair(self, unit: int, _: Signal) -> None:
        self._live.repair_unit(unit, self._timeline.now)
        self._await_failure(unit)

    def _await_failure(self, unit: int) -> None:
        fails_min = self._timeline.now + self._working_min * next(self._draws[unit])
        self._timeline.call_at(fails_min, BREAK_OR_REPAIR, partial(self._fail, unit))

    def _draws_of(self, unit: int) -> Iterator[float]:
        """A unit's draws go by its power and its place among its like, so adding a unit changes no other's."""
        kw = self._kws[unit]
        for block in count():
            yield from self._block(kw, block)[unit - bisect_left(self._kws, kw)].tolist()

    def _draw_block(self, kw: float, block: int) -> Floats:
        generator = self._streams.generator("units", self._name, f"{kw:g}", block)
        return generator.standard_exponential((self._kws.count(kw), _DRAWS_AT_ONCE))
