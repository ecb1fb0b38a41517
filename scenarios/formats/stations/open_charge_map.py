"""Open Charge Map's JSON, in full or compact. It lists plugs, and not the units that carry them."""

from roadwatt.scenarios.formats.stations.listing import (
    ListedSite,
    ListedUnits,
    Listing,
    Record,
    RegistryFile,
    highest,
    inner,
    inner_list,
    number,
    text,
)

# Numbers in Open Charge Map's reference data.
_DIRECT_CURRENT = 30
_DIRECT_CURRENT_PLUGS = (2, 27, 32, 33)
"""CHAdeMO, Tesla Supercharger, and CCS of types 1 and 2."""
_NOT_PUBLIC = (2, 3, 6)
_NOT_OPEN = (100, 150, 200, 210)
"""Not operational, planned, decommissioned, and a duplicate."""


def read_open_charge_map(file: RegistryFile) -> Listing | None:
    if (records := file.objects("AddressInfo", "Connections")) is None:
        return None
    return Listing("Open Charge Map", [_site(record) for record in records])


def _site(record: Record) -> ListedSite:
    address = inner(record, "AddressInfo")
    plugs = inner_list(record, "Connections")
    working = [plug for plug in plugs if _code(plug, "StatusType") not in _NOT_OPEN]
    return ListedSite(
        text(address.get("Title")),
        number(address.get("Longitude")),
        number(address.get("Latitude")),
        [_plugs(plug) for plug in working or plugs],
        is_open=bool(working) and _code(record, "StatusType") not in _NOT_OPEN,
        is_public=_code(record, "UsageType") not in _NOT_PUBLIC,
    )


def _plugs(plug: Record) -> ListedUnits:
    """A quantity of 0 or none still stands for one plug."""
    kind = _code(plug, "ConnectionType")
    current = _code(plug, "CurrentType")
    kw = number(plug.get("PowerKW"))
    if not kw > 0:
        kw = highest([number(plug.get("Amps")) * number(plug.get("Voltage")) / 1000])
    direct = current == _DIRECT_CURRENT or kind in _DIRECT_CURRENT_PLUGS
    return ListedUnits(highest([1.0, number(plug.get("Quantity"))]), kw, direct, plug=str(kind))


def _code(record: Record, name: str) -> float:
    return number(record.get(f"{name}ID", inner(record, name).get("ID")))
