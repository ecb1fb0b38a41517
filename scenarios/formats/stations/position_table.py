"""Any table or GIS layer of chargers with positions: a row for a site, a kind of unit, or a single unit."""

import math
import re

import numpy as np

from roadwatt.scenarios.formats.gis.positions import POSITION_HEADERS, positions_of
from roadwatt.scenarios.formats.stations import status
from roadwatt.scenarios.formats.stations.listing import (
    ListedSite,
    ListedUnits,
    Listing,
    RegistryFile,
    highest,
    lacks_ccs,
    number,
)
from roadwatt.scenarios.formats.stations.node_table import EQUIPMENT_HEADERS, UNITS_OF, site_values
from roadwatt.scenarios.formats.tables.table import Table, find_table
from roadwatt.scenarios.formats.text import counted
from roadwatt.scenarios.formats.units import KW, words_of

_HEADERS = {
    "name": "name stationname sitename locationname title station site location node address nom naam",
    **EQUIPMENT_HEADERS,
    "plug": "plug plugtype plugtypes connectortype connectortypes",
    "current": "current currenttype powertype acdc",
    "status": "status operationalstatus stationstatus sitestatus chargerstatus betriebsstatus statut etat estado stato",
    "access": "access accesstype public zugang acces",
    **POSITION_HEADERS,
}
_POSITIONS = (("lon", "lat"), ("x", "y"), ("position",))
_ALTERNATING = re.compile(r"^(?!.*\b(dc|direct)\b).*\b(ac|alternating)")


def read_position_table(file: RegistryFile) -> Listing | None:
    """Without a column for it, a row is one unit, open, public and of direct current."""
    tables = (find_table(file.sheet(), _HEADERS, roles, file.columns, UNITS_OF) for roles in _POSITIONS)
    if not (table := next(filter(None, tables), None)):
        return None
    table = file.kept_rows(table)
    positions = positions_of(table, file.crs).tolist()
    counts = table.amounts("units", required=False, whole=True) if "units" in table.roles else np.ones(len(table.rows))
    kws = table.readable_numbers("kw", "kW")
    for row, cell in enumerate(_texts(table, "kw")):
        if math.isnan(kws[row]):  # Perhaps a power for each plug.
            kws[row] = highest([number(item) for item in re.split(r"[;|/]|, |kw", cell.lower().strip("[]"))])
    kws *= table.factor("kw", KW, "kW") if "kw" in table.roles else 1
    names = _texts(table, "name")
    states = list(map(status.is_open, _texts(table, "status")))
    accesses = list(map(status.is_public, _texts(table, "access")))
    plugs = _texts(table, "plug")
    currents = _texts(table, "current")
    alternating = {text for text in set(currents) if _ALTERNATING.search(words_of(text))}
    sites = []
    for row, values in enumerate(site_values(table)):
        kw = kws[row] if kws[row] > 0 else math.nan
        units = [ListedUnits(counts[row], kw, currents[row] not in alternating, lacks_ccs=lacks_ccs([plugs[row]]))]
        site_kw = values.pop("site_kw", math.inf)
        lon, lat = positions[row]
        state = states[row]
        access = accesses[row]
        doubts = state.doubts + access.doubts
        site = ListedSite(names[row], lon, lat, units, state.holds, access.holds, site_kw, values, doubts)
        site.operator = values.pop("operator", "")
        site.kind = values.pop("kind", "")
        sites.append(site)
    _warn_of_repeats(table)
    return Listing("a table with positions", _joined(sites), fast_unless_stated=True)


def _texts(table: Table, role: str) -> list[str]:
    return table.texts(table.roles[role]) if role in table.roles else [""] * len(table.rows)


def _warn_of_repeats(table: Table) -> None:
    """Rows of single units may well be alike, unless they have a count or a number of their own."""
    if "units" not in table.roles and not any(re.search(r"\bid$", words_of(name)) for name in table.header):
        return
    first: dict[tuple[object, ...], int] = {}
    if again := [row for row, at in enumerate(table.rows) if first.setdefault(tuple(table.sheet.rows[at]), row) != row]:
        table.sheet.remarks.warnings.append(
            f"{table.place(again[0])}: this row is like an earlier one ({counted(len(again), 'such row')} in all), "
            "and adds its units again. Remove it if it is a repeat."
        )


def _joined(rows: list[ListedSite]) -> list[ListedSite]:
    """Rows with one name and one position are one site, whose `site_kw` counts once."""
    sites: dict[tuple[object, ...], ListedSite] = {}
    for row in rows:
        site = sites.setdefault((row.name, row.lon, row.lat, row.is_open, row.is_public, row.operator), row)
        if site is not row:
            site.units.extend(row.units)
            site.site_kw = min(site.site_kw, row.site_kw)
            site.doubts = list(dict.fromkeys((*site.doubts, *row.doubts)))
            site.values = {**row.values, **site.values}
    return list(sites.values())
