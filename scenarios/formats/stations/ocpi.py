"""Locations in the Open Charge Point Interface, versions 2.1 to 2.3. An EVSE is a unit."""

from roadwatt.scenarios.formats.stations.listing import (
    SERVICE_AREA,
    ListedSite,
    ListedUnits,
    Listing,
    Record,
    RegistryFile,
    highest,
    inner,
    inner_list,
    lacks_ccs,
    number,
    text,
)
from roadwatt.scenarios.formats.stations.status import not_understood

_NOT_THERE = {"PLANNED", "REMOVED", "INOPERATIVE"}
_OF_THE_MOMENT = {"AVAILABLE", "BLOCKED", "CHARGING", "OUTOFORDER", "RESERVED", "UNKNOWN", ""}
"""Single units that are out of order are what `uptime` is for."""
_FOR_SOME = {"CUSTOMERS", "DISABLED", "EMPLOYEES", "MOTORCYCLES", "TAXI", "TAXIS", "TENANTS"}
_FOR_ALL = {"EVONLY", "PLUGGED", ""}


def read_ocpi(file: RegistryFile) -> Listing | None:
    if (locations := file.objects("evses")) is None:
        return None
    locations = file.each_once(locations, _identity, "last_updated")
    return Listing("OCPI locations", [site for location in locations for site in _sites(file, location)])


def _identity(location: Record) -> tuple[str, ...]:
    """An id is unique only within an operator, whom version 2.1 does not name."""
    operator = text(location.get("party_id")) or str(location.get("coordinates"))
    own = text(location.get("id"))
    return (text(location.get("country_code")), operator, own) if own else ()


def _sites(file: RegistryFile, location: Record) -> list[ListedSite]:
    """The bays that are kept for some drivers are a site of their own."""
    evses = file.each_once(inner_list(location, "evses"), lambda evse: text(evse.get("uid")), "last_updated")
    for_all = [evse for evse in evses if _restrictions(evse).isdisjoint(_FOR_SOME)]
    for_some = [evse for evse in evses if not _restrictions(evse).isdisjoint(_FOR_SOME)]
    sites = [_site(location, for_all, location.get("publish") is not False)] if for_all or not for_some else []
    return [*sites, _site(location, for_some, False)] if for_some else sites


def _site(location: Record, evses: list[Record], is_public: bool) -> ListedSite:
    position = inner(location, "coordinates")
    standing = [evse for evse in evses if _code(evse.get("status")) not in _NOT_THERE]
    states = {_code(evse.get("status")) for evse in standing}
    rules = {rule for evse in standing for rule in _restrictions(evse)}
    doubts = [not_understood("status", state) for state in sorted(states - _OF_THE_MOMENT)]
    doubts += [not_understood("restriction", rule) for rule in sorted(rules - _FOR_ALL - _FOR_SOME)]
    return ListedSite(
        text(location.get("name")) or text(location.get("address")),
        number(position.get("longitude")),
        number(position.get("latitude")),
        [_unit(evse) for evse in standing or evses],
        is_open=bool(states - {"OUTOFORDER"}),
        is_public=is_public,
        doubts=doubts,
        operator=text(inner(location, "operator").get("name")) or text(location.get("party_id")),
        kind=SERVICE_AREA if _code(location.get("parking_type")) == "ALONGMOTORWAY" else "",
    )


def _restrictions(evse: Record) -> set[str]:
    rules = evse.get("parking_restrictions")
    return set(map(_code, rules if isinstance(rules, list) else [rules]))


def _code(value: object) -> str:
    return text(value).upper().replace("_", "")


def _unit(evse: Record) -> ListedUnits:
    direct = [plug for plug in inner_list(evse, "connectors") if text(plug.get("power_type")).upper() == "DC"]
    standards = [text(plug.get("standard")) for plug in direct]
    return ListedUnits(1, highest([_kw(plug) for plug in direct]), bool(direct), lacks_ccs=lacks_ccs(standards))


def _kw(plug: Record) -> float:
    """Version 2.1 has no power, and in later ones it is optional."""
    if (watts := number(plug.get("max_electric_power"))) > 0:
        return watts / 1000
    volts, amperes = (number(plug.get(f"max_{name}", plug.get(name))) for name in ("voltage", "amperage"))
    return volts * amperes / 1000
