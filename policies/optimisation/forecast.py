"""Forecasts from a policy's own memory: a daily shape, and a departure from it that fades."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import DAY_MIN

MEMORY_DAYS = 28
_NOISE_MARGIN = 2.0
"""A harmonic of the daily shape counts once its power is this many times what noise alone would give."""
_PERSISTENCE_LAG_MIN = 120


@dataclass(frozen=True, eq=False)
class Forecast:
    """Arrays have a column for each series."""

    shape: Floats
    """A row for each slot of the day, beginning with the one after the last observation."""
    departures: Floats
    """What was observed less the shape, oldest first."""
    persistence: Floats
    """The share of a departure that is left a slot later."""

    def usual(self, slots: int) -> Floats:
        return self.shape[np.arange(slots) % len(self.shape)]

    def expected(self, slots: int) -> Floats:
        fading: Floats = self.persistence ** np.arange(1, slots + 1)[:, None]
        return np.asarray(self.usual(slots) + self.departures[-1] * fading)


class Memory:
    """The last `MEMORY_DAYS` of some series that are observed together."""

    def __init__(self, slot_min: float) -> None:
        self.day_slots = max(round(DAY_MIN / slot_min), 1)
        self._lag = max(round(_PERSISTENCE_LAG_MIN / slot_min), 1)
        self._rows: deque[ArrayLike] = deque(maxlen=MEMORY_DAYS * self.day_slots)

    def add(self, values: ArrayLike) -> None:
        self._rows.append(values)

    def forecast(self) -> Forecast:
        seen = np.array(self._rows, dtype=np.float64).reshape(len(self._rows), -1)
        day = self.day_slots
        if len(seen) < day:
            shape = np.tile(seen.mean(axis=0), (day, 1))
        else:
            shape = _daily_shape(seen[len(seen) % day :].reshape(-1, day, seen.shape[1]))
        departures = seen - shape[np.arange(-len(seen), 0) % day]
        return Forecast(shape, departures, _persistence(departures, self._lag))


def _daily_shape(days: Floats) -> Floats:
    """The mean day, with each harmonic shrunk by the part of it that could be noise (a Wiener filter)."""
    spectra = np.fft.rfft(days, axis=1)
    mean = spectra.mean(axis=0)
    power = np.abs(mean) ** 2
    if len(days) > 1:
        spread = np.pad(spectra.var(axis=0, ddof=1) / len(days), ((1, 1), (0, 0)), mode="edge")
        noise = (spread[:-2] + spread[1:-1] + spread[2:]) / 3
    else:  # One day shows no spread, but its quickest harmonics are mostly noise.
        noise = 2 * power[len(power) // 2 :].mean(axis=0)
    gain = np.maximum(1 - _NOISE_MARGIN * noise / np.maximum(power, 1e-300), 0)
    gain[0] = 1
    return np.fft.irfft(mean * gain, days.shape[1], axis=0)


def _persistence(departures: Floats, lag: int) -> Floats:
    """Of a first-order autoregression, fitted at a lag long enough to see past the jitter. Chance counts as 0."""
    count = len(departures)
    lag = max(min(lag, count // 8), 1)
    variance = np.maximum((departures**2).sum(axis=0), 1e-300)
    near, far = ((departures[gap:] * departures[:-gap]).sum(axis=0) / variance for gap in (1, lag))
    fitted = np.maximum(far, 0.0) ** (1 / lag)
    return np.where(near > 2 / np.sqrt(count), np.minimum(np.where(far > 0.1, fitted, near), 0.999), 0.0)
