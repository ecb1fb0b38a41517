"""The siting problem as a linear program on HiGHS, with the grid's cost as cuts."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.errors import RoadwattError
from roadwatt.planner.problem import TIE_PER_STOP, Prices, Problem
from roadwatt.planner.trip_groups import NO_ITINERARIES, Itineraries

_Status = highspy.HighsModelStatus
_SOLVED = (_Status.kOptimal, _Status.kTimeLimit)


class SitingProgram:
    """Columns: for each site whether it is open, its offered load, its power and its cost; the grid's cost; the share
    of each group that is left out; the share on each itinerary.

    Rows: each group's shares sum to 1; loads and power add up; the stations' lines and limits; then links and cuts.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.itineraries = NO_ITINERARIES
        self.values = self.duals = np.zeros(0)
        sites = len(problem.kept)
        groups = len(problem.trips)
        self.opened, self.erlangs, self.power, self._cost = np.arange(4 * sites).reshape(4, sites)
        self.grid = 4 * sites
        self.left_out = self.grid + 1 + np.arange(groups)
        self._first_share = self.grid + 1 + groups
        self._cut_rows: list[int] = []
        self._integer = False

        # HiGHS refuses to run if an earlier solve on this thread chose another number of threads.
        highspy.Highs.resetGlobalScheduler(True)
        self.highs: Any = highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("threads", 1)
        self.highs.addVars(self._first_share, np.full(self._first_share, -np.inf), np.full(self._first_share, np.inf))
        self.set_bounds(self.opened, problem.kept, 1)
        self.set_bounds(self.left_out, 0, 0)
        self.set_costs(np.append(self._cost, self.grid), 1)
        if problem.grid_cost is None:
            self.set_bounds(np.array([self.grid]), 0, 0)

        self._add_rows(1, 1, (self.left_out, 1))
        visits = np.concatenate([problem.visit_erlangs, problem.visit_kw])
        self._add_rows(-visits, -visits, (np.concatenate([self.erlangs, self.power]), -1))
        lines = np.column_stack([np.indices(problem.slopes.shape)[0].ravel(), problem.slopes.ravel()])
        first = np.unique(lines, axis=0, return_index=True)[1]  # Sites with few lines repeat one.
        site = first // problem.slopes.shape[1]
        intercept = problem.intercepts.ravel()[first]
        slope = problem.slopes.ravel()[first]
        self._add_rows(-np.inf, 0, (self.opened[site], intercept), (self.erlangs[site], slope), (self._cost[site], -1))
        self._capped = np.flatnonzero(np.isfinite(problem.max_erlangs))
        self._cap_rows = self.highs.getNumRow() + np.arange(len(self._capped))
        self._add_rows(
            -np.inf, 0, (self.erlangs[self._capped], 1), (self.opened[self._capped], -problem.max_erlangs[self._capped])
        )

    @property
    def shares(self) -> Ints:
        """The columns of `itineraries`."""
        return self._first_share + np.arange(len(self.itineraries))

    @property
    def objective(self) -> float:
        return float(self.highs.getObjectiveValue())

    def set_bounds(self, columns: Ints, lower: Floats | Bools | float, upper: Floats | Bools | float) -> None:
        zeros = np.zeros(len(columns))
        self.highs.changeColsBounds(len(columns), columns.astype(np.int32), zeros + lower, zeros + upper)

    def set_costs(self, columns: Ints, costs: Floats | float) -> None:
        self.highs.changeColsCost(len(columns), columns.astype(np.int32), np.zeros(len(columns)) + costs)

    def add(self, itineraries: Itineraries) -> None:
        trips = self.problem.trips
        count = len(itineraries)
        stopovers = trips.stopovers(itineraries)
        load_row = len(trips) + stopovers.site
        rows = np.concatenate([itineraries.group, load_row, load_row + len(self.erlangs)])
        columns = np.concatenate([np.arange(count), stopovers.itinerary, stopovers.itinerary])
        values = np.concatenate([np.ones(count), stopovers.erlangs, stopovers.power_kw])
        matrix = sparse.csc_matrix((values, (rows, columns)), shape=(self.highs.getNumRow(), count))
        per_trip = self.problem.detour_per_km * stopovers.routes.detour_km + TIE_PER_STOP * stopovers.routes.stop_count
        costs = trips.per_day[itineraries.group] * per_trip
        _check(self.highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *_packed(matrix)))
        self.itineraries += itineraries

    def forget(self, keep: int) -> None:
        """Drop all but about `keep` itineraries, sparing those whose reduced cost was nearest to 0."""
        distance = np.abs(np.array(self.highs.getSolution().col_dual)[self.shares])
        far = distance > max(np.sort(distance)[keep], 1e-7)
        self.highs.deleteCols(int(far.sum()), self.shares[far].astype(np.int32))
        self.itineraries = self.itineraries[~far]

    def link(self) -> None:
        """A group's shares through a site sum to at most that site's `opened`."""
        stopovers = self.problem.trips.stopovers(self.itineraries)
        sites = len(self.opened)
        links, row = np.unique(
            self.itineraries.group[stopovers.itinerary] * sites + stopovers.site, return_inverse=True
        )
        rows = np.concatenate([row, np.arange(len(links))])
        columns = np.concatenate([self.shares[stopovers.itinerary], self.opened[links % sites]])
        values = np.concatenate([np.ones(len(row)), -np.ones(len(links))])
        self._add_matrix(-np.inf, 0, sparse.csr_matrix((values, (rows, columns))))

    def add_rules(self, required: Bools, floors: Floats) -> Ints:
        """Once the itineraries are in: a column for each site, for whether its station counts under the rules.

        Such a station is open and costs at least its floor, and each row of `required` has one.
        """
        first = self.highs.getNumCol()
        usable = np.isfinite(floors)
        counts: Ints = first + np.arange(len(floors))
        self.highs.addVars(len(floors), np.zeros(len(floors)), usable.astype(np.float64))
        self._add_rows(-np.inf, 0, (counts, 1), (self.opened, -1))
        # An open station costs at least its first intercept, which makes the relaxation tighter.
        least = np.where(usable, np.minimum(self.problem.intercepts[:, 0], floors), 0)
        self._add_rows(
            -np.inf, 0, (counts, np.where(usable, floors - least, 0)), (self.opened, least), (self._cost, -1)
        )
        self._add_matrix(
            1,
            np.inf,
            sparse.hstack([sparse.csr_matrix((len(required), first)), sparse.csr_matrix(required, dtype=float)], "csr"),
        )
        self.make_integer(counts)
        return counts

    def make_integer(self, columns: Ints) -> None:
        kinds = np.full(len(columns), highspy.HighsVarType.kInteger.value, dtype=np.uint8)
        self.highs.changeColsIntegrality(len(kinds), columns.astype(np.int32), kinds)
        self._integer = True

    def solve(self, seconds: float) -> bool:
        """With every cut known so far. False if the time ran out."""
        for cut in self.problem.cuts[len(self._cut_rows) :]:
            self._cut_rows.append(self.highs.getNumRow())
            row = np.zeros((1, self.grid + 1))
            row[0, self.power] = cut.slope
            row[0, self.grid] = -1.0 if cut.limit is None else 0.0
            self._add_matrix(-np.inf, -cut.constant, sparse.csr_matrix(row))
        status = self._run(seconds)
        if status not in _SOLVED:  # The basis of the last solve can be ill-conditioned for this one.
            self.highs.clearSolver()
            status = self._run(seconds)
        if status not in _SOLVED:
            raise RoadwattError(
                f"HiGHS could not solve the siting problem: {self.highs.modelStatusToString(status)}. "
                "Check that planner.costs and the demand are of a sensible size."
            )
        solution = self.highs.getSolution()
        self.values = np.array(solution.col_value)
        self.duals = np.array(solution.row_dual)
        return bool(status == _Status.kOptimal)

    def prices(self) -> Prices:
        """From the duals of the last solve."""
        sites = len(self.erlangs)
        weights = np.maximum(-self.duals[self._cut_rows], 0)
        cuts = self.problem.cuts[: len(self._cut_rows)]
        return Prices(
            km=self.problem.detour_per_km,
            stop=TIE_PER_STOP,
            erlangs=np.maximum(-self.duals[len(self.problem.trips) :][:sites], 0),
            power=weights @ np.array([cut.slope for cut in cuts]).reshape(-1, sites),
            grid_constant=float(weights @ np.array([cut.constant for cut in cuts])),
        )

    def binding(self, least_price: float) -> tuple[Ints, list[str]]:
        """The sites whose offered load, and the grid's limits, that cost more than `least_price` in the last solve."""
        cuts = zip(self.problem.cuts, self._cut_rows, strict=False)
        limits = {cut.limit: None for cut, row in cuts if cut.limit and -self.duals[row] > least_price}
        return self._capped[-self.duals[self._cap_rows] > least_price], list(limits)

    def _run(self, seconds: float) -> Any:
        # A linear program's limit counts all of this object's solves; an integer program's counts from its start.
        spent = 0.0 if self._integer else self.highs.getRunTime()
        self.highs.setOptionValue("time_limit", spent + seconds)
        self.highs.run()
        return self.highs.getModelStatus()

    def _add_rows(self, lower: Floats | float, upper: Floats | float, *terms: tuple[Ints, Floats | float]) -> None:
        """Each term gives one column and its coefficient for every new row."""
        count = len(terms[0][0])
        columns = np.concatenate([columns for columns, _ in terms])
        values = np.concatenate([np.zeros(count) + values for _, values in terms])
        entries = (values, (np.tile(np.arange(count), len(terms)), columns))
        self._add_matrix(lower, upper, sparse.csr_matrix(entries, shape=(count, self.highs.getNumCol())))

    def _add_matrix(self, lower: Floats | float, upper: Floats | float, matrix: Any) -> None:
        count = matrix.shape[0]
        _check(self.highs.addRows(count, np.zeros(count) + lower, np.zeros(count) + upper, *_packed(matrix)))


def _packed(matrix: Any) -> tuple[Any, ...]:
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data


def _check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise RoadwattError("The siting problem holds a number too large for HiGHS. Check planner.costs and demand.")
