"""Links and nodes in tables."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Bools
from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.gis.positions import positions_of, require_possible
from roadwatt.scenarios.formats.roads.network import LinkValues, Nodes, RoadFile
from roadwatt.scenarios.formats.tables.matrix import find_matrix
from roadwatt.scenarios.formats.tables.sheet import Sheet
from roadwatt.scenarios.formats.tables.table import Table, find_table, read_table
from roadwatt.scenarios.formats.tables.where import Attributes
from roadwatt.scenarios.formats.text import shown
from roadwatt.scenarios.formats.units import KM, KMH, MINUTES, multiple_in, unit_in
from roadwatt.scenarios.schema import limits

FROM = (
    "from fromnode fromnodeid fromid origin originnode originid orig source sourcenode src start "
    "startnode tail tailnode initnode anode nodea node1 fnode u a i o von de"
)
TO = (
    "to tonode tonodeid toid destination destinationnode destinationid dest target dst end endnode "
    "targetnode head headnode termnode bnode nodeb node2 tnode v b j d nach vers"
)
NODE = "node nodeid nodes id station site location zone zoneid taz osmid name town city"
LINK_HEADERS = {
    "from": FROM,
    "to": TO,
    "length": "length edgelength linklength roadlength distance dist len km kilometres kilometers miles mi "
    "metres meters lange laenge longueur distanz entfernung weight",
    "time": "time traveltime drivetime drivingtime freeflowtime fftt duration drive minutes",
    "speed": "speed freespeed freeflowspeed speedlimit maxspeed kmh kph mph",
    "oneway": "oneway directed",
}
NODE_HEADERS = {
    "node": NODE,
    "weight": "weight population pop inhabitants",
    "name": "name label settlement town city place",
    "lon": "lon lng long longitude longtitude",
    "lat": "lat latitude",
    "x": "x xcoord xcoordinate easting",
    "y": "y ycoord ycoordinate northing",
}
_YES = {"1", "true", "yes", "y", "t"}
_NO = {"0", "false", "no", "n", "f"}


def read_links(sheet: Sheet, columns: Mapping[str, str], directed: bool, also_used: Collection[str] = ()) -> RoadFile:
    """A row for each link, or a matrix of lengths in which an empty cell or 0 means no link.

    `also_used` names columns that are read elsewhere, so that they are not reported as unused.
    """
    required = ("from", "to", "length")
    if not columns and (matrix := find_matrix(sheet, "the length", LINK_HEADERS)):
        rows, across = np.nonzero(matrix.values > 0)
        tails = [matrix.origins[row] for row in rows]
        heads = [matrix.destinations[column] for column in across]
        return RoadFile(sheet.name, tails, heads, LinkValues(matrix.values[rows, across], unit_in(matrix.corner, KM)))
    table = find_table(sheet, LINK_HEADERS, required, columns) or read_table(sheet, LINK_HEADERS, required, columns)
    used = {name.casefold() for name in also_used}
    table.name_unused([column for column, name in enumerate(table.header) if name.casefold() in used])
    limits.within(len(table.rows), limits.LINKS, "links", sheet.name)
    sheet.remarks.notes.append(f"{sheet.name}: {len(table.rows):,} links, with the columns {_columns(table)}.")

    def measure(role: str, units: Mapping[str, float]) -> LinkValues:
        header = table.header[table.roles[role]]
        try:
            values = table.amounts(role, required=role == "length") * multiple_in(header)
            return LinkValues(values, table.unit(role, units))
        except InputError as error:
            if role == "length":
                raise
            return LinkValues(np.ones(len(table.rows)), unit_in(header, units), error.problems)

    return RoadFile(
        sheet.name,
        table.names("from"),
        table.names("to"),
        measure("length", KM),
        measure("time", MINUTES) if "time" in table.roles else None,
        measure("speed", KMH) if "speed" in table.roles else None,
        _one_way(table, directed) if "oneway" in table.roles else None,
        attributes=Attributes.of_table(table),
    )


def read_nodes(sheet: Sheet, columns: Mapping[str, str]) -> Nodes:
    table = read_table(sheet, NODE_HEADERS, ("node",), columns)
    limits.within(len(table.rows), limits.NODES, "nodes", sheet.name)
    names = table.names("node")
    roles = table.roles
    refuse_repeats(table, names)
    positions = None
    geographic = "lon" in roles and "lat" in roles
    if geographic:
        positions = positions_of(table)
        require_possible(table, positions)
    elif "x" in roles and "y" in roles:
        positions = np.column_stack([table.numbers(roles[axis], axis) for axis in "xy"])
    sheet.remarks.notes.append(f"{sheet.name}: {len(names):,} nodes, with the columns {_columns(table)}.")
    nodes = Nodes(names, None, table.texts(roles["name"]) if "name" in roles else None, positions, geographic)
    try:
        return replace(nodes, weights=table.totals("weight")) if "weight" in roles else nodes
    except InputError as error:
        return replace(nodes, weight_problems=error.problems)


def _columns(table: Table) -> str:
    headers = {role: table.header[column] for role, column in table.roles.items()}
    return ", ".join(role if header.lower() == role else f"{header!r} as {role}" for role, header in headers.items())


def refuse_repeats(table: Table, names: list[str]) -> None:
    first: dict[str, int] = {}
    again = [row for row, name in enumerate(names) if first.setdefault(name, row) != row]
    table.refuse(again, lambda row: f"{shown(names[row])} is listed twice, first in {table.place(first[names[row]])}.")


def _one_way(table: Table, blank: bool) -> Bools:
    words = [word.lower() for word in table.texts(table.roles["oneway"])]
    wrong = [row for row, word in enumerate(words) if word and word not in _YES and word not in _NO]
    table.refuse(
        wrong, lambda row: f"{table.header[table.roles['oneway']]} must be true or false, not {shown(words[row])}."
    )
    return np.array([word in _YES if word else blank for word in words], dtype=bool)
