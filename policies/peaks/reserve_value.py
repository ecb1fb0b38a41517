"""What a stored kWh is worth to a site that keeps its purchases under a limit, judged on its own past days.

Take a price, and go through a day backwards. Wherever energy is cheaper than that price, the battery can charge, within
the limit; wherever it is dearer, or demand passes the limit, the battery is wanted. That gives the level that is needed
at each moment never to pay more than this price. A kWh is worth the highest price for which it is needed, and its
expected worth is the mean over the days.
"""

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.energy.market import Market
from roadwatt.models.energy.sizes import Sizes
from roadwatt.policies.peaks.limits import drawn_kwh

LEVEL_STEPS = 40
_PRICE_LEVELS = 4


class ReserveValue:
    """`net_kwh` is by slot, day and site, and `prices` by slot and day. A kWh that holds a limit saves `peak_value`."""

    def __init__(self, sizes: Sizes, market: Market, net_kwh: Floats, prices: Floats, peak_value: Floats) -> None:
        self.slots = len(net_kwh)
        self._sizes = sizes
        self._net_kwh = net_kwh[:, None]
        levels = np.unique(prices.round(12))
        if len(levels) > _PRICE_LEVELS:
            levels = np.quantile(prices, np.linspace(0.05, 0.95, _PRICE_LEVELS))
        self._least = np.maximum(market.selling_price(float(levels[0])), 0) / sizes.charge_efficiency
        """Surplus could be sold for this much, so it is the least that a kWh in store is worth."""
        turning = np.maximum([*self._to_charge(levels), *self._to_discharge(levels), self._least], self._least)
        edges = np.sort(np.vstack([turning, turning.max(axis=0) + peak_value]), axis=0)
        distinct = np.diff(edges, axis=0).any(axis=1)
        self._widths = np.diff(edges, axis=0)[distinct, None]
        self._trials = edges[1:][distinct, None] - self._widths / 2
        """The prices that are tried, each standing for a band of `_widths`: by price, day (1) and site."""
        self._buys = self._to_charge(prices)[:, None] < self._trials
        self._spends = self._to_discharge(prices)[:, None] > self._trials
        self._cheapest = self._to_charge(levels[0])
        self._last_price = self._to_charge(prices[-1])

    def by_level(self, limit_kwh: Floats, slots: int, final_kwh: Floats | None) -> Floats:
        """The worth of a kWh in each of `LEVEL_STEPS` parts of the battery after each of the first `slots`.

        `limit_kwh` is by slot, day and site. Where the run ends with the last slot, `final_kwh` is the level
        below which a battery must then be refilled.
        """
        needed_kwh = self._needs(limit_kwh, final_kwh)[0][1 : slots + 1]
        sites = len(self._sizes)
        days = needed_kwh.shape[2]
        step = np.ceil(needed_kwh * (LEVEL_STEPS / np.maximum(self._sizes.battery_kwh, 1e-9)) - 1e-6).astype(np.int64)
        cell = (np.arange(len(step))[:, None, None, None] * (LEVEL_STEPS + 1) + step) * sites + np.arange(sites)
        weights = np.broadcast_to(self._widths / days, cell.shape)
        ending = np.bincount(cell.ravel(), weights.ravel(), len(step) * (LEVEL_STEPS + 1) * sites)
        return np.asarray(self._least + ending.reshape(len(step), -1, sites)[:, :0:-1].cumsum(axis=1)[:, ::-1])

    def slot_cost(self, limit_kwh: Floats) -> Floats:
        """What these limits cost each site in a mean slot, apart from an amount that no limit changes."""
        needed_kwh, spent_kwh = self._needs(limit_kwh[:, None], None)
        half = (len(spent_kwh) + 1) // 2  # The later half only finds what must be in store by then.
        beyond_kwh = np.maximum(needed_kwh[1 : half + 1] + spent_kwh[:half] - self._sizes.battery_kwh, 0)
        return np.asarray((beyond_kwh.mean(axis=0) * self._widths).sum(axis=0).mean(axis=0))

    def _needs(self, limit_kwh: Floats, final_kwh: Floats | None) -> tuple[Floats, Floats]:
        """By slot, trial price, day and site: the level that is needed before the slot, and what the slot takes."""
        sizes = self._sizes
        net_kwh = self._net_kwh
        supplied_kwh = np.minimum(net_kwh - limit_kwh[:, None], sizes.discharge_kwh)
        buying = drawn_kwh(supplied_kwh, sizes)
        spending = drawn_kwh(np.minimum(net_kwh, sizes.discharge_kwh), sizes)
        resting = np.maximum(buying, np.minimum(spending, 0))
        spent_kwh = np.where(self._buys, buying, np.where(self._spends, spending, resting))
        needed_kwh = np.empty((len(spent_kwh) + 1, *spent_kwh.shape[1:]))
        if final_kwh is None:
            needed_kwh[-1] = np.where(self._trials < self._cheapest, sizes.battery_kwh, 0)
        else:
            needed_kwh[-1] = np.where(self._trials < self._last_price, final_kwh, 0)
        capacity_kwh = np.broadcast_to(sizes.battery_kwh, spent_kwh.shape[1:]).copy()
        for slot in range(len(spent_kwh) - 1, -1, -1):
            np.minimum(np.maximum(needed_kwh[slot + 1] + spent_kwh[slot], 0.0), capacity_kwh, out=needed_kwh[slot])
        return needed_kwh, spent_kwh

    def _to_charge(self, prices: Floats) -> Floats:
        """What a stored kWh costs at these prices, with a last axis for the sites."""
        return np.asarray(np.asarray(prices)[..., None] / self._sizes.charge_efficiency)

    def _to_discharge(self, prices: Floats) -> Floats:
        return np.asarray(prices[..., None] * self._sizes.discharge_efficiency - self._sizes.wear_per_kwh)
