"""The `demand` section."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.clock import Clock
from roadwatt.models.errors import InputError
from roadwatt.models.roads.distances import distances
from roadwatt.models.roads.network import Roads
from roadwatt.models.series import Constant, mean_day
from roadwatt.models.traffic.demand import Demand, TripList, gravity_flows
from roadwatt.scenarios.formats.roads import tntp
from roadwatt.scenarios.formats.roads.link_tables import FROM, TO
from roadwatt.scenarios.formats.tables.matrix import find_matrix
from roadwatt.scenarios.formats.tables.sheet import Sheet
from roadwatt.scenarios.formats.tables.table import Table, read_table
from roadwatt.scenarios.formats.text import counted
from roadwatt.scenarios.formats.units import PER_HOUR, multiple_in, period_in, period_named
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load_context import Mentions, Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.file_keys import TableKeys
from roadwatt.scenarios.schema.keys.demand import DemandKeys
from roadwatt.scenarios.sections.region.counts import electric_demand
from roadwatt.scenarios.sections.series import build_series
from roadwatt.scenarios.sections.traffic.pairs import fewer_pairs
from roadwatt.scenarios.sections.traffic.trip_tables import TRIP_HEADERS, cars_in_rows, departures_min, vehicle_types

_KEY = ("demand",)
_ENDS = {
    "origin": f"origin origtaz origintaz ozoneid ozone originzone fromzone fromtaz onodeid {FROM}",
    "destination": f"destination desttaz destinationtaz dzoneid dzone destinationzone tozone totaz dnodeid {TO}",
}
_FLOWS = _ENDS | {
    "flow": "flow flows trips demand volume vol total count vehicles cars traffic trafficflow od value aadt adt aadf "
    "dtv tmja vph vpd veh"
}
_TRIPS = _ENDS | TRIP_HEADERS


@dataclass(frozen=True, eq=False)
class _Rows:
    """Flows or departures as listed."""

    origins: Mentions
    destinations: Mentions
    values: Floats
    daily: bool = False
    """Whether the flows are means over a day or longer, which the profile must spread and not multiply."""
    cars: Ints | None = None
    """How many trips each row stands for, if not one."""
    vehicle: Ints | None = None


def build_demand(
    reading: Reading,
    keys: DemandKeys,
    roads: Roads | None,
    clock: Clock,
    types: Sequence[str] | None = None,
    growth: float | None = None,
) -> Demand:
    """Its nodes are positions in `roads.nodes`; without roads, in the order in which they come up.

    `types` are the names of the vehicle types, which listed trips may use; None if those could not be read.
    """
    profile = reading.attempt(build_series, reading, (*_KEY, "profile"), keys.profile, clock, "factor")
    kind = reading.one_of("demand", keys)
    if keys.gravity:
        if roads is None:
            raise reading.error((*_KEY, "gravity"), "this needs `roads`.")
        demand = _gravity(reading, roads, keys.gravity.exponent)
    else:
        rows = _rows(reading, keys, kind, {*roads.index, *roads.aliases} if roads else (), clock, types)
        nodes = roads.nodes if roads else list(dict.fromkeys((*rows.origins.names, *rows.destinations.names)))
        index = {name: number for number, name in enumerate(nodes)} | (roads.trip_ends if roads else {})
        origin, destination = _positions(reading, rows, index)
        if kind == "trips":
            if growth not in (None, 1):
                reading.refuse(("growth",), "this cannot multiply listed `trips`. Give flows, or remove it.")
            return _listed(reading, keys, rows, origin, destination, clock)
        demand = _flows(reading, rows, origin, destination)
        if rows.daily and profile and (mean := float(mean_day(profile, clock).mean())):
            demand = replace(demand, flow_per_hour=demand.flow_per_hour / mean)
    limits.within(len(demand.origin), limits.PAIRS, "pairs", reading.document.place(_KEY))
    if not demand.flow_per_hour.any():
        raise reading.error((*_KEY, kind), "there is no flow above 0 between two different nodes.")
    demand = fewer_pairs(reading, keys, demand, roads)
    demand = replace(demand, profile=profile or Constant(1.0), arrivals=keys.arrivals)
    demand = electric_demand(reading, keys, demand, roads, clock)
    if keys.peak_per_hour is not None:
        if keys.counts or keys.ev_share:
            reading.warn(
                (*_KEY, "peak_per_hour"), "this sets the number of trips, whatever `counts` or `ev_share` say."
            )
        total = float(demand.flow_per_hour.sum())
        if keys.counts or not keys.gravity:  # Gravity has no scale of its own.
            reading.note(_KEY, f"the flows sum to {total:,.6g} and are rescaled to {keys.peak_per_hour:,.6g} an hour.")
        demand = replace(demand, flow_per_hour=demand.flow_per_hour * (keys.peak_per_hour / total))
    for factor in (keys.scale, growth):
        demand = demand if factor is None else replace(demand, flow_per_hour=demand.flow_per_hour * factor)
    an_hour = demand.profile.mean(clock)[: clock.slots] * demand.flow_per_hour.sum()
    advice = "Scale the flows with `demand.peak_per_hour`, or shorten the horizon."
    place = reading.document.place(_KEY)
    limits.within(an_hour.sum() * clock.slot_hours, limits.TRIPS, "trips are expected", place, advice)
    limits.within(an_hour.max(), limits.TRIPS_AN_HOUR, "trips are expected in an hour", place, advice)
    return demand


def _rows(
    reading: Reading, keys: DemandKeys, kind: str, nodes: Collection[str], clock: Clock, types: Sequence[str] | None
) -> _Rows:
    key: Key = (*_KEY, kind)
    given = getattr(keys, kind)
    if isinstance(given, list):
        origins, destinations = (reading.mentions(key, [row[end] for row in given], by_name=False) for end in (0, 1))
        return _Rows(origins, destinations, np.array([row[2] for row in given], dtype=np.float64))
    if kind == "file" or not isinstance(given, TableKeys):
        source: TableKeys = keys.model_copy(update={"file": given})
    else:
        source = given
    key = _KEY if kind == "file" else key
    if kind == "file" and isinstance(given, str) and tntp.is_tntp(file := reading.file((*key, kind), given)):
        sheet = tntp.trips_sheet(file, source.encoding)
    else:
        sheet = reading.sheet(key, source)
    if kind == "trips":
        return _trip_rows(reading, sheet, source.columns, clock, types)
    if not source.columns and (matrix := find_matrix(sheet, "the flow", _FLOWS, nodes)):
        rows, columns = np.nonzero(matrix.values > 0)
        unit = _period(keys, matrix.corner, sheet.name) or "an hour"
        origins = Mentions([matrix.origins[row] for row in rows], lambda at: matrix.table.place(rows[at]))
        destinations = Mentions([matrix.destinations[column] for column in columns], lambda _: f"{sheet.name}, header")
        flows = matrix.values[rows, columns] * PER_HOUR[unit] * multiple_in(matrix.corner)
        said = "the cells are"
    else:
        table = read_table(sheet, _FLOWS, tuple(_FLOWS), source.columns)
        header = table.header[table.roles["flow"]]
        unit = _period(keys, header, sheet.name) or table.unit("flow", PER_HOUR) or "an hour"
        origins = _ends(reading, table, "origin")
        destinations = _ends(reading, table, "destination")
        flows = table.amounts("flow") * (PER_HOUR[unit] * multiple_in(header))
        said = f"{counted(len(flows), 'row')}; {header!r} is"
    daily = PER_HOUR[unit] < 1
    spread = ", which the profile spreads over the hours" if daily else ""
    reading.remarks.notes.append(f"{sheet.name}: {said} trips {unit}{spread}.")
    return _Rows(origins, destinations, flows, daily)


def _period(keys: DemandKeys, header: str, name: str) -> str | None:
    """Flows that are rescaled or fitted anyway may be for any period."""
    return period_in(header, name) if keys.peak_per_hour is None and not keys.counts else period_named(header)


def _trip_rows(
    reading: Reading, sheet: Sheet, columns: Mapping[str, str], clock: Clock, types: Sequence[str] | None
) -> _Rows:
    table = read_table(sheet, _TRIPS, (*_ENDS, "depart_min"), columns)
    (minutes, how) = departures_min(table, clock)
    cars = cars_in_rows(table)
    header = table.header[table.roles["depart_min"]]
    reading.remarks.notes.append(f"{sheet.name}: {counted(int(cars.sum()), 'trip')}; {header!r} is {how}.")
    origins = _ends(reading, table, "origin")
    destinations = _ends(reading, table, "destination")
    return _Rows(origins, destinations, minutes, cars=cars, vehicle=vehicle_types(table, types) if types else None)


def _ends(reading: Reading, table: Table, role: str) -> Mentions:
    ends = Mentions(table.names(role), table.place)
    if not (reading.zone_nodes and re.search("zone|taz", table.header[table.roles[role]].lower())):
        return ends
    if not reading.require_known(ends, reading.zone_nodes, "a zone_id of node.csv"):
        raise InputError
    reading.note(_KEY, "a zone's trips begin and end at its centroid in node.csv, or else at its first node.")
    return Mentions([reading.zone_nodes[zone] for zone in ends.names], table.place)


def _positions(reading: Reading, rows: _Rows, index: Mapping[str, int]) -> tuple[Ints, Ints]:
    count = len(rows.values)
    both = Mentions(
        [*rows.origins.names, *rows.destinations.names],
        lambda at: rows.origins.place(at) if at < count else rows.destinations.place(at - count),
    )
    if not reading.require_known(both, index):
        raise InputError
    positions = np.array([index[name] for name in both.names], dtype=np.int64)
    return positions[:count], positions[count:]


def _pairs(origin: Ints, destination: Ints) -> tuple[Ints, Ints, Ints]:
    """The distinct pairs in the order of the nodes, so that the order of rows changes nothing; and each row's pair."""
    size = int(destination.max(initial=0)) + 1
    codes, pair = np.unique(origin * size + destination, return_inverse=True)
    return codes // size, codes % size, pair


def _flows(reading: Reading, rows: _Rows, origin: Ints, destination: Ints) -> Demand:
    flow = rows.values
    if (inner := (origin == destination) & (flow > 0)).any():
        reading.note(
            _KEY, f"left out {counted(inner.sum(), 'flow')} from a node to itself, {flow[inner].sum():,.6g} in all."
        )
    kept = (origin != destination) & (flow > 0)
    origins, destinations, pair = _pairs(origin[kept], destination[kept])
    named = compress(zip(rows.origins.names, rows.destinations.names, strict=True), kept.tolist())
    if len(pair) > len(origins) and (repeats := len(pair) - len(set(named))):  # Zones add up pairs by design.
        reading.warn(
            _KEY, f"the flows of pairs that are listed more than once were added up ({counted(repeats, 'row')})."
        )
    return Demand(origins, destinations, np.bincount(pair, weights=flow[kept]).astype(np.float64))


def _listed(reading: Reading, keys: DemandKeys, rows: _Rows, origin: Ints, destination: Ints, clock: Clock) -> Demand:
    for name, default in (
        ("peak_per_hour", None),
        ("profile", 1),
        ("arrivals", "poisson"),
        ("scale", None),
        ("min_km", None),
        ("max_pairs", None),
        ("counts", None),
        ("ev_share", None),
    ):
        if getattr(keys, name) != default:
            reading.refuse((*_KEY, name), "this shapes flows, and cannot apply to listed `trips`. Remove it.")
    key = (*_KEY, "trips")
    moving = origin != destination
    cars = np.ones(len(origin), dtype=np.int64) if rows.cars is None else rows.cars
    early = rows.values < 0
    late = rows.values >= clock.horizon_min
    kept = np.repeat(np.arange(len(cars)), np.where(moving & ~early & ~late, cars, 0))
    if not len(kept):
        first = clock.local(min(float(rows.values.min()), 1e8)) if len(cars) else None
        advice = f" The first departs on {first:%Y-%m-%d %H:%M}: see `time.start`." if (early | late).any() else ""
        raise reading.error(
            key, f"no trip to another node departs before the horizon (minute {clock.horizon_min:g}).{advice}"
        )
    reasons = {
        "from a node to itself": ~moving,
        "before the start": moving & early,
        f"at or after the horizon (minute {clock.horizon_min:g})": moving & late,
    }
    for why, rest in reasons.items():
        if count := int(cars[rest].sum()):
            place = rows.origins.place(int(rest.argmax()))
            reading.warn(key, f"left out {counted(count, 'trip')} {why}; the first is at {place}.")
    origins, destinations, pair = _pairs(origin[kept], destination[kept])
    flow = np.bincount(pair) / (clock.horizon_min / 60)
    vehicle = None if rows.vehicle is None else rows.vehicle[kept]
    return Demand(origins, destinations, flow, listed=TripList(pair, rows.values[kept], vehicle))


def _gravity(reading: Reading, roads: Roads, exponent: float) -> Demand:
    key = (*_KEY, "gravity")
    if roads.weights is None:
        reading.warn(key, "the nodes have no weights, so each counts as 1. Give `roads.nodes` a weight column.")
    weights = np.ones(len(roads.nodes)) if roads.weights is None else roads.weights
    among = np.flatnonzero(weights > 0)
    limits.within(len(among), limits.TRAFFIC_NODES, "nodes have a weight", reading.document.place(key))
    flows = gravity_flows(weights[among], distances(roads, among).km, exponent)
    origin, destination = np.nonzero(flows)
    return Demand(among[origin], among[destination], flows[origin, destination])
