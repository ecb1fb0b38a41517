"""The `places` section: each town becomes a node of the roads."""

from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.roads.attaching import is_position_name, nearest_points
from roadwatt.models.roads.geometry import largest_near, on_sphere_km, steps_km
from roadwatt.models.roads.network import Roads
from roadwatt.scenarios.formats.text import counted, listed
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.keys.roads import PlaceKeys
from roadwatt.scenarios.sections.region.points import none_near, read_points, require_on_globe, with_nodes

_KEY = ("places",)
_HEADERS = {
    "name": "name city town place placename cityname townname settlement municipality locality asciiname label ort "
    "stadt gemeinde gemeindename gen nom nomcommune commune ville nombre municipio nome comune naam plaats navn namn "
    "nazwa node id",
    "population": "population pop inhabitants residents totalpopulation poptotal popmax popest einwohner einwohnerzahl "
    "ewz bevolkerung habitants poblacion habitantes populacao popolazione abitanti inwoners befolkning ludnosc weight",
}
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def add_places(reading: Reading, keys: PlaceKeys, roads: Roads) -> Roads:
    """A place's population is its node's weight."""
    require_on_globe(reading, _KEY, roads)
    names, population, positions = _read(reading, keys)
    off_km = nearest_points(roads, positions, keys.snap_km).off_km
    if not (near := np.isfinite(off_km)).any():
        raise reading.error(_KEY, none_near(roads, positions, keys.snap_km))
    if far := [names[row] for row in np.flatnonzero(~near)]:
        why = f"more than {keys.snap_km:g} km from a road (`snap_km`)"
        reading.warn(_KEY, f"left out {counted(len(far), 'place')} {why}: {listed(far)}.")
    names = [names[row] for row in np.flatnonzero(near)]
    population = population[near]
    positions = positions[near]
    off_km = off_km[near]
    zone = largest_near(positions, keys.zone_km) if keys.zone_km else np.arange(len(names))
    centres = np.unique(zone)
    advice = "Join them with `zone_km`, or keep the larger ones with `min_population`."
    limits.within(len(centres), limits.TRAFFIC_NODES, "places", "places", advice)
    # The others keep a node, at which a station can stand, unless there are too many.
    rows = np.arange(len(names)) if len(names) <= limits.TRAFFIC_NODES else centres
    roads, own = with_nodes(reading, _KEY, roads, [names[row] for row in rows], positions[rows], keys.snap_km)
    nodes = dict(zip(rows.tolist(), own, strict=True))
    taken_in = {nodes.get(row, names[row]): nodes[centre] for row, centre in enumerate(zone.tolist()) if row != centre}
    places = tuple(nodes[row] for row in centres)
    aliases = {name: centre for name, centre in taken_in.items() if name not in places}
    roads = replace(roads, places=places, aliases=aliases)
    if np.isfinite(population).any():
        weights = np.zeros(len(roads.nodes)) if roads.weights is None else roads.weights.copy()
        totals = population.copy()
        totals[zone != np.arange(len(zone))] = 0
        np.add.at(totals, zone, np.where(zone == np.arange(len(zone)), 0, np.nan_to_num(population)))
        weights[[roads.index[node] for node in own]] = totals[rows]
        roads = replace(roads, weights=weights, population=dict(zip(own, np.nan_to_num(population[rows]), strict=True)))
    zones = f", in {counted(len(centres), 'zone')}" if keys.zone_km else ""
    people = f" with {np.nansum(population):,.0f} people" if np.isfinite(population).any() else ""
    farthest = int(off_km.argmax())
    reading.note(
        _KEY,
        f"{counted(len(names), 'place')}{people}{zones}. The farthest from a road is {names[farthest]}, by "
        f"{off_km[farthest]:.1f} km.",
    )
    return _labelled_by_places(roads)


def _read(reading: Reading, keys: PlaceKeys) -> tuple[list[str], Floats, Floats]:
    """Names, populations and positions. The largest come first, so that the order of rows changes nothing."""
    table, positions = read_points(reading, _KEY, keys, _HEADERS, ("name",))
    names = table.names("name")
    population = table.totals("population")
    kept = np.isfinite(positions).all(axis=1)
    if lacking := [names[row] for row in np.flatnonzero(~kept)]:
        reading.warn(_KEY, f"left out {counted(len(lacking), 'place')} without a position: {listed(lacking)}.")
    first: dict[tuple[str, float, float], int] = {}
    for row in np.argsort(-np.nan_to_num(population), kind="stable").tolist():
        first.setdefault((names[row], *positions[row].tolist()), row)
    if again := [names[row] for row in sorted(set(range(len(names))) - set(first.values()))]:
        reading.warn(_KEY, f"left out {counted(len(again), 'row')} with another's name and position: {listed(again)}.")
        kept &= np.isin(np.arange(len(names)), list(first.values()))
    if keys.min_population:
        large = population >= keys.min_population
        reading.note(_KEY, f"left out {counted(int((kept & ~large).sum()), 'place')} below `min_population`.")
        kept &= large
    if not kept.any():
        raise reading.error(_KEY, "no place is left.")
    rows = sorted(np.flatnonzero(kept), key=lambda row: (-np.nan_to_num(population[row]), names[row], *positions[row]))
    return [names[row] for row in rows], population[rows], positions[rows]


def _labelled_by_places(roads: Roads) -> Roads:
    """A node that has only its position for a name gets a label such as `23 km NE of Yakima`."""
    from scipy.spatial import KDTree

    assert roads.positions is not None
    bare = [node for node, name in enumerate(roads.nodes) if is_position_name(name)]
    if not bare:
        return roads
    towns = roads.positions[[roads.index[name] for name in roads.places]]
    points = roads.positions[bare]
    nearest = KDTree(on_sphere_km(towns)).query(on_sphere_km(points))[1]
    east_km, north_km = steps_km(towns[nearest], points).T
    sector = np.round(np.arctan2(east_km, north_km) / (np.pi / 4)).astype(np.int64) % len(_COMPASS)
    labels = list(roads.labels or roads.nodes)
    for node, town, km, way in zip(bare, nearest, np.hypot(east_km, north_km), sector, strict=True):
        labels[node] = f"{km:.0f} km {_COMPASS[way]} of {roads.places[town]}" if km >= 1 else f"at {roads.places[town]}"
    return replace(roads, labels=tuple(labels))
