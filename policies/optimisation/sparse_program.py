"""A linear program that is put together from blocks of columns and rows, and solved by HiGHS."""

import math

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.errors import RoadwattError

Shape = int | tuple[int, ...]


class SparseProgram:
    """Minimise costs @ x with low <= x <= high and row_low <= matrix @ x <= row_high.

    Those arrays may be edited in place. The solver sees the costs in units of `usual_cost`, so that its tolerances
    mean the same in any currency.
    """

    def __init__(self, usual_cost: float) -> None:
        self.costs, self.low, self.high, self.row_low, self.row_high = np.zeros((5, 0))
        self._usual_cost = usual_cost
        self._terms: list[tuple[Ints, Ints, Floats]] = []
        self._solver: highspy.Highs | None = None

    def add_columns(self, costs: ArrayLike, high: ArrayLike = math.inf) -> Ints:
        """Variables from 0 to `high`. Returns their positions, in the shape of `costs`."""
        first = len(self.costs)
        shape = np.shape(costs)
        self.costs = _extended(self.costs, costs, shape)
        self.low = _extended(self.low, 0.0, shape)
        self.high = _extended(self.high, high, shape)
        self._solver = None
        return np.arange(first, len(self.costs)).reshape(shape)

    def add_rows(self, shape: Shape, low: ArrayLike = -math.inf, high: ArrayLike = math.inf) -> Ints:
        """Constraints that are empty until `add_terms` fills them. Returns their positions."""
        first = len(self.row_low)
        self.row_low = _extended(self.row_low, low, shape)
        self.row_high = _extended(self.row_high, high, shape)
        self._solver = None
        return np.arange(first, len(self.row_low)).reshape(shape)

    def add_terms(self, rows: ArrayLike, columns: ArrayLike, coefficient: ArrayLike) -> None:
        """Add coefficient x column to each row. The three are broadcast against each other."""
        row, column, value = (array.ravel() for array in np.broadcast_arrays(rows, columns, coefficient))
        self._terms.append((row, column, value))
        self._solver = None

    def solve(self) -> Floats:
        """The optimum. If only costs and bounds have changed since the last call, it starts from that one's answer."""
        solver = self._solver = self._solver or self._new_solver()
        columns = np.arange(len(self.costs), dtype=np.int32)
        solver.changeColsCost(len(columns), columns, self.costs / self._usual_cost)
        solver.changeColsBounds(len(columns), columns, self.low, self.high)
        bounds = np.array([self.row_low, self.row_high])
        for row in np.flatnonzero((bounds != self._row_bounds).any(axis=0)).tolist():
            solver.changeRowBounds(row, bounds.item(0, row), bounds.item(1, row))
        self._row_bounds: Floats = bounds
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            solver.clearSolver()  # The last answer can mislead it.
            solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            status = solver.modelStatusToString(solver.getModelStatus())
            raise RoadwattError(f"The least cost was not found: the solver reports {status}.")
        return np.array(solver.getSolution().col_value)

    def _new_solver(self) -> highspy.Highs:
        rows, columns, values = map(np.concatenate, zip(*self._terms, strict=True))
        matrix = sparse.csc_matrix((values, (rows, columns)), shape=(len(self.row_low), len(self.costs)))
        matrix.eliminate_zeros()
        solver = highspy.Highs()
        nothing = np.zeros(len(self.costs))
        solver.setOptionValue("output_flag", False)
        solver.addRows(len(self.row_low), self.row_low, self.row_high, 0, [], [], [])
        solver.addCols(len(nothing), nothing, nothing, nothing, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        self._row_bounds = np.array([self.row_low, self.row_high])
        return solver


def _extended(array: Floats, values: ArrayLike, shape: Shape) -> Floats:
    return np.concatenate([array, np.broadcast_to(values, shape).ravel()])
