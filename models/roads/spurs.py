"""Stations that are not nodes: several at one place, on one side of the road, or off it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.roads.cutting import with_nodes
from roadwatt.models.roads.geometry import steps_km
from roadwatt.models.roads.network import ACCESS_KMH, Roads, Spur

_SAME_POINT_KM = 1e-3


@dataclass(frozen=True)
class Place:
    """Where a station is, in a form that holds on the same roads cut at other points."""

    at: str | None = None
    towards: str | None = None
    access_km: float = 0.0
    position: tuple[float, float] | None = None
    """The longitude and latitude of its point on the road."""
    heading_deg: float | None = None
    """Of the cars that can use a one-sided station, clockwise from north."""


def with_spurs(roads: Roads, places: Mapping[str, Place]) -> Roads:
    """With a node for each of these stations, whose `at` and `towards` must be nodes."""
    if not places:
        return roads
    spurs = {
        name: Spur(
            len(roads.nodes) + number,
            roads.index[place.at or name],
            place.access_km,
            None if place.towards is None else roads.index[place.towards],
        )
        for number, (name, place) in enumerate(places.items())
    }
    at = np.array([spur.at for spur in spurs.values()], dtype=np.int64)
    new = len(roads.nodes) + np.arange(len(at))
    links = len(roads.tail) + np.arange(len(at))
    km = np.tile([spur.access_km for spur in spurs.values()], 2)
    positions = np.zeros((0, 2)) if roads.positions is None else roads.positions[at]
    return replace(
        with_nodes(roads, list(places), positions),
        tail=np.concatenate([roads.tail, at, new]),
        head=np.concatenate([roads.head, new, at]),
        length_km=np.concatenate([roads.length_km, km]),
        drive_min=np.concatenate([roads.drive_min, km * 60 / ACCESS_KMH]),
        shapes=roads.shapes and (*roads.shapes, *[np.array([point, point]) for point in positions] * 2),
        reverse=np.concatenate([roads.way_back, links + len(at), links]),
        regulated=None if roads.regulated is None else np.pad(roads.regulated, (0, len(km))),
        road_names=roads.road_names and (*roads.road_names, *[""] * len(km)),
        spurs={**roads.spurs, **spurs},
    )


def place_of(roads: Roads, station: str) -> Place:
    spur = roads.spurs.get(station)
    place = Place()
    if spur:
        place = Place(roads.nodes[spur.at], None if spur.towards is None else roads.nodes[spur.towards], spur.access_km)
    if not roads.geographic or roads.positions is None:
        return place
    lon, lat = roads.positions[roads.index[station]].tolist()
    if np.isnan(lon + lat):
        return place
    heading_deg = None
    if spur and spur.towards is not None:
        headings = headings_deg(roads, spur.at)
        heading_deg = headings.get(spur.towards, headings.get(roads.next_nodes[spur.node]))
    return replace(place, position=(lon, lat), heading_deg=heading_deg)


def places_of(roads: Roads | None, stations: Iterable[str]) -> dict[str, Place]:
    """Of those that have a position or a spur."""
    return {name: own for name in stations if roads and (own := place_of(roads, name)) != Place()}


def on_the_road(roads: Roads, node: int) -> int:
    """The node itself, unless it only hangs on another that is 0 km away."""
    links = np.flatnonzero(roads.tail == node)
    return roads.head.item(links[0]) if len(links) == 1 and not roads.length_km[links[0]] else node


def headings_deg(roads: Roads, node: int) -> dict[int, float]:
    """For each neighbour, the way in which the road to it leaves the node. Nodes at the same point are passed over."""
    found = {}
    here = [node]
    for tail in here:
        for link in np.flatnonzero((roads.tail == tail) & ~roads.is_spur).tolist():
            steps = steps_km(roads.shape(link)[:1], roads.shape(link)[1:])
            head = roads.head.item(link)
            if len(moved := np.flatnonzero(np.hypot(*steps.T) > _SAME_POINT_KM)):
                found[head] = float(np.degrees(np.arctan2(*steps[moved[0]])) % 360)
            elif head not in here:
                here.append(head)
    return found


def neighbour_towards(roads: Roads, node: int, heading_deg: float) -> str | None:
    """The one whose road leaves most nearly in that heading, if any does within a right angle."""
    turns = {other: abs((own - heading_deg + 180) % 360 - 180) for other, own in headings_deg(roads, node).items()}
    best = min(turns, key=turns.__getitem__, default=None)
    return roads.nodes[best] if best is not None and turns[best] < 90 else None
