"""France's IRVE files, as CSV, Parquet or GeoJSON: a row for each charging point."""

import math
import re

from roadwatt.scenarios.formats.stations.listing import (
    ListedSite,
    ListedUnits,
    Listing,
    RegistryFile,
    as_records,
    highest,
    number,
)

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
    "station": "idstationitinerance",
    "point": "idpdcitinerance",
    "access": "conditionacces",
    "updated": "datemaj",
}
_YES = ("true", "1", "vrai", "oui", "t")
_MOST_AC_KW = 44
_RESERVED = re.compile(r"r.{0,3}serv", re.IGNORECASE)
"""`Accès réservé`, in any of the encodings that operators send."""
_IDENTIFIER = re.compile(r"[A-Za-z]{2}\S*\d\S*")
"""A point without one has `Non concerné`."""


def read_irve(file: RegistryFile) -> Listing | None:
    if not (table := file.table(_HEADERS, ("kw", "ccs"))):
        return None
    # The national file has a point once for each time that it was sent in. The latest counts.
    points: dict[str | int, dict[str, str]] = {}
    for position, row in enumerate(sorted(as_records(table), key=lambda row: row.get("updated", ""))):
        points[row["point"] if _IDENTIFIER.fullmatch(row.get("point", "")[:100]) else position] = row
    if repeats := len(table.rows) - len(points):
        file.remarks.notes.append(f"{file.name}: left out {repeats:,} older rows of points that are listed again.")
    sites: dict[tuple[str, str, bool], ListedSite] = {}
    for row in points.values():
        lon, lat = _position(row)
        is_public = not _RESERVED.search(row.get("access", ""))
        station = (row.get("station", ""), f"{lon} {lat}", is_public)
        site = sites.setdefault(station, ListedSite(row.get("name", ""), lon, lat, [], is_public=is_public))
        kw = highest([number(row["kw"])])
        has = {plug for plug in ("ccs", "chademo", "other_plug") if row.get(plug, "").lower() in _YES}
        site.units.append(ListedUnits(1, kw, bool(has - {"other_plug"} or (has and kw > _MOST_AC_KW))))
    return Listing("France's IRVE register", list(sites.values()), _FRANCE)


def _position(row: dict[str, str]) -> tuple[float, float]:
    """The consolidated columns have been checked by the publisher. Otherwise there is `[lon, lat]`."""
    lon = number(row.get("lon"))
    lat = number(row.get("lat"))
    if math.isnan(lon + lat) and len(pair := re.findall(r"[-+]?\d+(?:\.\d+)?", row.get("position", "")[:100])) == 2:
        return number(pair[0]), number(pair[1])
    return lon, lat
