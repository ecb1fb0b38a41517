"""Samples of the trips and of their itineraries, where there are too many to search on or to store."""

from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.plan import Share
from roadwatt.models.roads.itineraries import Routes
from roadwatt.planner.design import named_shares
from roadwatt.planner.trip_groups import Itineraries, TripGroups

_MOST_GROUPS = 3000
_SAMPLED_GROUPS = 1500
_MOST_SHARES = 20_000
"""A plan stores about this many itineraries, besides one for each group."""


def sampled_groups(trips: TripGroups) -> TripGroups:
    """If there are many: the busy groups, and some of the others, which each stand for an equal number of trips."""
    if len(trips) <= _MOST_GROUPS:
        return trips
    kept, step = _systematic(trips.per_day, _SAMPLED_GROUPS)
    return replace(trips, per_day=np.maximum(trips.per_day, step))[kept]


def _systematic(amounts: Floats, count: int) -> tuple[Bools, float]:
    """About `count` rows: those of a step or more, and one of the others for each step that they add up to."""
    step = float(amounts.sum()) / count
    for _ in range(20):
        step *= float(np.minimum(amounts / step, 1).sum()) / count
    reached = np.floor(np.cumsum(np.where(amounts < step, amounts, 0)) / step + 0.5)
    return (amounts >= step) | (np.diff(reached, prepend=0) > 0), step


def stored_shares(trips: TripGroups, routes: Routes, thin: bool) -> tuple[Share, ...]:
    """If `thin` and there are very many, a sample of them that gives the stations about the same loads."""
    keys = routes.pair * len(trips.traffic.vehicles) + routes.vehicle
    rows = np.flatnonzero(np.isin(keys, trips.keys) & (routes.share > 0))
    group = np.searchsorted(trips.keys, keys[rows])
    shares = routes.share[rows] / np.bincount(group, routes.share[rows])[group]
    if thin and len(rows) > _MOST_SHARES + len(trips):
        draws = np.ceil(_MOST_SHARES * trips.per_day / trips.per_day.sum())
        # Each group's shares are rounded to whole draws, at an offset of its own so that no place is favoured.
        offset = np.random.default_rng(0).random(len(trips))[group]
        reached = np.cumsum(shares) - group
        shares = np.floor(reached * draws[group] + offset) - np.floor((reached - shares) * draws[group] + offset)
        rows = rows[shares > 0]
        group = group[shares > 0]
        shares = shares[shares > 0]
        shares /= np.bincount(group, shares)[group]
    return named_shares(trips, Itineraries(group, routes.stops[rows]), shares)
