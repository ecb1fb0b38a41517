"""Splits vehicle types whose starting charge or consumption varies into a few classes that are each alike.

Routes and plans need an expanded graph for each kind of car, so they cannot take a continuum.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import Clock
from roadwatt.models.traffic.demand import Demand
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.models.traffic.vehicles import Vehicle
from roadwatt.models.traffic.weather import Weather, possible_temperatures

_WIDEST_SOC = 0.15
_STOP_SHARE_ERROR = 0.008
"""The most by which classes of starting charge may miss the share of trips that stop."""
_MOST_BANDS = 6
_NARROWEST_BAND = 0.04
"""Of temperatures, as a share of the range."""


def with_classes(traffic: Traffic, weather: Weather | None, clock: Clock) -> Traffic:
    """The same traffic with classes as its `vehicles`, in order of their band of temperatures."""
    if weather is None and not any(vehicle.soc_spread for vehicle in traffic.vehicles):
        return traffic
    bands = _bands(weather, traffic.demand, clock) if weather else [(1.0, 1.0)]
    trips = traffic.between_ends
    demand = trips.demand
    trip_share = demand.flow_per_hour / (demand.flow_per_hour.sum() or 1)
    classes = []
    for band, (range_share, band_share) in enumerate(bands):
        for number, vehicle in enumerate(traffic.vehicles):
            used_soc = -trips.leg_costs.arrival_soc(number, demand.origin, demand.destination, 0.0) / range_share
            in_weather = replace(
                vehicle,
                name=f"{vehicle.name}, {range_share:.1%} range" if len(bands) > 1 else vehicle.name,
                share=vehicle.share * band_share,
                range_km=vehicle.range_km * range_share,
                kwh_per_km=vehicle.kwh_per_km / range_share,
                class_of=vehicle.name,
                band=band,
            )
            classes += _by_starting_charge(in_weather, used_soc, trip_share)
    if weather:
        weather = replace(weather, range_shares=tuple(range_share for range_share, _ in bands))
    split = replace(traffic, vehicles=tuple(classes), weather=weather, split_from=traffic.vehicles)
    if trips is traffic:
        vars(split)["distances"] = traffic.distances  # Hands on the cached property.
    return split


def _bands(weather: Weather, demand: Demand, clock: Clock) -> list[tuple[float, float]]:
    """For each band of temperatures, the share of the range that is left and the share of the trips."""
    if demand.listed is None:
        trips = demand.profile.mean(clock)[: clock.slots]
    else:
        slot = (demand.listed.depart_min // clock.slot_min).astype(np.int64)
        trips = np.bincount(slot, minlength=clock.slots).astype(np.float64)
    temperatures_c = possible_temperatures(weather.temperature_c, clock)
    trips = np.broadcast_to(trips if trips.any() else 1.0, temperatures_c.shape)
    temperatures_c = temperatures_c[trips > 0]
    trips = trips[trips > 0]
    shares = weather.range_share(temperatures_c)
    distinct, group = np.unique(np.round(shares, 3), return_inverse=True)
    if len(distinct) > _MOST_BANDS:
        span = float(np.ptp(shares))
        count = min(math.ceil(span / _NARROWEST_BAND), _MOST_BANDS)
        group = np.minimum((shares - shares.min()) / span * count, count - 1).astype(np.int64)
    weight = np.bincount(group, trips)
    means = np.bincount(group, trips * shares)[weight > 0] / weight[weight > 0]
    band = replace(weather, range_shares=tuple(means)).band(temperatures_c)
    parts = np.bincount(band, trips, len(means)) / trips.sum()
    return [(mean, part) for mean, part in zip(means.tolist(), parts.tolist(), strict=True) if part]


def _by_starting_charge(vehicle: Vehicle, used_soc: Floats, trip_share: Floats) -> list[Vehicle]:
    """Each class leaves with the middle of its range. The class that is most wrong about who stops is cut in two."""
    if not vehicle.soc_spread:
        return [vehicle]
    needed = vehicle.soc_destination + used_soc
    lowest = vehicle.soc_origin - vehicle.soc_spread / 2
    count = math.ceil(vehicle.soc_spread / _WIDEST_SOC - 1e-9)
    edges = np.linspace(lowest, lowest + vehicle.soc_spread, count + 1).tolist()

    def error(low: float, high: float) -> float:
        stopping = np.where(needed > (low + high) / 2, high - low, 0) - np.clip(needed - low, 0, high - low)
        return abs(float(trip_share @ stopping)) / vehicle.soc_spread

    while sum(errors := [error(*ends) for ends in pairwise(edges)]) > _STOP_SHARE_ERROR:
        worst = int(np.argmax(errors))
        low, high = edges[worst : worst + 2]
        inside = (needed > low + 1e-9) & (needed < high - 1e-9)
        edges.insert(worst + 1, float(np.average(needed[inside], weights=trip_share[inside])))
    return [
        replace(
            vehicle,
            name=f"{vehicle.name}, leaving at {100 * low:.6g} to {100 * high:.6g}%",
            share=vehicle.share * (high - low) / vehicle.soc_spread,
            soc_origin=(low + high) / 2,
            soc_spread=0.0,
        )
        for low, high in pairwise(edges)
    ]
