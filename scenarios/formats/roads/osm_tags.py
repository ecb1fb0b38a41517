"""What OpenStreetMap's tags say of a road: whether cars may use it, which way, and how fast."""

import re
from functools import cache

import numpy as np

from roadwatt.models.arrays import Bools, Ints
from roadwatt.scenarios.formats.tables.where import Attributes, items_of
from roadwatt.scenarios.formats.units import KMH

_MAIN_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary")
CAR_CLASSES = (
    *_MAIN_CLASSES,
    *(f"{name}_link" for name in _MAIN_CLASSES),
    *("unclassified", "residential", "living_street", "road"),
)
_CLOSED = {"no", "private", "agricultural", "forestry", "emergency", "military", "psv", "bus", "delivery"}
_PATHS = {"footway", "path", "cycleway", "pedestrian", "steps", "bridleway", "construction", "proposed"}
_PACKED_TAG = re.compile(r"""(["'])([\w:]{1,60})\1 ?(?:=>|:) ?(["'])(.{0,255}?)(?<!\\)\3""")
_NUMBER = re.compile(r"(?<![\w:.])([0-9]{1,3}(?:\.[0-9]+)?) ?(mph)?(?![0-9])")
_ZONE = re.compile(r"\b([A-Z]{2})(?:-[A-Z]{2,3})?:([a-z_]+):?([0-9]{1,3})?")
_MPH_COUNTRIES = ("GB", "UK", "US")
_ZONE_KMH = {
    "living_street": 15.0,
    "bicycle_road": 30.0,
    "urban": 50.0,
    "rural": 90.0,
    "trunk": 100.0,
    "motorway": 120.0,
    "nsl_restricted": 30 * KMH["mph"],
    "nsl_single": 60 * KMH["mph"],
    "nsl_dual": 70 * KMH["mph"],
}
"""Typical limits. Those of single countries differ by 10 km/h or so."""


def with_packed_tags(attributes: Attributes) -> Attributes:
    """GDAL packs the tags that get no column of their own into one, as in `"oneway"=>"yes","maxspeed"=>"50"`."""
    column = next(filter(None, map(attributes.find, ("other_tags", "all_tags", "tags"))), None)
    if column is None:
        return attributes
    unpack = cache(lambda text: {key: value for _, key, _, value in _PACKED_TAG.findall(text)})
    tags = list(map(unpack, attributes.texts(column)))
    added = dict.fromkeys(key for own in tags for key in own if key not in attributes.names)
    return Attributes(
        [*attributes.names, *added],
        attributes.rows,
        lambda name: [own.get(name, "") for own in tags] if name in added else attributes.texts(name),
    )


def class_column(attributes: Attributes) -> str | None:
    """The column of road classes, if the lines come from OpenStreetMap. Geofabrik's Shapefiles call it `fclass`."""
    columns = filter(None, map(attributes.find, ("highway", "fclass")))
    return next((column for column in columns if any(map(_is_for_cars, set(attributes.texts(column))))), None)


def open_to_cars(attributes: Attributes, column: str, any_class: bool) -> Bools:
    """The most specific tag on access decides. With `any_class`, service roads and tracks are not ruled out.

    OSMnx lists the tags of all the ways that it merged into a link. One that is closed to cars closes the link.
    """
    access = zip(*(_tag(attributes, key) for key in ("motorcar", "motor_vehicle", "vehicle", "access")), strict=True)

    @cache
    def is_open(kind: str, area: str, rules: tuple[str, ...]) -> bool:
        rule = next(filter(None, rules), "")
        # A rule such as `destination;delivery` is one way's own, and admits each of them.
        closed = (any if rule.startswith(("[", "(")) else all)(value in _CLOSED for value in items_of(rule))
        return (any_class or _is_for_cars(kind)) and area != "yes" and not closed

    return np.array(list(map(is_open, attributes.texts(column), _tag(attributes, "area"), access)), dtype=bool)


def drivable_links(attributes: Attributes, column: str, any_class: bool) -> Bools:
    """A graph's author chose its classes, so only paths and closed roads are ruled out."""
    kinds = attributes.texts(column)
    paths = {kind for kind in set(kinds) if not (any_class or _PATHS.isdisjoint(items_of(kind)))}
    return np.asarray(open_to_cars(attributes, column, True) & [kind not in paths for kind in kinds])


def implied_direction(attributes: Attributes, column: str) -> Ints:
    """1 for motorways and roundabouts, which are one-way unless they say otherwise; else 0."""
    ways = zip(attributes.texts(column), _tag(attributes, "junction"), strict=True)
    return np.array([kind == "motorway" or junction in ("roundabout", "circular") for kind, junction in ways], np.int64)


def speed_limit_kmh(text: str) -> float | None:
    """The tag `maxspeed`: km/h unless it says mph, or a zone such as `DE:urban`. Of a list, the mean."""
    speeds = [float(number) * KMH[unit or "km/h"] for number, unit in _NUMBER.findall(text)]
    for country, zone, number in _ZONE.findall(text):
        if number:
            speeds.append(float(number) * KMH["mph" if country in _MPH_COUNTRIES else "km/h"])
        elif zone in _ZONE_KMH:
            speeds.append(_ZONE_KMH[zone])
    return sum(speeds) / len(speeds) if speeds else None


def _is_for_cars(kind: str) -> bool:
    kinds = set(items_of(kind))
    return not kinds.isdisjoint(CAR_CLASSES) and kinds.isdisjoint(_PATHS)


def _tag(attributes: Attributes, key: str) -> list[str]:
    column = attributes.find(key)
    return attributes.texts(column) if column else [""] * attributes.rows
