"""SimPy's environment, with events at absolute times and a fixed order among simultaneous ones."""

from collections.abc import Callable
from functools import partial
from heapq import heappush
from typing import Any

import simpy

FINISH, SLOT_END, DEPART, GIVE_UP, ARRIVE = range(5)
"""At one instant, in this order and then by trip number."""


class Signal(simpy.Event):
    """A timeout that `Timeline.push` schedules."""

    _ok = True
    _value = None
    callbacks: Any

    def __init__(self, callbacks: Any) -> None:
        self.callbacks = callbacks


class Timeline(simpy.Environment):
    """`Environment.schedule` takes a delay, and now + (time - now) is not always time."""

    def __init__(self) -> None:
        super().__init__()
        queue: list[Any] = self._queue
        self.push: Callable[[tuple[float, int, int, object]], None] = partial(heappush, queue)
        """Schedule (time, kind, trip, event)."""

    def run_slot(self, end_min: float) -> None:
        end = Signal([])
        self.push((end_min, SLOT_END, 0, end))
        self.run(until=end)

    def pending(self) -> list[object]:
        return [entry[3] for entry in self._queue]
