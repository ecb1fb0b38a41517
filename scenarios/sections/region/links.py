"""Roads from links between named nodes. Units, directions and speeds are settled in one way for every format."""

from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.errors import InputError
from roadwatt.models.roads.network import Roads
from roadwatt.scenarios.formats.gis.projection import to_degrees
from roadwatt.scenarios.formats.gis.road_names import name_columns, road_names
from roadwatt.scenarios.formats.roads import osm_tags
from roadwatt.scenarios.formats.roads.network import Nodes, RoadFile
from roadwatt.scenarios.formats.tables.where import Wanted, matching
from roadwatt.scenarios.formats.text import counted, listed, shown
from roadwatt.scenarios.formats.units import KM, KMH, MINUTES
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load_context import Reading, loose_name
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.keys.roads import RoadKeys

_KEY = ("roads",)
_KM_A_DEGREE = 111.2


def roads_of_links(
    reading: Reading, keys: RoadKeys, network: RoadFile, own_nodes: Nodes | None, regulated: Wanted, needs_weights: bool
) -> Roads:
    if not network.tails:
        raise reading.error(_KEY, f"{network.name} holds no links.")
    if keys.where:
        network = network.only(_matching(reading, ("roads", "where"), network, keys.where))
    network = _open_to_cars(reading, network, keys.where)
    tables = [_in_degrees(reading, nodes, keys.crs) for nodes in (own_nodes, network.nodes) if nodes]
    if keys.crs and not any(nodes.geographic for nodes in tables):
        reading.warn((*_KEY, "crs"), "this has no effect, as the nodes have no positions.")
    if problems := [problem for nodes in tables for problem in nodes.weight_problems]:
        if needs_weights:
            raise InputError(*problems)
        reading.remarks.notes.append(f"{problems[0]} The weights are left out; only gravity demand needs them.")
    names = _node_names(reading, network, tables)
    limits.within(len(names), limits.NODES, "nodes", network.name)
    limits.within(len(network.tails), limits.LINKS, "links", network.name)
    index = {name: number for number, name in enumerate(names)}
    tail, head = (np.array([index[name] for name in ends], dtype=np.int64) for ends in (network.tails, network.heads))
    length_km = _length_km(reading, keys, network)
    drive_min = _drive_min(reading, keys, network, length_km)
    back = _ways_back(reading, keys, network, tail * len(names) + head, head * len(names) + tail)
    roads = Roads(
        tuple(names),
        np.concatenate([tail, head[back]]),
        np.concatenate([head, tail[back]]),
        np.concatenate([length_km, length_km[back]]),
        np.concatenate([drive_min, drive_min[back]]),
        zones=np.array([name in network.zones for name in names]) if network.zones else None,
    )
    if regulated:
        applies = _matching(reading, ("rules", "where"), network, regulated)
        roads = replace(roads, regulated=np.concatenate([applies, applies[back]]))
    if network.attributes and (named_by := name_columns(network.attributes, keys.name_by, network.name)):
        numbers = np.array(road_names(network.attributes, named_by), dtype=object)
        roads = replace(roads, road_names=(*numbers, *numbers[back]))
    elif keys.name_by:
        reading.warn((*_KEY, "name_by"), "this has no effect, as these links have no further columns.")
    for nodes in reversed(tables):
        roads = with_node_data(roads, nodes)
    placed = next((nodes for nodes in tables if nodes.positions is not None), None)
    if placed and (placed.geographic or placed.projected) and keys.length_scale == 1:
        _compare_with_positions(reading, roads, network)
    reading.zone_nodes = network.zone_nodes
    return roads


def _open_to_cars(reading: Reading, network: RoadFile, where: Wanted) -> RoadFile:
    if network.attributes is None or not (classes := osm_tags.class_column(network.attributes)):
        return network
    kept = osm_tags.drivable_links(network.attributes, classes, classes.lower() in map(str.lower, where))
    if not kept.any():
        raise reading.error(_KEY, f"every link of {network.name} is closed to cars by its tags.")
    if closed := int((~kept).sum()):
        reading.note(_KEY, f"left out {counted(closed, 'link')} of {network.name} as paths, or as closed to cars.")
    return network.only(kept)


def _matching(reading: Reading, key: Key, network: RoadFile, where: Wanted) -> Bools:
    if network.attributes is None:
        raise reading.error(key, f"the links of {network.name} have no columns to choose by.")
    return matching(network.attributes, where, network.name, reading.remarks)


def _in_degrees(reading: Reading, nodes: Nodes, crs: str | None) -> Nodes:
    if not crs or nodes.positions is None or nodes.geographic:
        return nodes
    return replace(nodes, positions=to_degrees(nodes.positions, "roads", reading.remarks, None, crs), geographic=True)


def _compare_with_positions(reading: Reading, roads: Roads, network: RoadFile) -> None:
    """A road is a little longer than the straight line. A wrong unit makes it shorter, or several times as long."""
    if roads.positions is None:
        return
    start = roads.positions[roads.tail]
    end = roads.positions[roads.head]
    east, north = (end - start).T
    if roads.geographic:
        east = ((east + 180) % 360 - 180) * np.cos(np.radians(start[:, 1] + north / 2))
    straight = np.hypot(east, north)
    if not (apart := (straight > 0) & (roads.length_km > 0)).any():
        return
    km_a_unit = float(np.median(roads.length_km[apart] / straight[apart]))
    least, most = (_KM_A_DEGREE, _KM_A_DEGREE) if roads.geographic else (KM["ft"], KM["m"])
    if not 0.8 * least <= km_a_unit <= 2.5 * most:
        reading.warn(
            _KEY,
            f"the lengths in {network.name} do not fit the nodes' coordinates: a typical link is "
            f"{km_a_unit / most:,.4g} times the straight line{'' if roads.geographic else ', if those are in metres'}. "
            "Check `length_unit`.",
        )


def _node_names(reading: Reading, network: RoadFile, tables: list[Nodes]) -> list[str]:
    """In the order of the node table, else of their numbers, else as the links bring them up."""
    linked = list(dict.fromkeys(name for ends in zip(network.tails, network.heads, strict=True) for name in ends))
    if all(name.isdecimal() for name in linked):
        linked.sort(key=lambda name: (len(name.lstrip("0")), name.lstrip("0"), name))
    known = dict.fromkeys(name for nodes in tables for name in nodes.names)
    if tables and (unlisted := [name for name in linked if name not in known]):
        reading.warn(
            _KEY, f"the links name {counted(len(unlisted), 'node')} that the node table lacks: {listed(unlisted)}."
        )
    spellings: dict[str, str] = {}
    for name in linked:
        if (other := spellings.setdefault(loose_name(name), name)) != name:
            reading.warn(_KEY, f"{shown(other)} and {shown(name)} are two nodes. If they are one, spell them alike.")
            break
    return list(known | dict.fromkeys(linked))


def with_node_data(roads: Roads, nodes: Nodes) -> Roads:
    rows = np.array([roads.index[name] for name in nodes.names], dtype=np.int64)

    def spread(values: Floats) -> Floats:
        full = np.full((len(roads.nodes), *values.shape[1:]), np.nan)
        full[rows] = values
        return full

    if nodes.weights is not None:
        roads = replace(roads, weights=spread(nodes.weights))
    if nodes.labels is not None and any(nodes.labels):
        labels = dict(zip(nodes.names, nodes.labels, strict=True))
        roads = replace(roads, labels=tuple(labels.get(name) or name for name in roads.nodes))
    if nodes.positions is not None and np.isfinite(nodes.positions).any():
        roads = replace(roads, positions=spread(nodes.positions), geographic=nodes.geographic)
    return roads


def _length_km(reading: Reading, keys: RoadKeys, network: RoadFile) -> Floats:
    stated = network.length.unit
    unit = keys.length_unit or stated or "km"
    if keys.length_unit:
        why = "as `length_unit` says"
        if stated not in (None, unit):
            why += f", not in {stated} as the file does"
    else:
        why = "as the file says" if stated else "since no unit is named (see `roads.length_unit`)"
    scaled = f", times {keys.length_scale:g}" if keys.length_scale != 1 else ""
    if network.name != "roads.edges":
        reading.remarks.notes.append(f"{network.name}: lengths are in {unit}, {why}{scaled}.")
    return network.length.values * (KM[unit] * keys.length_scale)


def _drive_min(reading: Reading, keys: RoadKeys, network: RoadFile, length_km: Floats) -> Floats:
    """A link's own time, else its own speed, else `speed_kmh`. A time or speed of 0 stands for none."""
    minutes = np.full(len(length_km), np.nan)
    for what, measure, stated in (("time", network.time, keys.time_unit), ("speed", network.speed, keys.speed_unit)):
        if measure is None or not keys.own_speeds or not (usable := np.isnan(minutes) & (measure.values > 1e-12)).any():
            continue
        if (unit := stated or measure.unit) is None:
            reading.remarks.notes.append(
                f"{network.name}: the links' {what}s are not used, since no unit is named (see `roads.{what}_unit`)."
            )
            continue
        if measure.problems:
            raise InputError(
                *measure.problems, f"{network.name}: to do without these {what}s, set `own_speeds: false`."
            )
        if what == "time":
            minutes[usable] = measure.values[usable] * (MINUTES[unit] * keys.length_scale)
        else:
            minutes[usable] = 60 * length_km[usable] / (measure.values[usable] * KMH[unit])
        reading.remarks.notes.append(f"{network.name}: {usable.sum():,} links have their own {what}, in {unit}.")
    rest = np.isnan(minutes)
    if rest.any() and not rest.all():
        reading.remarks.notes.append(f"{network.name}: the other {rest.sum():,} links take {keys.speed_kmh:g} km/h.")
    if not rest.any() and "speed_kmh" in keys.model_fields_set and keys.speed_kmh != RoadKeys().speed_kmh:
        reading.warn(
            _KEY, "`speed_kmh` is not used, as every link has its own speed. To use it, set `own_speeds: false`."
        )
    return np.where(rest, length_km * (60 / keys.speed_kmh), minutes)


def _ways_back(reading: Reading, keys: RoadKeys, network: RoadFile, forth: Ints, back: Ints) -> Bools:
    """The two-way links whose way back is not listed itself."""
    if network.one_way is not None:
        two_way = np.flatnonzero(~network.one_way)
        lengths = network.length.values[two_way].tolist()
        listed_links = set(zip(forth[two_way].tolist(), lengths, strict=True))
        missing = np.zeros(len(forth), dtype=bool)
        missing[two_way] = [link not in listed_links for link in zip(back[two_way].tolist(), lengths, strict=True)]
        return missing
    if keys.directed:
        return np.zeros(len(forth), dtype=bool)
    once = ~np.isin(back, forth)
    if twice := int((~once & (forth != back)).sum()):
        reading.remarks.notes.append(
            f"{network.name}: {twice:,} rows have their way back listed too; each keeps its length."
        )
        if 0 < once.sum() < twice:
            reading.warn(
                _KEY,
                f"most links are listed both ways, but {once.sum():,} only once. Those were made two-way; if they are "
                "one-way, set `directed: true`.",
            )
    return once
