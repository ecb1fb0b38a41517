"""The expanded graph: which stretches a vehicle can drive on one charge."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from roadwatt.models.arrays import Bools, Ints
from roadwatt.models.traffic.leg_costs import TOLERANCE_KM, LegCosts
from roadwatt.models.traffic.vehicles import Vehicle

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, eq=False)
class ExpandedGraph:
    """A trip is a path from a source to a sink whose inner nodes are its charging stops.

    The four kinds of link are boolean matrices over the nodes. `number` is the vehicle's position in `costs`.
    """

    costs: LegCosts
    number: int

    @property
    def vehicle(self) -> Vehicle:
        return self.costs.vehicles[self.number]

    @property
    def to_soc(self) -> float:
        return self.costs.charging.to_soc

    @cached_property
    def direct(self) -> Bools:
        """Origin to destination without a stop."""
        return self._links(self.costs.finishes, self.vehicle.soc_origin) & ~np.eye(len(self.costs.km), dtype=bool)

    @cached_property
    def first(self) -> Bools:
        """Origin to first stop. A car that would arrive with `to_soc` or more has nothing to charge there."""
        links = self._links(self.costs.reaches, self.vehicle.soc_origin)
        if self.to_soc < 1:
            nodes = np.arange(len(links))
            kwh = self.costs.charge_kwh(self.number, nodes[:, None], nodes, self.vehicle.soc_origin)
            links &= kwh > TOLERANCE_KM * self.vehicle.kwh_per_km
        return links

    @cached_property
    def hop(self) -> Bools:
        """Stop to stop."""
        return self._links(self.costs.reaches, self.to_soc) & ~np.eye(len(self.costs.km), dtype=bool)

    @cached_property
    def last(self) -> Bools:
        """Last stop to destination."""
        return self._links(self.costs.finishes, self.to_soc)

    def allows(self, origin: int, stops: Sequence[int], destination: int) -> bool:
        if not stops:
            return bool(self.direct[origin, destination])
        hops = all(self.hop[stops[k], stops[k + 1]] for k in range(len(stops) - 1))
        return bool(hops and self.first[origin, stops[0]] and self.last[stops[-1], destination])

    def without_needless(self, origin: int, stops: Sequence[int], destination: int) -> tuple[int, ...]:
        """The feasible itinerary `stops`, always driving on to the latest of them that is in reach."""
        if self.direct[origin, destination]:
            return ()
        kept: list[int] = []
        position = -1
        links = self.first[origin]
        while not kept or not self.last[kept[-1], destination]:
            position = max(k for k in range(position + 1, len(stops)) if links[stops[k]])
            # An earlier stop from which the destination is in reach makes the later ones needless.
            ends = [stop for stop in stops[: position + 1] if links[stop] and self.last[stop, destination]]
            kept.append(ends[-1] if ends else stops[position])
            links = self.hop[kept[-1]]
        return tuple(kept)

    def itineraries(self, origin: int, destination: int, stations: Ints, max_km: float) -> Iterator[tuple[int, ...]]:
        """Every sequence of stops among `stations` that is at most `max_km` long and has no needless stop."""
        if self.direct[origin, destination]:
            yield ()
            return
        left_km = self.costs.km[stations, destination]

        def extend(stops: tuple[int, ...], driven_km: float, skippable: Bools) -> Iterator[tuple[int, ...]]:
            here = stops[-1] if stops else origin
            reach = (self.hop if stops else self.first)[here, stations]
            total_km = driven_km + self.costs.km[here, stations]
            short = np.isfinite(left_km) & (total_km + left_km <= max_km + TOLERANCE_KM)
            for k in np.flatnonzero(reach & ~skippable & short):
                longer = (*stops, int(stations[k]))
                if self.last[stations[k], destination]:
                    yield longer
                else:
                    yield from extend(longer, total_km[k], skippable | reach)

        yield from extend((), 0.0, np.zeros(len(stations), dtype=bool))

    def to_networkx(self, nodes: Sequence[str]) -> "nx.DiGraph":
        """With a node's name for a stop there, `("source", name)` and `("sink", name)`; links have `length_km`."""
        import networkx as nx

        range_km = self.vehicle.range_km
        from_source = (1 - self.vehicle.soc_origin) * range_km
        from_stop = (1 - self.to_soc) * range_km
        reserve_km = self.vehicle.soc_destination * range_km
        sources = [("source", name) for name in nodes]
        sinks = [("sink", name) for name in nodes]
        graph = nx.DiGraph()
        graph.add_nodes_from([*nodes, *sources, *sinks])
        for links, tails, heads, virtual_km in (
            (self.first, sources, nodes, from_source),
            (self.hop, nodes, nodes, from_stop),
            (self.last, nodes, sinks, from_stop + reserve_km),
            (self.direct, sources, sinks, from_source + reserve_km),
        ):
            for i, j in np.argwhere(links):
                graph.add_edge(tails[i], heads[j], length_km=float(self.costs.km[i, j] + virtual_km))
        return graph

    def _links(self, possible: Callable[[int, Ints, Ints, float], Bools], soc: float) -> Bools:
        nodes = np.arange(len(self.costs.km))
        return possible(self.number, nodes[:, None], nodes, soc)
