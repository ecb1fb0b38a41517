"""The price thresholds of the two published online rules."""

import math

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.energy.market import Market
from roadwatt.models.energy.sizes import Sizes
from roadwatt.policies.base import Setup

MAX_RHO = 0.999


def round_trip(sizes: Sizes) -> Floats:
    return sizes.charge_efficiency * sizes.discharge_efficiency


def surplus_ratio(setup: Setup, rho: float | None) -> Floats:
    """rho: the share of each site's deficit that its surplus could meet after a pass through the battery."""
    if rho is not None:
        return np.full(len(setup.sizes), rho)
    totals = setup.totals()
    usable_kwh = totals.surplus_kwh * round_trip(setup.sizes)
    return np.minimum(usable_kwh / np.maximum(totals.deficit_kwh, 1e-12), MAX_RHO)


def single_threshold(market: Market, rho: Floats, efficiency: Floats) -> Floats:
    """Chau, Zhang and Chen 2016. `efficiency` is that of the round trip."""
    spread = rho * (market.price_max - market.price_min)
    return np.asarray((np.sqrt(spread**2 + 4 * market.price_max * market.price_min) - spread) * efficiency / 2)


def multi_threshold(market: Market, rho: float, k: float, beta: float, efficiency: float) -> tuple[float, float]:
    """One site's claimed ratio and threshold (Zargari 2024); docs/background/dispatch.md gives the formulas f1 to f4.

    The ratio is NaN where neither pair of curves crosses at a positive price and a ratio of at least 1.
    """
    low = market.price_min
    high = beta * market.price_max
    held = k * rho
    sale = market.top_selling_price / efficiency
    crossings = []
    if low > 0:
        lost = (rho - held) * sale
        first = held * (high - sale) * (1 - rho) - lost
        second = (high - held * sale) * (1 - rho) - lost
        y = _larger_root(1 - held, first - low * rho * (1 - held), -low * second)
        crossings.append(((y * (1 - held) + first) / (low * (1 - rho)), y))
    if (sold := rho * sale) < low:
        third = held * high - sold
        y = _larger_root(1 - held, third - sold * (1 - held), -third * sold - (high - sold) * (low - sold))
        crossings.append(((y * (1 - held) + third) / (low - sold), y))
    ratio, y = max(((ratio, y) for ratio, y in crossings if y > 0 and ratio > 1 - 1e-9), default=(math.nan, low))
    return ratio, y * efficiency


def _larger_root(a: float, b: float, c: float) -> float:
    discriminant = b * b - 4 * a * c
    return (math.sqrt(discriminant) - b) / (2 * a) if discriminant >= 0 else math.nan
