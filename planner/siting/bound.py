"""A lower bound on the siting cost by Lagrangian relaxation, which needs no list of itineraries."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.clock import DAY_MIN
from roadwatt.planner.problem import Prices, Problem
from roadwatt.planner.siting.corridors import Corridors

_LEG_VISITS = 400_000_000
"""The effort allowed, counted in legs and not in seconds, so that the result does not depend on the machine."""
_FIRST_PACE = 2.0
_LAST_PACE = 0.05


class StationCosts:
    """Each site's cost at the bends of its curve, up to the most offered load that can come to it."""

    def __init__(self, problem: Problem, corridors: Corridors) -> None:
        longest_min = np.zeros(len(corridors.group))
        np.maximum.at(longest_min, corridors.head, corridors.leg_charge_min)
        self.state_erlangs = problem.trips.per_day[corridors.group] * longest_min / DAY_MIN
        """The most that each state brings."""
        most = np.minimum(problem.max_erlangs, np.bincount(corridors.site, self.state_erlangs, len(problem.kept)))
        corners = -np.diff(problem.intercepts) / np.maximum(np.diff(problem.slopes), 1e-300)
        self._loads = np.column_stack([0 * most, np.minimum(corners, most[:, None]), most])
        self._costs = np.column_stack([problem.station_costs(erlangs) for erlangs in self._loads.T])
        self.least_price = problem.slopes[:, 0]
        opening = self._costs[:, 0] + 1e-3 * (1 + self._costs[:, 0].max())
        self.price_scale = opening / np.maximum(self.unpaid(self.least_price)[1], 1e-9)
        """The further price of offered load that would about pay for opening a well-filled station."""

    def unpaid(self, prices: Floats) -> tuple[Floats, Floats]:
        """The least that an open station costs beyond what its offered load pays at `prices`, and that offered load."""
        rest = self._costs - prices[:, None] * self._loads
        best = (rest - 1e-9 * self._loads).argmin(axis=1)
        return rest.min(axis=1), self._loads[np.arange(len(best)), best]


class Relaxation:
    """Each site charges a price for offered load, and shares what remains of its cost among the groups as tolls.

    Then no station earns more than it costs, so no plan costs less than the sum of the groups' cheapest paths, whatever
    the prices and tolls. Tolls move toward the groups that use a site; prices rise where too much offered load comes.
    """

    def __init__(self, problem: Problem, corridors: Corridors, stations: StationCosts) -> None:
        self._problem = problem
        self._corridors = corridors
        self._stations = stations
        self._weights = np.sqrt(problem.trips.per_day[corridors.group])
        self._surcharge = np.zeros(len(problem.kept))

    def among(self, opened: Bools) -> "Relaxation":
        """A copy with fewer sites, which carries on from the present tolls. It bounds only plans among those."""
        fewer = Relaxation(self._problem, self._corridors.among(opened), self._stations)
        fewer._weights = self._weights[opened[self._corridors.site]]
        fewer._surcharge = self._surcharge
        return fewer

    def improve(self, grid: Prices, effort: float, go_on: Callable[[float], bool]) -> Floats:
        """Tell `go_on` each step's bound, and return how far each site is opened. `grid` holds the grid's tangent."""
        corridors = self._corridors
        sites = len(self._problem.kept)
        site = corridors.site
        head = corridors.head
        prices = replace(grid, stop=0.0, erlangs=self._stations.least_price)
        least_costs = corridors.leg_costs(prices)
        final_costs = corridors.final_costs(prices)
        state_erlangs = self._problem.trips.per_day[corridors.group] / DAY_MIN
        mean_use = np.zeros(len(site))
        drift = np.zeros(sites)
        steps = int(effort * np.clip(_LEG_VISITS / (len(head) + 5 * len(site)), 200, 800))
        for step in range(steps):
            unpaid, wanted = self._stations.unpaid(self._stations.least_price + self._surcharge)
            shared = np.where(self._problem.kept, 0, np.maximum(unpaid, 0))
            weights = self._weights / np.bincount(site, self._weights, sites)[site]
            leg_costs = (state_erlangs * self._surcharge[site])[head] * corridors.leg_charge_min
            leg_costs += least_costs
            leg_costs += (weights * shared[site])[head]
            costs, paths = corridors.cheapest(leg_costs, final_costs)
            bound = costs.sum() + (unpaid - shared).sum() + grid.grid_constant + _negative_legs(corridors, leg_costs)

            legs = corridors.legs_of(paths)
            used = np.bincount(head[legs], minlength=len(site))
            erlangs = np.bincount(site[head[legs]], state_erlangs[head[legs]] * corridors.leg_charge_min[legs], sites)
            opened = np.where(shared > 0, np.bincount(site, weights * used, sites), 1)
            pace = _FIRST_PACE * (_LAST_PACE / _FIRST_PACE) ** (step / steps)
            drift += 0.5 * (np.clip(erlangs / np.maximum(wanted, 1e-9) - opened, -1, 1) - drift)
            rise = 0.3 * pace * (self._stations.price_scale + self._surcharge) * drift
            self._surcharge = np.maximum(self._surcharge + rise, 0)
            self._weights = np.maximum(weights, 1e-7) * np.exp(pace * used)
            mean_use += (used - mean_use) * min(1, 2 / (step + 1))
            if not go_on(float(bound)):
                break
        return np.asarray(np.bincount(site, weights * mean_use, sites), dtype=np.float64)


def _negative_legs(corridors: Corridors, leg_costs: Floats) -> float:
    """The most by which paths are overpriced because negative legs count as free, as where charging helps the grid."""
    negative = np.flatnonzero(leg_costs < 0)
    if not len(negative):
        return 0.0
    trips = corridors.trips
    least = np.zeros(len(corridors.trips))
    np.minimum.at(least, corridors.group[corridors.head[negative]], leg_costs[negative])
    # With no needless stop, any two hops in a row are longer than one charge.
    charge_km = np.array([car.least_km(trips.traffic.charging.to_soc) for car in trips.traffic.vehicles])[trips.vehicle]
    return math.fsum(least * (2 * np.floor(trips.max_km / charge_km) + 2))
