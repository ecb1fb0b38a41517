"""Keeps siting within the grid's limits on the AC flow, with each station drawing power at its own times of day."""

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.errors import NoPlanError
from roadwatt.models.grid.limits import COLLAPSE
from roadwatt.planner.grid.feeder_day import FeederDay
from roadwatt.planner.problem import Cut

_MARGIN = 1e-4
"""Of each limit. It leaves room for the stations' days to change shape as the shares do."""


class AcCuts:
    """`power_kw` has a row for each period and a column for each site; only the shape of each column is kept."""

    def __init__(self, day: FeederDay, power_kw: Floats) -> None:
        self._day = day
        drawn_kw = np.where(power_kw.any(axis=0), power_kw, power_kw.sum(axis=1, keepdims=True))
        self._shapes = drawn_kw / (day.periods.hours @ drawn_kw / 24)

    def __call__(self, power_kw: Floats) -> Cut | None:
        """The tangent of the limit that these mean powers pass by most, if they pass any."""
        day = self._day
        limits = self._day.limits
        point = np.maximum(power_kw, 0)
        while not (flows := day.solve(self._shapes * point)).converged.all():
            point = 0.8 * point
        stress = limits.stress(flows)
        excess = (stress - day.inside(_MARGIN, _MARGIN / 2)) / limits.scale
        period, limit = map(int, np.unravel_index(excess.argmax(), excess.shape))
        collapsed = bool((point < power_kw).any())
        if excess[period, limit] <= 0 and not collapsed:
            return None
        step_kw = 1e-5 * point.sum()
        nudged = day.solve(self._shapes[period] * (point - step_kw * np.eye(len(point))), period)
        slope = (stress[period, limit] - limits.stress(nudged)[:, limit]) / step_kw * day.attached.any(axis=1)
        constant = stress[period, limit] - day.inside(_MARGIN)[limit] - slope @ point
        if not constant + slope @ power_kw > 0:
            raise NoPlanError(f"No feasible plan: {COLLAPSE}. Raise grid.v_min_pu, or lower the demand.")
        size = np.abs(slope).max()
        return Cut(slope / size, float(constant / size), limits.describe(limit))
