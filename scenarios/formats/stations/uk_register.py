"""The United Kingdom's National Chargepoint Registry: a row for each device, with its plugs side by side."""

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
    is_true,
    lacks_ccs,
    number,
)

_BRITAIN = (-8.7, 49.0, 2.0, 61.0)
_PLUGS = range(1, 9)
_HEADERS = {
    "id": "chargedeviceid",
    "name": "name",
    "operator": "devicecontrollername",
    "lon": "longitude",
    "lat": "latitude",
    "status": "chargedevicestatus",
    "restricted": "accessrestrictionflag",
    **{f"{role}{plug}": f"connector{plug}{role}" for plug in _PLUGS for role in ("type", "chargemethod", "status")},
    **{f"kw{plug}": f"connector{plug}ratedoutput connector{plug}ratedoutputkw" for plug in _PLUGS},
}


def read_uk_register(file: RegistryFile) -> Listing | None:
    if not (table := file.table(_HEADERS, ("kw1", "type1", "lon", "lat"))):
        return None
    rows = file.each_once(as_records(table), lambda row: row.get("id"), "")
    return Listing("the UK's National Chargepoint Registry", [_site(row) for row in rows], _BRITAIN)


def _site(row: Record) -> ListedSite:
    """A device is one unit, since the register does not say whether its plugs work at once."""
    kinds = {plug: f"{row.get(f'type{plug}', '')} {row.get(f'chargemethod{plug}', '')}" for plug in _PLUGS}
    direct = [plug for plug, kind in kinds.items() if DIRECT_CURRENT_PLUG.search(kind)]
    working = [plug for plug in direct if status.is_open(row.get(f"status{plug}", "")).holds]
    state = status.is_open(row.get("status", ""))
    # The restriction may be one of opening hours.
    restricted = ["marked as having restricted access"] if is_true(row.get("restricted")) else []
    kw = highest([number(row.get(f"kw{plug}")) for plug in working or direct])
    return ListedSite(
        row.get("name", ""),
        number(row["lon"]),
        number(row["lat"]),
        [ListedUnits(1, kw, bool(direct), lacks_ccs=lacks_ccs(row.get(f"type{plug}", "") for plug in working))],
        is_open=state.holds and bool(working),
        doubts=[*state.doubts, *restricted],
        operator=row.get("operator", ""),
    )
