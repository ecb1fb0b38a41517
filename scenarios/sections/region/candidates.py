"""`planner.candidates`: nodes, or sites by position, each with its own costs and limits."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from roadwatt.models.plan import Candidate, Steps
from roadwatt.models.roads.attaching import usable_points
from roadwatt.models.roads.geometry import distinct
from roadwatt.models.roads.network import Roads
from roadwatt.scenarios.formats.roads.link_tables import NODE, refuse_repeats
from roadwatt.scenarios.formats.stations.node_table import PLACEMENT_HEADERS, node_names, site_values
from roadwatt.scenarios.formats.tables.table import Table, read_table
from roadwatt.scenarios.formats.text import counted, listed, one_line, shown
from roadwatt.scenarios.formats.units import KW
from roadwatt.scenarios.load_context import Mentions, Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.keys.planner import CandidateFileKeys, CandidateKeys
from roadwatt.scenarios.sections.charging.placement import Placement, placement_of
from roadwatt.scenarios.sections.region.points import (
    none_near,
    possible_positions,
    read_rows,
    require_on_globe,
    with_nodes,
)

_KEY = ("planner", "candidates")
_HEADERS = {
    "node": NODE,
    "station_cost": "stationcost",
    "unit_cost": "unitcost",
    "max_units": "maxunits",
    "max_kw": "maxkw maxpower max_",
    "connection_per_kw": "connectionperkw connectionper_ connectionper",
    "connection_steps": "connectionsteps",
    **PLACEMENT_HEADERS,
}
_SNAP_KM = 3.0
_STEP = re.compile(r"\s*(\d{1,9}(?:\.\d{1,2})?)\s*:\s*(\d{1,15}(?:\.\d{1,2})?)\s*")


@dataclass(frozen=True)
class GivenCandidates:
    costs: dict[str, Candidate]
    mentions: Mentions
    placements: list[Placement]
    roads: Roads | None
    """With a node for each site that was given by its position."""


def read_candidates(reading: Reading, given: Any, roads: Roads | None) -> GivenCandidates:
    if isinstance(given, list):
        mentions = reading.mentions(_KEY, given, by_name=False)
        return GivenCandidates(dict.fromkeys(given, Candidate()), mentions, [], roads)
    if isinstance(given, dict):
        mentions = reading.mentions(_KEY, given, by_name=True)
    else:
        keys = given if isinstance(given, CandidateFileKeys) else CandidateFileKeys(file=given)
        roads, mentions, given = _from_file(reading, keys, roads)
    costs = {name: _candidate(own) for name, own in given.items()}
    placed = [placement_of(name, own, mentions.place(row)) for row, (name, own) in enumerate(given.items())]
    return GivenCandidates(costs, mentions, [own for some in placed for own in some], roads)


def _candidate(keys: CandidateKeys) -> Candidate:
    steps = None if keys.connection_steps is None else tuple(keys.connection_steps)
    return Candidate(keys.station_cost, keys.unit_cost, keys.max_units, keys.max_kw, keys.connection_per_kw, steps)


def _from_file(
    reading: Reading, keys: CandidateFileKeys, roads: Roads | None
) -> tuple[Roads | None, Mentions, dict[str, CandidateKeys]]:
    """Positions count unless every row names a node."""
    table, crs = read_rows(reading, _KEY, keys, _HEADERS, ())
    has_positions = bool(table.roles.keys() & {"lon", "x", "position"}) and "at" not in table.roles
    names = table.texts(table.roles["node"]) if "node" in table.roles else [""] * len(table.rows)
    if roads and has_positions and not all(name in roads.index or (name and not roads.geographic) for name in names):
        return _by_position(reading, keys, roads, table, crs, names)
    if "node" not in table.roles and not has_positions:
        read_table(table.sheet, _HEADERS, ("node",), keys.columns)  # This names the headers that it found.
    for name in ("snap_km", "access", "crs"):
        if getattr(keys, name) is not None:
            reading.warn((*_KEY, name), "this has no effect on candidates that are nodes already.")
    mentions = Mentions(node_names(table) if "node" in table.roles else [], table.place)
    refuse_repeats(table, list(mentions.names))
    return roads, mentions, dict(zip(mentions.names, _rows(table), strict=False))


def _by_position(
    reading: Reading, keys: CandidateFileKeys, roads: Roads, table: Table, crs: str | None, names: list[str]
) -> tuple[Roads, Mentions, dict[str, CandidateKeys]]:
    require_on_globe(reading, _KEY, roads)
    limits.within(len(names), limits.TRAFFIC_NODES, "candidates", table.sheet.name, "Keep fewer, with `where`.")
    positions = possible_positions(table, crs)
    table.refuse(np.flatnonzero(np.isnan(positions).any(axis=1)).tolist(), lambda _: "the position is missing.")
    names = distinct([one_line(name) or f"Site {row + 1}" for row, name in enumerate(names)], ())
    snap_km = keys.snap_km or _SNAP_KM
    off_km = usable_points(roads, positions, snap_km).off_km
    near = np.flatnonzero(np.isfinite(off_km)).tolist()
    if not near:
        raise reading.error(_KEY, none_near(roads, positions, snap_km))
    if far := [shown(name) for name, km in zip(names, off_km, strict=True) if not np.isfinite(km)]:
        why = f"more than {snap_km:g} km from a road (`snap_km`)"
        reading.warn(_KEY, f"left out {counted(len(far), 'site')} {why}: {listed(far, 3)}.")
    roads, nodes = with_nodes(reading, _KEY, roads, [names[row] for row in near], positions[near], snap_km)
    reading.note(_KEY, f"{counted(len(near), 'site')} by position, up to {off_km[near].max():.1f} km from a road.")
    table = table.only(near)
    rows = _rows(table)
    for row, km in enumerate(off_km[near].tolist()):
        if keys.access and rows[row].access_km is None:
            rows[row] = rows[row].model_copy(update={"access_km": round(km, 3)})
    return roads, Mentions(nodes, table.place), dict(zip(nodes, rows, strict=True))


def _rows(table: Table) -> list[CandidateKeys]:
    rows = site_values(table)
    numbers = {role: table.totals(role) for role in ("station_cost", "unit_cost")}
    numbers["connection_per_kw"] = table.amounts("connection_per_kw", required=False)
    numbers["max_units"] = table.amounts("max_units", required=False, whole=True)
    numbers["max_kw"] = table.quantity("max_kw", KW, "kW", required=False)
    for role, column in numbers.items():
        for row in np.flatnonzero(~np.isnan(column)).tolist():
            rows[row][role] = (int if role == "max_units" else float)(column[row])
    for row, steps in _steps(table).items():
        rows[row]["connection_steps"] = steps
    return [CandidateKeys.model_construct(**row) for row in rows]


def _steps(table: Table) -> dict[int, Steps]:
    """By row, for the cells that are not empty."""
    texts = table.texts(table.roles["connection_steps"]) if "connection_steps" in table.roles else []
    found = {row: list(map(_STEP.fullmatch, text.split(";"))) for row, text in enumerate(texts) if text}
    table.refuse(
        [row for row, steps in found.items() if not all(steps)],
        lambda row: f"write connection_steps as kW and sum, like 1000: 120000; 8000: 2500000, not {shown(texts[row])}.",
    )
    return {row: tuple((float(step[1]), float(step[2])) for step in steps if step) for row, steps in found.items()}
