"""The US Alternative Fuels Data Center's stations: its CSV download, its CSV of charging units, and its JSON."""

import math
from dataclasses import replace

from roadwatt.scenarios.formats.stations.listing import (
    SERVICE_AREA,
    ListedSite,
    ListedUnits,
    Listing,
    Record,
    RegistryFile,
    as_records,
    highest,
    inner,
    inner_list,
    is_true,
    lacks_ccs,
    number,
    text,
)
from roadwatt.scenarios.formats.stations.status import is_public, not_understood

_NORTH_AMERICA = (-170.0, 18.0, -52.0, 72.0)
_PLUGS = ("ccs", "chademo", "j3400", "j3271")
_HEADERS = {
    # The roles are the names in the JSON. A Shapefile cuts them to ten letters.
    "ev_dc_fast_num": "evdcfastcount evdcfastnum evdcfast",
    "latitude": "latitude lat",
    "longitude": "longitude lon",
    "station_name": "stationname stationna",
    "status_code": "statuscode statuscod",
    "access_code": "accesscode accesscod",
    "groups_with_access_code": "groupswithaccesscode",
    "restricted_access": "restrictedaccess",
    "ev_network": "evnetwork",
    "facility_type": "facilitytype facilityt",
    "ev_connector_types": "evconnectortypes evconnect",
    "id": "id",
    "updated_at": "updatedat",
    **{plug: f"ev{plug}poweroutput" for plug in _PLUGS},
}


def read_afdc(file: RegistryFile) -> Listing | None:
    if (records := file.objects("ev_dc_fast_num", "latitude")) is not None:
        sites = [_site(record, _units_in_json(record)) for record in _each_once(file, records)]
    elif not file.records and (table := file.table(_HEADERS, ("ev_dc_fast_num", "latitude", "longitude"))):
        # The CSV of charging units repeats a station's row, with its count, for each of its units.
        rows_of: dict[tuple[str, ...], list[Record]] = {}
        has_powers = any(plug in table.roles for plug in _PLUGS)
        records = as_records(table)
        for position, row in enumerate(records if has_powers else _each_once(file, records)):
            station = (row.get("id", ""), row["latitude"], row["longitude"]) if has_powers else (str(position),)
            rows_of.setdefault(station, []).append(row)
        sites = [_site(rows[0], _units_in_rows(rows)) for rows in rows_of.values()]
    else:
        return None
    return Listing("the Alternative Fuels Data Center", sites, _NORTH_AMERICA, fast_unless_stated=True)


def _each_once(file: RegistryFile, records: list[Record]) -> list[Record]:
    return file.each_once(records, lambda record: text(record.get("id")), "updated_at")


def _site(record: Record, units: list[ListedUnits]) -> ListedSite:
    """The status is E for available, P for planned and T for temporarily unavailable."""
    access = is_public(text(record.get("access_code")) or text(record.get("groups_with_access_code")))
    status = text(record.get("status_code"))
    doubts = [] if status.upper() in ("E", "P", "T", "") else [not_understood("status", status)]
    if is_true(record.get("restricted_access")):  # It may mean opening hours, or one make of car.
        doubts.append("marked as public but with restricted access")
    plugs = record.get("ev_connector_types")
    if lacks_ccs(map(text, plugs if isinstance(plugs, list) else [plugs])):
        units = [replace(own, lacks_ccs=True) for own in units]
    return ListedSite(
        text(record.get("station_name")),
        number(record.get("longitude")),
        number(record.get("latitude")),
        units,
        is_open=status.upper() in ("E", ""),
        is_public=access.holds and not access.doubts,
        doubts=[*doubts, *access.doubts],
        operator=text(record.get("ev_network")),
        kind=SERVICE_AREA if text(record.get("facility_type")).upper() == "REST_STOP" else "",
    )


def _units_in_json(record: Record) -> list[ListedUnits]:
    units = []
    for unit in inner_list(record, "ev_charging_units"):
        if text(unit.get("charging_level")).lower() == "dc_fast":
            named = {name: plug for name, plug in inner(unit, "connectors").items() if isinstance(plug, dict)}
            plugs = list(named.values())
            ports = highest([number(unit.get("port_count"))])
            if math.isnan(ports):
                ports = highest([1.0, *(number(plug.get("port_count")) for plug in plugs)])
            kw = highest([number(plug.get("power_kw")) for plug in plugs])
            present = [name for name, plug in named.items() if number(plug.get("port_count")) != 0]
            units.append(ListedUnits(ports, kw, lacks_ccs=lacks_ccs(present)))
    return units or [ListedUnits(number(record.get("ev_dc_fast_num")), math.nan)]


def _units_in_rows(rows: list[Record]) -> list[ListedUnits]:
    count = number(rows[0]["ev_dc_fast_num"])
    powers = [highest([number(row.get(plug)) for plug in _PLUGS]) for row in rows]
    known = sorted((kw for kw in powers if kw > 0), reverse=True)[: int(count) if count > 0 else 0]
    # A row may stand for a unit with two ports, so the others are taken to be like the weakest that is known.
    return [*(ListedUnits(1, kw) for kw in known), ListedUnits(count - len(known), known[-1] if known else math.nan)]
