"""When trips depart, as a few shapes of which each route's departures are a mix."""

from functools import cached_property

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.queues.days.calendar import Calendar, is_random
from roadwatt.models.queues.days.listed import known_trips
from roadwatt.models.series import GivenSeries, mean_day
from roadwatt.models.traffic.traffic import Traffic


class DepartureShapes:
    """Flows have a shape for each band of temperatures, and listed trips one for each hour of the day."""

    def __init__(self, traffic: Traffic, clock: Clock) -> None:
        demand = traffic.demand
        weather = traffic.weather
        self._traffic = traffic
        self._clock = clock
        self._band = np.array([vehicle.band for vehicle in traffic.vehicles])
        self._banded = weather is not None and bool(self._band.any())
        self.random = is_random(demand.profile) or (self._banded and bool(weather and is_random(weather.temperature_c)))
        self.per_day = demand.trips_per_day(clock)
        self.known = known_trips(demand, clock, is_random(demand.profile))
        shapes, row = demand.day_shapes(clock)
        self._by_pair: Floats | None = None
        if demand.listed is not None:
            self._by_pair = shapes.reshape(-1, 24, 60).sum(axis=2)[row]
            shapes = np.repeat(np.eye(24), 60, axis=1) / 60
        elif self._banded:
            shapes = np.array(
                [
                    mean_day(GivenSeries(band.mean(axis=0)), clock)
                    for band in self._by_band(Calendar(clock, 0, self.random))
                ]
            )
            shapes /= np.maximum(shapes.sum(axis=1, keepdims=True), 1e-300)
        self.shapes: Floats = shapes
        """A row of the mean day's minutes for each shape. Each sums to 1."""

    def mix(self, pair: Ints, vehicle: Ints, shape: int) -> Floats:
        """The share of each pair's trips in each vehicle that departs in this shape."""
        if self._by_pair is not None:
            return np.asarray(self._by_pair[pair, shape])
        return np.asarray(self._band[vehicle] == shape, dtype=np.float64)

    @cached_property
    def quietest_min(self) -> int:
        """How long after the start the mean day has its fewest departures, at a slot's edge."""
        total = np.roll(self.shapes.sum(axis=0), -round(self._clock.time_of_day_min(0)))
        edges = self._clock.edges_min[self._clock.edges_min < DAY_MIN].astype(np.int64)
        return int(edges[np.round(total[edges], 12).argmin()])

    def real_days(self, calendar: Calendar) -> Floats:
        """By shape, day and minute. Each shape's mean day sums to 1."""
        days = np.array([calendar.by_day(band) for band in self._by_band(calendar)])
        return np.asarray(days / np.maximum(days.sum(axis=2) @ calendar.weights, 1e-300)[:, None, None])

    def _by_band(self, calendar: Calendar) -> list[Floats]:
        """The profile in each draw and slot, split by the temperature of the slot."""
        profile = calendar.outcomes(self._traffic.demand.profile, 0)
        weather = self._traffic.weather
        if weather is None or not self._banded:
            return [profile]
        band = weather.band(calendar.outcomes(weather.temperature_c, 1))
        return [np.where(band == number, profile, 0.0) for number in range(int(self._band.max()) + 1)]
