"""`grid.protect`: limits on the sites' trade with the feeder that keep its voltages and its loading in bounds.

More load only lowers voltages and more export only raises them. So purchases are limited as if nobody sold, and sales
as if nobody bought; any dispatch within both limits is then safe.
"""

from collections.abc import Sequence

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.energy.dispatch import BOUGHT, CHARGE, DISCHARGE, SOLD, Slot, route
from roadwatt.models.energy.ledger_rules import checked
from roadwatt.models.grid.feeder import Grid
from roadwatt.models.grid.limits import Limits
from roadwatt.models.grid.outages import Outages
from roadwatt.models.grid.power_flow import solver_for

_TOLERANCE = 1e-9
_NO_STRAIN = 1e-6
_SMALLEST_SHARE = 1e-12
_SEARCH_ROUNDS = 3
_SEARCH_POINTS = 18
"""A call of the solver costs as much as many cases, so each round tries several. These find a draw within 0.5%."""


class GridProtection:
    """Draws are a slot's kWh by site. They may have a row for each of several purposes, which add up at the bus."""

    def __init__(
        self, grid: Grid, slot_hours: float, sites: Sequence[str], outages: Outages, own_load: tuple[Floats, Floats]
    ) -> None:
        self._closed = outages.closed
        self._own_load = own_load
        self._to_bus_kw = grid.attached(sites) / slot_hours
        self._feeder = grid.feeder
        self._limits = Limits(grid)
        self._nudge_kwh = 1e-4 * grid.feeder.base_kva * slot_hours

    def allot(self, slot: int, goals_kwh: Sequence[Floats]) -> Floats | None:
        """Open a slot, and return what the sites may buy in it, or None if even the last goal is safe.

        The goals rise, the most urgent first. The first is the load that is there without any charging.
        """
        self._slot = slot
        self._allowed = np.zeros(1)
        start = np.zeros_like(goals_kwh[0])
        own, loaded = self._excess(np.array([start, goals_kwh[0]]))
        if not (own <= _TOLERANCE).all():
            # Shedding the sites' load cannot cure what the feeder's own load breaks. Charging must not worsen it.
            start = goals_kwh[0]
            self._allowed = np.maximum(np.fmax(own, loaded), 0)
        allotted = self._towards(start, goals_kwh)
        self._allotted_kwh = allotted.sum(axis=0)
        return None if allotted is goals_kwh[-1] else allotted

    def restrain(self, slot: Slot, flows: Floats) -> Floats:
        """The same flows if they are safe. If not, batteries charge less, then discharge; surplus is curtailed."""
        if self._safe((flows[BOUGHT] - flows[SOLD])[None])[0]:
            return flows
        wish_kwh = flows[CHARGE] - flows[DISCHARGE]
        grid_kwh = slot.grid_max_kwh
        export_kwh = -self._towards(np.zeros_like(wish_kwh), [-flows[SOLD]])

        def within(wish_kwh: Floats, import_kwh: Floats) -> Floats:
            return checked(slot, route(slot, wish_kwh, np.minimum(import_kwh, grid_kwh), export_kwh, share=True))

        no_charging = np.minimum(wish_kwh, np.where(slot.price >= 0, slot.surplus_kwh, 0))
        promised = within(no_charging, self._allotted_kwh)[BOUGHT]
        for_demand = np.maximum(promised, within(no_charging, grid_kwh)[BOUGHT])
        return within(wish_kwh, self._towards(promised, [for_demand, np.maximum(for_demand, flows[BOUGHT])]))

    def _towards(self, start: Floats, goals: Sequence[Floats]) -> Floats:
        """From safe draws through each goal in turn, as far as is safe."""
        safe = self._safe(np.array(goals))
        if safe[-1]:
            return goals[-1]
        first = int(safe.argmin())
        return self._part_way(goals[first - 1] if first else start, goals[first])

    def _part_way(self, start: Floats, goal: Floats) -> Floats:
        """Each site gets a share of its step in inverse proportion to the strain that its draw causes."""
        strain = self._strain(start, goal - start)
        strain[strain < _NO_STRAIN] = _SMALLEST_SHARE
        low = np.log(_SMALLEST_SHARE)
        high = 0.0
        best = start
        for _ in range(_SEARCH_ROUNDS):
            logs = np.linspace(low, high, _SEARCH_POINTS + 1)
            shares = np.minimum(np.exp(logs[1:-1, None]) / strain, 1)
            trials = np.array([start + (goal - start) * share for share in shares])
            safe = int(np.cumprod(self._safe(trials)).sum())
            low = logs[safe]
            high = logs[safe + 1]
            best = trials[safe - 1] if safe else best
        return best

    def _strain(self, start: Floats, step: Floats) -> Floats:
        """How hard a kWh at each site presses on the limits that the whole step would break; the hardest is 1."""
        start = np.atleast_2d(start).sum(axis=0)
        step = np.atleast_2d(step).sum(axis=0)
        nudges = np.diag(np.sign(step) * self._nudge_kwh)
        excess = self._excess(np.vstack([start, start + nudges]))
        if np.isnan(excess).any():
            return np.asarray(self._to_bus_kw.any(axis=1), dtype=np.float64)
        slopes = np.maximum(excess[1:] - excess[0], 0) / self._nudge_kwh
        overshoot = np.abs(step) @ slopes / np.maximum(-excess[0], _TOLERANCE)
        binding = overshoot >= min(overshoot.max(), 1)
        strain = (slopes / np.maximum(slopes.max(axis=0), 1e-300) * overshoot)[:, binding].max(axis=1)
        return np.asarray(strain / (strain.max() or 1.0))

    def _safe(self, cases_kwh: Floats) -> Bools:
        return np.asarray((self._excess(cases_kwh) <= _TOLERANCE).all(axis=1))

    def _excess(self, cases_kwh: Floats) -> Floats:
        """For each case, how far each limit is exceeded (per unit) beyond what is allowed. NaN if unsolvable."""
        added_kw = cases_kwh.reshape(len(cases_kwh), -1, len(self._to_bus_kw)).sum(axis=1) @ self._to_bus_kw
        own_kw, own_kvar = (load[self._slot] for load in self._own_load)
        solver = solver_for(self._feeder, self._closed[self._slot])
        flows = solver.solve(own_kw + added_kw, np.tile(own_kvar, (len(added_kw), 1)), searching=True)
        return np.asarray(self._limits.excess(flows) - self._allowed)
