"""Germany's Ladesäulenregister: a row for each charger, with up to six charging points side by side."""

import math

from roadwatt.scenarios.formats.stations import status
from roadwatt.scenarios.formats.stations.listing import (
    DIRECT_CURRENT_PLUG,
    ListedSite,
    ListedUnits,
    Listing,
    Record,
    RegistryFile,
    as_records,
    highest,
    lacks_ccs,
    number,
)

_GERMANY = (5.5, 47.0, 15.5, 55.5)
_POINTS = range(1, 13)
_HEADERS = {
    # A file that was saved in another encoding has lost its umlauts.
    "lon": "langengrad laengengrad lngengrad langengraddg",
    "lat": "breitengrad",
    "operator": "betreiber",
    "town": "ort postleitzahlort",
    "id": "ladeeinrichtungsid",
    "status": "status",
    "access": "informationenzumparkraum",
    "charger_kw": "nennleistungladeeinrichtung anschlussleistung",
    **{f"plugs{point}": f"steckertypen{point}" for point in _POINTS},
    **{f"kw{point}": f"nennleistungstecker{point} p{point}" for point in _POINTS},
}


def read_bundesnetzagentur(file: RegistryFile) -> Listing | None:
    if not (table := file.table(_HEADERS, ("plugs1", "kw1", "lon", "lat"))):
        return None
    rows = file.each_once(as_records(table), lambda row: row.get("id"), "")
    return Listing("the Bundesnetzagentur", [_site(row) for row in rows], _GERMANY)


def _site(row: Record) -> ListedSite:
    state = status.is_open(row.get("status", ""))
    access = status.is_public(row.get("access", ""))
    return ListedSite(
        ", ".join(filter(None, (row.get("town"), row.get("operator")))),
        number(row["lon"].rstrip(".")),
        number(row["lat"].rstrip(".")),
        [_point(plugs, row.get(f"kw{point}", "")) for point in _POINTS if (plugs := row.get(f"plugs{point}"))],
        is_open=state.holds and not state.doubts,
        is_public=access.holds,
        site_kw=kw if (kw := number(row.get("charger_kw"))) > 0 else math.inf,
        doubts=state.doubts + access.doubts,
        operator=row.get("operator", ""),
    )


def _point(plugs: str, powers: str) -> ListedUnits:
    """Newer files give a power for each plug, as in `50; 50`, and older ones one for the point."""
    direct = [bool(DIRECT_CURRENT_PLUG.search(plug)) for plug in plugs.split(";")]
    kws = [number(power) for power in powers.split(";")]
    if len(kws) == len(direct):
        kws = [kw for kw, is_direct in zip(kws, direct, strict=True) if is_direct]
    return ListedUnits(1, highest(kws), any(direct), lacks_ccs=lacks_ccs([plugs]))
