"""Candidate sites for a network that has too many nodes to try them all."""

from collections.abc import Collection, Sequence

import numpy as np

from roadwatt.models.roads.network import Roads
from roadwatt.models.roads.rules import Rules
from roadwatt.models.roads.spacing.gaps import RegulatedRoads, RoadMap

FEW_NODES = 150
"""Up to this many, every node is a candidate."""
_USUAL_CANDIDATES = 300


def is_thinned(roads: Roads) -> bool:
    """The nodes of a plain table are the user's own choice, unless its links were cut."""
    return len(roads.nodes) > FEW_NODES and (roads.shapes is not None or roads.split_km is not None)


def thinned_candidates(roads: Roads, existing: Collection[str], rules: Rules | None) -> list[str]:
    """The existing stations, and enough other nodes that every node is within half of `split_km` of a candidate.

    Towns are taken first, then junctions, then the rest. Regulated roads get candidates of their own, close enough
    together that the rules can be kept.
    """
    network = RoadMap(roads, roads.each_road_once)
    radius_km = (roads.split_km or roads.road_km / _USUAL_CANDIDATES) / 2
    towns = {roads.index[name] for name in roads.places}
    stranded = _stranded(roads)
    order = sorted(network.exits, key=lambda node: (stranded[node], node not in towns, -len(network.exits[node]), node))
    chosen = {roads.spurs[name].at if name in roads.spurs else roads.index[name] for name in existing}
    if rules:
        regulated = RegulatedRoads(roads, rules)
        slack_km = max(rules.max_gap_km - regulated.km.max(initial=0), 0)
        chosen |= _spread(regulated, order, chosen & regulated.exits.keys(), min(radius_km, slack_km / 2))
    chosen |= _spread(network, [node for node in order if not stranded[node]], chosen, radius_km)
    chosen -= {spur.at for name, spur in roads.spurs.items() if name in existing and roads.nodes[spur.at] != name}
    return [roads.nodes[node] for node in sorted(chosen)]


def _spread(network: RoadMap, order: Sequence[int], first: Collection[int], radius_km: float) -> set[int]:
    """The nodes, in this order, that are farther than `radius_km` from `first` and from those taken before."""
    near = set(network.search(first, radius_km))
    taken = set()
    for node in order:
        if node in network.exits and node not in near:
            taken.add(node)
            near.update(network.search([node], radius_km))
    return taken


def _stranded(roads: Roads) -> list[bool]:
    """The nodes to which a car cannot return, as on a one-way road that leaves the map."""
    from scipy.sparse.csgraph import connected_components

    piece = connected_components(roads.graph(), connection="strong")[1]
    return [size == 1 for size in np.bincount(piece)[piece].tolist()]
