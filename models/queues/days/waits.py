"""The waits at a station over all its days."""

import math
from functools import cache

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.queues.days.day import StationDay
from roadwatt.models.queues.days.listed import ListedCars
from roadwatt.models.queues.mixtures import Distribution, MixedWaits, SampledWaits, rough_waits
from roadwatt.models.queues.quick import QuickWaits
from roadwatt.models.queues.random_arrivals import RandomWaits
from roadwatt.models.queues.service import Service
from roadwatt.models.queues.station import PoissonQueue, slowed_by_day_min, without_repairs

MAX_LOAD = 0.99
"""Under random arrivals, the highest share of a whole day that a station's units may be busy."""
QUICK_STEP_MIN = 30
_MINOR_SHARE = 0.01
"""A kind of day that holds less of the waiting than this is left to the quick formula."""


class DayQueue:
    """The waits of one station's cars, whatever its units. They are finite, though huge, under an overload.

    `total_min` is for the mean day. `tolerance_min` comes from a `WaitModel`.
    """

    def __init__(self, day: StationDay, tolerance_min: float = 0.0) -> None:
        self.day = day
        self.tolerance_min = tolerance_min
        self._listed = day.real if isinstance(day.real, ListedCars) else None
        kinds = [(share, arrivals) for share, arrivals in day.kinds if arrivals.any()]
        self._cars = np.array([arrivals.sum() for _, arrivals in kinds])
        self._shares = np.array([share for share, _ in kinds]) * self._cars
        self._shares /= self._shares.sum() or 1
        self._queues = [PoissonQueue(arrivals, 1, periodic=True) for _, arrivals in kinds]
        self._coarse = np.array([coarse(arrivals) for _, arrivals in kinds])
        self._sampled = cache(self._sample)

    def load(self, service: Service) -> float:
        """The share of the station's capacity that its busiest day takes."""
        return float(self._cars.max(initial=0)) / (DAY_MIN * service.capacity_per_min)

    def is_slow(self, service: Service) -> bool:
        """Whether the exact formulas are slow here, as they are where units fail, share power, or days differ."""
        return not self._listed and (service.fails or service.shares_power or len(self.day.kinds) > 1)

    def waits(self, service: Service) -> RandomWaits:
        sessions = self.day.sessions
        if self._listed:
            return without_repairs(service, sessions, self._sampled)
        if not self._queues:
            return MixedWaits(0.0, [])
        most_cars = MAX_LOAD * DAY_MIN * service.capacity_per_min
        may_be_quick = self.tolerance_min == math.inf or (self.tolerance_min > 0 and self.is_slow(service))
        if len(self._queues) == 1 and self._cars[0] <= most_cars and not may_be_quick and self.day.real is None:
            return self._queues[0].waits(service)
        rough = QuickWaits([service] * len(self._queues)).mean_min(self._coarse, QUICK_STEP_MIN)
        quick = may_be_quick and self._shares @ rough <= self.tolerance_min
        minor = self._shares * rough < _MINOR_SHARE * (self._shares @ rough)
        parts: list[tuple[float, Distribution]] = []
        for kind, queue in enumerate(self._queues):
            if quick or minor[kind] or self._cars[kind] > most_cars:
                parts.append((self._shares[kind], rough_waits(1.0, rough[kind], service.stay_min / service.units**0.5)))
            else:
                parts.append((self._shares[kind], queue.waits(service)))
        return MixedWaits(sessions, parts)

    def slowed_min(self, service: Service) -> float:
        """The mean time that a car loses on its unit to shared power. It is no part of the wait."""
        if not (service.shares_power and (self._listed or self._queues)):
            return 0.0
        if self._listed:
            rates, unslowed_min = service.serving()
            together = np.clip(np.rint(self._listed.company(unslowed_min) * self.day.scale), 1, len(rates) - 1)
            return float((together / rates[together.astype(np.int64)] - unslowed_min).sum()) / max(len(together), 1)
        return float(self._shares @ slowed_by_day_min(service, self._coarse, QUICK_STEP_MIN))

    def _sample(self, service: Service) -> SampledWaits:
        """Shared power is taken to slow every car as it does in a full station, which is when cars wait."""
        assert self._listed
        rates, unslowed_min = service.serving()
        places = len(rates) - 1
        overhead_min = unslowed_min - service.charge_min
        charge_min = places / float(rates[-1]) - overhead_min
        return SampledWaits(self._listed.waits_min(places, charge_min, overhead_min, self.day.scale))


def coarse(arrivals: Floats) -> Floats:
    """A day's minutes in the steps of the quick formula."""
    return np.asarray(arrivals.reshape(-1, QUICK_STEP_MIN).sum(axis=1))
