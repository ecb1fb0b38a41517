"""Roads from the lines of a GIS layer."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.errors import InputError, suggestion
from roadwatt.models.roads.network import Roads
from roadwatt.scenarios.formats.gis.layer import Layer
from roadwatt.scenarios.formats.gis.projection import to_degrees
from roadwatt.scenarios.formats.gis.road_names import name_columns, names_by_nearest_line, road_names
from roadwatt.scenarios.formats.roads import osm_tags
from roadwatt.scenarios.formats.roads.chains import roads_of, without_stubs
from roadwatt.scenarios.formats.roads.joining import bent_to_ends, join_crossings, join_ends
from roadwatt.scenarios.formats.roads.link_tables import LINK_HEADERS
from roadwatt.scenarios.formats.roads.mesh import Mesh, tidied
from roadwatt.scenarios.formats.tables.numbers import parse_number
from roadwatt.scenarios.formats.tables.where import Wanted, matching
from roadwatt.scenarios.formats.text import Remarks, counted, listed, shown
from roadwatt.scenarios.formats.units import KMH, unit_in, without_unit
from roadwatt.scenarios.schema.keys.roads import RoadKeys

JOIN_M = 50.0
_HEADERS = {"speed": LINK_HEADERS["speed"], "oneway": "oneway"}
_DIRECTIONS = {
    **dict.fromkeys(("yes", "true", "y", "1", "f", "ft"), 1),
    **dict.fromkeys(("-1", "reverse", "t", "tf"), -1),
    **dict.fromkeys(("no", "false", "n", "0", "b", "both", "reversible", "alternating"), 0),
}
"""1 is the way in which the line is drawn. F, T and B are Geofabrik's; FT and TF are Esri's."""


def roads_of_layer(layer: Layer, keys: RoadKeys, regulated: Wanted, remarks: Remarks) -> Roads:
    layer = replace(layer, attributes=osm_tags.with_packed_tags(layer.attributes))
    name = layer.name
    attributes = layer.attributes
    classes = osm_tags.class_column(attributes)
    kept = matching(attributes, keys.where, name, remarks)
    if classes:
        kept &= osm_tags.open_to_cars(attributes, classes, classes.lower() in map(str.lower, keys.where))
    points, line, feature = _lines(layer, kept, keys.crs, remarks)
    used = np.zeros(attributes.rows, dtype=bool)
    used[feature] = True
    columns = _columns(layer, keys.columns)
    direction = _directions(layer, columns.get("oneway"), classes, keys.directed, used, remarks)
    speed_kmh = _speeds_kmh(layer, columns.get("speed"), bool(classes), keys, used, remarks)
    applies = matching(attributes, regulated, f"{name}, for `rules.where`", remarks)

    start = np.flatnonzero(line[:-1] == line[1:])
    own = feature[line[start]]
    mesh = tidied(
        Mesh(points, start, start + 1, direction[own] >= 0, direction[own] <= 0, 60 / speed_kmh[own], applies[own])
    )
    if not len(mesh.start):
        raise InputError(f"{name}: its lines have no length.")
    is_end = (np.diff(line, prepend=-1) > 0) | (np.diff(line, append=line[-1] + 1) > 0)
    mesh, how = _joined(mesh, points[is_end], keys, bool(classes), name)
    which = "are open to cars and wanted" if classes else "are used"
    remarks.notes.append(f"{name}: {used.sum():,} of {counted(attributes.rows, 'feature')} {which}, joined {how}.")
    named_by = name_columns(attributes, keys.name_by, name)
    read = {*columns.values(), *named_by, *(attributes.find(column) for column in (*keys.where, *regulated))}
    if not classes and (unused := [shown(column) for column in attributes.names if column not in read]):
        remarks.notes.append(f"{name}: lengths are measured on the globe. Did not use {listed(unused, 40)}.")
    roads = roads_of(mesh, keys.split_km, name)
    if not named_by:
        return roads
    names = road_names(attributes, named_by)
    return replace(roads, road_names=names_by_nearest_line(roads, points, line, [names[own] for own in feature]))


def _joined(mesh: Mesh, ends: Floats, keys: RoadKeys, osm: bool, name: str) -> tuple[Mesh, str]:
    """The network, and words on how it was joined. In OpenStreetMap the shared nodes say where roads meet."""
    join_m = keys.join_m if keys.join_m is not None or osm else JOIN_M
    if join_m:
        mesh = bent_to_ends(mesh, ends, join_m / 1000, name)
    how = "where they share a point"
    if keys.crossings == "join" or (keys.crossings is None and not osm):
        mesh = join_crossings(mesh, name)
        how = "where they meet or cross"
    if join_m is None:
        return mesh, how
    mesh, closed = join_ends(mesh, ends, join_m / 1000, name)
    if not len(mesh.start):
        raise InputError(f"{name}: its lines are only centimetres long. Check `crs`.")
    if closed:
        how += f", and across {counted(closed, 'gap')} of up to {join_m:g} m"
    return without_stubs(mesh, join_m / 1000), how


def _lines(layer: Layer, kept: Bools, crs: str | None, remarks: Remarks) -> tuple[Floats, Ints, Ints]:
    """The points of the lines in degrees, each point's line, and each line's feature."""
    import shapely

    parts = layer.shapes[kept]
    feature = np.flatnonzero(kept)
    for _ in range(2):  # A collection may hold multi-lines.
        parts, whole = shapely.get_parts(parts, return_index=True)
        feature = feature[whole]
    is_line = (shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING) & ~shapely.is_empty(parts)
    if not is_line.any():
        raise InputError(f"{layer.name}: this holds no lines that are roads for cars. Is it the right file or `layer`?")
    if len(others := np.setdiff1d(np.flatnonzero(kept), feature[is_line])):
        remarks.warnings.append(
            f"{layer.name}: left out {counted(len(others), 'feature')} without a line; the first is number "
            f"{others[0] + 1}."
        )
    points, line = shapely.get_coordinates(parts[is_line], return_index=True)
    points = to_degrees(points, layer.name, remarks, layer.crs, crs)
    if (lost := ~np.isfinite(points).all(axis=1)).any():
        number = feature[is_line][line[lost.argmax()]] + 1
        raise InputError(f"{layer.name}, feature {number}: a point of it is not on the globe. Check `crs`.")
    return points, line, feature[is_line]


def _columns(layer: Layer, stated: Mapping[str, str]) -> dict[str, str]:
    """The attributes that hold speeds and one-way rules, if any do."""
    for role in stated.keys() - _HEADERS.keys():
        near = suggestion(role, _HEADERS)
        raise InputError(f"{layer.name}: for lines, `columns` takes {listed(_HEADERS)}, not {role!r}.{near}")
    plain = {without_unit(name): name for name in reversed(layer.attributes.names)}
    usual = {role: plain[word] for role, words in _HEADERS.items() for word in words.split()[::-1] if word in plain}
    return usual | {role: layer.attributes.require(name, layer.name) for role, name in stated.items()}


def _directions(
    layer: Layer, column: str | None, classes: str | None, directed: bool, used: Bools, remarks: Remarks
) -> Ints:
    """For each feature 1 or -1 if it is one-way, along or against its line, and else 0."""
    direction = np.full(layer.attributes.rows, int(directed))
    if classes:
        direction |= osm_tags.implied_direction(layer.attributes, classes)
    if column is None:
        return direction
    words = [text.lower() for text in layer.attributes.texts(column)]
    present = {words[feature] for feature in np.flatnonzero(used)} - {""}
    if present <= {"t", "f"} and present and not classes:
        raise InputError(
            f"{layer.name}: T and F under {shown(column)} may mean true and false, or to and from. Write yes, -1 or no."
        )
    if unknown := sorted(present - _DIRECTIONS.keys()):
        remarks.warnings.append(
            f"{layer.name}: under {shown(column)}, {listed(list(map(shown, unknown)))} counts as empty. The values "
            "known are yes, -1 and no; FT, TF and B."
        )
    direction = np.array([_DIRECTIONS.get(word, usual) for word, usual in zip(words, direction, strict=True)])
    remarks.notes.append(f"{layer.name}: one-way features, by {shown(column)}: {np.count_nonzero(direction[used]):,}.")
    return direction


def _speeds_kmh(layer: Layer, column: str | None, osm: bool, keys: RoadKeys, used: Bools, remarks: Remarks) -> Floats:
    """A feature's own speed, else `speed_kmh`. A speed of 0 stands for none."""
    usual = np.full(layer.attributes.rows, keys.speed_kmh)
    if column is None or not keys.own_speeds:
        return usual
    tagged = osm or column.lower() == "maxspeed"
    unit = keys.speed_unit or unit_in(column, KMH) or ("km/h" if tagged else None)
    if unit is None:
        remarks.notes.append(
            f"{layer.name}: the speeds under {shown(column)} are not used, since no unit is named (see "
            "`roads.speed_unit`)."
        )
        return usual

    def kmh(text: str) -> float:
        number = parse_number(text, "," if "," in text else ".")
        if number is None:
            return osm_tags.speed_limit_kmh(text) or np.nan
        return number * KMH[unit]

    texts = layer.attributes.texts(column)
    by_text = {text: kmh(text) for text in set(texts)}
    speeds = np.array([by_text[text] for text in texts])
    own = np.isfinite(speeds) & (speeds >= 1)
    others = int((used & ~own).sum())
    rest = f"; the other {others:,} take {keys.speed_kmh:g} km/h" if others else ""
    remarks.notes.append(f"{layer.name}: {(used & own).sum():,} features have their own speed, in {unit}{rest}.")
    if not others and "speed_kmh" in keys.model_fields_set:
        remarks.warnings.append(
            "roads: `speed_kmh` is not used, as every line has its own speed. To use it, set `own_speeds: false`."
        )
    return np.where(own, speeds, usual)
