"""Each trip's itinerary of least driving and charging time."""

import numpy as np

from roadwatt.models.arrays import Ints
from roadwatt.models.traffic.choice.legs import LegTimes, in_parts
from roadwatt.models.traffic.leg_costs import NO_STOP, TOLERANCE_KM

_TIE_MIN = 1e-7


def quickest_stops(legs: LegTimes) -> Ints:
    """The columns at which each group stops, padded with `NO_STOP`. A group without a way has none.

    Of equally quick next stops a driver takes the farthest, and then the first.
    """
    count = len(legs.pair)
    here = legs.traffic.demand.origin[legs.pair]
    going = np.flatnonzero(np.isfinite(legs.least_min))
    stops: list[Ints] = []
    while len(going):
        stop = np.full(count, NO_STOP)
        for part in in_parts(going, len(legs.nodes)):
            leg_min = legs.hop_min[legs.family[part], stops[-1][part]] if stops else legs.first_min[legs.start[part]]
            total_min = leg_min + legs.to_go_min[legs.end[part]]
            tied = total_min <= total_min.min(axis=1, keepdims=True) + _TIE_MIN
            leg_km = np.where(tied, legs.traffic.distances.km[here[part, None], legs.nodes], -1.0)
            stop[part] = (leg_km >= leg_km.max(axis=1, keepdims=True) - TOLERANCE_KM).argmax(axis=1)
        stops.append(stop)
        here[going] = legs.nodes[stop[going]]
        going = going[np.isinf(legs.last_min[legs.end[going], stop[going]])]
    return _without_needless(legs, np.column_stack(stops or [np.full(count, NO_STOP)]))


def _without_needless(legs: LegTimes, stops: Ints) -> Ints:
    """Where roads differ in speed or units in power, the quickest way can have a stop that is not needed."""
    if stops.shape[1] == 1:
        return stops
    needless = np.zeros(len(stops), dtype=bool)
    for later in range(1, stops.shape[1]):
        from_origin = legs.first_min[legs.start, stops[:, later]]
        from_stops = legs.hop_min[legs.family[:, None], stops[:, : later - 1], stops[:, [later]]]
        needless |= (stops[:, later] != NO_STOP) & (np.isfinite(from_origin) | np.isfinite(from_stops).any(axis=1))
    demand = legs.traffic.demand
    for group in np.flatnonzero(needless).tolist():
        column_at = {int(legs.nodes[column]): column for column in stops[group].tolist() if column != NO_STOP}
        pair = legs.pair[group]
        graph = legs.traffic.graphs[legs.vehicle[group]]
        kept = graph.without_needless(demand.origin[pair], list(column_at), demand.destination[pair])
        stops[group] = NO_STOP
        stops[group, : len(kept)] = [column_at[node] for node in kept]
    return stops
