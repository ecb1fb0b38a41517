"""The itineraries among which drivers choose: those near the best in time, with no stop that could be left out.

A country with hundreds of stations has too many to list. Then the rarely taken ones are sampled, and each one that is
kept stands for several. The sample depends on the itineraries alone, so it is the same on every run.
"""

from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.roads.itineraries import widened
from roadwatt.models.traffic.choice.legs import CELLS_AT_ONCE, LegTimes, in_parts
from roadwatt.models.traffic.choice.quickest import quickest_stops
from roadwatt.models.traffic.leg_costs import NO_STOP

WINDOW_SCALES = 9.0
"""Itineraries this many times `drivers.scale_min` slower than the best are dropped."""
SPARE_SCALES = 2.0
"""Waits may move by this many scales before the list is made afresh, so that it always holds those within 7."""
_FEWEST_SAMPLES = 3
_MOST_SAMPLES = 1500
"""For one group. So many give each of its stations its share to within a few percent."""
_TRIES = 3


class TooManyOptionsError(Exception):
    """A full list would be longer than was allowed."""


@dataclass(frozen=True, eq=False)
class StopOptions:
    """A row for each itinerary, in order of group. `stops` holds columns of the legs, padded with `NO_STOP`."""

    group: Ints
    stops: Ints
    minutes: Floats
    """Without waits. For a sampled itinerary it is less, by as much as gives it the demand of those it stands for."""

    def __len__(self) -> int:
        return len(self.group)

    def __getitem__(self, rows: Ints | Bools) -> "StopOptions":
        return StopOptions(self.group[rows], self.stops[rows], self.minutes[rows])

    def with_stop_min(self, stop_min: Floats) -> "StopOptions":
        """With so many minutes more for a stop at each station."""
        return replace(self, minutes=self.minutes + np.append(stop_min, 0)[self.stops].sum(axis=1))


def joined(parts: list[StopOptions]) -> StopOptions:
    """All their rows, in order of group."""
    width = max(part.stops.shape[1] for part in parts)
    group = np.concatenate([part.group for part in parts])
    stops = np.concatenate([widened(part.stops, width) for part in parts])
    return StopOptions(group, stops, np.concatenate([part.minutes for part in parts]))[np.argsort(group, kind="stable")]


def quickest_options(legs: LegTimes) -> StopOptions:
    """One itinerary for each group that has any."""
    stops = quickest_stops(legs)
    group = np.flatnonzero(stops[:, 0] != NO_STOP)
    stops = stops[group]
    if not len(group):
        return StopOptions(group, stops, np.zeros(0))
    last = stops[np.arange(len(group)), (stops != NO_STOP).sum(axis=1) - 1]
    return StopOptions(group, stops, legs.minutes_of(group, stops).sum(axis=1) + legs.last_min[legs.end[group], last])


def list_options(legs: LegTimes, wait_min: Floats, samples: Floats | None = None, most: float = np.inf) -> StopOptions:
    """For drivers who expect `wait_min` at the stations. A group without a way has no row.

    With `samples`, each group gets about that many itineraries. Without, all are listed, or `TooManyOptionsError`
    is raised if they are more than `most`.
    """
    scale_min = legs.traffic.drivers.scale_min
    legs = legs.with_waits(wait_min)
    groups = np.flatnonzero(np.isfinite(legs.least_min))
    slowest_min = legs.least_min + WINDOW_SCALES * scale_min
    parts = []
    # `least_min` may count on a needless stop. Groups whose true best is slower are listed again, further out.
    for attempt in range(_TRIES):
        found, best_min = _OptionLister(legs, slowest_min, samples, most).of(groups)
        again = best_min > slowest_min - (WINDOW_SCALES - 1) * scale_min
        if attempt == _TRIES - 1:
            again = np.isinf(best_min)
        parts.append(found[~again[found.group]])
        groups = groups[again[groups]]
        if not len(groups):
            break
        slowest_min = np.where(np.isfinite(best_min), best_min + WINDOW_SCALES * scale_min, slowest_min + 60)
    else:
        rest = quickest_options(legs.of(groups))
        parts.append(replace(rest, group=groups[rest.group]))
    options = joined(parts) if len(parts) > 1 else parts[0]
    return options.with_stop_min(-wait_min)


class _OptionLister:
    """Extends all unfinished itineraries by one stop at a time."""

    def __init__(self, legs: LegTimes, slowest_min: Floats, samples: Floats | None, most: float) -> None:
        self._legs = legs
        self._slowest_min = slowest_min
        self._samples = samples
        self._most = most
        self._scale_min = legs.traffic.drivers.scale_min
        self._listed = 0

    def of(self, groups: Ints) -> tuple[StopOptions, Floats]:
        """The groups' itineraries, and for every group of the legs the time of the best of them."""
        legs = self._legs
        finished = [StopOptions(groups[:0], np.zeros((0, 1), dtype=np.int64), np.zeros(0))]
        best_min = np.full(len(legs.pair), np.inf)
        for part in self._parts(groups):
            going = StopOptions(part, np.zeros((len(part), 0), dtype=np.int64), np.zeros(len(part)))
            bonus_min = np.zeros(len(part))  # What sampling takes off each one's minutes.
            while len(going):
                parent, going = self._extended(going)
                end = legs.end[going.group]
                stop = going.stops[:, -1]
                bonus_min = bonus_min[parent]
                total_min = going.minutes + legs.to_go_min[end, stop]
                done = np.isfinite(legs.last_min[end, stop])
                np.minimum.at(best_min, going.group[done], total_min[done])
                kept = np.ones(len(going), dtype=bool)
                if self._samples is not None:
                    kept, stands_for = self._sample(going, total_min - bonus_min, done, self._samples)
                    bonus_min = bonus_min + self._scale_min * np.log(stands_for)
                finished.append(replace(going, minutes=total_min - bonus_min)[kept & done])
                self._listed += len(finished[-1])
                going = going[kept & ~done]
                bonus_min = bonus_min[kept & ~done]
        return joined(finished), best_min

    def _parts(self, groups: Ints) -> list[Ints]:
        """Cut so that a part's itineraries, each extended to every station, stay few."""
        rows = 4.0 if self._samples is None else np.clip(self._samples[groups], 4, _MOST_SAMPLES)
        cells = np.cumsum(np.broadcast_to(rows * len(self._legs.nodes), len(groups)))
        return np.split(groups, np.flatnonzero(np.diff(cells // CELLS_AT_ONCE)) + 1)

    def _extended(self, going: StopOptions) -> tuple[Ints, StopOptions]:
        """Every way of adding a stop that can still end in time, and the row that each extends."""
        legs = self._legs
        found = []
        count = self._listed
        for rows in in_parts(np.arange(len(going)), len(legs.nodes)):
            group = going.group[rows]
            stops = going.stops[rows]
            total_min = legs.onward_min(group, stops, slice(None))
            total_min += legs.to_go_min[legs.end[group]]
            in_time = total_min <= (self._slowest_min[group] - going.minutes[rows])[:, None]
            row, column = np.divmod(np.flatnonzero(in_time), len(legs.nodes))
            for before in range(stops.shape[1]):  # A stop in reach of an earlier one makes another needless.
                needed = np.isinf(legs.onward_min(group[row], stops[row, :before], column))
                row = row[needed]
                column = column[needed]
            found.append((rows[row], column, legs.onward_min(group[row], stops[row], column)))
            count += len(row)
            if self._samples is None and count > self._most:
                raise TooManyOptionsError
        parent, column, leg_min = map(np.concatenate, zip(*found, strict=True))
        stops = np.column_stack([going.stops[parent], column])
        return parent, StopOptions(going.group[parent], stops, going.minutes[parent] + leg_min)

    def _sample(self, going: StopOptions, total_min: Floats, done: Bools, samples: Floats) -> tuple[Bools, Floats]:
        """Which rows to keep, each with a chance that follows its demand, and how many rows each stands for.

        Finished and unfinished itineraries are sampled apart, and each kind keeps its group's demand exactly.
        """
        legs = self._legs
        group = going.group
        kind = 2 * group + done
        kinds = 2 * len(legs.pair)
        least_min = np.full(kinds, np.inf)
        np.minimum.at(least_min, kind, total_min)
        weight = np.exp((least_min[kind] - total_min) / self._scale_min) + 1e-300
        share = weight / np.bincount(kind, weight)[kind]
        rarity = np.exp(np.minimum(legs.least_min[group] - least_min[kind], 0) / self._scale_min)
        chance = np.minimum(share * np.maximum(np.minimum(samples[group], _MOST_SAMPLES) * rarity, _FEWEST_SAMPLES), 1)
        priority = chance / _fixed_uniform(legs.pair[group], legs.vehicle[group], *legs.nodes[going.stops].T)
        highest = np.zeros(kinds)
        np.maximum.at(highest, kind, priority)
        kept = priority >= np.minimum(highest[kind], 1)
        return kept, 1 / chance / np.bincount(kind[kept], (share / chance)[kept], kinds)[kind]


def _fixed_uniform(*keys: Ints) -> Floats:
    """For each row of whole numbers, a number in (0, 1] that looks random but depends on them alone."""
    mixed = np.zeros(len(keys[0]), dtype=np.uint64)
    for key in (*keys, keys[0]):
        mixed = (mixed + key.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    return ((mixed >> np.uint64(32)) + np.uint64(1)) / 2.0**32
