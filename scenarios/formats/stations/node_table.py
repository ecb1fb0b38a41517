"""A table of stations by node, with a row for each kind of unit. `stations.csv` is one."""

import math
import re
from typing import Any

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.charging.station import SHARING_RULES
from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.roads.link_tables import NODE
from roadwatt.scenarios.formats.tables.table import Table
from roadwatt.scenarios.formats.text import shown
from roadwatt.scenarios.formats.units import COUNT, HOURS, KM, KW, MINUTES, PER_KWH
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.keys.stations import SHORTEST_REPAIR_HOURS, StationKeys, UnitGroupKeys

EQUIPMENT_HEADERS = {
    "units": "units chargers numberofchargers numchargers plugs ports points chargepoints chargingpoints connectors "
    "stalls evses count number quantity size",
    "kw": "kw unitpower power chargerpower ratedpower maxpower unit_ charger_ max_ leistung puissance",
    "site_kw": "sitepower sitelimit sitemax totalpower gridconnection connection_ site_ station_ total_",
    "sharing": "sharing",
    "overhead_min": "overhead",
    "efficiency": "efficiency",
    "uptime": "uptime availability",
    "repair_hours": "repair repairtime mttr",
    "price_per_kwh": "price",
    "operator": "operator operatorname cpo betreiber operateur operador network",
    "kind": "kind sitekind stationkind",
    "without_ccs": "withoutccs",
    "appeal": "appeal",
}
PLACEMENT_HEADERS = {"at": "at", "towards": "towards toward", "access_km": "access_"}
HEADERS = {"node": NODE, **EQUIPMENT_HEADERS, **PLACEMENT_HEADERS}
UNITS_OF = {"units": COUNT, "kw": KW, "site_kw": KW}
"""Keeps `size (kW)` from passing for a number of units."""
_GUARDED = re.compile(r"'+[=+\-@\t\r]")
"""A name that a spreadsheet would take for a formula is written with one apostrophe before it."""
_UNLIMITED = ("inf", ".inf")


def read_station_rows(table: Table) -> dict[str, tuple[int, StationKeys]]:
    """For each node, its first row and what all its rows say."""
    names = node_names(table)
    counts = unit_counts(table)
    kws = powers(table, "kw")
    shared = site_values(table)
    groups: dict[str, dict[float | None, int]] = {}
    values: dict[str, dict[str, Any]] = {}
    first: dict[str, int] = {}
    for row, name in enumerate(names):
        first.setdefault(name, row)
        kw = None if math.isnan(kws[row]) else float(kws[row])
        if kw in groups.setdefault(name, {}):
            raise InputError(
                f"{table.place(row)}: {shown(name)} is listed twice, first in {table.place(first[name])}. A station "
                "has one row for each `kw`."
            )
        groups[name][kw] = int(counts[row])
        for role, value in shared[row].items():
            if values.setdefault(name, {}).setdefault(role, value) != value:
                problem = f"{role} holds for a whole station, but {shown(name)} has {values[name][role]} above."
                raise InputError(f"{table.place(row)}: {problem}")
    return {
        name: (
            row,
            StationKeys.model_construct(
                units=[UnitGroupKeys.model_construct(count=count, kw=kw) for kw, count in groups[name].items()],
                **values.get(name, {}),
            ),
        )
        for name, row in first.items()
    }


def node_names(table: Table) -> list[str]:
    return list(map(_unguarded, table.names("node")))


def _unguarded(text: str) -> str:
    return text[1:] if _GUARDED.match(text) else text


def unit_counts(table: Table) -> Floats:
    counts = table.amounts("units", whole=True)
    table.refuse(np.flatnonzero(counts > limits.UNITS).tolist(), lambda _: f"units are at most {limits.UNITS:,}.")
    return counts


def powers(table: Table, role: str) -> Floats:
    """In kW, and NaN where none is given."""
    kws = table.quantity(role, KW, "kW", required=False)
    _require_positive(table, role, kws)
    return kws


def site_values(table: Table) -> list[dict[str, Any]]:
    """For each row, what it says of its station as a whole, under the keys of a station."""
    numbers = {
        "site_kw": _site_kw(table),
        "overhead_min": table.quantity("overhead_min", MINUTES, "min", required=False),
        "efficiency": table.shares("efficiency"),
        "uptime": table.shares("uptime"),
        "repair_hours": table.quantity("repair_hours", HOURS, "h", required=False),
        "price_per_kwh": table.quantity("price_per_kwh", PER_KWH, "a kWh", required=False),
        "appeal": table.amounts("appeal", required=False),
        "without_ccs": table.amounts("without_ccs", required=False, whole=True),
        "access_km": table.quantity("access_km", KM, "km", required=False),
    }
    for role in ("efficiency", "uptime", "appeal"):
        _require_positive(table, role, numbers[role])
    brief = np.flatnonzero(numbers["repair_hours"] < SHORTEST_REPAIR_HOURS).tolist()
    table.refuse(brief, lambda _: f"repair_hours must be at least {SHORTEST_REPAIR_HOURS}.")
    rows: list[dict[str, Any]] = [{} for _ in table.rows]
    for role, column in numbers.items():
        for row in np.flatnonzero(~np.isnan(column)).tolist():
            rows[row][role] = (int if role == "without_ccs" else float)(column[row])
    for role in table.roles.keys() & ("operator", "kind", "at", "towards"):
        for values, text in zip(rows, table.texts(table.roles[role]), strict=True):
            values |= {role: _unguarded(text)} if text else {}
    if "sharing" in table.roles:
        texts = table.texts(table.roles["sharing"])
        rules = [re.sub(r"[ _]", "-", text.lower()) for text in texts]
        wrong = [row for row, rule in enumerate(rules) if rule not in ("", *SHARING_RULES)]
        table.refuse(wrong, lambda row: f"sharing must be one of {', '.join(SHARING_RULES)}, not {shown(texts[row])}.")
        for values, rule in zip(rows, rules, strict=True):
            if rule:
                values["sharing"] = rule
    return rows


def _site_kw(table: Table) -> Floats:
    """`inf` lifts the limit that `charging.site_kw` would set."""
    kws = np.full(len(table.rows), np.nan)
    if "site_kw" in table.roles:
        limited = np.array([text.lower() not in _UNLIMITED for text in table.texts(table.roles["site_kw"])], dtype=bool)
        kws[limited] = powers(table.only(np.flatnonzero(limited).tolist()), "site_kw")
        kws[~limited] = np.inf
    return kws


def _require_positive(table: Table, role: str, values: Floats) -> None:
    wrong = np.flatnonzero(values < 1 / limits.MAGNITUDE).tolist()
    table.refuse(wrong, lambda _: f"{role} must be above 0. An empty cell leaves it to `charging`.")
