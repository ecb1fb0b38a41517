"""The rule on spacing as a constraint for the planner: sets of sites, of which one each must have a station."""

from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise

import numpy as np

from roadwatt.models.charging.station import Station
from roadwatt.models.roads.network import Roads
from roadwatt.models.roads.rules import Rules
from roadwatt.models.roads.spacing.directions import DirectedRoads
from roadwatt.models.roads.spacing.gaps import TOLERANCE_KM, Coverage, RegulatedRoads, find_coverage

Sites = frozenset[str]
_STANDING = ""
"""No node has this name."""


def required_sites(
    roads: Roads, rules: Rules, candidates: Collection[str], qualified: Collection[str] = ()
) -> list[tuple[str, ...]]:
    """Sets of `candidates`. With a qualifying station in each, every road is covered that all candidates would cover.

    `candidates` are the nodes where a qualifying station could stand, and `qualified` those where one does. Sets that
    these meet are left out, and so are sets that hold another. If the candidates can close every gap, the sets are
    also necessary, so the cheapest choice from them is the cheapest network that keeps the rules.
    """
    regulated = RegulatedRoads(roads, rules)
    entrances = {site: regulated.entrances(site) for site in dict.fromkeys((*candidates, *qualified))}
    best = find_coverage(regulated, entrances)
    found = {*_within_half(best, entrances), *_before_gaps(best, entrances)}
    return _least_sets(roads, found, qualified)


def required_by_direction(
    directed: DirectedRoads, candidates: Collection[str], standing: Mapping[str, Station]
) -> list[tuple[str, ...]]:
    """The same for each direction of travel. A candidate counts in all its directions, and `standing` as they do."""
    already = [own for directions in directed.served(standing).values() for own in directions]
    served = {site: directed.directions(site) for site in candidates} | {_STANDING: already}
    half_km = directed.regulated.rules.max_gap_km / 2
    up_to: dict[int, dict[str, float]] = {link: {} for link in directed.links}
    from_on: dict[int, dict[str, float]] = {link: {} for link in directed.links}
    for site, directions in served.items():
        for link, km in directed.reach(directions, True, half_km).items():
            up_to[link][site] = half_km - km
        for link, km in directed.reach(directions, False, half_km).items():
            from_on[link][site] = directed.roads.length_km[link] - half_km + km
    found = {
        sites
        for link, (start_km, end_km, _) in directed.gaps(served.values()).items()
        for sites in _along(directed.roads.length_km[link], up_to[link], from_on[link], start_km, end_km)
    }
    return _least_sets(directed.roads, found, [_STANDING])


def _least_sets(roads: Roads, found: Collection[Sites], qualified: Collection[str]) -> list[tuple[str, ...]]:
    kept: list[Sites] = []
    holding: dict[str, list[Sites]] = {}
    for sites in sorted(found, key=lambda sites: (len(sites), sorted(sites))):
        implied = any(smaller <= sites for site in sites for smaller in holding.get(site, ()))
        if sites and not implied and sites.isdisjoint(qualified):
            kept.append(sites)
            holding.setdefault(min(sites), []).append(sites)
    return [tuple(sorted(sites, key=roads.index.__getitem__)) for sites in kept]


def _within_half(best: Coverage, entrances: Mapping[str, list[int]]) -> Iterator[Sites]:
    """A network has no gap exactly if each point is within half the spacing of a station."""
    roads = best.roads
    half_km = roads.rules.max_gap_km / 2
    spare: dict[int, dict[str, float]] = {}  # For each node, how far beyond it each site reaches.
    for site, nodes in entrances.items():
        for node, (km, _) in roads.search(nodes, half_km).items():
            spare.setdefault(node, {})[site] = half_km - km
    for road, length_km in enumerate(roads.km.tolist()):
        up_to = spare.get(int(roads.tail[road]), {})
        from_on = {site: length_km - km for site, km in spare.get(int(roads.head[road]), {}).items()}
        yield from _along(length_km, up_to, from_on, best.start_km[road], best.end_km[road])


def _along(
    length_km: float, up_to: Mapping[str, float], from_on: Mapping[str, float], gap_start_km: float, gap_end_km: float
) -> Iterator[Sites]:
    """The sites that reach each part of a road, but for the gap that none can close."""
    marks = sorted({0.0, length_km, *(km for km in (*up_to.values(), *from_on.values()) if 0 < km < length_km)})
    for start_km, end_km in pairwise(marks):
        point_km = (start_km + end_km) / 2
        if end_km - start_km > TOLERANCE_KM and not gap_start_km < point_km < gap_end_km:
            yield frozenset(
                [site for site, km in up_to.items() if km >= point_km]
                + [site for site, km in from_on.items() if km <= point_km]
            )


def _before_gaps(best: Coverage, entrances: Mapping[str, list[int]]) -> Iterator[Sites]:
    """A gap that cannot be closed reaches back to the last station, so there must be one as near to it as can be."""
    roads = best.roads
    max_gap_km = best.roads.rules.max_gap_km
    in_gap = best.gap_km > 0
    gap_nodes = {*roads.tail[in_gap].tolist(), *roads.head[in_gap].tolist()}
    near_gap = roads.search(gap_nodes, max_gap_km / 2)
    sites_at: dict[int, list[str]] = {}
    for site, nodes in entrances.items():
        for node in nodes:
            sites_at.setdefault(node, []).append(site)

    def sites_from(node: int, limit_km: float, closed: int) -> list[tuple[float, str]]:
        reached = roads.search([node], limit_km, closed)
        return [(km, site) for other, (km, _) in reached.items() for site in sites_at.get(other, ())]

    for road in np.flatnonzero((best.span_km <= max_gap_km + TOLERANCE_KM) & (roads.km > 0)).tolist():
        ends = (int(roads.tail[road]), int(roads.head[road]))
        length_km = roads.km[road]
        for behind, ahead in (ends, ends[::-1]):
            if ahead not in near_gap or gap_nodes.isdisjoint(roads.search([ahead], max_gap_km / 2, road)):
                continue
            before = sites_from(behind, max_gap_km / 2 - length_km, road)
            after = sites_from(ahead, max_gap_km - length_km, road)
            for last_km, _ in before:
                # Unless a station is nearer behind than this one, there must be one within the spacing of it ahead.
                yield frozenset(
                    [site for km, site in before if km < last_km]
                    + [site for km, site in after if last_km + length_km + km <= max_gap_km + TOLERANCE_KM]
                )
