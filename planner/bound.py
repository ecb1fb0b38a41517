"""A lower bound on the siting cost by Lagrangian relaxation, which needs no list of itineraries."""

import math
from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import DAY_MIN
from roadwatt.planner.corridors import Corridors
from roadwatt.planner.problem import Prices, Problem
from roadwatt.planner.watch import Watch

_LEG_VISITS = 600_000_000
"""The effort allowed, counted in legs and not in seconds, so that the result does not depend on the machine."""


class StationCosts:
    """The corners of each site's cost, up to the most work that can come to it."""

    def __init__(self, problem: Problem, corridors: Corridors) -> None:
        longest_min = np.zeros(len(corridors.group))
        np.maximum.at(longest_min, corridors.head, corridors.leg_charge_min)
        self.state_work = problem.trips.per_day[corridors.group] * longest_min / DAY_MIN
        """The most that each state brings."""
        most = np.minimum(problem.max_work, np.bincount(corridors.site, self.state_work, len(problem.kept)))
        corners = -np.diff(problem.intercepts) / np.maximum(np.diff(problem.slopes), 1e-300)
        self._works = np.column_stack([0 * most, np.minimum(corners, most[:, None]), most])
        self._costs = np.column_stack([problem.station_costs(work) for work in self._works.T])
        self.least_price = problem.slopes[:, 0]
        opening = self._costs[:, 0] + 1e-3 * (1 + self._costs[:, 0].max())
        self.price_scale = opening / np.maximum(self.unpaid(self.least_price)[1], 1e-9)
        """The further price of work that would about pay for opening a well-filled station."""

    def unpaid(self, prices: Floats) -> tuple[Floats, Floats]:
        """The least that an open station costs beyond what its work pays at `prices`, and that work."""
        rest = self._costs - prices[:, None] * self._works
        best = (rest - 1e-9 * self._works).argmin(axis=1)
        return rest.min(axis=1), self._works[np.arange(len(best)), best]


def lower_bound(
    problem: Problem, corridors: Corridors, prices: Prices, cost: float, gap: float, watch: Watch, bound: float
) -> tuple[float, Floats]:
    """A bound of at least `bound`, and how far the relaxation opens each site. `cost` is that of the best plan.

    Each site charges a price for work, and shares what remains of its cost among the groups as tolls. Then no station
    earns more than it costs, so no plan costs less than the sum of the groups' cheapest paths, whatever the prices and
    tolls. Tolls move toward the groups that use the site, and prices rise where more work comes than is wanted.
    """
    stations, sites, site = StationCosts(problem, corridors), len(problem.kept), corridors.site
    prices = replace(prices, stop=0.0)
    final_costs = corridors.final_costs(prices)
    costs_but_work = corridors.leg_costs(replace(prices, work=np.zeros(sites)))
    leg_work = problem.trips.per_day[corridors.group][corridors.head] * corridors.leg_charge_min / DAY_MIN
    leg_site = site[corridors.head]
    surcharge, weights = np.zeros(sites), np.sqrt(problem.trips.per_day[corridors.group])
    mean_use, drift = np.zeros(len(site)), np.zeros(sites)
    steps = int(np.clip(_LEG_VISITS / (len(leg_site) + 5 * len(site)), 100, 1000))
    for step in range(steps):
        if cost - bound <= gap * abs(cost) or watch.is_up():
            break
        work_prices = stations.least_price + surcharge
        unpaid, wanted = stations.unpaid(work_prices)
        shared = np.where(problem.kept, 0, np.maximum(unpaid, 0))
        weights /= np.bincount(site, weights, sites)[site]
        leg_costs = costs_but_work + leg_work * work_prices[leg_site] + (weights * shared[site])[corridors.head]
        costs, paths = corridors.cheapest(leg_costs, final_costs)
        value = costs.sum() + (unpaid - shared).sum() + prices.grid_constant + _negative_legs(corridors, leg_costs)
        bound = max(bound, float(value))
        watch.show(cost, bound)

        used = np.zeros(len(site))
        used[paths[paths >= 0]] = 1
        legs = corridors.legs_of(paths)
        work = np.bincount(leg_site[legs], leg_work[legs], sites)
        opened = np.where(shared > 0, np.bincount(site, weights * used, sites), 1)
        pace = 1.0 * 0.02 ** (step / steps)
        drift += 0.5 * (np.clip(work / np.maximum(wanted, 1e-9) - opened, -1, 1) - drift)
        surcharge = np.maximum(surcharge + 0.3 * pace * (stations.price_scale + surcharge) * drift, 0)
        weights = np.maximum(weights, 1e-7) * np.exp(pace * used)
        mean_use += (used - mean_use) * min(1, 4 / (step + 1))
    return bound, np.bincount(site, weights * mean_use, sites) / np.maximum(np.bincount(site, weights, sites), 1e-300)


def _negative_legs(corridors: Corridors, leg_costs: Floats) -> float:
    """The most by which paths are overpriced because negative legs count as free, as where charging helps the grid."""
    negative = np.flatnonzero(leg_costs < 0)
    if not len(negative):
        return 0.0
    trips, least = corridors.trips, np.zeros(len(corridors.trips))
    np.minimum.at(least, corridors.group[corridors.head[negative]], leg_costs[negative])
    # With no needless stop, any two hops in a row are longer than one charge.
    charge_km = np.array([graph.to_soc * graph.vehicle.range_km for graph in trips.traffic.graphs])[trips.vehicle]
    return math.fsum(least * (2 * np.floor(trips.max_km / charge_km) + 2))
