"""Every group's possible stops and legs as one graph, in which cheap itineraries are found without listing them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.errors import InputError
from roadwatt.models.roads.itineraries import padded
from roadwatt.models.traffic.leg_costs import LEAST_KWH, NO_STOP, TOLERANCE_KM, StationTable
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.problem import Prices
from roadwatt.planner.trip_groups import NO_ITINERARIES, Itineraries, TripGroups

MAX_LEGS = 25_000_000
_ORIGIN = -1
_Indices = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Corridors:
    """A state is a group's stop at a site. A leg leads to a state from another of the group's, or from `_ORIGIN`.

    States are sorted by group, and legs by tail, the origin's last. Every itinerary is a path here. A path of three
    stops or more may be no itinerary: too long, or with a needless stop.
    """

    trips: TripGroups
    group: Ints
    site: Ints
    final_km: Floats
    """To the destination; inf unless it is in reach."""
    tail: _Indices
    head: _Indices
    leg_km: Floats
    leg_kwh: Floats
    leg_charge_min: Floats

    def part(self, states: Bools, legs: Bools | None = None) -> "Corridors":
        """With the marked states, and those of the marked legs that join them."""
        if legs is None:  # Look only at the legs from these states.
            tails = np.flatnonzero(np.append(states, True))
            counts = self._starts[tails + 1] - self._starts[tails]
            rows = np.arange(counts.sum()) + np.repeat(self._starts[tails + 1] - np.cumsum(counts), counts)
        else:
            rows = np.flatnonzero(legs & np.append(states, True)[self.tail])
        rows = rows[states[self.head[rows]]]
        number = np.append(np.cumsum(states) - 1, _ORIGIN).astype(np.int32)
        return Corridors(
            self.trips,
            self.group[states],
            self.site[states],
            self.final_km[states],
            number[self.tail[rows]],
            number[self.head[rows]],
            self.leg_km[rows],
            self.leg_kwh[rows],
            self.leg_charge_min[rows],
        )

    def among(self, opened: Bools) -> "Corridors":
        return self if opened.all() else self.part(opened[self.site])

    def leg_costs(self, prices: Prices) -> Floats:
        """For the whole group; they include the stop at the leg's end."""
        per_day = self.trips.per_day[self.group]
        costs = (prices.km * self.leg_km + prices.stop) * per_day[self.head]
        costs += self.leg_charge_min * (per_day * prices.erlangs[self.site] / DAY_MIN)[self.head]
        if prices.power.any():
            costs += self.leg_kwh * (per_day * (prices.power / self.trips.efficiency)[self.site] / 24)[self.head]
        return costs

    def final_costs(self, prices: Prices) -> Floats:
        """For the last leg, less the direct road, so that only the detour is paid for."""
        ends = np.isfinite(self.final_km)
        beyond_km = np.where(ends, self.final_km, 0) - self.trips.shortest_km[self.group]
        return np.where(ends, prices.km * self.trips.per_day[self.group] * beyond_km, np.inf)

    def forward(self, leg_costs: Floats) -> tuple[Floats, Ints]:
        """The least cost to each state, and the state before it. A negative cost counts as 0."""
        origin = len(self.group)
        graph = sparse.csr_matrix((np.maximum(leg_costs, 0), self.head, self._starts), shape=(origin + 1, origin + 1))
        costs, before = csgraph.dijkstra(graph, indices=origin, return_predecessors=True)
        return costs[:-1], np.where((before < 0) | (before == origin), _ORIGIN, before)

    def backward(self, leg_costs: Floats, final_costs: Floats) -> Floats:
        """The least cost from each state to the destination."""
        end = len(self.group)
        hops = self._starts[-2]
        ends = np.flatnonzero(np.isfinite(final_costs))
        shift = final_costs[ends].min(initial=0)
        costs = np.concatenate([np.maximum(leg_costs[:hops], 0), final_costs[ends] - shift])
        links = (np.append(self.head[:hops], np.full(len(ends), end)), np.append(self.tail[:hops], ends))
        graph = sparse.csr_matrix((costs, links), shape=(end + 1, end + 1))
        return np.asarray(csgraph.dijkstra(graph, indices=end)[:-1] + shift)

    def cheapest(self, leg_costs: Floats, final_costs: Floats) -> tuple[Floats, Ints]:
        """Each group's least cost, inf without a path, and that path's states, last first, padded with `_ORIGIN`."""
        reached, before = self.forward(leg_costs)
        totals = reached + final_costs
        costs = self.least(totals)
        last = np.full(len(self.trips), _ORIGIN)
        best = np.flatnonzero(np.isfinite(totals) & (totals == costs[self.group]))
        groups, first = np.unique(self.group[best], return_index=True)
        last[groups] = best[first]
        path = [last]
        while ((earlier := before[path[-1]]) != _ORIGIN).any():
            path.append(earlier)
        return costs, np.column_stack(path)

    def legs_of(self, paths: Ints) -> Ints:
        """The legs on the paths that `cheapest` returns."""
        tails = np.column_stack([paths[:, 1:], np.full(len(paths), _ORIGIN)])
        return np.asarray(np.searchsorted(self._keys, self._key(tails, paths)[paths != _ORIGIN]))

    def least(self, values: Floats) -> Floats:
        """For each group, over its states."""
        least = np.full(len(self.trips), np.inf)
        np.minimum.at(least, self.group, values)
        return least

    def itineraries(self, prices: Prices) -> tuple[Itineraries, Floats]:
        """A cheap itinerary, with its cost, for each group that has one.

        Where the cheapest path is too long, distance is made dearer until one fits.
        """
        part = self
        found = NO_ITINERARIES
        stop_cost = prices.stop + float(np.median(prices.erlangs)) / 72 + float(np.median(np.abs(prices.power)))
        only_km = Prices(1.0, TOLERANCE_KM / 100, 0 * prices.erlangs, 0 * prices.power)
        dearer = [replace(prices, km=prices.km + stop_cost / km) for km in (100, 10, 1)]
        for attempt in (prices, *dearer, only_km):
            paths = part._as_itineraries(part.cheapest(part.leg_costs(attempt), part.final_costs(attempt))[1])
            fits = self.trips.stopovers(paths).routes.distance_km <= self.trips.max_km[paths.group] + TOLERANCE_KM
            found += paths[fits]
            if fits.all():
                break
            part = part.part(np.isin(part.group, paths.group[~fits]))
        stopovers = self.trips.stopovers(found)
        at_stops = (
            stopovers.erlangs * prices.erlangs[stopovers.site] + stopovers.power_kw * prices.power[stopovers.site]
        )
        costs = np.bincount(stopovers.itinerary, at_stops + prices.stop * stopovers.sessions, len(found))
        return found, costs + prices.km * self.trips.per_day[found.group] * stopovers.routes.detour_km

    def _as_itineraries(self, paths: Ints) -> Itineraries:
        trips = self.trips
        group = np.flatnonzero(paths[:, 0] != _ORIGIN)
        count = (paths[group] != _ORIGIN).sum(axis=1)
        back = count[:, None] - 1 - np.arange(paths.shape[1])
        states = np.take_along_axis(paths[group], back, axis=1)
        stops = np.where(back >= 0, trips.sites[self.site[states]], NO_STOP)
        for vehicle, graph in enumerate(trips.traffic.graphs):
            needless = np.zeros(len(group), dtype=bool)
            for later in range(2, stops.shape[1]):
                needless |= graph.hop[stops[:, : later - 1], stops[:, [later]]].any(axis=1) & (later < count)
            for row in np.flatnonzero(needless & (trips.vehicle[group] == vehicle)):
                origin = trips.origin[group[row]]
                destination = trips.destination[group[row]]
                kept = graph.without_needless(origin, stops[row, : count[row]].tolist(), destination)
                stops[row] = [*kept, *[NO_STOP] * (stops.shape[1] - len(kept))]
        return Itineraries(group, stops)

    def _key(self, tail: Ints | _Indices, head: Ints | _Indices) -> Ints:
        size = len(self.group) + 1
        return np.asarray(tail.astype(np.int64) % size * size + head)

    @cached_property
    def _keys(self) -> Ints:
        return self._key(self.tail, self.head)

    @cached_property
    def _starts(self) -> _Indices:
        legs_from = np.bincount(self.tail % (len(self.group) + 1), minlength=len(self.group) + 1)
        return np.append(0, np.cumsum(legs_from)).astype(np.int32)


def corridors_of(trips: TripGroups, deadline: Deadline) -> Corridors:
    traffic = trips.traffic
    sites = trips.sites
    km = least_km = traffic.distances.km
    roads = traffic.roads
    if roads.zones is not None or roads.route == "quickest" or roads.has_sides:  # A stop can then be a short cut.
        origins = np.unique(trips.origin)
        least_km = km.copy()
        least_km[origins] = csgraph.dijkstra(csgraph.csgraph_from_dense(km, null_value=np.inf), indices=origins)
    site_km = km[np.ix_(sites, sites)]
    hops = [graph.hop[np.ix_(sites, sites)] for graph in traffic.graphs]
    states: list[tuple[Any, ...]] = []
    firsts: list[tuple[Any, ...]] = []
    onward: list[tuple[Any, ...]] = []
    count = legs = 0
    for group, (origin, destination) in enumerate(zip(trips.origin, trips.destination, strict=True)):
        deadline.insist()
        graph = traffic.graphs[trips.vehicle[group]]
        max_km = trips.max_km[group] + TOLERANCE_KM
        left_km = km[sites, destination]
        site = np.flatnonzero(np.isfinite(left_km) & (least_km[origin, sites] + left_km <= max_km))
        node = sites[site]
        left_km = left_km[site]
        first = graph.first[origin, node]
        last = graph.last[node, destination]
        # A leg from a stop that reaches the destination, or to one that the origin reaches, makes a stop needless.
        tails = np.flatnonzero(~last)
        heads = np.flatnonzero(~first)
        block = np.ix_(site[tails], site[heads])
        fits = least_km[origin, node[tails], None] + site_km[block] + left_km[heads] <= max_km
        tail, head = np.nonzero(hops[trips.vehicle[group]][block] & fits)
        states.append((np.full(len(site), group), site, np.where(last, left_km, np.inf)))
        firsts.append((np.full(first.sum(), _ORIGIN), count + np.flatnonzero(first)))
        onward.append((count + tails[tail], count + heads[head]))
        count = count + len(site)
        legs = legs + len(tail) + len(site)
        if legs > MAX_LEGS:
            raise InputError(
                f"planner: {len(trips):,} pairs that must charge and {len(sites):,} candidates make more than "
                f"{MAX_LEGS:,} possible legs. Name fewer planner.candidates, or lower planner.max_detour."
            )
    group_of, site, final_km = map(np.concatenate, zip(*states, strict=True))
    tail, head = map(np.concatenate, zip(*onward, *firsts, strict=True))
    costs = traffic.leg_costs
    vehicle = trips.vehicle[group_of][head]
    leaves = np.where(tail == _ORIGIN, trips.origin[group_of][head], sites[site][tail])
    soc = np.where(tail == _ORIGIN, costs.soc_origin[vehicle], traffic.charging.to_soc)
    leg_kwh = costs.charge_kwh(vehicle, leaves, sites[site][head], soc)
    unfilled_kwh = costs.unfilled_kwh(trips.vehicle[group_of], trips.sites[site], trips.destination[group_of])[head]
    leg_kwh = np.maximum(leg_kwh - unfilled_kwh, LEAST_KWH)
    usual = StationTable([traffic.charging.station(1)])
    stay_min = costs.charge_min(vehicle, leg_kwh, usual, 0, unfilled_kwh) + usual.overhead_min
    leg_km = km[leaves, sites[site][head]]
    ends = tail.astype(np.int32), head.astype(np.int32)
    return _trimmed(Corridors(trips, group_of, site, final_km, *ends, leg_km, leg_kwh, stay_min))


def _trimmed(corridors: Corridors) -> Corridors:
    """Without the states and legs that lie on no path within the longest detour."""
    before_km = np.append(corridors.forward(corridors.leg_km)[0], 0)
    spare_km = corridors.trips.max_km[corridors.group] + TOLERANCE_KM
    after_km = corridors.backward(corridors.leg_km, corridors.final_km)
    spare_km = np.where(np.isfinite(after_km), spare_km - np.nan_to_num(after_km), -1)
    reached_km = before_km[corridors.tail] + corridors.leg_km
    return corridors.part(
        np.isfinite(before_km[:-1]) & (before_km[:-1] <= spare_km), reached_km <= spare_km[corridors.head]
    )


def servable(corridors: Corridors) -> tuple[Bools, Corridors, Itineraries]:
    """Which groups have an itinerary; then, for those alone, the corridors and a short itinerary each."""
    trips = corridors.trips
    nothing = np.zeros(len(trips.sites))
    found = corridors.itineraries(Prices(1.0, 1.0, nothing, nothing))[0]
    # Only among zones can dropping a needless stop make a path too long, so that its group is missed above.
    for group in np.setdiff1d(corridors.group, found.group).tolist():
        if stops := trips.of_group(group, 1):
            found += Itineraries(np.array([group]), padded(stops))
    served = np.isin(np.arange(len(trips)), found.group)
    number = np.cumsum(served) - 1
    part = corridors.part(served[corridors.group])
    return (
        served,
        replace(part, trips=trips[served], group=number[part.group]),
        replace(found, group=number[found.group]),
    )
