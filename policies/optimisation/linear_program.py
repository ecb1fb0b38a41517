"""The ledger's rules over many steps as a linear program."""

from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.energy.dispatch import BOUGHT, CHARGE, CURTAILED, DISCHARGE, FLOWS, RECEIVED, SENT, SOLD, UNSERVED
from roadwatt.models.energy.ledger_rules import SUPPLIES, flow_prices
from roadwatt.models.energy.market import Market
from roadwatt.models.energy.sizes import Sizes
from roadwatt.policies.optimisation.sparse_program import SparseProgram

_TIE_BREAK = 1e-6
"""A share of `price_max` put on needless flows, or the solver would be free to burn surplus in a battery."""


@dataclass(frozen=True, eq=False)
class Outlook:
    """Matrices have a row for each step and a column for each site."""

    price: Floats
    net_kwh: Floats
    """Demand less renewables."""
    sheddable_kwh: Floats
    """The most that may go unserved."""
    connected: Bools


class LedgerProgram:
    """`lp` is the program. The other attributes are positions in it, by step and site. Steps last `slots`."""

    def __init__(self, sizes: Sizes, market: Market, slots: Floats) -> None:
        self._sizes = sizes
        self._market = market
        self._slots = slots
        steps = len(slots)
        sites = len(sizes)
        self.lp = lp = SparseProgram(market.price_max)
        columns = lp.add_columns(np.zeros((steps, len(FLOWS) + 1, sites)), sizes.battery_kwh)
        self.flows = columns[:, :-1]
        self.levels = columns[:, -1]
        self.kept, rest = lp.add_columns(np.zeros((2, sites)), sizes.battery_kwh)
        """The final level is in two parts: one that is `kept`, which has a value, and the rest."""

        self.balance_rows = lp.add_rows((steps, sites), 0, 0)
        lp.add_terms(self.balance_rows[:, None], self.flows, SUPPLIES[:, None])
        self.level_rows = lp.add_rows((steps, sites), 0, 0)
        lp.add_terms(self.level_rows, self.levels, 1)
        lp.add_terms(self.level_rows[1:], self.levels[:-1], -1)
        lp.add_terms(self.level_rows, self.flows[:, CHARGE], -sizes.charge_efficiency)
        lp.add_terms(self.level_rows, self.flows[:, DISCHARGE], 1 / sizes.discharge_efficiency)
        pool_rows = lp.add_rows((steps, 1), 0, 0)
        lp.add_terms(pool_rows, self.flows[:, SENT], 1)
        lp.add_terms(pool_rows, self.flows[:, RECEIVED], -1)
        self._final_rows = lp.add_rows(sites, 0, 0)
        lp.add_terms(self._final_rows, [self.levels[-1], self.kept, rest], [[1], [-1], [-1]])

    def face(self, outlook: Outlook, level_kwh: Floats, kept_kwh: Floats, kept_value: Floats) -> None:
        """Set the prices, the demand and the starting levels. Up to `kept_kwh` left at the end earn `kept_value`."""
        lp = self.lp
        sizes = self._sizes
        flows = self.flows
        slots = self._slots[:, None]
        lp.row_low[self.balance_rows] = lp.row_high[self.balance_rows] = outlook.net_kwh
        lp.row_low[self.level_rows[0]] = lp.row_high[self.level_rows[0]] = level_kwh

        costs = flow_prices(self._market, sizes, outlook.price)
        costs[:, [DISCHARGE, SOLD, RECEIVED]] += _TIE_BREAK * self._market.price_max
        lp.costs[flows] = costs
        lp.costs[self.kept] = -kept_value

        lp.high[flows[:, CHARGE]] = sizes.charge_kwh * slots
        lp.high[flows[:, DISCHARGE]] = sizes.discharge_kwh * slots
        lp.high[flows[:, BOUGHT]] = lp.high[flows[:, SOLD]] = np.where(outlook.connected, sizes.grid_kwh * slots, 0.0)
        lp.high[flows[:, SENT]] = lp.high[flows[:, RECEIVED]] = sizes.link_kwh * slots
        lp.high[flows[:, CURTAILED]] = np.maximum(-outlook.net_kwh, 0)
        lp.high[flows[:, UNSERVED]] = outlook.sheddable_kwh
        lp.high[self.kept] = kept_kwh

    def end_within_last_step(self, share: float) -> None:
        """After `face`: count only this share of the last step, in its cost and in the final levels."""
        lp = self.lp
        last = self.flows[-1]
        lp.costs[last] *= share
        lp.add_terms(self._final_rows, last[CHARGE], (share - 1) * self._sizes.charge_efficiency)
        lp.add_terms(self._final_rows, last[DISCHARGE], (1 - share) / self._sizes.discharge_efficiency)


def only_when_short(sheddable_kwh: Floats, net_kwh: Floats, grid_kwh: Floats) -> Floats:
    """No more may go unserved than the grid cannot supply: shedding load is no way to lower a bill."""
    short_kwh = np.maximum(net_kwh - grid_kwh, 0).sum(axis=1, keepdims=True)
    return np.asarray(np.minimum(sheddable_kwh, short_kwh))
