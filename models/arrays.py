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


class CodedText(np.ndarray[Any, np.dtype[Any]]):
    """A column of text that remembers its few distinct values, which makes it several times quicker to store."""

    coding: tuple[NDArray[Any], Ints] | None = None
    """The values, and each row's position among them. An array that is made from this one has None."""


def coded_text(values: NDArray[Any], positions: Ints) -> CodedText:
    """`values[positions]`."""
    column = values[positions].view(CodedText)
    column.coding = values, positions
    return column


class Sink(Protocol):
    """Takes result rows as they are made. It adds `replication`, and `time` wherever there is a `slot`."""

    def write(self, table: str, columns: Columns, /) -> None: ...


def one_row(values: Mapping[str, float | str | bool]) -> Columns:
    return {key: np.array([value], dtype=object if isinstance(value, str) else None) for key, value in values.items()}


def matches(keys: Ints, sorted_keys: Ints) -> tuple[Ints, Ints]:
    """The positions of all equal elements of the two arrays."""
    first = np.searchsorted(sorted_keys, keys)
    counts = np.searchsorted(sorted_keys, keys, "right") - first
    left = np.repeat(np.arange(len(keys)), counts)
    return left, np.arange(len(left)) - np.repeat(np.cumsum(counts) - counts - first, counts)


def weighted_sample(sizes: Floats, most: int) -> tuple[Ints, Floats]:
    """At most so many rows, evenly spread, each with a chance that goes by its size; and how many each stands for."""
    chance = np.ones(len(sizes))
    if len(sizes) > most:
        descending = np.sort(sizes)[::-1]
        thresholds = descending[::-1].cumsum()[::-1][:most] / np.arange(most, 0, -1)
        chance = np.minimum(sizes / thresholds[np.argmax(descending[:most] <= thresholds)], 1)
    sample = np.flatnonzero(np.diff(np.floor(chance.cumsum() + 0.5), prepend=0) > 0)
    return sample, 1 / chance[sample]
