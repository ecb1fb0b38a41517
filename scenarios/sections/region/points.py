"""Things with positions, from a table or from a GIS file alike."""

import re
from collections.abc import Sequence

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.errors import InputError
from roadwatt.models.roads.attaching import attach, nearest_points
from roadwatt.models.roads.geometry import steps_km
from roadwatt.models.roads.network import Roads
from roadwatt.scenarios.document import InMemory
from roadwatt.scenarios.formats.gis.positions import POSITION_HEADERS, positions_of, require_possible
from roadwatt.scenarios.formats.gis.registry import layer_of_object, points_sheet, read_layer
from roadwatt.scenarios.formats.tables.sheet import Sheet
from roadwatt.scenarios.formats.tables.table import HEADER_WITHIN, Spellings, Table, find_table, read_table
from roadwatt.scenarios.formats.tables.where import Attributes, matching
from roadwatt.scenarios.formats.text import listed
from roadwatt.scenarios.formats.units import without_unit
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.keys.roads import GisKeys

MOST_ROWS = 1_000_000
_DATED = re.compile(r"([a-z]+)((?:19|20)\d\d)")


def read_points(
    reading: Reading, key: Key, keys: GisKeys, spellings: Spellings, required: Sequence[str]
) -> tuple[Table, Floats]:
    """The rows that `where` keeps, and their longitudes and latitudes, which are NaN where a row has none."""
    table, crs = read_rows(reading, key, keys, spellings, required)
    return table, possible_positions(table, crs)


def read_rows(
    reading: Reading, key: Key, keys: GisKeys, spellings: Spellings, required: Sequence[str]
) -> tuple[Table, str | None]:
    """The rows that `where` keeps, and the coordinate system of any positions among them."""
    if keys.file is None:
        raise reading.error(key, "`file` is required.")
    if isinstance(keys.file, InMemory):
        layer = layer_of_object(reading, keys.file)
    else:
        layer = read_layer(reading, reading.file_path(key, keys.file), keys.file, keys, lines=False)
    if keys.layer and not layer:
        reading.warn((*key, "layer"), "this has no effect on a table. For a workbook, use `sheet`.")
    sheet = points_sheet(layer, keys.crs, reading.remarks) if layer else reading.sheet(key, keys)
    headers = {**_with_years(spellings, sheet), **({"lon": "lon", "lat": "lat"} if layer else POSITION_HEADERS)}
    # With no column required, a title would pass for the header.
    telling = [required] if required else [[role] for role in ("lat", "y", "position", "node") if role in headers]
    found = (find_table(sheet, headers, roles, keys.columns) for roles in telling)
    table = next(filter(None, found), None) or read_table(sheet, headers, required, keys.columns)
    attributes = Attributes.of_table(table)
    kept = matching(attributes, keys.where, sheet.name, reading.remarks)
    table.name_unused([table.header.index(attributes.require(name, sheet.name)) for name in keys.where])
    if not kept.any():
        raise InputError(f"{sheet.name}: there are no rows to read.")
    limits.within(kept.sum(), MOST_ROWS, "rows", sheet.name, "Keep fewer, with `where`.")
    return table.only(np.flatnonzero(kept).tolist()), None if layer else keys.crs


def possible_positions(table: Table, crs: str | None) -> Floats:
    positions = positions_of(table, crs)
    require_possible(table, positions)
    return positions


def _with_years(spellings: Spellings, sheet: Sheet) -> Spellings:
    """A usual header may end in a year, as `POP2020` does. Of several, the latest is preferred."""
    cells = {without_unit(str(cell)) for row in sheet.rows[:HEADER_WITHIN] for cell in row[:300]}
    dated = sorted(filter(None, map(_DATED.fullmatch, cells)), key=lambda match: (match[2], match[1]), reverse=True)
    return {
        role: " ".join([words, *(match[0] for match in dated if match[1] in words.split())])
        for role, words in spellings.items()
    }


def require_on_globe(reading: Reading, key: Key, roads: Roads) -> None:
    if not roads.geographic:
        raise reading.error(
            key,
            "these are placed by position, but the roads have no longitudes and latitudes. Use a GIS file, or give "
            "`roads.nodes` the columns lon and lat, or x and y with `roads.crs`.",
        )


def none_near(roads: Roads, positions: Floats, snap_km: float) -> str:
    """Says that nothing is near a road, and the likeliest cause."""
    turned = positions[(np.abs(positions[:, 0]) <= 90)][:1000, ::-1]
    swapped = (nearest_points(roads, turned, snap_km).link >= 0).any()
    cause = "Longitude and latitude seem to be swapped." if swapped else "Check `crs`, `where` and `snap_km`."
    return f"none is within {snap_km:g} km of a road. {cause}"


def with_nodes(
    reading: Reading, key: Key, roads: Roads, names: list[str], positions: Floats, snap_km: float
) -> tuple[Roads, list[str]]:
    """The roads with a node for each place, and those nodes."""
    nodes = _own_nodes(roads, names, positions, snap_km)
    new = [row for row in range(len(names)) if row not in nodes]
    attached = attach(roads, positions[new], [names[row] for row in new], snap_km)
    nodes |= dict(zip(new, map(str, attached.nodes), strict=True))
    if renamed := [nodes[row] for row, name in enumerate(names) if nodes[row] != name]:
        reading.note(key, f"a name that was taken got a number: {listed(renamed)}.")
    return attached.roads, [nodes[row] for row in range(len(names))]


def _own_nodes(roads: Roads, names: list[str], positions: Floats, snap_km: float) -> dict[int, str]:
    """The places that the roads already have as a node of that name, by their rows."""
    assert roads.positions is not None
    rows: dict[str, int] = {}
    for row, name in enumerate(names):
        if name in roads.index and np.hypot(*steps_km(positions[row], roads.positions[roads.index[name]])) <= snap_km:
            rows.setdefault(name, row)
    return {row: name for name, row in rows.items()}
