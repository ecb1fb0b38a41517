"""The stages in which a network is built."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from roadwatt.models.finance.settings import YEAR_DAYS


@dataclass(frozen=True)
class Rollout:
    years: tuple[int, ...]
    until: int
    budgets: tuple[float, ...]
    changes: tuple[Mapping[str, Any], ...]
    """For each stage, the values of the dotted keys that differ from the scenario's."""

    def discounted_days(self, rate: float) -> list[float]:
        """For each stage, what a cost for a day sums to, as of the first year."""
        return [
            YEAR_DAYS * sum((1 + rate) ** (self.years[0] - year) for year in range(first, end))
            for first, end in pairwise((*self.years, self.until))
        ]
