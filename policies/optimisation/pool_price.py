"""Battery moves from the values of stored energy, with a pool price that makes sending equal receiving."""

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.energy.dispatch import Slot
from roadwatt.policies.optimisation.storage_value import LEVELS

_TRIAL_PRICES = 16
_WIDTHS = np.diff(LEVELS)


def best_moves(slot: Slot, values: Floats, discharge_max_kwh: Floats) -> Floats:
    """`values` is the worth of one more stored kWh by level and site. Positive moves charge."""
    link_kwh = slot.sizes.link_kwh
    fee = slot.market.sharing_fee
    hair = 1e-7 * slot.market.price_max
    # Try both sides of each price at which a site's trade jumps, and enough between to trace the batteries' curves.
    jumps = np.array([0.0, slot.market.selling_price(slot.price), slot.price, slot.market.lost_load])
    ranked = np.sort(values, axis=None)
    between = ranked[np.linspace(0, len(ranked) - 1, _TRIAL_PRICES).astype(np.int64)]
    prices = np.concatenate([jumps - hair, jumps + hair, between])
    pool_prices = np.sort(np.concatenate([prices, jumps - hair - fee, jumps + hair - fee]))
    moves, short = _responses(slot, values, np.concatenate([pool_prices, pool_prices + fee]), discharge_max_kwh)

    sending = short[: len(pool_prices)]
    receiving = short[len(pool_prices) :]
    taken = np.minimum(np.maximum(receiving, 0), link_kwh) + np.maximum(np.minimum(sending, 0), -link_kwh)
    taken = _at_zero(taken.sum(axis=1, keepdims=True), taken)
    return _at_zero(sending - taken, moves[: len(pool_prices)])


def _responses(slot: Slot, values: Floats, prices: Floats, discharge_max_kwh: Floats) -> tuple[Floats, Floats]:
    """Were energy worth each of `prices` at a site: its battery's move, and what it would want from the pool."""
    sizes = slot.sizes
    price = prices[:, None]
    drops = np.maximum(values[:-1] - values[1:], 1e-9 * slot.market.price_max)

    def gap_kwh(worth: Floats) -> Floats:
        """From the present level to the one at which a stored kWh is worth that much."""
        filled = np.minimum(np.maximum((values[:-1] - worth[:, None]) / drops, 0), 1)
        return np.asarray((_WIDTHS @ filled) * sizes.battery_kwh - slot.level_kwh)

    up = gap_kwh(price / sizes.charge_efficiency) / sizes.charge_efficiency
    down = gap_kwh(price * sizes.discharge_efficiency - sizes.wear_per_kwh) * sizes.discharge_efficiency
    moves = np.where(up > 0, np.minimum(up, slot.charge_max_kwh), np.maximum(np.minimum(down, 0), -discharge_max_kwh))

    all_kwh = (slot.deficit_kwh + slot.surplus_kwh + sizes.charge_kwh + sizes.discharge_kwh).sum()
    grid_kwh = np.minimum(slot.grid_max_kwh, 2 * all_kwh)
    direction = np.where(price > slot.price, 1.0, np.where(price < slot.market.selling_price(slot.price), -1.0, 0.0))
    supplied = (
        grid_kwh * direction
        + np.where(price > 0, slot.surplus_kwh, 0.0)
        + np.where(price > slot.market.lost_load, slot.deficit_kwh, 0.0)
    )
    return moves, slot.deficit_kwh + moves - supplied


def _at_zero(falling: Floats, values: Floats) -> Floats:
    """Each column of `values`, interpolated to the row at which `falling` crosses 0."""
    passed = np.minimum(np.maximum(falling[:-1] / np.maximum(falling[:-1] - falling[1:], 1e-12), 0), 1)
    return np.asarray(values[0] + (passed * (values[1:] - values[:-1])).sum(axis=0))
