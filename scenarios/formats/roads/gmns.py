"""The General Modeling Network Specification: link.csv, with node.csv and config.csv beside it."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from roadwatt.scenarios.formats.roads.link_tables import read_links, read_nodes
from roadwatt.scenarios.formats.roads.network import Nodes, RoadFile, RoadSource, is_geographic
from roadwatt.scenarios.formats.tables.sheet import Sheet
from roadwatt.scenarios.formats.tables.table import HEADER_WITHIN, find_table
from roadwatt.scenarios.formats.text import counted, listed
from roadwatt.scenarios.formats.units import KM, KMH, unit_in, without_unit

_CONFIG = {"length": "longlength", "speed": "speed", "crs": "crs"}
_NOT_CARS = {
    *("walk", "ped", "pedestrian", "bike", "bicycle", "bus", "transit", "rail", "railway", "aeroway", "ferry", "tram"),
    *("truck", "trucks", "trk", "hgv", "freight", "taxi", "emergency", "parking", "shoulder", "none"),
}


def is_gmns(source: RoadSource) -> bool:
    headers = ({without_unit(str(cell)) for cell in row[:100]} for row in source.sheet.rows[:HEADER_WITHIN])
    return any({"linkid", "fromnodeid", "tonodeid"} <= header for header in headers)


def read_gmns(source: RoadSource) -> RoadFile:
    """A link is one way unless `directed` says otherwise. `dir_flag` is about its drawing, and is not used."""
    nodes, config, groups = map(source.beside, ("node.csv", "config.csv", "use_group.csv"))
    settings = _settings(config) if config else {}
    links = _for_cars(source.sheet, _use_groups(groups) if groups else {})
    network = read_links(links, source.keys.columns, True, (*source.also_used, "allowed_uses"))
    speed = network.speed
    return replace(
        network,
        length=replace(network.length, unit=network.length.unit or unit_in(settings.get("length", ""), KM)),
        speed=speed and replace(speed, unit=speed.unit or unit_in(settings.get("speed", ""), KMH)),
        one_way=np.ones(len(network.tails), dtype=bool) if network.one_way is None else network.one_way,
        nodes=_nodes(nodes, settings.get("crs", "")) if nodes else None,
        zone_nodes=_zone_nodes(nodes) if nodes else {},
    )


def _settings(config: Sheet) -> dict[str, str]:
    table = next(filter(None, (find_table(config, _CONFIG, [role], {}) for role in _CONFIG)), None)
    return {role: table.texts(column)[0] for role, column in table.roles.items()} if table and table.rows else {}


def _uses(text: str) -> set[str]:
    return set(re.findall(r"\w+", text.lower()))


def _use_groups(sheet: Sheet) -> dict[str, set[str]]:
    table = find_table(sheet, {"group": "usegroup", "uses": "uses"}, ["group", "uses"], {})
    if table is None:
        return {}
    names, members = (table.texts(table.roles[role]) for role in ("group", "uses"))
    return {name.lower(): _uses(text) for name, text in zip(names, members, strict=True)}


def _admits_cars(uses: set[str], groups: Mapping[str, set[str]]) -> bool:
    """A group stands for its members, which may be groups too. A use that is not known is taken for a kind of car."""
    found = set(uses)
    waiting = list(uses)
    while waiting:
        members = groups.get(waiting.pop(), set()) - found
        found |= members
        waiting += members
    plain = {use for use in found if not groups.get(use) or use in groups[use]}
    return not plain or not plain <= _NOT_CARS


def _for_cars(links: Sheet, groups: Mapping[str, set[str]]) -> Sheet:
    if not (table := find_table(links, {"uses": "alloweduses"}, ["uses"], {})):
        return links
    texts = table.texts(table.roles["uses"])
    closed = {text for text in set(texts) if not _admits_cars(_uses(text), groups)}
    barred = {row for row, text in zip(table.rows, texts, strict=True) if text in closed}
    if barred:
        links.remarks.notes.append(
            f"{links.name}: skipped {counted(len(barred), 'link')} closed to cars by allowed_uses "
            f"({listed(sorted(closed))})."
        )
    kept = [row for row in range(len(links.rows)) if row not in barred]
    return replace(links, rows=[links.rows[row] for row in kept], lines=[links.lines[row] for row in kept])


def _nodes(sheet: Sheet, crs: str) -> Nodes:
    nodes = read_nodes(sheet, {})
    if nodes.positions is None or nodes.geographic:
        return nodes
    geographic = is_geographic(crs or "4326", nodes.positions)  # The specification's default.
    return replace(nodes, geographic=geographic, projected=bool(crs) and not geographic)


def _zone_nodes(sheet: Sheet) -> dict[str, str]:
    """Where each zone's trips begin and end: its centroid, else its first node. Empty if zones are nodes' numbers."""
    table = find_table(sheet, {"node": "nodeid", "zone": "zoneid", "kind": "nodetype"}, ["node", "zone"], {})
    if table is None:
        return {}
    nodes, zones = (table.texts(table.roles[role]) for role in ("node", "zone"))
    kinds = table.texts(table.roles["kind"]) if "kind" in table.roles else [""] * len(nodes)
    found: dict[str, str] = {}
    for row in sorted(range(len(nodes)), key=lambda row: (kinds[row].lower() != "centroid", nodes[row] != zones[row])):
        if zones[row]:
            found.setdefault(zones[row], nodes[row])
    return {} if sum(zone == node for zone, node in found.items()) > 0.9 * len(found) else found
