"""The grid's cost and limits for the search: an AC power flow for each hour of the mean day."""

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.queues.days.day import StationDay
from roadwatt.planner.design import Design
from roadwatt.planner.grid.feeder_day import FeederDay, every
from roadwatt.planner.sites import CandidateSites

_MARGIN = 1e-4
"""Of each limit. It grows each time that a layout which seemed to keep the limits does not."""


class GridEstimate:
    """A station draws its energy as `day` does, until an exact answer shows its own hours."""

    def __init__(self, sites: CandidateSites, day: StationDay) -> None:
        assert sites.grid
        self._costs = sites.settings.costs
        self._feeder = FeederDay(sites.grid, sites.clock, sites.names, every(60))
        efficiency = np.array([sites.smallest(name, sites.kws[0]).efficiency for name in sites.names])
        self._kw_per_kwh = self._by_hour([day]) / (24 * day.power_kw.mean() or 1) / efficiency
        self._visit_kw = self._by_hour(sites.visit_days)
        self._correction = self._margin = 0.0
        self._idle_miss = self._feeder.limits.worst(self._feeder.base, self._feeder.limits.most)[1]

    def __call__(self, sites: Ints, energy_kwh: Floats) -> tuple[float, float]:
        """The cost for a day, and the fraction by which the worst limit is passed."""
        cost, miss = self._solve(sites, energy_kwh)
        # A limit that the stations do not move, such as the voltage at the substation, needs no correction.
        return cost, miss + self._correction + self._margin if miss > self._idle_miss + 1e-9 else miss

    def learn(self, sites: Ints, energy_kwh: Floats, design: Design) -> None:
        """From the exact answer for the layout that was expected to take `energy_kwh`."""
        assert design.verdict
        used = sites[energy_kwh > 1e-6]
        trips_kw = self._by_hour(design.days)[:, used] - self._visit_kw[:, used]
        self._kw_per_kwh[:, used] = np.maximum(trips_kw, 0) / energy_kwh[energy_kwh > 1e-6]
        if np.isfinite(design.verdict.miss):
            self._correction = design.verdict.miss - self._solve(sites, energy_kwh)[1]
        if not design.verdict.kept:
            self._margin += _MARGIN

    def _solve(self, sites: Ints, energy_kwh: Floats) -> tuple[float, float]:
        station_kw = self._visit_kw.copy()
        station_kw[:, sites] += self._kw_per_kwh[:, sites] * energy_kwh
        # Where the feeder collapses, how much of the load it cannot carry still tells the search which way to go.
        for carried in 0.7 ** np.arange(30):
            if (flows := self._feeder.solve(carried * station_kw)).converged.all():
                break
        cost = sum(self._costs.of_network((0, 0, 0), 0, 0, 0, self._feeder.added(flows), 0).values())
        miss = self._feeder.limits.worst(flows, self._feeder.limits.most)[1]
        return cost / carried, miss if carried == 1 else max(miss, 0) + 1 / carried

    def _by_hour(self, days: list[StationDay]) -> Floats:
        return self._feeder.periods.mean(np.column_stack([day.power_kw for day in days]))
