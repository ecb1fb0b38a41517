"""The keys `demand.min_km` and `demand.max_pairs`."""

import numpy as np

from roadwatt.models.arrays import Floats, weighted_sample
from roadwatt.models.roads.distances import distances
from roadwatt.models.roads.network import Roads
from roadwatt.models.traffic.demand import Demand
from roadwatt.scenarios.formats.text import counted
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.keys.demand import DemandKeys


def pair_km(reading: Reading, roads: Roads, demand: Demand) -> Floats:
    """By road."""
    among, ends = np.unique(np.concatenate([demand.origin, demand.destination]), return_inverse=True)
    limits.within(len(among), limits.USED_NODES, "nodes have trips", reading.document.place(("demand",)))
    return np.asarray(distances(roads, among).km[*ends.reshape(2, -1)])


def fewer_pairs(reading: Reading, keys: DemandKeys, demand: Demand, roads: Roads | None) -> Demand:
    if not (keys.min_km or keys.max_pairs):
        return demand
    if roads is None:
        raise reading.error(("demand", "min_km" if keys.min_km else "max_pairs"), "this needs `roads`.")
    km = pair_km(reading, roads, demand)
    flow = demand.flow_per_hour
    if keys.min_km:
        key = ("demand", "min_km")
        if (near := km < keys.min_km).all():
            raise reading.error(key, f"every pair is nearer than {keys.min_km:g} km. Give less, or 0.")
        share = flow[near].sum() / flow.sum()
        reading.note(key, f"left out {counted(near.sum(), 'pair')} under {keys.min_km:g} km: {share:.0%} of the flow.")
        flow = np.where(near, 0, flow)
    if keys.max_pairs and (count := np.count_nonzero(flow)) > keys.max_pairs:
        flow = _sampled(demand, flow, km, keys.max_pairs)
        reading.note(("demand", "max_pairs"), f"a sample of {np.count_nonzero(flow):,} stands for {count:,} pairs.")
    return Demand(demand.origin[flow > 0], demand.destination[flow > 0], flow[flow > 0])


def _sampled(demand: Demand, flow: Floats, km: Floats, most: int) -> Floats:
    """A pair's chance goes by its vehicle-km. The way back is kept or left with it, and the total stays."""
    low, high = np.sort([demand.origin, demand.destination], axis=0)
    _, both_ways = np.unique(low * (high.max() + 1) + high, return_inverse=True)
    load = np.bincount(both_ways, flow * np.nan_to_num(np.maximum(km, 1), posinf=1)).astype(np.float64)
    weight = np.zeros(len(load))
    rows, stands_for = weighted_sample(load, most // 2)
    weight[rows] = stands_for
    sampled = flow * weight[both_ways]
    return np.asarray(sampled * (flow.sum() / sampled.sum()))
