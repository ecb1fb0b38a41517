"""Charging power against the state of charge, and the time that follows from it."""

import math
from bisect import bisect_right
from functools import lru_cache
from itertools import pairwise

import numpy as np

from roadwatt.models.arrays import Floats

Points = tuple[tuple[float, float], ...]
"""Pairs of state of charge and kW, in rising order of the first."""

TAPER = (0.975, 0.976, 0.973, 0.967, 0.938, 0.851, 0.744, 0.624, 0.500, 0.318, 0.150)
"""Median share of peak power at 0, 10 ... 100% state of charge, over 55 curves in Chargeprice's Open EV Data."""


class PowerCurve:
    """Power that is linear between some points, level beyond them, and cut off at `cap_kw`.

    Times are in hours for each kWh of battery. Where the power is p + b s, the time grows as log(1 + b s / p) / b.
    """

    def __init__(self, points: Points, cap_kw: float = math.inf) -> None:
        self.points = points
        self.cap_kw = cap_kw
        corners = {0.0: points[0][1], 1.0: points[-1][1]} | dict(points)
        for (soc, kw), (next_soc, next_kw) in pairwise(points):
            if min(kw, next_kw) + 1e-9 < cap_kw < max(kw, next_kw) - 1e-9:
                corners[soc + (next_soc - soc) * (cap_kw - kw) / (next_kw - kw)] = cap_kw
        self.socs = sorted(corners)
        self.kws = [min(corners[soc], cap_kw) for soc in self.socs]
        self._slopes: list[float] = []
        self._hours = [0.0]
        for piece, ((soc, kw), (next_soc, next_kw)) in enumerate(pairwise(zip(self.socs, self.kws, strict=True))):
            self._slopes.append((next_kw - kw) / (next_soc - soc))
            self._hours.append(self._hours_in(piece, next_soc))

    def capped(self, cap_kw: float) -> "PowerCurve":
        return self if cap_kw >= self.cap_kw else power_curve(self.points, cap_kw)

    def hours_to(self, soc: float) -> float:
        """From empty to `soc`."""
        return self._hours_in(self._piece(self.socs, soc), soc)

    def hours_to_each(self, socs: Floats) -> Floats:
        """`hours_to` for a whole array."""
        piece = np.searchsorted(self.socs[1:-1], socs, "right")
        slope = np.take(self._slopes, piece)
        level = (socs - np.take(self.socs, piece)) / np.take(self.kws, piece)
        sloped = np.log1p(slope * level) / np.where(slope == 0, 1, slope)
        return np.asarray(np.take(self._hours, piece) + np.where(slope == 0, level, sloped))

    def soc_after(self, hours: float) -> float:
        """The inverse of `hours_to`."""
        piece = self._piece(self._hours, hours)
        slope = self._slopes[piece]
        spent = hours - self._hours[piece]
        return self.socs[piece] + self.kws[piece] * (math.expm1(slope * spent) / slope if slope else spent)

    def highest_kw_from(self, soc: float) -> float:
        """The highest power that is yet to be drawn."""
        piece = self._piece(self.socs, soc)
        return max(self.kws[piece] + self._slopes[piece] * (soc - self.socs[piece]), *self.kws[piece + 1 :])

    def cuts(self, ratio: float) -> list[float]:
        """States of charge, in rising order, between which the power changes by no more than `ratio`."""
        cuts = []
        low_kw = self.kws[0]
        high_kw = self.kws[0]
        for piece, slope in enumerate(self._slopes):
            end_kw = self.kws[piece + 1]
            while not high_kw / ratio <= end_kw <= low_kw * ratio:
                low_kw = high_kw = low_kw * ratio if slope > 0 else high_kw / ratio
                cuts.append(self.socs[piece] + (low_kw - self.kws[piece]) / slope)
            low_kw = min(low_kw, end_kw)
            high_kw = max(high_kw, end_kw)
        return cuts

    def _piece(self, edges: list[float], value: float) -> int:
        return bisect_right(edges, value, 1, len(self._slopes)) - 1

    def _hours_in(self, piece: int, soc: float) -> float:
        slope = self._slopes[piece]
        level = (soc - self.socs[piece]) / self.kws[piece]
        return self._hours[piece] + (math.log1p(slope * level) / slope if slope else level)


@lru_cache(maxsize=1024)
def power_curve(points: Points, cap_kw: float = math.inf) -> PowerCurve:
    return PowerCurve(points, cap_kw)


@lru_cache(maxsize=1024)
def standard_taper(peak_kw: float) -> Points:
    return tuple((step / 10, share * peak_kw) for step, share in enumerate(TAPER))
