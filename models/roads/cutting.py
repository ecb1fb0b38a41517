"""New nodes along the roads."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.roads.geometry import cut_shape, distinct, position_names
from roadwatt.models.roads.network import Roads


def parts_needed(roads: Roads, split_km: float) -> Floats:
    """For each link of `roads.each_road_once`, into how many equal parts it must be cut."""
    links = roads.each_road_once
    longer_km = np.maximum(roads.length_km[links], roads.length_km[roads.back_or_same(links)])
    return np.maximum(np.ceil(longer_km / split_km - 1e-6), 1)


def split_links(roads: Roads, split_km: float) -> Roads:
    """The roads with each link cut into equal parts of at most `split_km`.

    On roads with shapes a new node is named by its position. Otherwise `A-B-2` is the second from A towards B.
    """
    cuts = parts_needed(roads, split_km).astype(np.int64) - 1
    link = np.repeat(roads.each_road_once, cuts)
    number = np.arange(len(link)) - np.repeat(cuts.cumsum() - cuts, cuts) + 1
    names = None
    if roads.shapes is None:
        ends = zip(roads.tail[link].tolist(), roads.head[link].tolist(), number.tolist(), strict=True)
        names = distinct([f"{roads.nodes[tail]}-{roads.nodes[head]}-{nth}" for tail, head, nth in ends], roads.nodes)
    return replace(cut_links(roads, link, number / np.repeat(cuts + 1, cuts), names), split_km=split_km)


def cut_links(roads: Roads, link: Ints, fraction: Floats, names: Sequence[str] | None = None) -> Roads:
    """The roads with a new node at each fraction of a link of `each_road_once`, and of its way back.

    The new nodes follow the old ones, in the order given. Without `names` they are named by their positions.
    """
    if not len(link):
        return roads
    order = np.lexsort((fraction, link))
    cut, firsts = np.unique(link[order], return_index=True)
    whole = np.setdiff1d(np.arange(len(roads.tail)), np.concatenate([cut, roads.way_back[cut]]))
    renumbered = np.full(len(roads.tail) + 1, -1)
    renumbered[whole] = np.arange(len(whole))

    source = whole.tolist()
    share = [1.0] * len(whole)
    tail = roads.tail[whole].tolist()
    head = roads.head[whole].tolist()
    reverse = renumbered[roads.way_back[whole]].tolist()
    shapes = [roads.shapes[kept] for kept in source] if roads.shapes else []
    positions = np.empty((len(link), 2))
    for old, rows in zip(cut.tolist(), np.split(order, firsts[1:]), strict=True):
        parts = cut_shape(roads.shape(old), fraction[rows], roads.geographic)
        positions[rows] = [part[0] for part in parts[1:]]
        nodes = [roads.tail[old], *(len(roads.nodes) + rows), roads.head[old]]
        back = roads.way_back[old]
        for at, part_share in enumerate(np.diff([0, *fraction[rows], 1])):
            ways = [(old, nodes[at], nodes[at + 1], parts[at], len(source) + 1 if back >= 0 else -1)]
            if back >= 0:
                ways.append((back, nodes[at + 1], nodes[at], parts[at][::-1], len(source)))
            for way in ways:
                for column, value in zip((source, tail, head, shapes, reverse), way, strict=True):
                    column.append(value)
                share.append(part_share)
    return replace(
        with_nodes(roads, position_names(positions, roads.nodes) if names is None else names, positions),
        tail=np.array(tail, dtype=np.int64),
        head=np.array(head, dtype=np.int64),
        length_km=roads.length_km[source] * share,
        drive_min=roads.drive_min[source] * share,
        shapes=tuple(shapes) if roads.shapes else None,
        reverse=np.array(reverse, dtype=np.int64),
        regulated=None if roads.regulated is None else roads.regulated[source],
        road_names=roads.road_names and tuple(roads.road_names[link] for link in source),
    )


def with_nodes(roads: Roads, names: Sequence[str], positions: Floats) -> Roads:
    """The roads with more nodes, which have no weight and no link yet."""
    return replace(
        roads,
        nodes=(*roads.nodes, *names),
        zones=None if roads.zones is None else np.pad(roads.zones, (0, len(names))),
        weights=None if roads.weights is None else np.pad(roads.weights, (0, len(names))),
        labels=None if roads.labels is None else (*roads.labels, *names),
        positions=None if roads.positions is None else np.vstack([roads.positions, positions]),
    )
