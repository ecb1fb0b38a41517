"""Tells the formats of roads apart by their content.

A new format of links is a file in this folder and a line of `FORMATS`. Lines from a GIS have their own registry.
"""

import sys
from collections.abc import Callable, Collection
from pathlib import Path

import numpy as np

from roadwatt.scenarios.document import InMemory, names_in
from roadwatt.scenarios.formats.gis.layer import Layer
from roadwatt.scenarios.formats.gis.registry import layer_of_object, read_layer
from roadwatt.scenarios.formats.roads import gmns, graphml, graphs, tntp
from roadwatt.scenarios.formats.roads.link_tables import read_links, read_nodes
from roadwatt.scenarios.formats.roads.network import LinkValues, Nodes, RoadFile, RoadSource
from roadwatt.scenarios.formats.tables.sheet import Sheet, read_sheet
from roadwatt.scenarios.formats.text import File
from roadwatt.scenarios.load_context import Reading, table_keys
from roadwatt.scenarios.schema.file_keys import TableKeys
from roadwatt.scenarios.schema.keys.roads import NodeKeys, RoadKeys

FORMATS: tuple[tuple[Callable[[RoadSource], bool], Callable[[RoadSource], RoadFile]], ...] = (
    (lambda source: tntp.is_tntp(source.file), tntp.read_net),
    (graphml.is_graphml, graphml.read_graphml),
    (gmns.is_gmns, gmns.read_gmns),
)
"""What none of these takes is a plain table."""
_KEY = ("roads",)


def read_network(reading: Reading, keys: RoadKeys, also_used: Collection[str]) -> RoadFile | Layer:
    """`also_used` names the columns that `where` needs."""
    kind = reading.one_of("roads", keys)
    given = getattr(keys, kind)
    if isinstance(given, list):
        tails, heads, lengths = ([edge[part] for edge in given] for part in range(3))
        return RoadFile("roads.edges", tails, heads, LinkValues(np.array(lengths, dtype=np.float64)))
    own = given if isinstance(given, TableKeys) else keys.model_copy(update={"file": given})
    if isinstance(own.file, InMemory):
        return layer_of_object(reading, own.file) or _from_object(reading, own.file, own, keys.directed, also_used)
    name = str(own.file)
    path = reading.path((*_KEY, kind), name)
    if layer := read_layer(reading, path, name, keys, lines=True):
        return layer
    folder = path
    folder_name = name
    if not path.is_dir():
        folder = path.parent
        folder_name = name.replace("\\", "/").rpartition("/")[0] or "."

    def beside(part: str) -> Sheet | None:
        file = _file_in(reading, folder, folder_name, part)
        return read_sheet(file, own.model_copy(update={"sheet": None})) if file else None

    if path.is_dir():
        if (links := _file_in(reading, folder, folder_name, "link.csv")) is None:
            raise reading.error((*_KEY, "file"), f"{name} is a folder without the link.csv of a GMNS network.")
        return gmns.read_gmns(RoadSource(links, own, beside, keys.directed, also_used))
    source = RoadSource(reading.open(path, name), own, beside, keys.directed, also_used)
    read = next((read for is_format, read in FORMATS if is_format(source)), None)
    return read(source) if read else read_links(source.sheet, own.columns, keys.directed, also_used)


def read_node_file(reading: Reading, given: str | InMemory | TableKeys | dict[str, NodeKeys]) -> Nodes:
    if isinstance(given, dict):
        return _written_nodes(given)
    key = (*_KEY, "nodes")
    keys = table_keys(given)
    if isinstance(keys.file, str) and tntp.is_tntp(file := reading.file(key, keys.file)):
        return read_nodes(tntp.nodes_sheet(file, keys.encoding), keys.columns)
    return read_nodes(reading.sheet(key, keys), keys.columns)


def _from_object(
    reading: Reading, held: InMemory, keys: TableKeys, directed: bool, also_used: Collection[str]
) -> RoadFile:
    networkx = sys.modules.get("networkx")
    if not (networkx and isinstance(held.value, networkx.Graph)):
        return read_links(reading.sheet(_KEY, keys), keys.columns, directed, also_used)
    graph = graphs.from_networkx(held.value, held.name)
    network = graphs.graph_network(graph, held.name, reading.remarks, keys.columns, in_file=False)
    chosen_by = [edge.values.get(name) for name in also_used for edge in graph.edges]
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        reading.record(held.name, (repr(network) + "".join(map(repr, chosen_by))).encode())
    return network


def _file_in(reading: Reading, folder: Path, folder_name: str, part: str) -> File | None:
    name = next((name for name in names_in(folder) if name.lower() == part), None)
    return reading.open(folder / name, f"{folder_name.rstrip('/')}/{name}") if name else None


def _written_nodes(given: dict[str, NodeKeys]) -> Nodes:
    nodes = given.values()
    geographic = any(node.lon is not None for node in nodes)
    weights = np.array([node.weight for node in nodes], dtype=np.float64)
    positions = np.array([(node.lon, node.lat) if geographic else (node.x, node.y) for node in nodes], dtype=np.float64)
    labels = [node.name or "" for node in nodes]
    return Nodes(list(given), None if np.isnan(weights).all() else weights, labels, positions, geographic)
