"""Units that fail and are repaired."""

from bisect import bisect_left
from collections import Counter
from functools import lru_cache, partial

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.streams import Streams
from roadwatt.sim.events import BREAK_OR_REPAIR, Signal, Timeline
from roadwatt.sim.stations.station import LiveStation

_DRAWS_AT_ONCE = 32


class Breakdowns:
    """Each unit fails and is repaired on its own, after exponential times, in the steady state from the start."""

    def __init__(self, name: str, live: LiveStation, streams: Streams, timeline: Timeline, end_min: float) -> None:
        """Nothing is scheduled after `end_min`."""
        self._end_min = end_min
        self._name = name
        self._live = live
        self._kws = live.units.kws
        self._streams = streams
        self._timeline = timeline
        uptime = live.station.uptime
        self._repair_min = 60 * live.station.repair_hours
        self._working_min = self._repair_min * uptime / (1 - uptime)
        self._block = lru_cache(16)(self._draw_block)
        self._drawn = Counter[int]()
        first = np.concatenate([self._block(kw, 0)[:, :2] for kw in dict.fromkeys(self._kws)])
        broken = np.exp(-first[:, 0]) >= uptime
        change_min = timeline.now + np.where(broken, self._repair_min, self._working_min) * first[:, 1]
        live.break_idle_units(np.flatnonzero(broken).tolist(), timeline.now)
        for unit in np.flatnonzero(change_min <= end_min).tolist():
            timeline.call_at(change_min.item(unit), BREAK_OR_REPAIR, partial(self._change, unit))

    def _change(self, unit: int, _: Signal) -> None:
        now = self._timeline.now
        if unit in self._live.units.broken:
            self._live.repair_unit(unit, now)
            next_min = now + self._working_min * self._draw(unit)
        else:
            self._live.break_unit(unit, now)
            next_min = now + self._repair_min * self._draw(unit)
        if next_min <= self._end_min:
            self._timeline.call_at(next_min, BREAK_OR_REPAIR, partial(self._change, unit))

    def _draw(self, unit: int) -> float:
        """A unit's draws go by its power and its place among its like, so adding a unit changes no other's."""
        kw = self._kws[unit]
        block, column = divmod(2 + self._drawn[unit], _DRAWS_AT_ONCE)
        self._drawn[unit] += 1
        return self._block(kw, block).item(unit - bisect_left(self._kws, kw), column)

    def _draw_block(self, kw: float, block: int) -> Floats:
        generator = self._streams.generator("units", self._name, f"{kw:g}", block)
        return generator.standard_exponential((self._kws.count(kw), _DRAWS_AT_ONCE))
