"""France's IRVE files, as CSV, Parquet or GeoJSON: a row for each charging point."""

import math
import re
from collections import Counter

from roadwatt.scenarios.formats.stations.listing import (
    SERVICE_AREA,
    ListedSite,
    ListedUnits,
    Listing,
    Record,
    RegistryFile,
    as_records,
    highest,
    is_true,
    number,
)
from roadwatt.scenarios.formats.tables.table import find_table

_FRANCE = (-5.5, 41.0, 10.0, 51.5)
_HEADERS = {
    "kw": "puissancenominale",
    "ccs": "prisetypecomboccs",
    "chademo": "prisetypechademo",
    "other_plug": "prisetypeautre",
    "position": "coordonneesxy",
    "lon": "consolidatedlongitude longitude lon",
    "lat": "consolidatedlatitude latitude lat",
    "name": "nomstation",
    "operator": "nomoperateur",
    "station": "idstationitinerance",
    "address": "adressestation",
    "points": "nbrepdc",
    "point": "idpdcitinerance",
    "access": "conditionacces",
    "updated": "datemaj",
}
_REQUIRED = ("kw", "ccs")
_MOST_AC_KW = 44
_RESERVED = re.compile(r"r.{0,3}serv", re.IGNORECASE)
"""`Accès réservé`, in any of the encodings that operators send."""
_SERVICE_AREA = re.compile(r"(?i:\baire d(?!e (covoit|station|camping|jeu|loisir)|.accueil))")
_ON_MOTORWAY = re.compile(rf"(?i:autoroute)|{_SERVICE_AREA.pattern}|\bA ?\d{{1,3}}\b")
"""The schema has toll motorways marked as reserved, like barred car parks. Only names and addresses tell which."""
_IDENTIFIER = re.compile(r"[A-Za-z]{2}\S*\d\S*")
"""A point without one has `Non concerné`."""


def read_irve(file: RegistryFile) -> Listing | None:
    if not (table := file.table(_HEADERS, _REQUIRED)):
        return None
    rows = as_records(table)
    # `where` must not make a station seem to have one row.
    whole = find_table(file.sheet(), _HEADERS, _REQUIRED, {}) if file.where else None
    every = {_point(row) or position: row for position, row in enumerate(as_records(whole) if whole else rows)}
    points_with = Counter(mark for row in every.values() for mark in _marks(row))
    sites: dict[tuple[str, str, bool], ListedSite] = {}
    for row in file.each_once(rows, _point, "updated"):
        lon, lat = _position(row)
        reserved = bool(_RESERVED.search(row.get("access", "")))
        tolled = reserved and bool(_ON_MOTORWAY.search(f"{row.get('name')} {row.get('address')}"))
        station = (row.get("station", ""), f"{lon} {lat}", tolled or not reserved)
        site = sites.setdefault(station, ListedSite(row.get("name", ""), lon, lat, [], is_public=station[2]))
        site.operator = row.get("operator", "")
        site.kind = SERVICE_AREA if _SERVICE_AREA.search(f"{row.get('name')} {row.get('address')}") else ""
        kw = highest([number(row["kw"])])
        has = {plug for plug in ("ccs", "chademo", "other_plug") if is_true(row.get(plug))}
        listed = max(points_with[mark] for mark in _marks(row))
        stated = number(row.get("points"))
        count = stated if stated > 1 >= listed else 1
        direct = bool(has - {"other_plug"} or (has and kw > _MOST_AC_KW))
        site.units.append(ListedUnits(count, kw, direct, lacks_ccs="ccs" not in has))
        doubts = {
            "marked `Accès réservé`, as toll motorways are, since the name or address suggests one": tolled,
            "marked `Accès réservé`, which may mean a toll (see `public_only`)": reserved and not tolled,
            "with one row for all of `nbre_pdc` points, which are taken to be alike": count > 1,
            "with fewer rows than `nbre_pdc`, and counted the rows": stated > listed > 1,
        }
        site.doubts = [doubt for doubt, holds in doubts.items() if holds]
    return Listing("France's IRVE register", list(sites.values()), _FRANCE)


def _point(row: Record) -> str:
    return str(row["point"]) if _IDENTIFIER.fullmatch(row.get("point", "")[:100]) else ""


def _marks(row: Record) -> list[tuple[str, ...]]:
    """What a station's rows may share. Some operators give each point a station's identifier of its own."""
    marks = [("position", row.get("position", ""), row.get("lon", ""), row.get("lat", ""))]
    named = [("name", row["name"], row.get("address", ""))] if row.get("name") else []
    return [*marks, *named, *([("id", row["station"])] if _IDENTIFIER.fullmatch(row.get("station", "")[:100]) else [])]


def _position(row: dict[str, str]) -> tuple[float, float]:
    """The consolidated columns have been checked by the publisher. Otherwise there is `[lon, lat]`."""
    lon = number(row.get("lon"))
    lat = number(row.get("lat"))
    if math.isnan(lon + lat) and len(pair := re.findall(r"[-+]?\d+(?:\.\d+)?", row.get("position", "")[:100])) == 2:
        return number(pair[0]), number(pair[1])
    return lon, lat
