"""The flat records that cars leave behind: packed numbers, which numpy reads in bulk."""

from collections.abc import Callable
from struct import Struct, calcsize
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roadwatt.models.arrays import Columns

Log = list[bytes]
"""A record for each session, or for each trip."""

_INT = "q"
_FLOAT = "d"
"""Both `struct` and numpy know these codes."""
_STAY = {
    "trip": _INT,
    "station": _INT,
    "outcome": _INT,
    "arrive_min": _FLOAT,
    "start_min": _FLOAT,
    "end_min": _FLOAT,
    "line_min": _FLOAT,
    "held_up": _FLOAT,
}
_CHARGE = dict.fromkeys(("kwh", "minutes", "soc", "unit_kw", "short_kwh", "idle_min"), _FLOAT)
"""`short_kwh` is what the car wanted and did not get. `idle_min` is NaN unless it stays for a given time."""
_TIMES = {"trip": _INT, "depart_min": _FLOAT, "arrive_min": _FLOAT, "wait_min": _FLOAT}
_WAY = {"pair": _INT, "vehicle": _INT, "routing": _INT, "km": _FLOAT, "stops": _INT}

SESSION = np.dtype([*_STAY.items(), *_CHARGE.items()])
TRIP = np.dtype([*_TIMES.items(), *_WAY.items()])

CHARGED, GAVE_UP, UNFINISHED, LOST = range(4)

FIRST_VISIT = 2**40
FIRST_WARM_UP_VISIT = -(2**40)
FIRST_WARM_UP_TRIP = -(2**41)
"""A car's number tells what it is. Trips count from 0, and the cars of a warm-up have negative numbers."""


def car_name(number: int) -> str:
    """As a policy sees it, with the number that `sessions` gives it."""
    if number >= 0:
        return f"visit {number - FIRST_VISIT}" if number >= FIRST_VISIT else f"trip {number}"
    if number > FIRST_WARM_UP_VISIT:
        return f"warm-up visit {number - FIRST_WARM_UP_VISIT}"
    return f"warm-up trip {number - FIRST_WARM_UP_TRIP}"


def _packers(own: dict[str, str], shared: dict[str, str]) -> tuple[Callable[..., bytes], Callable[..., bytes]]:
    """The second part of a record is the same for many cars, so it is packed once and passed as the last argument."""
    head = "".join(own.values())
    tail = "".join(shared.values())
    return Struct(f"{head}{calcsize(tail)}s").pack, Struct(tail).pack


pack_session, pack_charge = _packers(_STAY, _CHARGE)
pack_trip, pack_way = _packers(_TIMES, _WAY)


class Records:
    """Those of one kind. Cars append theirs to `log`."""

    def __init__(self, record: np.dtype[Any]) -> None:
        self.log: Log = []
        self._record = record
        self._blocks = list[bytes]()
        self._in_blocks = 0

    def __len__(self) -> int:
        return self._in_blocks + len(self.log)

    def join(self) -> None:
        """Make one block of the log. Done each slot, this lets the next records reuse memory that is in the cache."""
        self._blocks.append(b"".join(self.log))
        self._in_blocks += len(self.log)
        self.log.clear()

    def rows(self) -> NDArray[Any]:
        return np.frombuffer(b"".join([*self._blocks, *self.log]), self._record)

    def take_columns(self) -> Columns:
        """Remove the records, and return them in order of the cars' numbers and then of the log."""
        rows = self.rows()
        self._blocks = []
        self._in_blocks = 0
        self.log.clear()
        order = np.argsort(rows["trip"] + np.linspace(0, 0.5, len(rows)))  # As a stable sort, but much quicker.
        return {field: rows[field][order] for field in self._record.names or ()}


def without_warm_up(columns: Columns) -> Columns:
    first = np.searchsorted(columns["trip"], 0)
    return {field: column[first:] for field, column in columns.items()}
