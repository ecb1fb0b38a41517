"""The `roads` section, with the places on them."""

from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.errors import InputError
from roadwatt.models.roads.cutting import parts_needed, split_links
from roadwatt.models.roads.network import Roads
from roadwatt.scenarios.formats.gis.layer import Layer
from roadwatt.scenarios.formats.gis.road_names import NAME_HEADERS
from roadwatt.scenarios.formats.roads.lines import roads_of_layer
from roadwatt.scenarios.formats.roads.network import Nodes
from roadwatt.scenarios.formats.roads.registry import read_network, read_node_file
from roadwatt.scenarios.formats.tables.where import Wanted
from roadwatt.scenarios.formats.text import listed
from roadwatt.scenarios.load_context import Mentions, Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.keys.roads import PlaceKeys, RoadKeys, RuleKeys
from roadwatt.scenarios.sections.region.links import roads_of_links, with_node_data
from roadwatt.scenarios.sections.region.places import add_places

_KEY = ("roads",)
_FOR_LINES = ("layer", "join_m", "crossings")
_FOR_LINKS = ("length_unit", "time_unit", "sheet", "delimiter", "decimal")


def build_roads(
    reading: Reading,
    keys: RoadKeys,
    needs_weights: bool,
    places: PlaceKeys | None = None,
    rules: RuleKeys | None = None,
) -> Roads:
    own_nodes = reading.attempt(read_node_file, reading, keys.nodes) if keys.nodes else None
    regulated = rules.where if rules else {}
    source = read_network(reading, keys, (*keys.where, *regulated, *(keys.name_by or NAME_HEADERS)))
    if keys.nodes and own_nodes is None:
        raise InputError
    if isinstance(source, Layer):
        _warn_of_idle_keys(reading, keys, _FOR_LINKS, "lines from a GIS file, whose lengths are measured")
        roads = _from_lines(reading, keys, source, own_nodes, regulated)
    else:
        _warn_of_idle_keys(reading, keys, _FOR_LINES, "links between named nodes")
        roads = roads_of_links(reading, keys, source, own_nodes, regulated, needs_weights)
        if keys.split_km:
            added = (parts_needed(roads, keys.split_km) - 1).sum()
            limits.within(len(roads.nodes) + added, limits.NODES, "nodes", source.name, "Raise `split_km`.")
            roads = split_links(roads, keys.split_km)
    roads = replace(roads, route=keys.route or "shortest", drive_on=keys.drive_on or "right")
    if places:
        roads = add_places(reading, places, roads)
    if needs_weights and places and roads.weights is None:
        raise reading.error(
            ("places",), "gravity demand needs their populations. Name the column, as in `columns: {population: ...}`."
        )
    if needs_weights and roads.weights is not None:
        roads = _with_every_weight(reading, roads, roads.weights)
    return roads


def _from_lines(reading: Reading, keys: RoadKeys, layer: Layer, own_nodes: Nodes | None, regulated: Wanted) -> Roads:
    scale = keys.length_scale
    unscaled = keys.model_copy(update={"split_km": keys.split_km / scale}) if keys.split_km else keys
    roads = roads_of_layer(layer, unscaled, regulated, reading.remarks)
    roads = replace(roads, length_km=roads.length_km * scale, drive_min=roads.drive_min * scale, split_km=keys.split_km)
    if own_nodes is None:
        return roads
    place = reading.document.place((*_KEY, "nodes"))
    if own_nodes.positions is not None and np.isfinite(own_nodes.positions).any():
        raise InputError(f"{place}: lines from a GIS file have their own nodes. Give towns by position as `places`.")
    if not reading.require_known(Mentions(own_nodes.names, lambda _: place), roads.index):
        raise InputError
    return with_node_data(roads, own_nodes)


def _warn_of_idle_keys(reading: Reading, keys: RoadKeys, names: tuple[str, ...], source: str) -> None:
    for name in names:
        if getattr(keys, name) is not None:
            reading.warn((*_KEY, name), f"this has no effect on {source}.")


def _with_every_weight(reading: Reading, roads: Roads, weights: Floats) -> Roads:
    if lacking := [roads.nodes[node] for node in np.flatnonzero(np.isnan(weights))]:
        reading.warn(_KEY, f"no trip begins or ends at {listed(lacking)}, for want of a weight. If so meant, give 0.")
    return replace(roads, weights=np.nan_to_num(weights))
