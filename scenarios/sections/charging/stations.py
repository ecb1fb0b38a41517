"""`stations` and `planner.existing`: a mapping or a file. Also `grid.buses`, which is by node too."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.charging.station import Equipment, UnitGroup
from roadwatt.models.plan import Plan
from roadwatt.models.roads.network import Roads
from roadwatt.scenarios.document import InMemory
from roadwatt.scenarios.formats.roads.link_tables import NODE, refuse_repeats
from roadwatt.scenarios.formats.stations import node_table
from roadwatt.scenarios.formats.text import listed
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load_context import Mentions, Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.file_keys import TableKeys
from roadwatt.scenarios.schema.keys.stations import StationFileKeys, StationKeys, Stations, UnitGroupKeys
from roadwatt.scenarios.sections.charging.placement import Placement, placement_of
from roadwatt.scenarios.sections.charging.station_files import StationFile, read_station_file

_SITE_KEYS = [field.name for field in fields(Equipment) if field.name != "groups"]


@dataclass(frozen=True)
class ByNode:
    values: dict[str, int]
    mentions: Mentions


@dataclass(frozen=True)
class GivenStations:
    layout: dict[str, int]
    """Units by node, in the order of the nodes and without the nodes that have none."""
    equipment: dict[str, Equipment]
    mentions: Mentions
    roads: Roads | None
    """With a node for each station that was given by its position."""
    plan: Plan | None = None
    placements: Sequence[Placement] = ()
    fixed: Collection[str] = ()
    """The stations that may not grow."""

    def in_order_of(self, roads: Roads) -> "GivenStations":
        """Spurs come after the other nodes."""
        names = sorted(self.layout, key=lambda name: roads.stop_node(name) if name in roads.index else -1)
        return replace(self, layout={name: self.layout[name] for name in names})

    def strongest_kw(self, usual_kw: float) -> dict[str, float]:
        """`usual_kw` is the power of a unit that has none of its own."""
        strongest = {}
        for node, units in self.layout.items():
            groups = self.equipment.get(node, Equipment()).groups
            others = [usual_kw] if sum(group.count for group in groups) < units else []
            strongest[node] = max([*(group.kw for group in groups), *others])
        return strongest


def read_by_node(reading: Reading, key: Key, given: str | InMemory | TableKeys | dict[str, int], role: str) -> ByNode:
    """A whole number for each node, such as its bus, from a mapping or a table."""
    if isinstance(given, dict):
        return ByNode(dict(given), reading.mentions(key, given, by_name=True))
    table = reading.table(key, given, {"node": NODE, role: f"{role} {role}id {role}number"}, ("node", role))
    names = node_table.node_names(table)
    numbers = table.amounts(role, whole=True)
    refuse_repeats(table, names)
    return ByNode(dict(zip(names, map(int, numbers), strict=True)), Mentions(names, table.place))


def read_stations(
    reading: Reading,
    key: Key,
    given: Stations,
    roads: Roads | None,
    usual_kw: float = Charging.kw,
    known: Collection[str] = (),
) -> GivenStations:
    """`usual_kw` is the power of a unit of which a registry does not give one. `known` are placed already."""
    if isinstance(given, dict):
        file = StationFile({}, {}, roads)
        changes = given
        changes_key = key
    else:
        keys = given if isinstance(given, StationFileKeys) else StationFileKeys(file=given)
        file = read_station_file(reading, key, keys, roads, usual_kw)
        changes = keys.changes
        changes_key = (*key, "changes")
    stations = dict(file.stations)
    lines = dict(file.lines)
    roads = file.roads
    plan = file.plan
    for node, change in changes.items():
        lines.setdefault(node, reading.document.place((*changes_key, node)))
        stations[node] = _changed(reading, (*changes_key, node), stations.get(node), change)
    names = list(stations)
    mentions = Mentions(list(names), lambda at: lines[mentions.names[at]])
    placements = [
        own for name in names for own in placement_of(name, stations[name], lines[name], file.places.get(name))
    ]
    if roads:
        spurs = {own.station for own in placements}
        reading.require_known(mentions, {*roads.index, *spurs, *known})
        names.sort(key=lambda name: (name not in roads.index, roads.index.get(name, 0), name))
    layout = {node: units for node in names if (units := _units(stations[node]))}
    if roads or reading.document.data.get("visits") is not None:  # Otherwise a whole country's may be checked.
        limits.within(len(layout), limits.SITES, "stations", reading.document.place(key))
    limits.within(max(layout.values(), default=0), limits.UNITS, "units at a station", reading.document.place(key))
    equipment = {node: own for node in layout if (own := _equipment(stations[node])) != Equipment()}
    if plan and changes:
        _check_changes_to_plan(reading, key, plan, layout, changes)
    usual = given.grow if isinstance(given, StationFileKeys) else None
    fixed = {node for node in layout if (usual if stations[node].grow is None else stations[node].grow) is False}
    return GivenStations(layout, equipment, mentions, roads, plan, placements, fixed)


def check_plan_fits(reading: Reading, plan: Plan, nodes: Collection[str], vehicles: Collection[str]) -> None:
    place = reading.document.place(("stations",))
    ends = list(dict.fromkeys(end for share in plan.shares for end in (share.origin, share.destination)))
    reading.require_known(Mentions(ends, lambda _: f"{place}: in the plan's itineraries"), nodes)
    if others := sorted({share.vehicle for share in plan.shares} - set(vehicles)):
        reading.refuse(
            ("stations",),
            f"the plan's itineraries are for {listed(others)}, but the vehicles are {listed(vehicles)}. Plan again, "
            "or set `routing: quickest` to keep just its layout.",
        )


def _changed(reading: Reading, key: Key, before: StationKeys | None, change: int | StationKeys) -> StationKeys:
    """A station with the keys of `change` laid over those that its file gives it, if any."""
    stated: dict[str, Any] = {"units": change} if isinstance(change, int) else change.with_values()
    if "kw" in stated and isinstance(units := stated.get("units"), list) and all(group.kw for group in units):
        reading.warn((*key, "kw"), "this has no effect, since each entry of `units` states its own power.")
    if before is None:
        if "units" not in stated:
            reading.refuse(key, "give the station's `units`.")
        return StationKeys.model_construct(**stated)
    powers = {group.kw for group in _groups(before)}
    if "kw" in stated:
        stated.setdefault("units", _units(before))
    elif isinstance(stated.get("units"), int) and stated["units"] and len(powers) > 1:
        reading.warn(key, "its units differed in power, and now all have `charging.kw`. To keep a mix, list them.")
    elif "units" in stated and len(powers) == 1:
        stated["kw"] = powers.pop()
    return before.model_copy(update=stated)


def _groups(station: StationKeys) -> list[UnitGroupKeys]:
    """Its units by kind. Those without a power have `charging.kw`."""
    if isinstance(station.units, list):
        kinds = [(group.count, group.kw or station.kw) for group in station.units]
    else:
        kinds = [(station.units or 0, station.kw)]
    return [UnitGroupKeys.model_construct(count=count, kw=kw) for count, kw in kinds if count]


def _units(station: StationKeys) -> int:
    return sum(group.count for group in _groups(station))


def _equipment(station: StationKeys) -> Equipment:
    counts: dict[float, int] = {}
    for group in _groups(station):
        if group.kw:
            counts[group.kw] = counts.get(group.kw, 0) + group.count
    groups = tuple(UnitGroup(count, kw) for kw, count in counts.items())
    return Equipment(groups, **{name: getattr(station, name) for name in _SITE_KEYS})


def _check_changes_to_plan(
    reading: Reading, key: Key, plan: Plan, layout: Mapping[str, int], changed: Collection[str]
) -> None:
    if key != ("stations",):
        return
    routing = reading.document.data.get("routing") or plan.routing
    follows_plan = routing == "planned" or (isinstance(routing, Mapping) and routing.get("planned"))
    if follows_plan and layout.keys() != plan.layout.keys():
        reading.refuse(
            key,
            f"the plan's itineraries do not fit once {listed(sorted(layout.keys() ^ plan.layout.keys()))} is opened or "
            "closed. Let the drivers choose, as with `routing: choice`.",
        )
    reading.warn(key, f"the plan's predictions hold for its own stations, without the changes to {listed(changed)}.")
