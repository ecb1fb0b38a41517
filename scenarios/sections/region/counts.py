"""The keys `demand.counts` and `demand.ev_share`."""

import math
from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import Clock
from roadwatt.models.roads.attaching import nearest_points
from roadwatt.models.roads.counts.ceiling import under_counts
from roadwatt.models.roads.counts.fit import CountFit, fit_flows, sampled_pairs
from roadwatt.models.roads.counts.stretches import find_stretches
from roadwatt.models.roads.network import Roads
from roadwatt.models.traffic.demand import Demand
from roadwatt.scenarios.formats.text import counted
from roadwatt.scenarios.formats.units import PER_HOUR, multiple_in, period_in
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema.keys.demand import DemandKeys
from roadwatt.scenarios.schema.keys.roads import CountKeys
from roadwatt.scenarios.sections.region.points import none_near, read_points, require_on_globe
from roadwatt.scenarios.sections.traffic.pairs import pair_km

_KEY = ("demand", "counts")
_FAR_ABOVE = 2
_HEADERS = {
    "count": "aadt aadf adt allmotorvehicles dtv dtvkfz tmja mja imd tgm adttotal aadtcur aadtvn dailytraffic vehicles "
    "count volume traffic flow"
}


def electric_demand(reading: Reading, keys: DemandKeys, demand: Demand, roads: Roads | None, clock: Clock) -> Demand:
    """The flows fitted to the counts, if there are any, and cut to the share that is electric."""
    if keys.counts is not None:
        if roads is None:
            raise reading.error(_KEY, "these need `roads`.")
        if keys.ev_share is None:
            reading.warn(_KEY, "every counted vehicle is taken to be electric. Give `demand.ev_share`.")
        demand = _fitted(reading, keys, demand, roads, clock)
    return replace(demand, flow_per_hour=demand.flow_per_hour * (keys.ev_share or 1.0))


def _fitted(reading: Reading, given: DemandKeys, demand: Demand, roads: Roads, clock: Clock) -> Demand:
    keys = given.counts if isinstance(given.counts, CountKeys) else CountKeys(file=given.counts)
    ev_share = given.ev_share or 1.0
    require_on_globe(reading, _KEY, roads)
    vehicles, positions = _read(reading, keys)
    points = nearest_points(roads, positions, keys.snap_km)
    if not (near := points.link >= 0).any():
        raise reading.error(_KEY, none_near(roads, positions, keys.snap_km))
    hours = float(demand.trips_per_day(clock).sum() / demand.flow_per_hour.sum())
    if not hours:
        raise reading.error(_KEY, "the profile is 0 all day, so no flows can match these.")

    pairs = sampled_pairs(demand.origin, demand.destination, demand.flow_per_hour, pair_km(reading, roads, demand))
    origin = demand.origin[pairs.sample]
    destination = demand.destination[pairs.sample]
    stretches = find_stretches(roads, origin, destination, points.link[near], positions[near], vehicles[near])
    if not len(stretches.low_count):
        raise reading.error(_KEY, f"no count is on the {roads.route} road between any two places with trips.")
    trips, fitted, held_out = fit_flows(pairs, stretches, given.min_km is not None)
    if given.min_km is not None:
        trips, fitted = under_counts(roads, pairs, stretches, trips)
    names = tuple((roads.nodes[roads.tail[link]], roads.nodes[roads.head[link]]) for link in stretches.link)
    fit = CountFit(stretches.low_count, fitted, held_out, stretches.counts, names, float(trips.sum()), ev_share)

    left_out = {
        f"more than {keys.snap_km:g} km from a road": (~near).sum(),
        "on roads that no trip uses": (~stretches.on_routes).sum(),
        "far below their neighbours, as on a ramp": stretches.set_aside.sum(),
    }
    reasons = ", ".join(f"{number:,} {why}" for why, number in left_out.items() if number) or "none"
    tested = "" if math.isnan(fit.held_out_error) else f", and {fit.held_out_error:.0%} where it was held out"
    reading.note(
        _KEY,
        f"used {counted(int(fit.counts.sum()), 'count')} on {counted(len(names), 'stretch', 'stretches')}; left out "
        f"{reasons}. The estimate is {fit.trips_per_day:,.0f} trips a day by all vehicles. It misses the median "
        f"stretch's low count by {fit.error:.0%}{tested}.",
    )
    if (excess := fitted / fit.counted).max() > _FAR_ABOVE:
        worst = int(excess.argmax())
        node = roads.tail[stretches.link[worst]]
        reading.warn(
            _KEY,
            f"on {counted(int((excess > _FAR_ABOVE).sum()), 'stretch', 'stretches')} the estimate is over twice the "
            f"count; the worst has {fitted[worst]:,.0f} against {fit.counted[worst]:,.0f} a day, near "
            f"{(roads.labels or roads.nodes)[node]!r}. Trips take the {roads.route} road, and real drivers may not. "
            "Leave minor roads out with `roads.where`, or ramps with `demand.counts.where`. With `demand.min_km`, no "
            "stretch gets more than its count.",
        )
    return replace(demand, flow_per_hour=trips / hours, counts=fit)


def _read(reading: Reading, keys: CountKeys) -> tuple[Floats, Floats]:
    """Vehicles a day and positions, in an order that does not depend on the file's."""
    table, positions = read_points(reading, _KEY, keys, _HEADERS, ("count",))
    column = table.roles["count"]
    header = table.header[column]
    unit = period_in(header, table.sheet.name) or table.unit("count", PER_HOUR) or "a day"
    # Publishers write 0 or a negative number where nothing was counted.
    vehicles = table.of_large_numbers(column).numbers(column, "count") * PER_HOUR[unit] * multiple_in(header) * 24
    usable = (vehicles > 0) & np.isfinite(positions).all(axis=1)
    if not usable.any():
        raise reading.error(_KEY, f"no row of {table.sheet.name} has both a position and a count above 0.")
    if lacking := int((~usable).sum()):
        reading.note(_KEY, f"left out {counted(lacking, 'row')} without a position or a count above 0.")
    how = "as vehicles a day" if unit == "a day" else "as the mean over all hours, and made into vehicles a day"
    reading.note(_KEY, f"{counted(int(usable.sum()), 'count')}; {header!r} is read {how}, both directions together.")
    vehicles = vehicles[usable]
    positions = positions[usable]
    if len(np.unique(positions, axis=0)) <= 0.6 * len(positions):
        reading.warn(
            _KEY,
            "most positions have several counts, and the low ones will be used. If they are of several years, keep one "
            "with `where`. If they are of one direction each, add them up.",
        )
    order = np.lexsort((vehicles, *positions.T))
    return vehicles[order], positions[order]
