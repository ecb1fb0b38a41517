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
from roadwatt.scenarios.formats.stations.status import not_understood

# Numbers in Open Charge Map's reference data.
_DIRECT_CURRENT = 30
_CCS_PLUGS = (32, 33)
_OTHER_DIRECT_PLUGS = (2, 27)
"""CHAdeMO and Tesla Supercharger."""
_NOT_PUBLIC = (2, 3, 6)
_NOT_OPEN = (30, 100, 150, 200, 210)
"""Temporarily unavailable, not operational, planned, decommissioned, and a duplicate."""
_OPEN = (0, 10, 20, 50, 75)
_REJECTED_FROM = 250
"""Of a submission: rejected, and from 1000 on delisted for one reason or another."""
_USUAL_REPLY = 100


def read_open_charge_map(file: RegistryFile) -> Listing | None:
    if (records := file.objects("AddressInfo", "Connections")) is None:
        return None
    if len(file.records) == _USUAL_REPLY:
        file.remarks.warnings.append(
            f"{file.name}: it holds just the {_USUAL_REPLY} sites that Open Charge Map sends without `maxresults`."
        )
    records = file.each_once(records, lambda record: text(record.get("ID")), "DateLastStatusUpdate")
    return Listing("Open Charge Map", [_site(record) for record in records])


def _site(record: Record) -> ListedSite:
    address = inner(record, "AddressInfo")
    plugs = inner_list(record, "Connections")
    working = [plug for plug in plugs if _code(plug, "StatusType") not in _NOT_OPEN]
    status = _code(record, "StatusType")
    is_delisted = _code(record, "SubmissionStatusType") >= _REJECTED_FROM
    is_delisted |= _code(record, "SubmissionStatus") >= _REJECTED_FROM
    return ListedSite(
        text(address.get("Title")),
        number(address.get("Longitude")),
        number(address.get("Latitude")),
        [_plugs(plug) for plug in working or plugs],
        is_open=bool(working) and status not in _NOT_OPEN and not is_delisted,
        is_public=_code(record, "UsageType") not in _NOT_PUBLIC,
        doubts=[not_understood("status", f"{status:g}")] if status >= 0 and status not in _OPEN + _NOT_OPEN else [],
        operator=text(inner(record, "OperatorInfo").get("Title")) or text(record.get("OperatorID")),
    )


def _plugs(plug: Record) -> ListedUnits:
    """A quantity of 0 or none still stands for one plug."""
    kind = _code(plug, "ConnectionType")
    current = _code(plug, "CurrentType")
    kw = number(plug.get("PowerKW"))
    if not kw > 0:
        kw = highest([number(plug.get("Amps")) * number(plug.get("Voltage")) / 1000])
    direct = current == _DIRECT_CURRENT or kind in _CCS_PLUGS + _OTHER_DIRECT_PLUGS
    count = highest([1.0, number(plug.get("Quantity"))])
    return ListedUnits(count, kw, direct, str(kind), lacks_ccs=kind > 0 and kind not in _CCS_PLUGS)


def _code(record: Record, name: str) -> float:
    return number(record.get(f"{name}ID", inner(record, name).get("ID")))
