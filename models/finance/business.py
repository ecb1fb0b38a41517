"""Whether each station pays: a year's takings and costs, and their worth over its life."""

from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.finance.settings import Finance


@dataclass(frozen=True, eq=False)
class BusinessCase:
    """What some capital adds to the stations as they stand. Arrays run over the stations.

    The capital is paid at the start, and all else at the end of each year.
    """

    finance: Finance
    capital: Floats
    sold_kwh: Floats
    revenue: Floats
    bill: Floats
    """These three are for a year, beyond what there was before."""

    @property
    def upkeep(self) -> Floats:
        return self.finance.upkeep_share * self.capital

    @property
    def margin(self) -> Floats:
        return self.revenue - self.bill - self.upkeep

    @property
    def net_present_value(self) -> Floats:
        return self.margin * self.finance.annuity_years - self.capital

    @property
    def payback_years(self) -> Floats:
        """Without discounting. NaN where the margin never repays anything."""
        return _ratio(self.capital, self.margin)

    @property
    def break_even_per_kwh(self) -> Floats:
        """The price at which the net present value is 0, if the same energy is sold. NaN where no more is."""
        return _ratio(self.bill + self.capital * self.finance.yearly_share, self.sold_kwh)


def _ratio(amount: Floats, by: Floats) -> Floats:
    """`by` is a difference of two runs, which may be above 0 only by rounding."""
    return np.asarray(np.divide(amount, by, out=np.full(len(by), np.nan), where=by > 1e-6))
