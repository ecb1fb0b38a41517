"""What a map shows, laid out on a plane, for the printed figure and the zoomable page alike. Points are complex."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from roadwatt.outputs.analysis.job_data import JobData, reduced
from roadwatt.outputs.analysis.road_totals import stretches_of
from roadwatt.outputs.map import look
from roadwatt.outputs.map.ground import Ground, ground_within
from roadwatt.outputs.map.placement import Points, place
from roadwatt.outputs.map.stations import MAPPED_JOBS, MappedStation, mapped_stations
from roadwatt.outputs.words import counted, number, sentences

MOST_UNSERVED_PAIRS = 100
_KM_PER_DEGREE = 111.2
_LEAST_GROUND_KM = 40.0
_MOST_NUMBERED = 8
_TRAFFIC_STEPS = np.array([0.03, 0.15, 0.45])
"""Shares of the busiest road's trips at which a line takes the next of `_WIDTHS`."""
_WIDTHS = (1.0, 1.9, 3.0, 4.4)
_BOW = np.linspace(0, 1, 17)


@dataclass(frozen=True, eq=False)
class Trace:
    """A line on the map, with what to say of it."""

    points: Points
    title: str
    text: str
    weight: float = 1.0
    """From 0 to 1, among the lines of its kind."""


@dataclass(frozen=True)
class Label:
    point: complex
    text: str
    node: int | None
    """None for the number of a road."""


@dataclass(frozen=True, eq=False)
class Stroke:
    """Lines that are drawn alike. One without a label has no key."""

    label: str
    lines: list[Points]
    colour: str
    width_px: float
    dashed: bool = False


class Scene:
    def __init__(self, data: JobData, roads: dict[str, Any] | None = None) -> None:
        """`roads` stand in for the job's `map.json`."""
        data.require(data.roads, "roads and demand")
        data.require(data.job != "run" or data.plan or len(data.summary), "a plan or a finished replication")
        self._stored = data
        self._roads = roads = roads or data.roads
        nodes = roads["nodes"]
        self.index = {node: position for position, node in enumerate(nodes)}
        self.names = [data.labels.get(node, node) for node in nodes]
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
        return [self._course(link) for link in self._stretches.index]

    @cached_property
    def strokes(self) -> list[Stroke]:
        """From the bottom up: gaps as wide bands, roads as wide as their traffic, and unserved trips."""
        rows = self._stretches
        before = self._stored.coverage.get("gap_parts_before") or ()
        closed = [_part(self._course(link), *sorted(part)) for link, *part in before]
        strokes = [
            Stroke("Gap that is closed", closed if self._closes_gaps else [], look.CLOSED_GAP, 10),
            Stroke("Gap in the rule on spacing", [gap.points for gap in self.gaps], look.GAP, 10),
        ]
        thinnest = 1.3 if len(rows) < 400 else 0.9
        most = rows["trips_per_day"].max()
        steps = np.searchsorted(most * _TRAFFIC_STEPS, rows["trips_per_day"].fillna(0)) if most > 0 else 0
        ruled = rows["under_rules"] & (not rows["under_rules"].all())
        for (is_ruled, step), own in rows.assign(ruled=ruled, step=steps).groupby(["ruled", "step"]):
            colour = look.RULED_ROAD if is_ruled else look.ROAD
            strokes.append(Stroke("", [self._course(link) for link in own.index], colour, thinnest * _WIDTHS[step]))
        strokes.append(Stroke("Unserved trips", [pair.points for pair in self.unserved], look.UNSERVED, 1.3, True))
        return [stroke for stroke in strokes if stroke.lines]

    @property
    def line_keys(self) -> list[Stroke]:
        rows = self._stretches
        keys = [stroke for stroke in self.strokes if stroke.label]
        if rows["under_rules"].any() and not rows["under_rules"].all():
            keys.append(Stroke("Road under the rule", [], look.RULED_ROAD, 2.5))
        if (most := rows["trips_per_day"].max()) > 0:
            keys.append(Stroke(f"Up to {number(most * _TRAFFIC_STEPS[0], 2)} trips a day", [], look.ROAD, 1))
            keys.append(Stroke(f"Up to {number(most, 2)}", [], look.ROAD, 1.1 * _WIDTHS[-1]))
        return keys

    @cached_property
    def ground(self) -> Ground:
        """Far beyond the frame. There is none across the date line, or for a town, where its errors would show."""
        low, high = self.corners
        size = max((high - low).real, (high - low).imag)
        if not self.in_km or size < _LEAST_GROUND_KM:
            return Ground()
        ends = np.array([low - size * (1.6 + 1j), high + size * (1.6 + 1j)]) / _KM_PER_DEGREE
        west, east = ends.real / self._shrink + self._known.real[0] + 1j * ends.imag.clip(-90, 90)
        if west.real < -180 or east.real > 180:
            return Ground()
        found = ground_within(west, east)
        return Ground(*([self._projected(line) for line in own] for own in (found.land, found.lakes, found.borders)))

    @cached_property
    def corners(self) -> tuple[complex, complex]:
        """Of the frame. It leaves out small pieces of the network that lie far from the largest, as overseas."""
        links = csr_matrix((np.ones(len(self._tail)), (self._tail, self._head)), shape=(len(self.points),) * 2)
        piece = connected_components(links, directed=False)[1]
        low, high = _box(self.points[piece == np.bincount(piece).argmax()])
        every = np.concatenate([self.points, *self.roads])
        near = every[np.abs(every - (low + high) / 2) <= abs(high - low)]
        return _box(near if len(near) >= 0.9 * len(every) else every)

    @property
    def towns(self) -> list[int]:
        """The largest first."""
        return [self.index[town] for town in self._roads.get("towns", ())]

    @cached_property
    def labels(self) -> list[Label]:
        """The most important first. Roads from a GIS name their other nodes by position, so those get none."""
        built = [node for node, own in zip(self.station_nodes, look.is_ringed(self.stations), strict=True) if own]
        first = self.towns[:6]
        later = [*built, *self.station_nodes, *self.towns, *range(len(self.points) if len(self.points) <= 200 else 0)]
        if "shapes" in self._roads and self.towns:
            later = [*built[:3], *self.towns, *built, *self.station_nodes]
        names = [Label(self.points[node], self.names[node], node) for node in dict.fromkeys([*first, *later])]
        chief, others_too = self._road_labels
        return [*names[: len(first)], *chief, *names[len(first) :], *others_too]

    @property
    def _road_labels(self) -> tuple[list[Label], list[Label]]:
        """One for each road under the rules, or else each of the longest; and more for a closer view."""
        rows = self._stretches[self._stretches["road"] != ""].sort_values("length_km", ascending=False)
        km = rows.groupby("road")["length_km"].sum().sort_values(ascending=False)
        ruled = rows[rows["under_rules"]] if 0 < rows["under_rules"].mean() < 1 else rows
        chief = ruled[ruled["road"].isin(km.index[km.index.isin(ruled["road"])][:_MOST_NUMBERED])].drop_duplicates(
            "road"
        )
        first, later = (
            [Label(complex(_part(self._course(link), 0.5, 0.5)[0]), road, None) for link, road in own["road"].items()]
            for own in (chief, rows.drop(chief.index)[:1000])
        )
        return first, later

    @cached_property
    def _stretches(self) -> pd.DataFrame:
        return stretches_of(self._roads, self._stored.coverage)

    @property
    def _closes_gaps(self) -> bool:
        coverage = self._stored.coverage
        return bool(coverage and coverage["covered_share"] > (coverage["covered_share_before"] or 0) + 1e-9)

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
            if self.wait_title and not look.is_used(self.stations).all():
                parts.append("A white one has less than a stop a day.")
        if (pairs := len(self._unserved_per_day)) > MOST_UNSERVED_PAIRS:
            parts.append(f"Of {pairs:,} routes with unserved trips, the busiest {MOST_UNSERVED_PAIRS} are drawn.")
        low, high = self.corners
        if outside := sum(abs(self.points[node] - (low + high) / 2) > abs(high - low) for node in self.station_nodes):
            parts.append(f"The frame leaves out {counted(outside, 'distant station')}.")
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


def _box(points: Points) -> tuple[complex, complex]:
    return complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())


def _unservable(trips: pd.DataFrame) -> pd.DataFrame:
    return trips[trips["outcome"] == "unservable"].assign(outcome=1)


def _part(line: Points, start: float, end: float) -> Points:
    """The line between two fractions of its length."""
    along = np.append(0, np.cumsum(np.abs(np.diff(line))))
    first = start * along[-1]
    last = end * along[-1]
    return np.asarray(np.interp([first, *along[(along > first) & (along < last)], last], along, line))
