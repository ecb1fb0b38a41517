"""Locations in the Open Charge Point Interface, versions 2.1 to 2.3. An EVSE is a unit."""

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

_NOT_THERE = ("PLANNED", "REMOVED")
"""Every other status is that of a moment. Units that are out of order are what `uptime` is for."""


def read_ocpi(file: RegistryFile) -> Listing | None:
    if (locations := file.objects("evses")) is None:
        return None
    return Listing("OCPI locations", [_site(location) for location in locations])


def _site(location: Record) -> ListedSite:
    evses = inner_list(location, "evses")
    position = inner(location, "coordinates")
    standing = [evse for evse in evses if text(evse.get("status")).upper() not in _NOT_THERE]
    return ListedSite(
        text(location.get("name")) or text(location.get("address")),
        number(position.get("longitude")),
        number(position.get("latitude")),
        [_unit(evse) for evse in standing or evses],
        is_open=bool(standing),
        is_public=location.get("publish") is not False,
    )


def _unit(evse: Record) -> ListedUnits:
    direct = [plug for plug in inner_list(evse, "connectors") if text(plug.get("power_type")).upper() == "DC"]
    return ListedUnits(1, highest([_kw(plug) for plug in direct]), bool(direct))


def _kw(plug: Record) -> float:
    """Version 2.1 has no power, and in later ones it is optional."""
    if (watts := number(plug.get("max_electric_power"))) > 0:
        return watts / 1000
    volts, amperes = (number(plug.get(f"max_{name}", plug.get(name))) for name in ("voltage", "amperage"))
    return volts * amperes / 1000
