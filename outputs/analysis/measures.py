"""What a measure is: how it is named, estimated over replications, and put into words. `catalogue` lists them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.outputs.analysis.intervals import Estimate, Range, estimate, known
from roadwatt.outputs.words import noun_for, with_interval
from roadwatt.outputs.words import wait_words as wait_words

if TYPE_CHECKING:
    import pandas as pd

MONEY = "{money}"
"""In a unit, stands for the scenario's currency."""
NO_CURRENCY = "money units"


@dataclass(frozen=True)
class Caveat:
    """Makes a measure appear beside the figures that would mislead without it."""

    qualifies: tuple[str, ...]
    """The columns of those figures."""
    phrase: str
    """Completes "This leaves out ...". `{}` is the mean with its unit, and `{a_stop}` the minutes for each stop."""
    verb: str = "leaves out"
    usual: float = 0.0
    slack: float = 1e-9
    """Nothing is said while the mean is this close to `usual`."""
    unless: str = ""
    """Nor where this column is above 0."""


@dataclass(frozen=True)
class Measure:
    column: str
    title: str
    unit: str = ""
    """`%` stands for a column that holds a fraction, and `MONEY` for the currency."""
    digits: int = 3
    noun: str = ""
    """What is counted, in the singular, if the measure is a count."""
    within: Range = "non-negative"
    earns: bool = False
    """A cost that can fall below 0 where energy is sold."""
    of_stops: bool = False
    """A statistic of the charging stops, which means nothing where there are none."""
    caveat: Caveat | None = None
    shown: Literal["listed", "worded", "detail"] = "listed"
    """A `listed` measure needs no other code: every job gives it, unless it is 0. A `worded` one has sentences and
    columns of its own. A `detail` is only in the report's table of every measure."""
    topic: str = "Also"
    """The finding that it belongs to."""
    currency: str = ""

    @property
    def is_money(self) -> bool:
        return MONEY in self.unit

    @property
    def label(self) -> str:
        """For an axis, which always names a unit."""
        unit = self.unit.replace(MONEY, self.currency or NO_CURRENCY) or ("count" if self.noun else "")
        return f"{self.title} ({unit})" if unit else self.title

    @property
    def heading(self) -> str:
        """For a table, where counts need no unit."""
        unit = self._unit_words
        if unit.startswith("a "):
            return f"{self.title} {unit}"
        return f"{self.title} ({unit})" if unit else self.title

    def of(self, rows: "pd.DataFrame") -> Estimate:
        """The mean of the column over the rows, with its 95% interval."""
        within = "any" if self.earns and occurs(rows, "sold_kwh") else self.within
        counted = "sessions" if self.of_stops else "slots"
        trials = float(np.nansum(_values(rows, counted))) if within == "share" and counted in rows else 0
        return estimate(_values(rows, self.column), within, trials)

    def applies(self, rows: "pd.DataFrame") -> bool:
        if self.of_stops and "sessions" in rows and not occurs(rows, "sessions"):
            return False
        return has(rows, self.column)

    def in_unit(self, value: "pd.DataFrame | Estimate | float") -> Estimate:
        """As `label` and `heading` name it: a fraction becomes a percentage."""
        return self._estimate(value).times(100 if self.unit == "%" else 1)

    def cell(self, value: "pd.DataFrame | Estimate | float", digits: int | None = None) -> str:
        """For a table whose heading gives the unit."""
        if not isinstance(value, Estimate | float | int) and not self.applies(value):
            return "-"
        return with_interval(self.in_unit(value), digits=digits or self.digits)

    def say(self, value: "pd.DataFrame | Estimate | float") -> str:
        """For a sentence: `12.3 min (11.9 to 12.7)`, `1 charging stop`."""
        own = self._estimate(value)
        if self.of_stops and self.unit == "min":
            return wait_words(own)
        noun = noun_for(own.mean, self.noun) if self.noun else ""
        # Three decimals of money would read as thousands in much of the world.
        digits = min(self.digits, 3) if self.is_money and abs(own.mean) < 10 else self.digits
        return with_interval(own, f"{noun} {self._unit_words}".strip(), digits)

    @property
    def _unit_words(self) -> str:
        return self.unit.replace(MONEY, self.currency or NO_CURRENCY)

    def _estimate(self, value: "pd.DataFrame | Estimate | float") -> Estimate:
        if isinstance(value, float | int):
            return known(value)
        return value if isinstance(value, Estimate) else self.of(value)


def has(rows: "pd.DataFrame", column: str) -> bool:
    return column in rows and not np.isnan(_values(rows, column)).all()


def occurs(rows: "pd.DataFrame", column: str) -> bool:
    """Whether the column is ever more than rounding."""
    return column in rows and bool((np.abs(_values(rows, column)) > 1e-9).any())


def _values(rows: "pd.DataFrame", column: str) -> Floats:
    """On the few rows of a point or a station, NumPy is several times as quick as pandas."""
    return np.asarray(rows[column].to_numpy(), dtype=np.float64)
