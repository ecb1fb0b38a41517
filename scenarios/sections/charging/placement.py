"""Where stations stand that are not simply nodes: their keys `at`, `towards` and `access_km`, or a plan's positions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.errors import InputError
from roadwatt.models.plan import Plan
from roadwatt.models.roads.attaching import attach
from roadwatt.models.roads.network import Roads
from roadwatt.models.roads.spurs import Place, neighbour_towards, on_the_road, with_spurs
from roadwatt.scenarios.formats.text import shown
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load_context import Mentions, Reading
from roadwatt.scenarios.schema.keys.stations import PlacementKeys


@dataclass(frozen=True)
class Placement:
    station: str
    place: Place
    line: str
    """Where the input says so."""


def placement_of(station: str, keys: PlacementKeys, line: str, found: Place | None = None) -> list[Placement]:
    """The keys, laid over what was `found` from a position. Empty if the station is simply a node."""
    stated = {name: getattr(keys, name) for name in PlacementKeys.model_fields if getattr(keys, name) is not None}
    place = replace(found or Place(), **stated)
    place = replace(place, at=None if place.at == station else place.at)
    return [] if place == Place() else [Placement(station, place, line)]


def planned_places(
    reading: Reading, key: Key, roads: Roads | None, plan: Plan, snap_km: float
) -> tuple[Roads | None, dict[str, Place]]:
    """A plan's stations on roads that may lack the nodes which it was made with. Those are added by position."""
    if roads is None:
        return None, {}
    places = {name: own for name, own in plan.places.items() if name in plan.layout}
    lost = {name: own for name, own in places.items() if own.position and (own.at or name) not in roads.index}
    found = {}
    for name, own in places.items():
        by_name = name not in lost and (own.towards in roads.index or own.heading_deg is None)
        by_heading = Place(None if name in lost else own.at, None, own.access_km, None, own.heading_deg)
        found[name] = Place(own.at, own.towards, own.access_km) if by_name else by_heading
    if lost and roads.geographic:
        attached = attach(roads, np.array([own.position for own in lost.values()]), list(lost), snap_km)
        if far := [name for name, node in zip(lost, attached.nodes, strict=True) if node is None]:
            raise reading.error(key, f"the plan's {shown(far[0])} is over {snap_km:g} km from these roads (`snap_km`).")
        roads = attached.roads
    return roads, found


def with_stations(reading: Reading, roads: Roads, placements: Iterable[Placement]) -> Roads:
    """The roads with a spur for each station. No link may be cut after this."""
    placed: dict[str, Placement] = {}
    for given in placements:
        own = reading.attempt(_by_nodes, reading, roads, given)
        if own and (first := placed.setdefault(own.station, own)) != own and _differ(roads, first, own):
            reading.problems.append(f"{own.line}: {shown(own.station)} stands elsewhere in {first.line}.")
    roads = with_spurs(roads, {name: own.place for name, own in placed.items()})
    reading.problems += [
        f"{placed[name].line}: no road leads from {roads.nodes[spur.at]} towards {placed[name].place.towards}."
        for name, spur in roads.spurs.items()
        if roads.next_nodes.get(spur.node) == -1
    ]
    return roads


def with_spur_buses(roads: Roads, buses: Mapping[str, int]) -> dict[str, int]:
    """A station without a bus of its own has that of its node."""
    hosts = {name: roads.nodes[spur.at] for name, spur in roads.spurs.items()}
    return {**buses, **{name: buses[host] for name, host in hosts.items() if host in buses and name not in buses}}


def _by_nodes(reading: Reading, roads: Roads, given: Placement) -> Placement:
    """With nodes for `at` and for any heading."""
    place = given.place
    at = place.at or given.station
    if not reading.require_known(Mentions([at, place.towards or at], lambda _: given.line), roads.index):
        raise InputError
    node = on_the_road(roads, roads.index[at])
    if given.station in roads.index and on_the_road(roads, roads.index[given.station]) != node:
        raise InputError(f"{given.line}: {shown(given.station)} is another node than {at}. Rename the station.")
    towards = place.towards
    if towards is None and place.heading_deg is not None:
        towards = neighbour_towards(roads, node, place.heading_deg)
    return replace(given, place=Place(at if towards is None else roads.nodes[node], towards, place.access_km))


def _differ(roads: Roads, one: Placement, other: Placement) -> bool:
    """Two `towards` agree if the way to them begins alike."""
    both = with_spurs(roads, {" ": one.place, "  ": other.place})
    return len({(spur.at, spur.access_km, both.next_nodes.get(spur.node)) for spur in both.spurs.values()}) > 1
