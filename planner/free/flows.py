"""Where a sample of the trips would charge under each routing, for any choice of stations."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.traffic.choice.legs import LegTimes, leg_times
from roadwatt.models.traffic.choice.local import LocalOptions
from roadwatt.models.traffic.choice.options import (
    WINDOW_SCALES,
    StopOptions,
    TooManyOptionsError,
    joined,
    list_options,
    quickest_options,
)
from roadwatt.models.traffic.drivers import Routing, choosing_share
from roadwatt.models.traffic.leg_costs import NO_STOP
from roadwatt.planner.sites import CandidateSites
from roadwatt.planner.trip_groups import TripGroups

_MOST_OPTIONS = 20_000
_REUSE_FROM_CELLS = 60_000
"""With fewer groups times stations than this, listing all options afresh is as quick as listing some."""


@dataclass(frozen=True, eq=False)
class Usage:
    """Some options with what each brings. `stops` here are positions among the layout's stations."""

    options: StopOptions
    stay_min: Floats
    energy_kwh: Floats
    detour_km: Floats

    def totals(self, per_day: Floats, stations: int) -> tuple[Floats, float]:
        """With so many trips on each option: rows of sessions, minutes at a unit and kWh by station, and the detour."""
        at = self.options.stops.ravel() + 1
        weights = (np.ones(self.stay_min.shape), self.stay_min, self.energy_kwh)
        demand = [np.bincount(at, (per_day[:, None] * each).ravel(), stations + 1)[1:] for each in weights]
        return np.array(demand, dtype=np.float64), float(per_day @ self.detour_km)

    def with_local(self, local: LocalOptions, groups: int) -> "Usage":
        """With the local drivers' options after those of so many `groups`."""
        more = [
            np.pad(own[:, None], ((0, 0), (0, self.stay_min.shape[1] - 1)))
            for own in (local.stay_min, local.energy_kwh)
        ]
        return Usage(
            joined([self.options, replace(local.options, group=local.options.group + groups)]),
            np.vstack([self.stay_min, more[0]]),
            np.vstack([self.energy_kwh, more[1]]),
            np.concatenate([self.detour_km, local.km]),
        )


NO_USAGE = Usage(
    StopOptions(np.zeros(0, np.int64), np.zeros((0, 1), np.int64), np.zeros(0)),
    np.zeros((0, 1)),
    np.zeros((0, 1)),
    np.zeros(0),
)


@dataclass(frozen=True, eq=False)
class ChoiceSet:
    """The options under one routing, and the stations and waits for which they were listed."""

    options: StopOptions
    variants: Ints
    wait_min: Floats


class TripFlows:
    """Lists the trips' options for a layout, which is given as rising numbers of `Variants`."""

    def __init__(self, sites: CandidateSites, trips: TripGroups, mixture: Mapping[Routing, float]) -> None:
        self._trips = trips
        stations = [sites.smallest(name, kw) for name in sites.names for kw in sites.kws]
        nodes = np.repeat(sites.nodes, len(sites.kws))
        self._legs = self._priced = leg_times(trips.traffic, trips.pair, trips.vehicle, nodes, stations)
        drivers = trips.traffic.drivers
        felt = drivers.value_per_hour or drivers.stop_min or any(station.appeal != 1 for station in stations)
        if felt and choosing_share(mixture):
            self._priced = leg_times(trips.traffic, trips.pair, trips.vehicle, nodes, stations, priced=True)
        self._samples: Floats | None = None

    def listed(self, variants: Ints, wait_min: Floats | None, near: ChoiceSet | None) -> ChoiceSet:
        """For drivers who expect `wait_min`, or without it for the quickest way. A trip without a way has no row.

        `near` is the answer for a similar layout; groups that pass no changed station keep their options from it.
        """
        legs = (self._legs if wait_min is None else self._priced).among(variants)
        groups = np.arange(len(self._trips))
        parts = []
        if near and len(groups) * len(variants) > _REUSE_FROM_CELLS:
            touched = self._touched(near, variants, wait_min is not None)
            kept = near.options[~touched[near.options.group]]
            position = np.append(np.searchsorted(variants, near.variants), NO_STOP)
            groups = np.flatnonzero(touched)
            parts = [replace(kept, stops=position[kept.stops])]
            legs = legs.of(groups)
        options = quickest_options(legs) if wait_min is None else self._options(legs, groups, wait_min)
        options = replace(options, group=groups[options.group])
        return ChoiceSet(
            joined([*parts, options]) if parts else options,
            variants,
            np.zeros(len(variants)) if wait_min is None else wait_min,
        )

    def usage(self, options: StopOptions, variants: Ints) -> Usage:
        trips = self._trips
        group = options.group
        columns = np.append(variants, NO_STOP)[options.stops]
        stops = self._legs.node_numbers(columns)
        legs = trips.traffic.leg_costs.along(trips.vehicle[group], trips.origin[group], stops, trips.destination[group])
        stay_min = self._legs.minutes_of(group, columns) - legs.leg_min
        last = np.arange(len(group)), (columns != NO_STOP).sum(axis=1) - 1
        stay_min[last] += self._legs.last_min[self._legs.end[group], columns[last]] - legs.final_min
        return Usage(options, stay_min, legs.energy_kwh, legs.detour_km)

    def _options(self, legs: LegTimes, groups: Ints, wait_min: Floats) -> StopOptions:
        if self._samples is None:
            try:
                return list_options(legs, wait_min, most=2 * _MOST_OPTIONS)
            except TooManyOptionsError:
                self._samples = _MOST_OPTIONS * self._trips.per_day / self._trips.per_day.sum()
        return list_options(legs, wait_min, self._samples[groups])

    def _touched(self, near: ChoiceSet, variants: Ints, choosing: bool) -> Bools:
        """The groups that could stop at a station that is gone, or are near enough to a new one."""
        trips = self._trips
        options = near.options
        touched = np.zeros(len(trips), dtype=bool)
        touched[options.group[np.append(~np.isin(near.variants, variants), False)[options.stops].any(axis=1)]] = True
        if len(new := np.setdiff1d(variants, near.variants)):
            total_min = options.minutes + np.append(near.wait_min, 0)[options.stops].sum(axis=1)
            firsts = np.flatnonzero(np.diff(options.group, prepend=-1))
            slowest_min = np.full(len(trips), np.inf)
            slowest_min[options.group[firsts]] = np.minimum.reduceat(total_min, firsts)
            slowest_min += WINDOW_SCALES * trips.traffic.drivers.scale_min if choosing else 1e-6
            drive_min = trips.traffic.distances.minutes
            nodes = self._legs.nodes[new]
            by_new_min = drive_min[np.ix_(trips.origin, nodes)] + drive_min[np.ix_(nodes, trips.destination)].T
            touched |= by_new_min.min(axis=1) <= slowest_min
        return touched
