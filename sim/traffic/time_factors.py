"""The random factors on a trip's driving and charging times."""

import math
from functools import lru_cache

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.streams import Streams
from roadwatt.models.traffic.departures import BLOCK


class TimeFactors:
    """Each factor has a mean of 1. It goes by the trip and its leg, so it does not depend on the order of events."""

    def __init__(self, travel_time_cv: float, streams: Streams) -> None:
        self._sigma = math.sqrt(math.log1p(travel_time_cv**2))
        self._streams = streams
        self._block = lru_cache(128)(self._draw_block)

    def driving(self, trip: int, leg: int) -> float:
        return self._block("driving", leg, trip // BLOCK).item(trip % BLOCK)

    def charging(self, trip: int, stop: int) -> float:
        return self._block("charging", stop, trip // BLOCK).item(trip % BLOCK)

    def driving_first_legs(self, trips: Ints) -> Floats:
        factors = np.empty(len(trips))
        for block in np.unique(trips // BLOCK).tolist():
            within = trips // BLOCK == block
            factors[within] = self._block("driving", 0, block)[trips[within] % BLOCK]
        return factors

    def _draw_block(self, kind: str, number: int, block: int) -> Floats:
        generator = self._streams.generator("traffic", kind, number, block)
        if kind == "charging":
            return generator.standard_exponential(BLOCK)
        return generator.lognormal(-(self._sigma**2) / 2, self._sigma, BLOCK)
