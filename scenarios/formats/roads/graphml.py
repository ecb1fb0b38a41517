"""GraphML files.

The reader of networkx is not used: it expands XML entities, refuses a graph that has both one-way and two-way edges,
and cannot say on which line a mistake is.
"""

import re
from typing import Any
from xml.parsers import expat

from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.roads.graphs import Graph, GraphElement, graph_network
from roadwatt.scenarios.formats.roads.network import RoadFile, RoadSource
from roadwatt.scenarios.formats.text import File
from roadwatt.scenarios.schema import limits


def is_graphml(source: RoadSource) -> bool:
    file = source.file
    return file.name.lower().endswith(".graphml") or b"<graphml" in file.content[:4000].replace(b"\x00", b"")


def read_graphml(source: RoadSource) -> RoadFile:
    file = source.file
    return graph_network(_parse(file, source.keys.encoding), file.name, file.remarks, source.keys.columns, in_file=True)


def _parse(file: File, encoding: str | None) -> Graph:
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", file.content[:200])
    named = declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None
    try:
        text = file.text(encoding or named)
    except LookupError:
        raise InputError(f"{file.name}, line 1: the encoding {named} is not known. Save it as UTF-8.") from None
    reader = _GraphmlReader(file.name)
    try:
        reader.parser.Parse(re.sub(r"^(\s*)<\?xml[^>]*\?>", r"\1", text), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{file.name}, line {error.lineno}: this is not valid XML: {expat.ErrorString(error.code)}."
        ) from None
    return reader.graph


class _GraphmlReader:
    def __init__(self, name: str) -> None:
        self.graph = Graph()
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = lambda text: self._text.append(text)
        self.parser.EntityDeclHandler = lambda *_: self._refuse("XML entities are not allowed")
        self._name = name
        self._directed = True
        self._graphs = 0
        self._text: list[str] = []
        self._keys: dict[str, str] = {}
        self._defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}
        self._open: list[tuple[str, dict[str, str]]] = []
        self._values = self.graph.values

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._open.append((tag, attributes))
        self._text = []
        if len(self._open) > limits.YAML_DEPTH:
            self._refuse(f"this is nested more than {limits.YAML_DEPTH} levels deep")
        if tag == "key":
            self._keys[attributes.get("id", "")] = attributes.get("attr.name", attributes.get("id", ""))
        elif tag == "hyperedge" or (tag == "graph" and self._graphs):
            self._refuse("only one flat graph of plain edges can be read")
        elif tag == "graph":
            self._graphs = 1
            self._directed = attributes.get("edgedefault", "").strip().lower() != "undirected"
        elif tag in ("node", "edge"):
            names = tuple(
                attributes.get(end, "").strip() for end in (("id",) if tag == "node" else ("source", "target"))
            )
            if not all(names):
                self._refuse("a node needs an id, and an edge a source and a target")
            directed = attributes.get("directed", str(self._directed)).lower() in ("true", "1")
            element = GraphElement(names, self.parser.CurrentLineNumber, dict(self._defaults[tag]), directed)
            (self.graph.nodes if tag == "node" else self.graph.edges).append(element)
            self._values = element.values

    def _end(self, _: str) -> None:
        tag, attributes = self._open.pop()
        if tag == "data":
            key = attributes.get("key", "")
            self._values[self._keys.get(key, key)] = "".join(self._text)
        elif tag == "default" and self._open and self._open[-1][0] == "key":
            key_attributes = self._open[-1][1]
            for kind, defaults in self._defaults.items():
                if key_attributes.get("for", "all") in (kind, "all"):
                    defaults[self._keys[key_attributes.get("id", "")]] = "".join(self._text)
        elif tag in ("node", "edge"):
            self._values = self.graph.values

    def _refuse(self, message: str) -> None:
        raise InputError(f"{self._name}, line {self.parser.CurrentLineNumber}: {message}.")
