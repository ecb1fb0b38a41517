"""Trips whose departures are known one by one. Their bursts are real, so their waits are found car by car."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.clock import Clock
from roadwatt.models.roads.itineraries import Routes
from roadwatt.models.streams import Streams
from roadwatt.models.traffic.demand import Demand, TripList
from roadwatt.models.traffic.departures import departures
from roadwatt.models.traffic.traffic import Traffic

_MOST_EVEN_TRIPS = 1_000_000
_SAMPLED_TRIPS = 30_000
_MOST_DRAWS = 200


@dataclass(frozen=True, eq=False)
class Stops:
    """Sampled stops, in order of draw and time of arrival."""

    site: Ints
    draw: Ints
    arrive_min: Floats
    charge_min: Floats
    energy_kwh: Floats

    def __getitem__(self, rows: Ints) -> "Stops":
        return Stops(*(values[rows] for values in vars(self).values()))

    def __add__(self, other: "Stops") -> "Stops":
        both = Stops(*map(np.append, vars(self).values(), vars(other).values()))
        return both[np.lexsort((both.arrive_min, both.draw))]


class ListedCars:
    """One station's cars in several draws of what is random: the vehicle, the itinerary and the times."""

    def __init__(self, stops: Callable[[], Stops], draws: int, clock: Clock, efficiency: float) -> None:
        self._get_stops = stops
        self._draws = draws
        self._clock = clock
        self._efficiency = efficiency

    @cached_property
    def _stops(self) -> Stops:
        return self._get_stops()

    def most_within(self, minutes: float) -> float:
        """The most cars that arrive within that time."""
        apart = self._apart_min(minutes)
        return float((np.searchsorted(apart, apart + minutes - 1e-6) - np.arange(len(apart))).max(initial=1))

    def company(self, minutes: float) -> Floats:
        """For each car, the mean number of cars present during its stay, itself included, if all stay that long."""
        apart = self._apart_min(minutes)
        parts = (np.arange(4)[:, None] + 0.5) / 4 * minutes
        present = np.searchsorted(apart, apart + parts) - np.searchsorted(apart, apart + parts - minutes)
        return np.asarray(present.mean(axis=0))

    def _apart_min(self, minutes: float) -> Floats:
        """The arrivals of all draws on one time axis, with more than `minutes` between two draws."""
        stops = self._stops
        return stops.arrive_min + stops.draw * (float(stops.arrive_min.max(initial=0)) + 2 * minutes)

    def power_kw(self) -> Floats:
        """In each minute of the horizon, if nobody waits."""
        minutes = math.ceil(self._clock.horizon_min)
        first = np.rint(self._stops.arrive_min)
        length = np.maximum(np.rint(self._stops.charge_min), 1)
        kw = 60 * self._stops.energy_kwh / (length * self._draws * self._efficiency)
        switched = np.minimum(np.append(first, first + length), minutes).astype(np.int64)
        return np.asarray(np.cumsum(np.bincount(switched, np.append(kw, -kw), minutes + 1))[:-1].clip(min=0))

    def waits_min(self, units: int, charge_min: float, overhead_min: float, scale: float) -> Floats:
        """Each car's wait, with durations scaled to a mean of `charge_min`, and `scale` times as many cars."""
        stops = self._stops
        if not len(stops.draw):
            return np.zeros(0)
        stay_min = stops.charge_min * (charge_min / max(float(stops.charge_min.mean()), 1e-9)) + overhead_min
        copies = (scale + np.random.default_rng(0).random(len(stay_min))).astype(np.int64)
        arrive_min = np.repeat(stops.arrive_min, copies)
        stay_min = np.repeat(stay_min, copies)
        cuts = np.flatnonzero(np.diff(np.repeat(stops.draw, copies))) + 1
        draws = zip(np.split(arrive_min, cuts), np.split(stay_min, cuts), strict=True)
        return np.concatenate([line_waits_min(arrive, stay, units) for arrive, stay in draws])


def line_waits_min(arrive_min: Floats, stay_min: Floats, units: int) -> Floats:
    """Each car in turn takes the unit that is free first (Kiefer and Wolfowitz's recursion)."""
    free_at = [-math.inf] * min(units, len(arrive_min))
    waits = []
    for arrive, stay in zip(arrive_min.tolist(), stay_min.tolist(), strict=True):
        start = max(free_at[0], arrive)
        heapq.heapreplace(free_at, start + stay)
        waits.append(start - arrive)
    return np.array(waits, dtype=np.float64)


def known_trips(demand: Demand, clock: Clock, random_profile: bool) -> TripList | None:
    """The departures, if nothing about them is left to chance."""
    if demand.listed is not None:
        return demand.listed
    expected = float(demand.trips_per_day(clock).sum()) * clock.days
    if demand.arrivals != "even" or random_profile or expected > _MOST_EVEN_TRIPS:
        return None
    blocks = list(departures(demand, clock, Streams(0, 0)))
    if not blocks:
        return None
    return TripList(np.concatenate([block.pair for block in blocks]), np.concatenate([b.depart_min for b in blocks]))


def draws_for(trips: TripList) -> int:
    return min(math.ceil(_SAMPLED_TRIPS / max(len(trips.pair), 1)), _MOST_DRAWS)


def sample_stops(traffic: Traffic, clock: Clock, trips: TripList, routes: Routes, site_of: Ints) -> Stops:
    """`site_of` is by node, and negative for `NO_STOP`. Trips beyond their pair's shares do not stop."""
    generator = np.random.default_rng(0)
    draws = draws_for(trips)
    draw = np.repeat(np.arange(draws), len(trips.pair))
    pair = np.tile(trips.pair, draws)
    depart_min = np.tile(trips.depart_min, draws)

    # The temperature at its departure decides among which classes of vehicle a trip is drawn.
    class_band = np.array([vehicle.band for vehicle in traffic.vehicles])
    band_share = np.bincount(class_band, [vehicle.share for vehicle in traffic.vehicles])
    band = np.zeros(len(pair), dtype=np.int64)
    if weather := traffic.weather:
        temperature_c = np.array([weather.temperature_c.draw(clock, generator) for _ in range(draws)])
        band = weather.band(temperature_c[draw, (depart_min // clock.slot_min).astype(np.int64)])
    key = pair * len(band_share) + band
    route_band = class_band[routes.vehicle]
    route_key = routes.pair * len(band_share) + route_band
    order = np.argsort(route_key, kind="stable")
    reached = np.append(0.0, np.cumsum((routes.share / band_share[route_band])[order]))
    first, last = (np.searchsorted(route_key[order], key, side) for side in ("left", "right"))
    picked = np.searchsorted(reached, reached[first] + generator.random(len(key)), "right") - 1
    stopping = picked < last
    route = order[picked[stopping]]
    draw = draw[stopping]
    depart_min = depart_min[stopping]

    leg_min = routes.leg_min[route]
    charge_min = routes.charge_min[route]
    sigma = math.sqrt(math.log1p(traffic.travel_time_cv**2))
    late_min = leg_min * (generator.lognormal(-(sigma**2) / 2, sigma, leg_min.shape) - 1)
    longer_min = np.zeros(leg_min.shape)
    if traffic.charging.model == "exponential":
        longer_min = charge_min * (generator.standard_exponential(leg_min.shape) - 1)
    arrive_min = depart_min[:, None] + routes.arrive_after_min[route] + np.cumsum(late_min + longer_min, 1) - longer_min
    site = site_of[routes.stops[route]]
    at = np.nonzero(site >= 0)
    stops = Stops(site[at], draw[at[0]], arrive_min[at], (charge_min + longer_min)[at], routes.energy_kwh[route][at])
    return stops[np.lexsort((stops.arrive_min, stops.draw))]
