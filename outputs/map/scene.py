"""What a map shows, laid out on a plane, for the printed figure and the zoomable page alike. Points are complex."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from roadwatt.outputs.analysis.job_data import JobData, reduced
from roadwatt.outputs.map.placement import Points, place
from roadwatt.outputs.map.stations import MAPPED_JOBS, MappedStation, mapped_stations
from roadwatt.outputs.words import counted, number, sentences

MOST_UNSERVED_PAIRS = 100
_KM_PER_DEGREE = 111.2
_BOW = np.linspace(0, 1, 17)


@dataclass(frozen=True, eq=False)
class Trace:
    """A line on the map, with what to say of it."""

    points: Points
    title: str
    text: str
    weight: float = 1.0
    """From 0 to 1, among the lines of its kind."""


class Scene:
    def __init__(self, data: JobData, roads: dict[str, Any] | None = None) -> None:
        """`roads` stand in for the job's `map.json`."""
        data.require(data.roads, "roads and demand")
        data.require(data.job != "run" or data.plan or len(data.summary), "a plan or a finished replication")
        self._stored = data
        self._roads = roads = roads or data.roads
        nodes = roads["nodes"]
        self.index = {node: position for position, node in enumerate(nodes)}
        self.names = [label or node for label, node in zip(roads["labels"] or nodes, nodes, strict=True)]
        self._tail, self._head = (np.array(roads[end], dtype=np.int64) for end in ("tail", "head"))
        positions = roads["positions"] or [None] * len(nodes)
        given = np.array([complex(*position) if position else math.nan for position in positions], dtype=np.complex128)
        self._known = given[~np.isnan(given)]
        given = self._projected(given)
        self.points = place(given, self._tail, self._head, np.array(roads["length_km"], dtype=np.float64))
        """Of the nodes; in km if `in_km`."""
        self._made_up = int((self.points != given).sum())
        self.in_km = bool(roads["geographic"]) and self._made_up < len(given)
        self.stations: list[MappedStation] = mapped_stations(data) if data.job in MAPPED_JOBS else []
        self.station_nodes = [self.index[station.node] for station in self.stations]

    @cached_property
    def roads(self) -> list[Points]:
        """Each road once."""
        if "shapes" in self._roads:
            return [self._course(int(link)) for link in self._roads["shapes"]]
        ends = np.unique(np.sort([self._tail, self._head], axis=0), axis=1).T
        return list(self.points[ends])

    @cached_property
    def fast_roads(self) -> list[Points]:
        """Drawn over `roads`, bolder."""
        shapes = self._roads.get("shapes")
        return [self._course(link) for link in self._roads.get("fast", ()) if not shapes or str(link) in shapes]

    @cached_property
    def corners(self) -> tuple[complex, complex]:
        """Of the box round all nodes and roads."""
        every = np.concatenate([self.points, *self.roads])
        return complex(every.real.min(), every.imag.min()), complex(every.real.max(), every.imag.max())

    @property
    def towns(self) -> list[int]:
        """The largest first."""
        return [self.index[town] for town in self._roads.get("towns", ())]

    @property
    def named_nodes(self) -> list[int]:
        """Those worth a label, the most important first. Roads from a GIS name their other nodes by position."""
        if "shapes" in self._roads and self.towns:
            return self.towns
        others = range(len(self.points)) if len(self.points) <= 200 else ()
        return list(dict.fromkeys([*self.towns[:8], *self.station_nodes, *self.towns, *others]))

    @cached_property
    def gaps(self) -> list[Trace]:
        traces = []
        for gap in self._stored.coverage.get("gaps", ()):
            ends = [self.names[self.index[end]] if end in self.index else end for end in (gap["from"], gap["to"])]
            text = f"{number(gap['length_km'])} km of road, from {ends[0]} to {ends[1]}."
            if gap["span_km"]:
                text += f" The stations that count are {number(gap['span_km'])} km apart."
            traces += [Trace(_part(self._course(link), *sorted(part)), "Gap", text) for link, *part in gap["parts"]]
        return traces

    @cached_property
    def unserved(self) -> list[Trace]:
        """The busiest pairs, as bows from end to end."""
        busiest = self._unserved_per_day.most_common(MOST_UNSERVED_PAIRS)
        traces = []
        for (one, other), per_day in busiest:
            start = self.points[one]
            end = self.points[other]
            bow = start + (end - start) * (_BOW + 0.4j * _BOW * (1 - _BOW))
            text = f"{counted(per_day, 'trip')} a day cannot be made for want of a station."
            traces.append(Trace(bow, f"{self.names[one]} – {self.names[other]}", text, per_day / busiest[0][1]))
        return traces

    @property
    def wait_title(self) -> str:
        """Empty if the job has no waits."""
        kinds = {station.figures for station in self.stations}
        return "Mean wait" if "simulated" in kinds else "Predicted mean wait" if "predicted" in kinds else ""

    @property
    def caption(self) -> str:
        parts = []
        if self.stations:
            colour = f", and its colour the {self.wait_title.lower()}" if self.wait_title else ""
            parts.append(f"A station's area shows its charging units{colour}.")
        if (pairs := len(self._unserved_per_day)) > MOST_UNSERVED_PAIRS:
            parts.append(f"Of {pairs:,} routes with unserved trips, the busiest {MOST_UNSERVED_PAIRS} are drawn.")
        if self._made_up == len(self.points):
            parts.append("The nodes have no coordinates, so they are laid out by the lengths of the roads.")
        elif self._made_up:
            parts.append(f"Nodes without coordinates ({self._made_up:,}) are placed by the lengths of their roads.")
        return sentences(*parts) + self._stored.station_origin

    @cached_property
    def _unserved_per_day(self) -> Counter[tuple[int, int]]:
        """By pair of nodes, both ways together: in the first replication if its trips were kept, else as planned."""
        data = self._stored
        if not (files := data.files("trips")[:1]):
            rows = [(own["origin"], own["destination"], own["trips_per_day"]) for own in data.plan.get("unserved", ())]
        elif "trips_unservable" in data.summary and data.summary["trips_unservable"].any():
            ends = ["origin", "destination"]
            counts = reduced(files, [*ends, "outcome"], ends, derive=_unservable)["outcome"]
            rows = [(origin, end, count / data.clock.days) for (origin, end), count in counts.items() if count]
        else:
            rows = []
        pairs: Counter[tuple[int, int]] = Counter()
        for origin, destination, per_day in rows:
            one, other = sorted((self.index[origin], self.index[destination]))
            pairs[one, other] += per_day
        return pairs

    def _course(self, link: int) -> Points:
        """From its tail to its head. A two-way road has its shape stored for the link of `Roads.each_road_once`."""
        if shape := self._roads.get("shapes", {}).get(str(link)):
            return self._projected(np.array(shape) @ np.array([1, 1j]))
        return self.points[[self._tail[link], self._head[link]]]

    def _projected(self, points: Points) -> Points:
        """Degrees as km east and north, true to scale at the middle latitude."""
        if not (self._roads["geographic"] and len(self._known)):
            return points
        east = (points.real - self._known.real[0] + 180) % 360 - 180
        return np.asarray((east * self._shrink + 1j * points.imag) * _KM_PER_DEGREE)

    @cached_property
    def _shrink(self) -> float:
        return math.cos(math.radians(self._known.imag.mean()))


def _unservable(trips: pd.DataFrame) -> pd.DataFrame:
    return trips[trips["outcome"] == "unservable"].assign(outcome=1)


def _part(line: Points, start: float, end: float) -> Points:
    """The line between two fractions of its length."""
    along = np.append(0, np.cumsum(np.abs(np.diff(line))))
    first = start * along[-1]
    last = end * along[-1]
    return np.asarray(np.interp([first, *along[(along > first) & (along < last)], last], along, line))
