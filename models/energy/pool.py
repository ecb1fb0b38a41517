"""Sharing between microgrids, as a pool that clears in merit order.

Each site stands somewhere on a ladder of ways to meet its need, cheapest rung first. Sending moves it up the ladder
and receiving moves it down. Costs are convex, so matching the dearest rungs with the cheapest is the optimum.
"""

from collections.abc import Sequence

import numpy as np

from roadwatt.models.arrays import Floats


def clear(
    height_kwh: Floats, trades: Sequence[tuple[int, int]], send_kwh: Floats, receive_kwh: Floats, buying_rung: int
) -> tuple[Floats, Floats]:
    """What each site sends and receives, within `send_kwh` and `receive_kwh`.

    `height_kwh[k]` is how far each site stands above the foot of rung k; the last row is for the top of the ladder.
    A trade (i, j) says that it pays to climb as far as the top of rung i so that another site can leave rung j.
    """
    bids = np.minimum(np.maximum(height_kwh, 0), receive_kwh)
    offers = np.minimum(np.maximum(-height_kwh, 0), send_kwh)
    bid_totals = bids.sum(axis=1).tolist()
    offer_totals = offers.sum(axis=1).tolist()
    traded = max(min(offer_totals[giver + 1], bid_totals[taker]) for giver, taker in trades)
    if traded <= 0:
        return np.zeros(len(send_kwh)), np.zeros(len(send_kwh))

    taker = max(rung for rung, total in enumerate(bid_totals[:-1]) if total >= traded)
    received = _part_way(bids[taker + 1], bids[taker], bid_totals[taker + 1], bid_totals[taker], traded)
    giver = next(rung for rung, total in enumerate(offer_totals[1:]) if total >= traded)
    below = offers[giver]
    above = offers[giver + 1]
    if giver == buying_rung:
        return below + pro_rata(traded - offer_totals[giver], send_kwh - below, above - below), received
    return _part_way(below, above, offer_totals[giver], offer_totals[giver + 1], traded), received


def _part_way(least: Floats, most: Floats, least_total: float, most_total: float, total: float) -> Floats:
    if total >= most_total or least_total >= most_total:
        return most
    return least + (most - least) * ((total - least_total) / (most_total - least_total))


def pro_rata(total: float, weights: Floats, limits: Floats) -> Floats:
    """Split `total` by `weights`, passing on what exceeds a limit. Infinite weights go first, in equal parts."""
    parts = np.zeros(len(limits))
    has_room = (limits > 0) & (weights > 0)
    while total > 0 and has_room.any():
        unlimited = has_room & np.isinf(weights)
        active = unlimited.astype(np.float64) if unlimited.any() else np.where(has_room, weights, 0.0)
        shares = active / active.sum() * total
        full = shares > limits
        if not full.any():
            return np.asarray(parts + shares)
        parts[full] = limits[full]
        total -= float(limits[full].sum())
        has_room &= ~full
    return parts
