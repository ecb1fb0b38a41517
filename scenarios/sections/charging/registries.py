"""From a registry's list of chargers to stations on the roads: filter, merge, and attach."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.roads.attaching import Attachment, attach, nearest_points, usable_points
from roadwatt.models.roads.geometry import distinct, largest_near
from roadwatt.models.roads.network import Roads
from roadwatt.models.roads.sides import are_opposite, is_on_carriageway, twin_headings_deg
from roadwatt.models.roads.spurs import Place
from roadwatt.scenarios.formats.stations.listing import SERVICE_AREA, ListedSite, ListedUnits, Listing
from roadwatt.scenarios.formats.tables.table import some_problems
from roadwatt.scenarios.formats.text import counted, listed, one_line, shown
from roadwatt.scenarios.formats.units import words_of
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema.keys.stations import StationFileKeys, StationKeys, UnitGroupKeys
from roadwatt.scenarios.sections.region.points import none_near, require_on_globe

MOST_KW = 1500
"""Of a unit. A higher figure is nearly always in watts."""
MOST_UNITS = 1000
"""Of one site."""
_LONGEST_NAME = 80
_TWINS_KM = {SERVICE_AREA: 2.0, "": 0.5}
"""By kind, how far apart two sites that face each other may be. Of a site without a kind, less is taken on trust."""
_NO_POSITION = "with no possible position"
_SWAPPED = "with longitude and latitude swapped"
_ABSURD = f"with an absurd power or count (over {MOST_KW:,} kW, or {MOST_UNITS:,} units)"


@dataclass(frozen=True, eq=False)
class PlacedStations:
    stations: dict[str, StationKeys]
    roads: Roads | None
    """With a node for each station."""
    places: dict[str, Place]


def place_stations(
    reading: Reading, key: Key, keys: StationFileKeys, listing: Listing, roads: Roads | None, usual_kw: float
) -> PlacedStations:
    """`usual_kw` is the power of a fast charger of which the registry gives none."""
    sites = _kept(reading, key, listing, keys, usual_kw)
    figures = {"sites": len(sites), "units": _units(sites), "kw": sum(_kw(site.units, usual_kw) for site in sites)}
    if unknown := int(sum(units.count for site in sites for units in site.units if math.isnan(units.kw))):
        reading.warn(
            key,
            f"the file gives no power for {counted(unknown, 'unit')}, so {usual_kw:g} kW is taken, from `charging.kw`.",
        )
    sites.sort(key=lambda site: (-_units([site]), site.name, site.lon, site.lat, _kw(site.units, 0)))
    if roads and sites:
        require_on_globe(reading, key, roads)
    carriageway_deg, twin_deg = _headings_deg(sites, roads, keys)
    heading_deg = np.fmax(carriageway_deg, twin_deg)

    def apart(one: int, other: int) -> bool:
        rivals = (keys.access or keys.sides) and sites[one].operator.casefold() != sites[other].operator.casefold()
        return bool(rivals) or are_opposite(heading_deg[one], heading_deg[other])

    merged: dict[int, list[ListedSite]] = {}
    firsts = largest_near(_positions(sites), keys.merge_m / 1000, apart) if keys.merge_m else range(len(sites))
    for site, first in zip(sites, firsts, strict=True):
        merged.setdefault(first, []).append(site)
    stations = [_as_one(parts, usual_kw) for parts in merged.values()]
    if len(stations) < len(sites):
        reading.note(key, f"sites within {keys.merge_m:g} m of each other were merged, which leaves {len(stations):,}.")
    names = [one_line(site.name)[:_LONGEST_NAME].strip() or "Station" for site in stations]
    nodes: Sequence[str | None] = distinct(names, ())
    places: dict[str, Place] = {}
    if roads and stations:
        attached = _attached(reading, roads, stations, names, keys.snap_km)
        far = [site for site, node in zip(stations, attached.nodes, strict=True) if node is None]
        _say_far(reading, key, roads, far, len(stations), keys.snap_km)
        roads = attached.roads
        nodes = attached.nodes
        for node, off_km, deg in zip(nodes, attached.off_km.tolist(), twin_deg[list(merged)].tolist(), strict=True):
            place = Place(access_km=round(off_km, 3) if keys.access else 0.0, heading_deg=deg if deg >= 0 else None)
            places |= {node: place} if node and place != Place() else {}
    placed = {node: site for node, site in zip(nodes, stations, strict=True) if node is not None}
    reading.merged_into |= {
        part.name: node for node, parts in zip(nodes, merged.values(), strict=True) for part in parts if node
    }
    reading.figures.setdefault("registry", figures | {"snapped": _units(list(placed.values())) if roads else 0})
    return PlacedStations({node: _as_keys(site) for node, site in placed.items()}, roads, places)


def _attached(reading: Reading, roads: Roads, sites: list[ListedSite], names: list[str], snap_km: float) -> Attachment:
    """A site that `planner.existing` has put on the roads already is the same station under `stations`."""
    marks = [(name, round(site.lon, 4), round(site.lat, 4)) for name, site in zip(names, sites, strict=True)]
    known = [reading.site_nodes.pop(mark, None) for mark in marks]
    new = [row for row, own in enumerate(known) if own is None]
    attached = attach(roads, _positions(sites)[new], [names[row] for row in new], snap_km)
    fresh = iter(zip(attached.nodes, attached.off_km.tolist(), strict=True))
    found = [own or next(fresh) for own in known]
    reading.site_nodes |= dict(zip(marks, found, strict=True))
    return Attachment(attached.roads, tuple(node for node, _ in found), np.array([km for _, km in found]))


def _kept(reading: Reading, key: Key, listing: Listing, keys: StationFileKeys, usual_kw: float) -> list[ListedSite]:
    """The sites that are open and public, with just their fast units. The others are counted by reason."""
    kept = []
    left_out = dict[str, list[str]]()
    absurd = []
    doubted = dict[tuple[str, str], list[str]]()
    for site in listing.sites:
        direct = [units for units in site.units if units.direct_current and units.count >= 1]
        sound = [units for units in direct if not (units.kw > MOST_KW or units.count > MOST_UNITS)]
        unstated_kw = usual_kw if listing.fast_unless_stated else math.nan
        fast = [units for units in sound if (unstated_kw if math.isnan(units.kw) else units.kw) >= keys.min_kw]
        unknown = not listing.fast_unless_stated and all(math.isnan(units.kw) for units in sound)
        reasons = {
            "without direct current": not direct,
            _ABSURD: not sound,
            "that give no power": unknown,
            f"below {keys.min_kw:g} kW": not fast,
            "not open": not site.is_open,
            "not public": keys.public_only is not False and not site.is_public,
            _SWAPPED: _is_swapped(site, listing),
            _NO_POSITION: not (abs(site.lon) <= 180 and abs(site.lat) <= 90) or site.lon == site.lat == 0,
        }
        why = next((why for why, holds in reasons.items() if holds), None)
        if why in (None, "not open", "not public"):
            for doubt in site.doubts:
                doubted.setdefault(("left out" if why else "kept", doubt), []).append(site.name)
        if why:
            left_out.setdefault(why, []).append(site.name)
            continue
        kept.append(_with_units(site, fast))
        if len(sound) < len(direct):
            absurd.append(site.name)
    said = "; ".join(f"{len(names):,} {why}" for why, names in left_out.items())
    say = reading.note if kept else reading.warn
    say(
        key,
        f"read as {listing.publisher}. Kept {len(kept):,} of {counted(len(listing.sites), 'site')}, with "
        f"{counted(_units(kept), 'unit')}.{f' Left out: {said}.' if said else ''}",
    )
    faulty = {why: left_out.get(why, []) for why in (_SWAPPED, _NO_POSITION, _ABSURD)}
    faulty[_ABSURD] = faulty[_ABSURD] + absurd
    for why, names in faulty.items():
        if names:
            reading.warn(key, f"left out units {why} at {counted(len(names), 'site')}: {_some(names)}.")
    doubts = [f"{verb} {counted(len(at), 'site')} {doubt}: {_some(at)}." for (verb, doubt), at in doubted.items()]
    for warning in some_problems(range(len(doubts)), doubts.__getitem__, "other words"):
        reading.warn(key, warning)
    return kept


def _is_swapped(site: ListedSite, listing: Listing) -> bool:
    if listing.home is None:
        return abs(site.lon) <= 90 < abs(site.lat) <= 180
    west, south, east, north = listing.home
    return west <= site.lat <= east and south <= site.lon <= north


def _with_units(site: ListedSite, plugs: list[ListedUnits]) -> ListedSite:
    """A unit often has one plug of each kind, so only the most numerous kind counts."""
    kinds: dict[str, list[ListedUnits]] = {}
    for plug in plugs:
        kinds.setdefault(plug.plug, []).append(replace(plug, count=int(plug.count)))
    units = max(kinds.values(), key=lambda kind: (sum(plug.count for plug in kind), _kw(kind, 0)))
    lacking = sum(own.count for own in units) - sum(int(plug.count) for plug in plugs if not plug.lacks_ccs)
    return replace(site, units=units, values={"without_ccs": lacking, **site.values} if lacking > 0 else site.values)


def _headings_deg(sites: list[ListedSite], roads: Roads | None, keys: StationFileKeys) -> tuple[Floats, Floats]:
    """Of the cars that reach each site: if it is on a one-way road, and if it is one of twins. Else NaN."""
    unknown = np.full(len(sites), np.nan)
    if not (roads and sites and (keys.sides or (roads.way_back < 0).any())):
        return unknown, unknown
    points = usable_points(roads, _positions(sites), keys.snap_km)
    within_km = np.array([_TWINS_KM.get(words_of(site.kind), 0.0) if keys.sides else 0.0 for site in sites])
    one_way = np.where(is_on_carriageway(roads, points), points.heading_deg, np.nan)
    return one_way, twin_headings_deg(roads, _positions(sites), points, within_km)


def _as_one(parts: list[ListedSite], usual_kw: float) -> ListedSite:
    """The first is the largest, and gives the name."""
    if len(parts) == 1:
        return parts[0]
    shared = any(part.site_kw < math.inf for part in parts)
    site_kw = sum(min(part.site_kw, _kw(part.units, usual_kw)) for part in parts) if shared else math.inf
    lacking = sum(part.values.get("without_ccs", 0) for part in parts)
    values = {**parts[0].values, "without_ccs": lacking or None}
    return replace(parts[0], units=[units for part in parts for units in part.units], site_kw=site_kw, values=values)


def _say_far(reading: Reading, key: Key, roads: Roads, far: list[ListedSite], of: int, snap_km: float) -> None:
    if len(far) == of:
        reading.warn(key, none_near(roads, _positions(far), snap_km))
    elif far:
        reading.note(
            key,
            f"left out {counted(len(far), 'site')} with {counted(_units(far), 'unit')} more than {snap_km:g} km from a "
            f"road (`snap_km`): {_some([site.name for site in far])}.",
        )
        turnable = [site for site in far if abs(site.lon) <= 90]
        near = nearest_points(roads, _positions(turnable)[:, ::-1], snap_km).link >= 0
        if swapped := [site.name for site, is_near in zip(turnable, near, strict=True) if is_near]:
            reading.warn(key, f"longitude and latitude seem to be swapped at {_some(swapped)}.")


def _as_keys(site: ListedSite) -> StationKeys:
    counts = Counter[float | None]()
    for units in site.units:
        counts[None if math.isnan(units.kw) else float(units.kw)] += int(units.count)
    strongest_first = sorted(counts, key=lambda kw: -(kw or 0))
    groups = [UnitGroupKeys.model_construct(count=counts[kw], kw=kw) for kw in strongest_first]
    # A limit that all its units together cannot reach would only hold back units that are added later.
    limit = {"site_kw": site.site_kw} if site.site_kw < _kw(site.units, math.inf) else {}
    texts = {"operator": one_line(site.operator) or None, "kind": one_line(site.kind) or None}
    return StationKeys.model_construct(units=groups, **limit, **texts, **site.values)  # type: ignore[arg-type]


def _units(sites: Sequence[ListedSite]) -> int:
    return int(sum(units.count for site in sites for units in site.units))


def _kw(units: Sequence[ListedUnits], usual_kw: float) -> float:
    return float(sum(each.count * (usual_kw if math.isnan(each.kw) else each.kw) for each in units))


def _positions(sites: Sequence[ListedSite]) -> Floats:
    return np.array([(site.lon, site.lat) for site in sites], dtype=np.float64).reshape(-1, 2)


def _some(names: Sequence[str]) -> str:
    return listed([shown(name) for name in names], 3)
