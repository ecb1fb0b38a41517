"""What a stored kWh is worth at each level of each battery: a dynamic program on marginal values.

One more kWh at level L is worth either what it is worth after the best move, or the price at which that move stops.
With the move's marginal cost a rising staircase (step j begins at move x_j and costs g_j) and w the marginal value a
slot later, that is v(L) = max(w(L + largest move), max_j min(g_j, w(L + x_j))), with no search over moves.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.energy.sizes import Sizes

LEVELS = (1 - np.cos(np.linspace(0, np.pi, 13))) / 2
"""The shares of capacity at which values are held: closer near empty and full, where they change fastest."""
_BEYOND = 1e30
_SITE_SLOTS_AT_ONCE = 256
"""Small enough for the arrays to stay in the processor's cache."""


class Landings(NamedTuple):
    """Where a move leads from each level: two places in the table of values, and the weight of the second."""

    below: Ints
    above: Ints
    weight: Floats


class Staircase(NamedTuple):
    """The marginal cost of a slot's move, for a stored kWh. Arrays broadcast to (state, level, deficit, site)."""

    dumped: Floats
    """Of the largest discharge, which is sold."""
    idle: Floats
    steps: list[tuple[Floats, Landings]]
    """Where buying begins, and where the supply runs out."""


class Batteries:
    """Values have the axes (state, level, site)."""

    def __init__(self, sizes: Sizes, lost_load: float) -> None:
        self._sizes = sizes
        self._lost_load = lost_load
        self._capacity_kwh = np.where(sizes.battery_kwh > 0, sizes.battery_kwh, 1.0)
        self._extremes = self._landings(np.array([sizes.charge_kwh, -sizes.discharge_kwh]))

    def staircases(self, buying: Floats, selling: Floats, net_kwh: Floats, supply_kwh: Floats) -> Iterator[Staircase]:
        """One for each slot, the last first. They are worked out for many slots at once, which is much quicker.

        Prices are by slot and state, and `net_kwh` by slot, equally likely deficit and site. A site can buy
        `supply_kwh`.
        """
        sizes = self._sizes
        block = max(_SITE_SLOTS_AT_ONCE // len(self._sizes), 1)
        for stop in range(len(net_kwh), 0, -block):
            slots = slice(max(stop - block, 0), stop)
            buy = buying[slots, :, None, None, None]
            sell = selling[slots, :, None, None, None]
            net = net_kwh[slots, None, None]
            dumped = sell * sizes.discharge_efficiency - sizes.wear_per_kwh
            idle = np.where(net < 0, sell, np.where(net < supply_kwh, buy, self._lost_load)) / sizes.charge_efficiency
            steps = [self._step(buy, -net)]
            if (supply_kwh - net < sizes.charge_kwh).any():
                steps.append(self._step(self._lost_load, supply_kwh - net))
            for at in reversed(range(len(net))):
                own = [(cost[at], Landings(below[at], above[at], weight[at])) for cost, (below, above, weight) in steps]
                yield Staircase(dumped[at], idle[at], own)

    def step_back(self, later: Floats, staircase: Staircase) -> Floats:
        """The values before a slot, from the expected values after it."""
        states, levels, sites = later.shape
        table = np.empty((states, levels + 4, sites))
        table[:, :levels] = later
        table[:, levels:-2] = _BEYOND
        table[:, -2:] = -_BEYOND
        table = table.reshape(states, -1)

        extremes = _look_up(table, self._extremes)
        values = np.minimum(staircase.idle, later[:, :, None])
        np.maximum(values, np.maximum(extremes[:, :, :1], np.minimum(staircase.dumped, extremes[:, :, 1:])), out=values)
        for cost, landings in staircase.steps:
            np.maximum(values, np.minimum(cost, _look_up(table, landings)), out=values)
        deficits = values.shape[2]
        return np.asarray(np.full(deficits, 1 / deficits) @ values)

    def _step(self, price: Floats | float, move_kwh: Floats) -> tuple[Floats, Landings]:
        sizes = self._sizes
        saved = price * sizes.discharge_efficiency - sizes.wear_per_kwh
        return np.where(move_kwh < 0, saved, price / sizes.charge_efficiency), self._landings(move_kwh[:, 0])

    def _landings(self, move_kwh: Floats) -> Landings:
        sizes = self._sizes
        count = len(LEVELS)
        move_kwh = np.minimum(np.maximum(move_kwh, -sizes.discharge_kwh), sizes.charge_kwh)
        stored_kwh = np.minimum(move_kwh * sizes.charge_efficiency, move_kwh / sizes.discharge_efficiency)
        reached = LEVELS[:, None, None] + stored_kwh / self._capacity_kwh
        place = np.interp(reached, LEVELS, np.arange(count), left=count, right=count + 2)
        below = place.astype(np.int64)
        index = below * len(sizes) + np.arange(len(sizes))
        return Landings(index, index + len(sizes), place - below)


def _look_up(table: Floats, landings: Landings) -> Floats:
    low = table.take(landings.below, axis=1)
    values = table.take(landings.above, axis=1)
    values -= low
    values *= landings.weight
    values += low
    return values
