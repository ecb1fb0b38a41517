"""The fields of one rate of the Utility Rate Database, checked as they are taken."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from roadwatt.models.arrays import Ints
from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.text import Remarks, shown
from roadwatt.scenarios.schema import limits


class RateFields:
    """Names are matched in any letter case, as the database's versions differ in it. Null counts as left out."""

    def __init__(self, values: object, place: str, remarks: Remarks) -> None:
        if not isinstance(values, dict):
            raise InputError(f"{place}: must be a mapping of fields, not {shown(values)}.")
        self.place = place
        self.remarks = remarks
        self.left = {_printable(name).lower(): value for name, value in values.items() if value not in (None, "", [])}
        """Those that have not been taken yet."""

    def error(self, name: str, message: str) -> InputError:
        return InputError(f"{self.place}, {name}: {message}")

    def warn(self, name: str, message: str) -> None:
        self.remarks.warnings.append(f"{self.place}, {name}: {message}")

    def text(self, name: str, default: str = "") -> str:
        return _printable(str(self.left.pop(name, default)))

    def number(self, name: str, default: float = 0.0, low: float = -limits.MAGNITUDE) -> float:
        return self._checked(name, self.left.pop(name), low) if name in self.left else default

    def items(self, name: str, most: int) -> list[Any]:
        values = self.left.pop(name, [])
        if not isinstance(values, list):
            raise self.error(name, f"must be a list, not {shown(values)}.")
        limits.within(len(values), most, "entries", f"{self.place}, {name}")
        return values

    def monthly(self, name: str) -> list[float]:
        """A number for each month, or none. True and false count as 1 and 0."""
        values = self.items(name, 12)
        if len(values) not in (0, 12):
            raise self.error(name, f"must have a value for each of the 12 months, not {len(values)}.")
        return [float(own or 0) if isinstance(own, bool | None) else self._checked(name, own) for own in values]

    def periods(self, name: str, shape: tuple[int, ...], count: int) -> Ints:
        """A schedule of period numbers below `count`. It may be left out if there is only one period."""
        if name not in self.left and count == 1:
            return np.zeros(shape, dtype=np.int64)
        wanted = " x ".join(map(str, shape))
        if name not in self.left:
            raise self.error(name, f"is missing. It says when each of the {count} periods holds ({wanted} numbers).")
        values = np.zeros(0)
        with suppress(ValueError, TypeError, OverflowError):
            values = np.array(self.left.pop(name), dtype=np.float64)
        if values.shape != shape:
            raise self.error(name, f"must be {wanted} period numbers.")
        if (unknown := ~np.isin(values, np.arange(count))).any():
            raise self.error(name, f"names period {values[unknown][0]:g}, but the periods are 0 to {count - 1}.")
        return values.astype(np.int64)

    def _checked(self, name: str, value: object, low: float = -limits.MAGNITUDE) -> float:
        number = math.nan
        if isinstance(value, str | int | float) and not isinstance(value, bool):
            with suppress(ValueError, OverflowError):
                number = float(value)
        if name == "max" and number >= limits.MAGNITUDE:  # NREL's tools write 1e38 for a tier without end.
            return math.inf
        if not low <= number <= limits.MAGNITUDE:
            raise self.error(name, f"must be a number{' of 0 or more' if low == 0 else ''}, not {shown(value)}.")
        return number


def _printable(text: str) -> str:
    """On one line and without control codes, since it goes into messages."""
    return "".join(letter if letter.isprintable() else " " for letter in text[:1000]).strip()
