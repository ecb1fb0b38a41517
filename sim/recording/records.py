"""The flat records that cars leave behind: packed numbers, which numpy reads in bulk."""

from collections.abc import Callable
from struct import Struct, calcsize
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roadwatt.models.arrays import Columns

Log = list[bytes]
"""A record for each session, or for each trip."""

_INT, _FLOAT = "q", "d"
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
_CHARGE = {"kwh": _FLOAT, "minutes": _FLOAT, "soc": _FLOAT, "unit_kw": _FLOAT}
_TIMES = {"trip": _INT, "depart_min": _FLOAT, "arrive_min": _FLOAT, "wait_min": _FLOAT}
_WAY = {"pair": _INT, "vehicle": _INT, "routing": _INT, "km": _FLOAT, "stops": _INT}

SESSION, TRIP = np.dtype([*_STAY.items(), *_CHARGE.items()]), np.dtype([*_TIMES.items(), *_WAY.items()])

CHARGED, GAVE_UP, UNFINISHED = range(3)

FIRST_VISIT, FIRST_WARM_UP_VISIT, FIRST_WARM_UP_TRIP = 2**40, -(2**40), -(2**41)
"""A car's number tells what it is. Trips count from 0, and the cars of a warm-up have negative numbers."""


def _packers(own: dict[str, str], shared: dict[str, str]) -> tuple[Callable[..., bytes], Callable[..., bytes]]:
    """The second part of a record is the same for many cars, so it is packed once and passed as the last argument."""
    head, tail = "".join(own.values()), "".join(shared.values())
    return Struct(f"{head}{calcsize(tail)}s").pack, Struct(tail).pack


pack_session, pack_charge = _packers(_STAY, _CHARGE)
pack_trip, pack_way = _packers(_TIMES, _WAY)


def rows_of(log: Log, record: np.dtype[Any]) -> NDArray[Any]:
    return np.frombuffer(b"".join(log), record)


def columns_of(log: Log, record: np.dtype[Any]) -> Columns:
    """In order of the cars' numbers and then of the log."""
    rows = rows_of(log, record)
    order = np.argsort(rows["trip"] + np.linspace(0, 0.5, len(rows)))  # As a stable sort, but much quicker.
    return {field: rows[field][order] for field in record.names or ()}


def without_warm_up(columns: Columns) -> Columns:
    first = np.searchsorted(columns["trip"], 0)
    return {field: column[first:] for field, column in columns.items()}
