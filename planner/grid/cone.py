"""The grid's cost for siting: the branch-flow model of radial feeders, relaxed to a second-order cone program."""

import math
import warnings
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from roadwatt.models.arrays import Floats
from roadwatt.models.errors import InputError, RoadwattError
from roadwatt.models.plan import Costs
from roadwatt.planner.grid.feeder_day import FeederDay
from roadwatt.planner.grid.radial import OFF_FEEDER, carrying_branches, refuse_unless_radial
from roadwatt.planner.problem import Cut

MARGIN = 2e-5
"""Siting aims this fraction inside each limit, so that the solvers' tolerances cannot carry it past."""


class BranchFlow:
    """The cone program for the sites' mean power `drawn`, per unit on `base_kw`. Variables have a row a period.

    A site draws its mean power times `shape`. Where a voltage is above 1 pu, the relaxation would burn power to lower
    it, so that side of the deviation follows the AC flow's tangent at no charging.
    """

    def __init__(self, day: FeederDay, shape: Floats, costs: Costs, drawn: Any) -> None:
        feeder = day.grid.feeder
        live = day.base.live
        hours = day.periods.hours
        self._day = day
        self.base_kw = base_kw(day)
        self._lines = lines = carrying_branches(feeder)
        rebase = self.base_kw / feeder.base_kva
        r, x = (sparse.diags(values[lines] * rebase) for values in (feeder.r_pu, feeder.x_pu))
        g, b = (sparse.diags(values[lines] / rebase / 2) for values in (feeder.g_pu, feeder.b_pu))
        buses = sparse.identity(len(live), format="csr")[:, live]
        tails = buses[feeder.tail[lines]]
        heads = buses[feeder.head[lines]]

        self._v = v = cp.Variable((len(hours), int(live.sum())))  # The squared voltage.
        p, q, current = (cp.Variable((len(hours), len(lines))) for _ in range(3))  # The current is squared too.
        v_tail = v @ (tails.T @ sparse.diags(feeder.ratio[lines] ** -2.0))
        v_head = v @ heads.T
        self._ends = (
            (p + v_tail @ g, q - v_tail @ b),
            (current @ r + v_head @ g - p, current @ x - v_head @ b - q),
        )
        (p_tail, q_tail), (p_head, q_head) = self._ends
        stations = shape[:, None] @ cp.reshape(drawn @ day.attached[:, live], (1, v.shape[1]), order="C")
        p_needed = p_tail @ tails + p_head @ heads + stations + self._own(day.own_kw - feeder.generation_kw)
        q_needed = q_tail @ tails + q_head @ heads + self._own(day.own_kvar - feeder.generation_kvar)
        standby = np.zeros(len(live), dtype=complex)
        np.add.at(standby, feeder.standby_bus, feeder.standby_admittance() * feeder.base_kva)
        p_needed += v @ sparse.diags(self._own(feeder.shunt_kw + standby.real))
        q_needed -= v @ sparse.diags(self._own(feeder.shunt_kvar + standby.imag))
        supplied = ~np.isnan(feeder.source_v_pu[live])
        substations = np.flatnonzero(supplied)
        others = np.flatnonzero(~supplied)
        self._imports = p_needed[:, substations], q_needed[:, substations]
        self._v_ends = v @ tails.T, v_head
        switch = feeder.is_switch[lines]
        self.physics = [
            v[:, substations] == np.tile(feeder.source_v_pu[feeder.substations] ** 2, (len(hours), 1)),
            p_needed[:, others] == 0,
            q_needed[:, others] == 0,
            v_head == v_tail - 2 * (p @ r + q @ x) + current @ (r @ r + x @ x),
        ]
        cone: tuple[Any, ...] = (current + v_tail, 2 * p, 2 * q, current - v_tail)
        if switch.any():
            self.physics.append(current[:, switch] == 0)  # It has no effect there, and must not be left free.
            cone = tuple(part[:, ~switch] for part in cone)
        self.physics.append(_cone(*cone))

        magnitude = cp.Variable((len(hours), len(others)))  # At most the voltage, and equal to it where that pays.
        self.deviation = [_cone(v[:, others] + 1, 2 * magnitude, v[:, others] - 1)]
        base_v_pu = day.base.v_pu[:, live][:, others]
        deviation = 1 - magnitude
        if (base_v_pu > 1).any():
            slopes = self._voltage_slopes(shape)[:, live][:, others].reshape(base_v_pu.size, -1)
            slopes = sparse.csr_matrix(slopes * (base_v_pu > 1).reshape(-1, 1))
            above = np.maximum(base_v_pu - 1, 0) + cp.reshape(slopes @ drawn, base_v_pu.shape, order="C")
            deviation = cp.maximum(deviation, above)
        loss_kwh = self.base_kw * cp.sum(hours @ (p_tail + p_head))
        if standby.real.any():
            loss_kwh += hours @ v @ standby.real[live]
        base_cost = costs.loss_per_kwh * day.base.loss_kw + costs.voltage_per_pu_hour * np.abs(base_v_pu - 1).sum(
            axis=1
        )
        self.cost = (
            costs.loss_per_kwh * loss_kwh + costs.voltage_per_pu_hour * cp.sum(hours @ deviation) - hours @ base_cost
        )

    def within(self, most: Floats) -> list[Any]:
        """The limits that load pushes against."""
        limits = self._day.limits
        constraints = [self._v >= np.tile(most[limits.low_voltage] ** 2, (self._v.shape[0], 1))]
        periods = self._v.shape[0]
        feeder = self._day.grid.feeder
        for imported, limit in zip(self._imports, (most[limits.import_kw], most[limits.import_kvar]), strict=True):
            if np.isfinite(limit).all():
                constraints.append(imported <= np.tile(limit / self.base_kw, (periods, 1)))
        ratings = most[limits.ratings][self._lines] / self.base_kw
        rated_v_pu = feeder.tail_rated_v_pu[self._lines], feeder.head_rated_v_pu[self._lines]
        for (p, q), v, end_v_pu in zip(self._ends, self._v_ends, rated_v_pu, strict=True):
            if (rated := np.isfinite(ratings) & np.isnan(end_v_pu)).any():
                constraints.append(_cone(np.tile(ratings[rated], (periods, 1)), p[:, rated], q[:, rated]))
            if (rated := np.isfinite(ratings / end_v_pu)).any():
                # The squared power, in units of the rated current, is at most the squared voltage.
                per_rating = sparse.diags(2 * end_v_pu[rated] / ratings[rated])
                power = p[:, rated] @ per_rating, q[:, rated] @ per_rating
                constraints.append(_cone(v[:, rated] + 1, *power, v[:, rated] - 1))
        return constraints

    def _own(self, kw: Floats) -> Floats:
        return kw[..., self._day.base.live] / self.base_kw

    def _voltage_slopes(self, shape: Floats) -> Floats:
        """By period, bus and site."""
        day = self._day
        step = 1e-5
        nudges = np.eye(len(day.attached)) * step * self.base_kw
        return np.stack([day.solve(np.outer(shape, kw)).v_pu - day.base.v_pu for kw in nudges], axis=2) / step


class ConeCost:
    """Prices the sites' mean power. Whether that keeps the limits is asked of the AC flow, which is quicker."""

    def __init__(self, day: FeederDay, shape: Floats, costs: Costs) -> None:
        refuse_unless_radial(day.grid.feeder)
        self.day = day
        self.shape = shape
        self._on_feeder = day.attached.any(axis=1)
        self._wanted = cp.Parameter(len(day.attached))
        self._drawn = cp.Variable(len(day.attached))
        self._model = model = BranchFlow(day, shape, costs, self._drawn)
        self._cost_scale = 1 + costs.loss_per_kwh * model.base_kw + costs.voltage_per_pu_hour
        constraints = [self._drawn == self._wanted, *model.physics, *model.deviation]
        self._pricing = cp.Problem(cp.Minimize(model.cost / self._cost_scale), constraints)

    def __call__(self, power_kw: Floats) -> tuple[float, Cut]:
        power_kw = np.maximum(power_kw, 0) * self._on_feeder
        self._wanted.value = power_kw / self._model.base_kw
        limit, excess = self._nearest_limit(power_kw)
        problem, scale = (self._shedding, self._model.base_kw) if excess > 0 else (self._pricing, self._cost_scale)
        value = scale * _solve(problem)
        slope = -scale / self._model.base_kw * problem.constraints[0].dual_value * self._on_feeder
        constant = value - float(slope @ power_kw)
        if excess <= 0:
            return value, Cut(slope, constant)
        if value < 1e-8 * scale:
            raise InputError(
                f"grid: the planner's cone relaxation is not exact on this feeder, and misses that {limit}. "
                f"Ease that limit. {OFF_FEEDER}"
            )
        return math.inf, Cut(slope, constant, self._nearest_limit(self._drawn.value * scale)[0])

    def _nearest_limit(self, power_kw: Floats) -> tuple[str, float]:
        flows = self.day.solve(np.outer(self.shape, power_kw))
        return self.day.limits.worst(flows, self.day.inside(MARGIN, MARGIN / 2))

    @cached_property
    def _shedding(self) -> Any:
        """The least power to take away so that the limits hold."""
        shed = cp.Variable(self._drawn.size, nonneg=True)
        constraints = [self._drawn + shed == self._wanted, *self._model.physics]
        return cp.Problem(cp.Minimize(cp.sum(shed)), constraints + self._model.within(self.day.inside(MARGIN)))


def base_kw(day: FeederDay) -> float:
    """A power of the size of the feeder's flows, which conditions the program better than the file's base."""
    feeder = day.grid.feeder
    return float(np.abs(day.own_kw).sum(axis=1).max() + np.abs(feeder.generation_kw).sum()) or feeder.base_kva


def _cone(bound: Any, *parts: Any) -> Any:
    """Entry by entry, the norm of `parts` is at most `bound`."""
    return cp.SOC(cp.vec(bound, order="C"), cp.vstack([cp.vec(part, order="C") for part in parts]), axis=0)


def _solve(problem: Any) -> float:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            # Clarabel's "almost solved" is accepted, so hold it to a tolerance far below any gap that is reported.
            almost = dict.fromkeys(("reduced_tol_gap_abs", "reduced_tol_gap_rel", "reduced_tol_feas"), 1e-6)
            problem.solve(solver=cp.CLARABEL, direct_solve_method="qdldl", **almost)
        status = problem.status
    except cp.SolverError:
        status = "numerical trouble"
    if status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise RoadwattError(f"Clarabel could not solve the feeder's cone program: {status}. Check the grid's units.")
    return float(problem.value)
