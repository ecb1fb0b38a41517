"""A programme, the problem that it answers, and what it spends."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.planner.programme.stage import Stage

CENT = 0.005
"""Spending may pass a budget by rounding alone."""


@dataclass(frozen=True, eq=False)
class Programme:
    added: Ints
    """By stage and plot: the units that stand beyond the existing ones. They never fall."""
    kind: Ints
    """By plot: the type of all those units."""
    gap: float | None = None
    """Proven, as a fraction of the estimated score."""


@dataclass(frozen=True, eq=False)
class Brief:
    """Some stages that are to be planned together."""

    stages: Sequence[Stage]
    budgets: Floats
    """For each, the most that it and those before it may spend together."""
    low: Ints
    high: Ints
    """By stage and plot, the fewest and the most added units."""
    kind: Ints
    """By plot: the type that it must have, or -1."""

    @cached_property
    def width(self) -> int:
        return int(self.high.max(initial=0)) + 1

    def most(self, kind: Ints) -> Ints:
        """`high` for these types. What a later stage has no room for cannot be built earlier."""
        most = np.minimum(self.high, [stage.most_added(kind) for stage in self.stages])
        return np.minimum.accumulate(most[::-1])[::-1]

    def capital(self, kind: Ints) -> Floats:
        """By stage, plot and added units, at that stage's prices."""
        return np.array([stage.capital(kind, self.width) for stage in self.stages])

    def alone(self, stage: int) -> "Brief":
        own = slice(stage, stage + 1)
        return replace(self, stages=self.stages[own], budgets=self.budgets[own], low=self.low[own], high=self.high[own])


def spent_so_far(capital: Floats, added: Ints) -> Floats:
    """By the end of each stage. Each pays its own prices for what it adds."""
    before = np.vstack([np.zeros_like(added[:1]), added[:-1]])
    now, then = (np.take_along_axis(capital, own[..., None], axis=2) for own in (added, before))
    return np.cumsum((now - then).sum(axis=(1, 2)))
