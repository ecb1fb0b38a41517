"""How long a charge takes."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.vehicles import Vehicle

TAPER = (0.975, 0.976, 0.973, 0.967, 0.938, 0.851, 0.744, 0.624, 0.500, 0.318, 0.150)
"""Median share of peak power at 0, 10 ... 100% state of charge, over 55 curves in Chargeprice's Open EV Data."""


class Taper:
    """Charging whose power is `TAPER`, linear between its points and cut off at `cap`, as shares of the peak.

    Time is in units of battery_kwh / peak_kw. Where the share is p + b s, time grows as log(1 + b s / p) / b.
    """

    def __init__(self, cap: float) -> None:
        points = [(step / 10, share) for step, share in enumerate(TAPER)]
        crossings = [
            (soc + (cap - share) / (next_share - share) / 10, cap)
            for (soc, share), (_, next_share) in pairwise(points)
            if min(share, next_share) + 1e-9 < cap < max(share, next_share) - 1e-9
        ]
        points = sorted(points + crossings)
        self._socs = [soc for soc, _ in points]
        self._shares = [min(share, cap) for _, share in points]
        self._slopes: list[float] = (np.diff(self._shares) / np.diff(self._socs)).tolist()
        self._times = [0.0]
        for piece, soc in enumerate(self._socs[1:]):
            self._times.append(self._time_in(piece, soc))

    def time_to(self, soc: float) -> float:
        """From empty to `soc`."""
        return self._time_in(self._piece(self._socs, soc), soc)

    def soc_at(self, time: float) -> float:
        """The inverse of `time_to`."""
        piece = self._piece(self._times, time)
        slope, spent = self._slopes[piece], time - self._times[piece]
        return self._socs[piece] + self._shares[piece] * (math.expm1(slope * spent) / slope if slope else spent)

    def highest_from(self, soc: float) -> float:
        """The highest share that is yet to be drawn."""
        piece = self._piece(self._socs, soc)
        return max(self._shares[piece] + self._slopes[piece] * (soc - self._socs[piece]), *self._shares[piece + 1 :])

    def _piece(self, edges: list[float], value: float) -> int:
        return bisect_right(edges, value, 1, len(self._slopes)) - 1

    def _time_in(self, piece: int, soc: float) -> float:
        slope, flat = self._slopes[piece], (soc - self._socs[piece]) / self._shares[piece]
        return float(self._times[piece] + (math.log1p(slope * flat) / slope if slope else flat))


@lru_cache(maxsize=64)
def taper(cap: float = 1.0) -> Taper:
    return Taper(cap)


@dataclass(frozen=True)
class Charging:
    """`fixed` and `exponential` take `minutes` (on average); `power` and `curve` follow from `kw` and the energy."""

    model: Literal["fixed", "exponential", "power", "curve"] = "fixed"
    minutes: float = 20.0
    kw: float = 150.0
    to_soc: float = 1.0

    def peak_kw(self, vehicle: Vehicle) -> float:
        return min(self.kw, vehicle.max_kw)

    def mean_minutes(self, vehicle: Vehicle, energy_kwh: Floats) -> Floats:
        """The expected duration of charges that take `energy_kwh` and end at `to_soc`."""
        if self.model in ("fixed", "exponential"):
            return np.full(np.shape(energy_kwh), float(self.minutes))
        if self.model == "power":
            return energy_kwh * (60 / self.peak_kw(vehicle))
        curve = taper()
        socs, where = np.unique(np.clip(self.to_soc - energy_kwh / vehicle.battery_kwh, 0, 1), return_inverse=True)
        times = curve.time_to(self.to_soc) - np.array([curve.time_to(soc) for soc in socs.tolist()])
        return np.asarray(times[where] * (60 * vehicle.battery_kwh / self.peak_kw(vehicle)))
