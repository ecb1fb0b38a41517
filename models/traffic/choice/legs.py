"""The time of every leg that some trips could drive to, between and from some stations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.charging.station import Station
from roadwatt.models.traffic.leg_costs import LEAST_LEG_MIN, NO_STOP, StationTable
from roadwatt.models.traffic.traffic import Traffic

CELLS_AT_ONCE = 400_000
_MANY_STATIONS = 300


@dataclass(frozen=True, eq=False)
class LegTimes:
    """Minutes of driving, plus the stop at the leg's end; inf where a car cannot drive that leg.

    The trips are in groups of one pair and one vehicle class. The last axis of each matrix runs over the stations,
    and a station is known by its position there, its column.
    """

    traffic: Traffic
    pair: Ints
    vehicle: Ints
    nodes: Ints
    """The node number of each station."""
    start: Ints
    """Each group's row of `first_min`, which groups of one origin and class share."""
    first_min: Floats
    end: Ints
    """Each group's row of `last_min`, which groups of one destination and family share."""
    last_min: Floats
    family_of_end: Ints
    """A family is the classes that differ only in their starting charge."""
    hop_min: Floats
    """By family, station left and station reached."""

    @cached_property
    def family(self) -> Ints:
        return self.family_of_end[self.end]

    def among(self, columns: Ints) -> "LegTimes":
        """With only those stations."""
        return replace(
            self,
            nodes=self.nodes[columns],
            first_min=self.first_min[:, columns],
            last_min=self.last_min[:, columns],
            hop_min=self.hop_min[:, columns[:, None], columns],
        )

    def of(self, groups: Ints) -> "LegTimes":
        """With only those groups."""
        ends, end = np.unique(self.end[groups], return_inverse=True)
        return replace(
            self,
            pair=self.pair[groups],
            vehicle=self.vehicle[groups],
            start=self.start[groups],
            end=end,
            last_min=self.last_min[ends],
            family_of_end=self.family_of_end[ends],
        )

    def with_waits(self, wait_min: Floats) -> "LegTimes":
        hop_min = self.hop_min + wait_min
        return replace(
            self, first_min=self.first_min + wait_min, hop_min=np.maximum(hop_min, LEAST_LEG_MIN, out=hop_min)
        )

    @cached_property
    def to_go_min(self) -> Floats:
        """With a row for each end."""
        return least_to_go_min(self.hop_min, self.family_of_end, self.last_min)

    @cached_property
    def least_min(self) -> Floats:
        """For each group, the time of the quickest way with a stop; inf if there is none."""
        parts = in_parts(np.arange(len(self.pair)), len(self.nodes))
        totals = (self.first_min[self.start[part]] + self.to_go_min[self.end[part]] for part in parts)
        return np.concatenate([total.min(axis=1, initial=np.inf) for total in totals])

    def node_numbers(self, stops: Ints) -> Ints:
        """From columns, padded with `NO_STOP`."""
        return np.asarray(np.append(self.nodes, NO_STOP)[stops])

    def onward_min(self, group: Ints, stops: Ints, column: Ints | slice) -> Floats:
        """The leg to a station, or to all, from the last of the `stops` made so far."""
        if stops.shape[1]:
            return self.hop_min[self.family[group], stops[:, -1], column]
        return self.first_min[self.start[group], column]

    def minutes_of(self, group: Ints, stops: Ints) -> Floats:
        """The leg to each of the padded `stops`, and 0 after the last."""
        first = self.first_min[self.start[group], stops[:, 0]]
        hops = self.hop_min[self.family[group, None], stops[:, :-1], stops[:, 1:]]
        return np.where(stops != NO_STOP, np.column_stack([first, hops]), 0.0)


def leg_times(
    traffic: Traffic, pair: Ints, vehicle: Ints, nodes: Ints, stations: Sequence[Station], priced: bool = False
) -> LegTimes:
    """If `priced`, a stop also takes the minutes that its price is worth to a driver."""
    costs = traffic.leg_costs
    table = StationTable(stations)
    count = len(traffic.nodes)
    starts, start = np.unique(vehicle * count + traffic.demand.origin[pair], return_inverse=True)
    first_min = np.empty((len(starts), len(nodes)))
    for number in np.unique(starts // count).tolist():
        rows = starts // count == number
        first_min[rows] = costs.to_stations(
            number, starts[rows] % count, costs.soc_origin[number], nodes, table, priced
        )

    alike = [replace(one, name="", share=0, soc_origin=0) for one in traffic.vehicles]
    eldest, family = np.unique([alike.index(one) for one in alike], return_inverse=True)
    hops = [costs.to_stations(number, nodes, traffic.charging.to_soc, nodes, table, priced) for number in eldest]
    ends, end = np.unique(family[vehicle] * count + traffic.demand.destination[pair], return_inverse=True)
    family_of_end, destination = np.divmod(ends, count)
    last_min = costs.to_destination(eldest[family_of_end, None], nodes, destination[:, None], table, priced)
    return LegTimes(traffic, pair, vehicle, nodes, start, first_min, end, last_min, family_of_end, np.array(hops))


def least_to_go_min(hop_min: Floats, family: Ints, last_min: Floats) -> Floats:
    """The least time from leaving each station to the destination, for each row of `last_min` (Bellman-Ford).

    A car that can finish does so. A further stop may look quicker, as a last charge gives back time at its own power.
    """
    if last_min.shape[1] > _MANY_STATIONS:
        return _least_by_dijkstra(hop_min, family, last_min)
    to_go = last_min.copy()
    changed = np.arange(len(last_min))
    while len(changed) and last_min.size:
        before = to_go[changed]
        for rows in in_parts(changed, hop_min[0].size):
            onward = hop_min[family[rows]]
            onward += to_go[rows, None, :]
            to_go[rows] = np.where(np.isfinite(last_min[rows]), last_min[rows], onward.min(axis=2))
        changed = changed[(to_go[changed] < before - 1e-9).any(axis=1)]
    return to_go


def _least_by_dijkstra(hop_min: Floats, family: Ints, last_min: Floats) -> Floats:
    """Searches backwards from a last vertex, which stands for each destination in turn."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    count = last_min.shape[1]
    lowest = last_min.min(initial=0)
    to_go = np.empty(last_min.shape)
    for number in np.unique(family).tolist():
        arcs = np.vstack([hop_min[number].T, np.zeros(count)])
        tail, head = np.nonzero(np.isfinite(arcs))
        graph = csr_matrix((arcs[tail, head], (tail, head)), shape=(len(arcs), len(arcs)))
        hops = graph.data.copy()
        for row in np.flatnonzero(family == number).tolist():
            np.add(hops, np.where(np.isfinite(last_min[row]), np.inf, 0).take(graph.indices), out=graph.data)
            graph.data[-count:] = last_min[row] - lowest
            to_go[row] = dijkstra(graph, indices=count)[:count] + lowest
    return to_go


def in_parts(rows: Ints, width: int) -> list[Ints]:
    """Cut so that no part needs a very large matrix. There is always one."""
    size = max(CELLS_AT_ONCE // max(width, 1), 1)
    return [rows[first : first + size] for first in range(0, max(len(rows), 1), size)]
