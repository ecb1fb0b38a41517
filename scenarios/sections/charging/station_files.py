"""Tells what a file of stations is: a plan, a table by node, or chargers with positions."""

from dataclasses import asdict, dataclass, field
from functools import cache
from typing import Any

from roadwatt.models.charging.station import Equipment
from roadwatt.models.errors import InputError
from roadwatt.models.plan import Plan
from roadwatt.models.roads.network import Roads
from roadwatt.models.roads.spurs import Place
from roadwatt.scenarios.document import InMemory
from roadwatt.scenarios.formats.gis.registry import layer_of_object, points_sheet, read_layer
from roadwatt.scenarios.formats.json_text import holds_json, parse_json
from roadwatt.scenarios.formats.plan_file import check_plan, plan_bytes, plan_from
from roadwatt.scenarios.formats.stations import node_table
from roadwatt.scenarios.formats.stations.listing import MOST_ROWS, RegistryFile
from roadwatt.scenarios.formats.stations.registry import read_listing
from roadwatt.scenarios.formats.tables.records import records_in
from roadwatt.scenarios.formats.tables.sheet import Sheet
from roadwatt.scenarios.formats.tables.table import Table, find_table, read_table
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema.keys.stations import StationFileKeys, StationKeys, UnitGroupKeys
from roadwatt.scenarios.sections.charging.placement import planned_places
from roadwatt.scenarios.sections.charging.registries import place_stations

_FOR_POSITIONS = ("min_kw", "public_only", "merge_m", "snap_km", "crs", "access", "sides")
_BY_NODE = ("node", "units")


@dataclass(frozen=True, eq=False)
class StationFile:
    stations: dict[str, StationKeys]
    lines: dict[str, str]
    """Where each station stands in the file."""
    roads: Roads | None
    """With the nodes that the file's positions add."""
    plan: Plan | None = None
    places: dict[str, Place] = field(default_factory=dict)


def read_station_file(
    reading: Reading, key: Key, keys: StationFileKeys, roads: Roads | None, usual_kw: float
) -> StationFile:
    name = keys.file.name if isinstance(keys.file, InMemory) else str(keys.file)
    content = _json(reading, key, keys)
    if plan := _plan(reading, keys, content):
        _warn_of_idle_keys(reading, key, keys, (*_FOR_POSITIONS, "where"), "a plan")
        stations = {node: _as_keys(units, plan.equipment.get(node)) for node, units in plan.layout.items()}
        roads, places = planned_places(reading, key, roads, plan, keys.snap_km)
        return StationFile(stations, dict.fromkeys(stations, f"{name}, layout"), roads, plan, places)
    records = records_in(content, name, reading.remarks)
    if content is not None and not records:
        raise InputError(f"{name}: this is not a plan, which `roadwatt plan` writes, and lists no stations either.")
    layer = cache(lambda: _layer_sheet(reading, key, keys))
    sheet = cache(lambda: layer() or reading.sheet(key, keys, MOST_ROWS))
    crs = None if not records and layer() else keys.crs
    file = RegistryFile(name, records, sheet, keys.columns, keys.where, crs, reading.remarks)
    by_node = not records and _names_nodes(reading, sheet(), keys, roads)
    if not by_node and (listing := read_listing(file)):
        placed = place_stations(reading, key, keys, listing, roads, usual_kw)
        return StationFile(placed.stations, dict.fromkeys(placed.stations, name), placed.roads, places=placed.places)
    if not reading.site_nodes:  # Else these keys may have made the nodes, under `planner.existing`.
        _warn_of_idle_keys(reading, key, keys, _FOR_POSITIONS, "stations that are given by node")
    table = file.kept_rows(_table_by_node(sheet(), keys))
    rows = node_table.read_station_rows(table)
    lines = {node: table.place(row) for node, (row, _) in rows.items()}
    return StationFile({node: station for node, (_, station) in rows.items()}, lines, roads)


def _json(reading: Reading, key: Key, keys: StationFileKeys) -> Any:
    if not isinstance(keys.file, str):
        return None
    file = reading.open(reading.file_path(key, keys.file), keys.file)
    if not (keys.file.lower().endswith(".json") or holds_json(file)):
        return None
    return parse_json(file.text(keys.encoding), file.name)


def _plan(reading: Reading, keys: StationFileKeys, content: Any) -> Plan | None:
    if isinstance(keys.file, InMemory) and isinstance(plan := keys.file.value, Plan):
        check_plan(plan, keys.file.name)
        reading.record(keys.file.name, plan_bytes(plan))
        return plan
    if isinstance(content, dict) and "layout" in content:
        return plan_from(content, str(keys.file))
    return None


def _layer_sheet(reading: Reading, key: Key, keys: StationFileKeys) -> Sheet | None:
    """A GIS file as a table, with its positions in degrees."""
    if isinstance(keys.file, InMemory):
        layer = layer_of_object(reading, keys.file)
    else:
        layer = read_layer(reading, reading.file_path(key, str(keys.file)), str(keys.file), keys, lines=False)
    return points_sheet(layer, keys.crs, reading.remarks) if layer else None


def _names_nodes(reading: Reading, sheet: Sheet, keys: StationFileKeys, roads: Roads | None) -> bool:
    """Whether a table's names count, even if it has positions too: most are nodes, or positions are of no use."""
    if keys.columns.keys() - node_table.HEADERS.keys():
        return False
    if "node" in keys.columns:
        return True
    header_rows = Sheet(sheet.name, sheet.rows[:400], sheet.lines[:400], delimiter=sheet.delimiter)
    try:
        table = find_table(header_rows, node_table.HEADERS, _BY_NODE, keys.columns, node_table.UNITS_OF)
    except InputError:  # It is raised again if the table does turn out to be by node.
        return False
    if table is None or "at" in table.roles:
        return table is not None
    if roads is None:
        return reading.document.data.get("visits") is not None
    names = table.texts(table.roles["node"])
    return not roads.geographic or 2 * sum(name in roads.index for name in names) > len(names)


def _table_by_node(sheet: Sheet, keys: StationFileKeys) -> Table:
    arguments = (sheet, node_table.HEADERS, _BY_NODE, keys.columns, node_table.UNITS_OF)
    return find_table(*arguments) or read_table(*arguments)


def _warn_of_idle_keys(reading: Reading, key: Key, keys: StationFileKeys, names: tuple[str, ...], what: str) -> None:
    for name in names:
        if getattr(keys, name) != StationFileKeys.model_fields[name].default and (*key, name) not in reading.defaults:
            reading.warn((*key, name), f"this has no effect on {what}.")


def _as_keys(units: int, own: Equipment | None) -> StationKeys:
    stated = asdict(own or Equipment())
    groups = [UnitGroupKeys.model_construct(**group) for group in stated.pop("groups")]
    others = UnitGroupKeys.model_construct(count=max(units - sum(group.count for group in groups), 0), kw=None)
    return StationKeys.model_construct(units=[*groups, others], **stated)
