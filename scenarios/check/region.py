"""What `roadwatt check` says of the roads' pieces, the places and the rules."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from roadwatt.models.roads.attaching import is_position_name
from roadwatt.models.roads.network import Roads
from roadwatt.models.roads.pieces import find_pieces, nearest_breaks
from roadwatt.models.roads.rules import Rules
from roadwatt.models.roads.spacing.gaps import RegulatedRoads
from roadwatt.scenarios.formats.text import counted, listed

_BREAKS_NAMED = 3
_SCRAPS_SHARE = 0.01


def road_facts(roads: Roads) -> dict[str, Any]:
    return {"road_km": roads.road_km, "pieces": len(find_pieces(roads)[1]), "places": len(roads.places)}


def describe_region(roads: Roads, rules: Rules | None) -> Iterator[str]:
    piece_km = find_pieces(roads)[1]
    text = f"Network: {roads.road_km:,.1f} km of road, each counted once, in {counted(len(piece_km), 'piece')}."
    if len(piece_km) > 1:
        text += f" Outside the largest lie {piece_km[1:].sum():,.1f} km."
    yield text
    if breaks := nearest_breaks(roads)[:_BREAKS_NAMED]:
        assert roads.positions is not None
        gaps = [
            f"{own.gap_km * 1000:,.0f} m at lat {roads.positions[own.node, 1]:.5f}, lon "
            f"{roads.positions[own.node, 0]:.5f} (a piece of {own.piece_km:,.2f} km)"
            for own in breaks
        ]
        yield f"The narrowest gaps to the largest piece: {'; '.join(gaps)}."
    if rules:
        yield f"Rules: {rules}, on {RegulatedRoads(roads, rules).km.sum():,.1f} km of road."


def cut_off(roads: Roads) -> Iterator[str]:
    """A warning of nodes that cannot be reached. Published lines always leave scraps, which matter only if something
    stands on them."""
    from scipy.sparse.csgraph import connected_components

    part = connected_components(roads.graph(), connection="strong")[1]
    is_outside = part != np.bincount(part).argmax()
    outside = sorted((roads.nodes[node] for node in np.flatnonzero(is_outside)), key=is_position_name)
    outside_km = roads.length_km[is_outside[roads.tail] | is_outside[roads.head]].sum()
    if not outside or (is_position_name(outside[0]) and outside_km < _SCRAPS_SHARE * roads.length_km.sum()):
        return
    advice = " `roadwatt check` shows the narrowest gaps; a larger `join_m` may close them." if roads.shapes else ""
    yield f"roads: {counted(len(outside), 'node')} cut off from the rest, one way or both: {listed(outside)}.{advice}"
