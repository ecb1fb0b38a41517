"""The waits at which drivers' choices bring about those very waits: a stochastic user equilibrium (Sheffi 1985).

With waits w, a group's trips q spread over its itineraries in proportion to exp(-T / scale). The equilibrium is the
minimum of a convex function of w (the dual of Fisk 1980), which Newton's method finds in a few steps:

    sum over groups of q scale log(sum of exp(-T / scale))  +  sum over stations of the integral of sessions(w) dw
"""

from functools import cached_property
from typing import Any

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.traffic.choice.options import StopOptions
from roadwatt.models.traffic.leg_costs import NO_STOP

_LEAST_RISE_MIN = 1e-7
_MOST_DENSE = 500
"""Stations. With more, a step is found by conjugate gradients."""


class WaitCurves:
    """Each station's mean wait against its sessions a day: linear between rising points, and beyond them."""

    def __init__(self, sessions: Floats, wait_min: Floats) -> None:
        self._sessions = sessions
        rises = np.maximum(np.diff(np.maximum.accumulate(wait_min, axis=1)), _LEAST_RISE_MIN)
        self._wait_min = np.cumsum(np.column_stack([wait_min[:, 0], rises]), axis=1)
        self._slopes = rises / np.diff(sessions)
        areas = rises * (sessions[:, 1:] + sessions[:, :-1]) / 2
        self._areas = np.cumsum(areas, axis=1) - areas

    def wait_min(self, sessions: Floats) -> Floats:
        at = _pieces(self._sessions, sessions)
        return np.asarray(self._wait_min[at] + self._slopes[at] * (sessions - self._sessions[at]))

    def inverse(self, wait_min: Floats) -> tuple[Floats, Floats, float]:
        """The sessions that give these waits, the curves' slopes there, and the integral of sessions over the waits."""
        at = _pieces(self._wait_min, wait_min)
        rise_min = wait_min - self._wait_min[at]
        sessions = self._sessions[at] + rise_min / self._slopes[at]
        area = self._areas[at] + rise_min * (sessions + self._sessions[at]) / 2
        return sessions, self._slopes[at], float(area.sum())


def _pieces(points: Floats, values: Floats) -> tuple[Ints, Ints]:
    return np.arange(len(values)), (points[:, 1:-1] <= values[:, None]).sum(axis=1)


class Logit:
    """Drivers who choose among `options`. `per_day` is the trips of each group."""

    def __init__(self, options: StopOptions, per_day: Floats, stations: int, scale_min: float) -> None:
        from scipy import sparse

        self._minutes = options.minutes
        self._scale_min = scale_min
        self._firsts = np.flatnonzero(np.diff(options.group, prepend=-1))
        self._counts = np.diff(self._firsts, append=len(options))
        self._group_per_day = per_day[options.group[self._firsts]]
        self._per_day = per_day[options.group]
        used = options.stops != NO_STOP
        entries = (np.ones(used.sum()), options.stops[used], np.append(0, np.cumsum(used.sum(axis=1))))
        self._stops: Any = sparse.csr_matrix(entries, shape=(len(options), stations))

    def shares(self, wait_min: Floats) -> Floats:
        """Of its group's trips, for each itinerary."""
        return self._choose(wait_min)[0]

    def settle(
        self, curves: WaitCurves, others: Floats, wait_min: Floats, tolerance_min: float, steps: int = 60
    ) -> Floats:
        """The waits at equilibrium, starting from `wait_min`. `others` is the sessions a day of all other drivers."""
        if not len(self._minutes):
            return curves.wait_min(others)
        shares, value = self._choose(wait_min)
        first_guess = np.minimum(curves.wait_min(others + self.sessions(shares)), wait_min + self._scale_min)
        if np.abs(first_guess - wait_min).max() <= min(tolerance_min, self._scale_min / 2):
            return first_guess
        wait_min = np.maximum(first_guess, curves.wait_min(others))
        shares, value = self._choose(wait_min)
        for _ in range(steps):
            coming = others + self.sessions(shares)
            if (np.abs(curves.wait_min(coming) - wait_min) <= tolerance_min + 1e-6 * wait_min).all():
                break
            needed, slopes, area = curves.inverse(wait_min)
            step_min = self._step_min(self._response(shares), 1 / slopes, coming - needed)
            least = value + area - others @ wait_min
            for part in 0.5 ** np.arange(40):
                # A falling wait follows its curve, since the tangent soon goes below 0.
                along = np.minimum(curves.wait_min(np.maximum(needed + part * step_min / slopes, 0)), wait_min)
                tried = np.where(
                    step_min < 0, np.maximum(wait_min + part * step_min, along), wait_min + part * step_min
                )
                shares, value = self._choose(tried)
                if value + curves.inverse(tried)[2] - others @ tried <= least + 1e-13 * abs(least):
                    break
            wait_min = tried
        return wait_min

    def _choose(self, wait_min: Floats) -> tuple[Floats, float]:
        """The shares, and the groups' part of the convex function."""
        total_min = self._minutes + self._stops @ wait_min
        if not len(total_min):
            return total_min, 0.0
        least_min = np.minimum.reduceat(total_min, self._firsts)
        weights = np.exp((np.repeat(least_min, self._counts) - total_min) / self._scale_min)
        sums = np.add.reduceat(weights, self._firsts)
        value = self._group_per_day @ (self._scale_min * np.log(sums) - least_min)
        return weights / np.repeat(sums, self._counts), float(value)

    def sessions(self, shares: Floats) -> Floats:
        """A day, at each station."""
        return np.asarray(self._by_station @ (shares * self._per_day))

    def _step_min(self, response: Any, diagonal: Floats, excess: Floats) -> Floats:
        if len(excess) <= _MOST_DENSE:
            return np.linalg.solve(response.toarray() / self._scale_min + np.diag(diagonal), excess)
        from scipy.sparse import diags
        from scipy.sparse.linalg import cg

        matrix = response / self._scale_min + diags(diagonal)
        return np.asarray(cg(matrix, excess, maxiter=200, M=diags(1 / matrix.diagonal()))[0])

    def _response(self, shares: Floats) -> Any:
        """How many sessions each station loses for `scale_min` more of waiting at each, as a sparse matrix."""
        from scipy import sparse

        weighted = self._stops.copy()
        weighted.data = np.repeat(shares * np.sqrt(self._per_day), np.diff(weighted.indptr))
        rows = np.append(weighted.indptr[self._firsts], weighted.nnz)
        by_group = sparse.csr_matrix((weighted.data, weighted.indices, rows), (len(self._firsts), weighted.shape[1]))
        by_group = by_group.copy()
        by_group.sum_duplicates()
        weighted.data = np.repeat(shares * self._per_day, np.diff(weighted.indptr))
        return self._by_station @ weighted - by_group.T @ by_group

    @cached_property
    def _by_station(self) -> Any:
        return self._stops.T.tocsr()
