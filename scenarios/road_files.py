"""Tells the families of road files apart, and opens the files that belong together."""

import numpy as np

from roadwatt.scenarios.document import Held
from roadwatt.scenarios.formats.network import Network, Nodes
from roadwatt.scenarios.formats.road_tables import read_links, read_nodes
from roadwatt.scenarios.reading import Reading, table_keys
from roadwatt.scenarios.schema import NodeKeys, RoadKeys
from roadwatt.scenarios.schema_files import TableKeys


def read_network(reading: Reading, keys: RoadKeys) -> Network:
    return read_links(reading.sheet(("roads",), keys), keys.columns, keys.directed)


def read_node_file(reading: Reading, given: str | Held | TableKeys | dict[str, NodeKeys]) -> Nodes:
    if isinstance(given, dict):
        return _written_nodes(given)
    keys = table_keys(given)
    return read_nodes(reading.sheet(("roads", "nodes"), keys), keys.columns)


def _written_nodes(given: dict[str, NodeKeys]) -> Nodes:
    nodes = given.values()
    geographic = any(node.lon is not None for node in nodes)
    weights = np.array([node.weight for node in nodes], dtype=np.float64)
    positions = np.array([(node.lon, node.lat) if geographic else (node.x, node.y) for node in nodes], dtype=np.float64)
    labels = [node.name or "" for node in nodes]
    return Nodes(list(given), None if np.isnan(weights).all() else weights, labels, positions, geographic)
