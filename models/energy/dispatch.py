"""One slot as a policy sees it, and the flows that it answers with."""

import math
from dataclasses import dataclass, field, fields
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.energy.market import Market
from roadwatt.models.energy.meter import Peaks
from roadwatt.models.energy.pool import clear, pro_rata
from roadwatt.models.energy.sizes import Sizes


@dataclass(frozen=True, eq=False, kw_only=True)
class Dispatch:
    """Every flow of one slot. Each is an array over the sites, or one number for all; none is negative."""

    charge_kwh: Floats | float = 0.0
    discharge_kwh: Floats | float = 0.0
    bought_kwh: Floats | float = 0.0
    sold_kwh: Floats | float = 0.0
    sent_kwh: Floats | float = 0.0
    received_kwh: Floats | float = 0.0
    curtailed_kwh: Floats | float = 0.0
    unserved_kwh: Floats | float = 0.0


FLOWS = tuple(flow.name for flow in fields(Dispatch))
CHARGE, DISCHARGE, BOUGHT, SOLD, SENT, RECEIVED, CURTAILED, UNSERVED = range(len(FLOWS))


class RuleError(ValueError):
    """Flows that the ledger cannot book. The message states the rule."""


@dataclass(frozen=True, eq=False)
class Slot:
    """The present, and nothing of the future but `known_prices`. Arrays are read-only and run over the sites."""

    index: int
    time_of_day_min: float
    price: float
    known_prices: Floats
    """Of the slots after this one, as far ahead as the policy's `known_prices_hours`."""
    deficit_kwh: Floats
    """Demand beyond the site's own renewables."""
    surplus_kwh: Floats
    firm_kwh: Floats
    """The part of the deficit that cars have already drawn, which cannot go unserved."""
    level_kwh: Floats
    charge_max_kwh: Floats
    """What the battery can take now, given its rate and its level; `discharge_max_kwh` likewise."""
    discharge_max_kwh: Floats
    grid_max_kwh: Floats
    """What the site can buy or sell now: 0 when it is islanded."""
    connected: Bools
    sizes: Sizes = field(repr=False)
    market: Market = field(repr=False)
    peaks: Peaks = field(repr=False)

    @property
    def peak_kw(self) -> Floats:
        """What a site can buy now without raising its demand charge: the peak so far, evened out over the window."""
        return self.peaks.free_kw

    @property
    def peak_price(self) -> Floats:
        """What one kW more than `peak_kw` in this slot adds to the month's bill; 0 without a demand charge."""
        return self.peaks.price

    def balance(self, wish_kwh: ArrayLike, *, share: bool = True, sell: bool = True) -> Dispatch:
        """Move each battery as near to its wish as is possible (positive charges) and route the rest at least cost.

        Without `share`, the links carry only what islanded sites buy and what would otherwise go unserved.
        """
        wish = per_site(wish_kwh, "the wish given to balance", len(self.sizes))
        if np.count_nonzero(np.isnan(wish)):
            raise RuleError(f"the wish given to balance is NaN at site {self.sizes.names[np.isnan(wish).argmax()]}")
        return route(self, wish, self.grid_max_kwh, self.grid_max_kwh if sell else 0.0, share)


def per_site(values: object, what: str, sites: int) -> Floats:
    """One number, or one for each site. Raises RuleError for anything else."""
    if type(values) is np.ndarray and values.dtype == np.float64 and values.shape == (sites,):
        return values
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "fiub":
        raise RuleError(f"{what} must be numbers, not {values!r:.60}")
    if array.shape not in ((), (sites,)):
        raise RuleError(f"{what} has shape {array.shape}; give one number, or one for each of the {sites} sites")
    return array.astype(np.float64, copy=False)


# A site's ladder (see pool.py). The first four rungs depend on the price's sign, as buying may then beat free surplus:
#     not negative: curtail, discharge less, sell, buy       negative: discharge less, sell, buy, use the surplus
_CHARGE_LESS, _DISCHARGE_MORE, _SHED, _FAIL, _RUNGS = range(4, 9)
_RESCUES = ((_SHED - 1, _SHED), (_FAIL - 1, _FAIL))
_NECESSITIES = ((_CHARGE_LESS - 1, _CHARGE_LESS), (_DISCHARGE_MORE - 1, _DISCHARGE_MORE), *_RESCUES)


def route(slot: Slot, wish_kwh: Floats, import_kwh: Floats, export_kwh: Floats | float, share: bool) -> Dispatch:
    """`Slot.balance` within the given limits on buying and selling."""
    negative = slot.price < 0
    move = np.minimum(np.maximum(wish_kwh, -slot.discharge_max_kwh), slot.charge_max_kwh)
    charge = np.maximum(move, 0.0)
    discharge = charge - move
    need = slot.deficit_kwh + move if negative else slot.deficit_kwh + move - slot.surplus_kwh
    spill, discharge_less, sell, buy = (3, 0, 1, 2) if negative else (0, 1, 2, 3)

    unlimited_kwh = float(np.abs(need).sum())  # No trade with the grid can be larger, and it keeps the sums finite.
    widths = np.empty((_RUNGS, len(need)))
    widths[spill] = slot.surplus_kwh
    widths[discharge_less] = discharge
    widths[sell] = np.minimum(export_kwh, unlimited_kwh)
    widths[buy] = np.minimum(import_kwh, unlimited_kwh)
    widths[_CHARGE_LESS] = charge
    widths[_DISCHARGE_MORE] = slot.discharge_max_kwh - discharge
    widths[_SHED] = slot.deficit_kwh - slot.firm_kwh
    widths[_FAIL] = slot.firm_kwh

    send_max = receive_max = slot.sizes.link_kwh
    buys_through = not share and not slot.connected.all()
    if buys_through:
        lacking = need - slot.surplus_kwh if negative else need
        short = np.where(slot.connected, 0.0, np.minimum(np.maximum(lacking, 0), receive_max))
        spare = np.minimum(widths[buy] - np.clip(need, 0, widths[buy]), send_max)
        passed_on = pro_rata(float(short.sum()), send_max, spare)
        fetched = short * (passed_on.sum() / (short.sum() or 1.0))
        widths[buy] -= passed_on
        need = need - fetched
        send_max = send_max - passed_on
        receive_max = receive_max - fetched

    height = need - _feet(buy) @ widths
    if len(need) > 1 and np.count_nonzero(slot.sizes.link_kwh):
        sent, received = clear(height, _trades(slot) if share else _RESCUES, send_max, receive_max, buy)
        height += sent - received
    else:
        sent, received = np.zeros((2, len(need)))
    climbed = np.minimum(np.maximum(height[:-1], 0.0), widths)
    left = np.minimum(np.maximum(-height[1:], 0.0), widths)
    return Dispatch(
        charge_kwh=left[_CHARGE_LESS],
        discharge_kwh=climbed[discharge_less] + climbed[_DISCHARGE_MORE],
        bought_kwh=climbed[buy] + passed_on if buys_through else climbed[buy],
        sold_kwh=left[sell],
        sent_kwh=sent + passed_on if buys_through else sent,
        received_kwh=received + fetched if buys_through else received,
        curtailed_kwh=left[spill],
        unserved_kwh=climbed[_SHED] + climbed[_FAIL],
    )


@lru_cache
def _feet(zero_rung: int) -> Floats:
    """The matrix that turns the rungs' widths into their edges, with the foot of `zero_rung` at exactly 0."""
    below = np.tri(_RUNGS + 1, _RUNGS, -1)
    return np.asarray(below - below[zero_rung])


def _trades(slot: Slot) -> list[tuple[int, int]]:
    """The pairs of rungs whose difference in cost covers the fee."""
    price = slot.price
    fee = slot.market.sharing_fee * (1 - 1e-12)
    costs = (-math.inf, price, price, 0.0) if price < 0 else (0.0, 0.0, slot.market.selling_price(price), price)
    paying = [(i, j) for j in (1, 2, 3) for i in range(j) if costs[j] > costs[i] and costs[j] - costs[i] >= fee]
    return [*paying, *_NECESSITIES]
