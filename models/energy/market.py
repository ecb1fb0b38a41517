"""What energy costs and earns, apart from the price of the moment."""

from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.energy.microgrids import MarketSettings


@dataclass(frozen=True)
class Market:
    """All figures are for one kWh."""

    price_min: float
    price_max: float
    alpha: float
    lost_load: float

    @property
    def sharing_fee(self) -> float:
        """Paid by a site for what it receives over its link."""
        return (1 - self.alpha) * self.price_min

    @property
    def top_selling_price(self) -> float:
        """What the grid pays for a kWh, unless the price of the moment is lower."""
        return self.alpha * self.price_min

    def selling_price(self, price: float) -> float:
        return min(self.top_selling_price, price)

    def selling_prices(self, prices: Floats) -> Floats:
        return np.minimum(self.top_selling_price, prices)


def derive_market(settings: MarketSettings, prices: Floats) -> Market:
    """Fill in what the scenario leaves open from the `prices` of the horizon."""
    low = settings.price_min
    high = settings.price_max
    if low is None or high is None:
        fifth, ninety_fifth = np.percentile(prices, [5, 95]).tolist()
        if high is None:
            # Prices that are hardly ever positive must still give lost load a cost.
            high = max(ninety_fifth, low or 0.0)
            high = high if high > 0 else float(np.abs(prices).max()) or 1.0
        if low is None:
            low = min(max(fifth, high / 20), high)
    return Market(low, high, settings.alpha, 10 * high if settings.lost_load is None else settings.lost_load)
