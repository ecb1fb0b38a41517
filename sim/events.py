"""SimPy's environment, with events at absolute times and a fixed order among simultaneous ones.

This is the only file that uses SimPy's private names.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from heapq import heapify, heappush
from itertools import chain, count, islice, repeat
from math import floor
from operator import itemgetter
from typing import Any

import simpy

FINISH, SLOT_END, BREAK_OR_REPAIR, DEPART, GIVE_UP, ARRIVE, SHARE = range(7)
"""At one instant, events come in this order and then by trip number."""

INSTANT_MIN = 1e-9
"""Times closer than this are the same but for rounding."""

_FIRST_SIGNAL = 2**50
"""Signals are numbered after all cars."""


class LightEvent:
    """Just what SimPy asks of an event. A subclass of `simpy.Event` would carry a dictionary for each car."""

    __slots__ = ("callbacks",)
    _ok = True
    callbacks: Any


class Signal(simpy.Event):
    """An event that has its callbacks from the start and cannot fail."""

    _ok = True
    _value = None
    callbacks: Any

    def __init__(self, *callbacks: Callable[["Signal"], None]) -> None:
        self.callbacks = list(callbacks)


Entry = tuple[float, int, int, Any]
"""An event's time, its kind, a number that orders it among those of that kind, and the event."""


class Timeline(simpy.Environment):
    """SimPy dispatches every event, and time passes a slot at a time.

    SimPy is slower the more events its queue holds, so it is handed each only when that is the next one due.
    `Environment.schedule` is not used because it takes a delay, and now + (time - now) is not always time.
    """

    _queue: list[Any]

    def __init__(self, slot_min: float, start_min: float = 0.0) -> None:
        super().__init__(float(start_min))
        self.slot_end_min = start_min
        self.due: list[Entry] = []
        """Events of the open slot that SimPy has yet to be handed. Add to it only before `run_slot`."""
        self._slot_min = slot_min
        self._later: defaultdict[int, list[Entry]] = defaultdict(list)
        self._unread: defaultdict[int, list[Iterable[Entry]]] = defaultdict(list)
        self.new_number: Callable[[], int] = count(_FIRST_SIGNAL).__next__
        """For an event that is no car's."""

    def at(self, entry: Entry) -> None:
        """Schedule an event."""
        if entry[0] <= self.slot_end_min:
            heappush(self._queue, entry)
        else:
            self._later[floor(entry[0] / self._slot_min)].append(entry)

    def at_each(self, minutes: Sequence[float], kind: int, numbers: Iterable[int], events: Iterable[object]) -> None:
        """Schedule many events, whose times are `minutes`, in rising order. Call it between slots.

        `events` is read only as their slots open. Cars that are made late take less memory, and stay in the cache.
        """
        entries = zip(minutes, repeat(kind), numbers, events, strict=False)
        first = 0
        while first < len(minutes):
            slot = floor(minutes[first] / self._slot_min)
            end = bisect_left(minutes, self.end_of(slot), first + 1)
            self._unread[slot].append(islice(entries, end - first))
            first = end

    def call_at(self, minute: float, kind: int, callback: Callable[[Signal], None]) -> None:
        self.at((minute, kind, self.new_number(), Signal(callback)))

    def cancel(self, event: object) -> None:
        """Take back an event of the open slot, if it is there. This is slow, and meant for what is rare."""
        for entries in (self._queue, self.due):
            entries[:] = [entry for entry in entries if entry[3] is not event]
        heapify(self._queue)

    def end_of(self, slot: int) -> float:
        return float((slot + 1) * self._slot_min)

    def open_slot(self, slot: int) -> None:
        self.slot_end_min = self.end_of(slot)
        # Rounding can file an event at a slot's edge under either neighbour.
        for near in (slot - 1, slot):
            self.due += chain(self._later.pop(near, ()), *self._unread.pop(near, ()))

    def run_slot(self) -> None:
        queue = self._queue
        due = self.due
        end = Signal()
        last: Entry = (self.slot_end_min, SLOT_END, 0, end)
        due.sort(key=itemgetter(0), reverse=True)  # Times alone sort faster, and leave only ties to the next line.
        due.sort(reverse=True)
        while due and due[0] > last:
            heappush(queue, due.pop(0))
        while due:
            if not queue or due[-1] < queue[0]:
                heappush(queue, due.pop())
            self.step()
        self.at(last)
        self.run(until=end)

    def pending(self) -> list[object]:
        """Every event that is yet to come."""
        for slot in sorted(self._unread):
            self._later[slot] += chain(*self._unread.pop(slot))
        return [entry[3] for entry in chain(self._queue, self.due, *self._later.values())]
