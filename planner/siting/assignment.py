"""The best shares of the trips over a given set of stations."""

import math
from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Bools
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.errors import NoPlanError
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.problem import Problem, Siting
from roadwatt.planner.siting.corridors import Corridors
from roadwatt.planner.siting.linear_program import SitingProgram
from roadwatt.planner.trip_groups import Itineraries

_NEGLIGIBLE_SHARE = 1e-7
_KEPT_PER_GROUP = 3


class Assignment:
    """Shares the trips over given stations at least cost, to within the fraction `tolerance`.

    It starts from `itineraries` and finds better ones in `corridors` as needed. Without those, it must be given all.
    """

    def __init__(
        self,
        problem: Problem,
        itineraries: Itineraries,
        corridors: Corridors | None,
        tolerance: float,
        deadline: Deadline,
    ) -> None:
        self._problem = problem
        self._corridors = corridors
        self._tolerance = tolerance
        self._deadline = deadline
        self._program = SitingProgram(problem)
        self._program.add(itineraries)
        self._program.set_bounds(self._program.left_out, 0, np.inf)
        trips = problem.trips
        stopovers = trips.stopovers(itineraries)
        dearest_stop = (
            problem.slopes.max() * (stopovers.routes.charge_min + stopovers.routes.overhead_min).max() / DAY_MIN
        )
        self._set_penalty(20 * (1 + dearest_stop + problem.detour_per_km * float(trips.shortest_km.max())))

    def first(self, last: Siting | None) -> Siting:
        """A solution near `last`, the siting of the round before; failing that, with every site."""
        if last and math.isfinite((again := self.solve(last.opened, needed=True)).cost):
            return again
        every = self._with_every_site()
        mended = self.mended(last.opened, every, needed=True)[1] if last else every
        return min(mended, every, key=lambda siting: siting.cost)

    def mended(self, opened: Bools, solution: Siting, needed: bool = False) -> tuple[Bools, Siting]:
        """Also open the stations that `solution` gives to the groups that `opened` leaves out."""
        while True:
            siting = self.solve(opened, needed=needed)
            stops = solution.itineraries.stops[np.isin(solution.itineraries.group, siting.left_out)]
            wanted = np.isin(self._problem.trips.sites, stops)
            if not (wanted & ~opened).any():
                return opened, siting
            opened = opened | wanted

    def solve(self, opened: Bools, cutoff: float = math.inf, needed: bool = False) -> Siting:
        """The best shares over these stations.

        It gives up once the penalised cost cannot fall below `cutoff`, or when the time is up unless `needed`.
        """
        program = self._program
        deadline = self._deadline
        corridors = self._corridors and self._corridors.among(opened)
        keep = _KEPT_PER_GROUP * len(self._problem.trips) + 1000
        if corridors and len(program.itineraries) > 2 * keep and len(program.values):
            program.forget(keep)
        usable = np.append(opened, True)[self._problem.trips.site_of[program.itineraries.stops]].all(axis=1)
        program.set_bounds(program.shares, 0, np.where(usable, np.inf, 0))
        program.set_bounds(program.opened, opened, opened)
        best = Siting(opened)
        while needed or not deadline.is_up():
            deadline.insist()
            if not program.solve(deadline.grace_left_s if needed else deadline.round_left_s):
                continue
            least = program.objective
            slack = self._tolerance * abs(program.objective) + 1e-9
            left_out = tuple(np.flatnonzero(program.values[program.left_out] > _NEGLIGIBLE_SHARE).tolist())
            serves_all = not left_out
            if corridors and not (serves_all and deadline.is_up()):
                found, costs = corridors.itineraries(program.prices())
                gains = program.duals[found.group] - costs
                worthy = gains > 1e-6 + 1e-9 * np.abs(costs)
                least -= gains[worthy].sum()
                if least < cutoff and gains[worthy].sum() > (slack if serves_all else 0):
                    program.add(found[worthy])
                    continue
            if least >= cutoff:
                break
            if not serves_all:
                return Siting(opened, prices=program.prices(), penalised_cost=program.objective, left_out=left_out)
            grid_cost = self._problem.price_grid(program.values[program.power])
            if math.isfinite(grid_cost):
                best = min(best, self._siting(grid_cost), key=lambda siting: siting.cost)
                needed = False
                if grid_cost - program.values[program.grid] <= slack:
                    return replace(best, prices=program.prices())
        return best

    def _with_every_site(self) -> Siting:
        """A first solution. If opening every site gives none, there is none, and the error says why."""
        for _ in range(3):
            siting = self.solve(np.ones(len(self._problem.kept), dtype=bool), needed=True)
            if math.isfinite(siting.cost):
                return siting
            self._set_penalty(30 * self._penalty)  # Leaving trips out may only have been cheaper than serving them.
        raise NoPlanError(self._why_not())

    def _siting(self, grid_cost: float) -> Siting:
        problem = self._problem
        program = self._program
        shares = program.values[program.shares]
        used = shares > _NEGLIGIBLE_SHARE
        itineraries = program.itineraries[used]
        shares = shares[used]
        shares /= np.bincount(itineraries.group, shares)[itineraries.group]
        stopovers = problem.trips.stopovers(itineraries)
        opened = problem.kept.copy()
        opened[stopovers.site] = True
        detour_km = (shares * problem.trips.per_day[itineraries.group]) @ stopovers.routes.detour_km
        stations = problem.station_costs(program.values[program.erlangs])[opened].sum()
        cost = float(stations + problem.detour_per_km * detour_km + grid_cost)
        return Siting(opened, cost, itineraries, shares, program.prices(), cost, float(detour_km))

    def _set_penalty(self, per_trip: float) -> None:
        self._penalty = per_trip
        self.penalties = per_trip * np.maximum(self._problem.trips.per_day, 100)
        """For leaving each group out. Even a rare trip must be worth a station."""
        self._program.set_costs(self._program.left_out, self.penalties)

    def _why_not(self) -> str:
        program = self._program
        trips = self._problem.trips
        sites, limits = program.binding(1e-4 * self._penalty)
        keys = [self._problem.binding_keys[site] for site in sites]
        for key in dict.fromkeys(keys):
            names = [trips.site_names[site] for site, own in zip(sites, keys, strict=True) if own == key]
            where = ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
            limits.insert(0, f"{key} cannot keep the wait within planner.max_wait_min at {where}")
        left_out = math.ceil(program.values[program.left_out] @ trips.per_day - 1e-9)
        return (
            f"No feasible plan: {'; '.join(limits[:4])}. With every candidate open, {left_out:,} of the "
            f"{trips.per_day.sum():,.0f} trips a day that must charge find no room. "
            "Ease that limit, add candidates, or raise planner.max_detour."
        )
