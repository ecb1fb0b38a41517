"""Departures in order of time, drawn a block at a time so that memory does not grow with the horizon."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.streams import Streams
from roadwatt.models.traffic.demand import Demand, TripList

BLOCK = 8192
TICKS_PER_MIN = 1e10
"""Departures and arrivals are rounded to this grid, so that times that are equal on paper are equal here."""


@dataclass(frozen=True, eq=False)
class Departures:
    trip: Ints
    pair: Ints
    depart_min: Floats
    vehicle: Ints | None = None
    """As in `TripList`."""


def on_ticks(minutes: Floats) -> Floats:
    return np.rint(minutes * TICKS_PER_MIN) / TICKS_PER_MIN


def departures(demand: Demand, clock: Clock, streams: Streams) -> Iterator[Departures]:
    """Those of the horizon."""
    if demand.listed is not None:
        return _listed(demand.listed)
    profile = demand.profile.draw(clock, streams.generator("traffic", "profile"))[: clock.slots]
    return _flowing(demand, np.minimum(clock.edges_min[: clock.slots + 1], clock.horizon_min), profile, streams)


def warm_up_departures(demand: Demand, clock: Clock, streams: Streams) -> Iterator[Departures]:
    """Those before the start, where each day is taken to be like the first."""
    if demand.listed is None:
        profile = demand.profile.draw(clock, streams.generator("traffic", "profile"))
        return _flowing(demand, *clock.warm_up_steps(profile), streams)
    listed = demand.listed
    days = math.ceil(clock.warm_up_min / DAY_MIN)
    first_day = np.flatnonzero(listed.depart_min < DAY_MIN)
    trips = np.tile(first_day, days)
    depart_min = listed.depart_min[trips] - DAY_MIN * np.repeat(np.arange(days, 0, -1), len(first_day))
    trips = trips[depart_min >= -clock.warm_up_min]
    depart_min = depart_min[depart_min >= -clock.warm_up_min]
    return _listed(TripList(listed.pair[trips], depart_min, None if listed.vehicle is None else listed.vehicle[trips]))


def _listed(listed: TripList) -> Iterator[Departures]:
    depart_min = on_ticks(listed.depart_min)
    order = np.argsort(depart_min, kind="stable")
    for first in range(0, len(order), BLOCK):
        trips = order[first : first + BLOCK]
        vehicle = None if listed.vehicle is None else listed.vehicle[trips]
        yield Departures(trips, listed.pair[trips], depart_min[trips], vehicle)


def _flowing(demand: Demand, edges_min: Floats, profile: Floats, streams: Streams) -> Iterator[Departures]:
    """Departures are steady in "exposure", the profile's integral in hours, and are mapped from there to the clock."""
    if not len(demand.origin):
        return
    reached = np.concatenate([[0.0], np.cumsum(profile * np.diff(edges_min))]) / 60
    draw = _even if demand.arrivals == "even" else _poisson
    if not demand.flow_per_hour.any():
        return
    count = 0
    for pair, exposure in draw(demand.flow_per_hour, float(reached[-1]), streams):
        slot = np.clip(np.searchsorted(reached, exposure * (1 - 1e-13)) - 1, 0, len(profile) - 1)
        depart_min = on_ticks(edges_min[slot] + 60 * (exposure - reached[slot]) / profile[slot])
        order = np.lexsort((pair, depart_min)) if demand.arrivals == "even" else np.arange(len(pair))
        order = order[depart_min[order] < edges_min[-1]]
        if len(order):
            yield Departures(count + np.arange(len(order)), pair[order], depart_min[order])
        count += len(order)


def _poisson(flow_per_hour: Floats, total: float, streams: Streams) -> Iterator[tuple[Ints, Floats]]:
    gaps = streams.generator("traffic", "gaps")
    choices = streams.generator("traffic", "pairs")
    cumulative = np.cumsum(flow_per_hour)
    now = 0.0
    while now < total:
        exposure = now + np.cumsum(gaps.standard_exponential(BLOCK)) / cumulative[-1]
        now = float(exposure[-1])
        exposure = exposure[exposure < total]
        yield np.searchsorted(cumulative[:-1], choices.random(len(exposure)) * cumulative[-1], "right"), exposure


def _even(flow_per_hour: Floats, total: float, streams: Streams) -> Iterator[tuple[Ints, Floats]]:
    """Each pair's car k leaves when that pair's expected count reaches k + 1/2."""
    gone = np.zeros(len(flow_per_hour), dtype=np.int64)
    now = 0.0
    while now < total:
        now = min(now + BLOCK / float(flow_per_hour.sum()), total)
        due = np.floor(flow_per_hour * now + 0.5 + 1e-9).astype(np.int64)
        counts = due - gone
        pair = np.repeat(np.arange(len(counts)), counts)
        number = np.arange(len(pair)) - np.repeat(np.cumsum(counts) - due, counts)
        yield pair, np.minimum((number + 0.5) / flow_per_hour[pair], total)
        gone = due
