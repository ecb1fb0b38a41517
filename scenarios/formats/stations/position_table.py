"""Any table or GIS layer of chargers with positions: a row for a site, a kind of unit, or a single unit."""

import math
import re

import numpy as np

from roadwatt.scenarios.formats.gis.positions import POSITION_HEADERS, positions_of
from roadwatt.scenarios.formats.stations.listing import ListedSite, ListedUnits, Listing, RegistryFile
from roadwatt.scenarios.formats.stations.node_table import EQUIPMENT_HEADERS, UNITS_OF, site_values
from roadwatt.scenarios.formats.tables.table import Table, find_table
from roadwatt.scenarios.formats.units import KW, words_of

_HEADERS = {
    "name": "name stationname sitename locationname title station site location node address nom naam",
    **EQUIPMENT_HEADERS,
    "current": "current currenttype powertype acdc",
    "status": "status operationalstatus",
    "access": "access accesstype public",
    **POSITION_HEADERS,
}
_POSITIONS = (("lon", "lat"), ("x", "y"), ("position",))
_NOT_OPEN = re.compile(r"plan|construction|closed|removed|decommis|coming|proposed|permit|inactive|\bnot |out of")
_NOT_PUBLIC = re.compile(r"privat|restricted|fleet|staff|^(no|false|0)$")
_ALTERNATING = re.compile(r"^(?!.*\b(dc|direct)\b).*\b(ac|alternating)")


def read_position_table(file: RegistryFile) -> Listing | None:
    """Without a column for it, a row is one unit, open, public and of direct current."""
    tables = (find_table(file.sheet(), _HEADERS, roles, file.columns, UNITS_OF) for roles in _POSITIONS)
    if not (table := next(filter(None, tables), None)):
        return None
    table = file.kept_rows(table)
    positions = positions_of(table, file.crs).tolist()
    counts = table.amounts("units", required=False, whole=True) if "units" in table.roles else np.ones(len(table.rows))
    kws = table.readable_numbers("kw", "kW") * (table.factor("kw", KW, "kW") if "kw" in table.roles else 1)
    names = table.texts(table.roles["name"]) if "name" in table.roles else [""] * len(table.rows)
    closed = _says(table, "status", _NOT_OPEN)
    private = _says(table, "access", _NOT_PUBLIC)
    alternating = _says(table, "current", _ALTERNATING)
    sites = []
    for row, values in enumerate(site_values(table)):
        units = [ListedUnits(counts[row], kws[row] if kws[row] > 0 else math.nan, not alternating[row])]
        site_kw = values.pop("site_kw", math.inf)
        lon, lat = positions[row]
        sites.append(ListedSite(names[row], lon, lat, units, not closed[row], not private[row], site_kw, values))
    return Listing("a table with positions", _joined(sites), fast_unless_stated=True)


def _says(table: Table, role: str, pattern: re.Pattern[str]) -> list[bool]:
    if role not in table.roles:
        return [False] * len(table.rows)
    texts = table.texts(table.roles[role])
    fits = {text: bool(pattern.search(words_of(text))) for text in set(texts)}
    return [fits[text] for text in texts]


def _joined(rows: list[ListedSite]) -> list[ListedSite]:
    """Rows with one name and one position are one site, whose `site_kw` counts once."""
    sites: dict[tuple[object, ...], ListedSite] = {}
    for row in rows:
        site = sites.setdefault((row.name, row.lon, row.lat, row.is_open, row.is_public), row)
        if site is not row:
            site.units.extend(row.units)
            site.site_kw = min(site.site_kw, row.site_kw)
            site.values = {**row.values, **site.values}
    return list(sites.values())
