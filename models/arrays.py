"""Array types shared by every folder."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Columns = Mapping[str, NDArray[Any]]
"""Rows of a result table as arrays of one length. Text is an object array; a missing number is NaN."""


class Sink(Protocol):
    """Takes result rows as they are made. It adds `replication`, and `time` wherever there is a `slot`."""

    def write(self, table: str, columns: Columns, /) -> None: ...


def one_row(values: Mapping[str, float | str | bool]) -> Columns:
    return {key: np.array([value], dtype=object if isinstance(value, str) else None) for key, value in values.items()}
