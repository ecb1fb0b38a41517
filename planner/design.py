"""Sized stations with the traffic that they get, and what all that costs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.charging.station import Station
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.errors import NoPlanError
from roadwatt.models.plan import CAPITAL_TERMS, Share, StationForecast
from roadwatt.models.queues.days.day import StationDay
from roadwatt.models.queues.days.waits import MAX_LOAD
from roadwatt.models.traffic.leg_costs import NO_STOP
from roadwatt.models.visits.visits import LocalChoices
from roadwatt.planner.grid.check import GridVerdict
from roadwatt.planner.sites import CandidateSites, SizedStation
from roadwatt.planner.trip_groups import Itineraries, TripGroups


@dataclass(frozen=True, eq=False)
class Design:
    sites: CandidateSites
    sized: dict[int, SizedStation]
    """By site, in their order."""
    detour_km: float
    """A day."""
    settled: bool = True
    """Whether the drivers who choose, if any, reached their equilibrium."""
    chosen: Mapping[str, LocalChoices] = field(default_factory=dict)
    local_km: float = 0.0
    """Where the local demand goes, and its part of `detour_km`."""
    unserved_trips: float = 0.0
    """A day, without the local demand."""

    @cached_property
    def stations(self) -> dict[str, Station]:
        return {self.sites.names[site]: sized.station for site, sized in self.sized.items()}

    @cached_property
    def days(self) -> list[StationDay]:
        """For every site, built or not."""
        idle = self.sites.visit_days
        return [self.sized[site].queue.day if site in self.sized else idle[site] for site in range(len(idle))]

    @cached_property
    def verdict(self) -> GridVerdict | None:
        return self.sites.grid_check(self.days) if self.sites.grid_check else None

    @cached_property
    def unserved_visits(self) -> float:
        """A day: the local demand that has none of these stations in reach."""
        local = self.sites.local.among(np.array(list(self.sized), dtype=np.int64) * len(self.sites.kws))
        return float(local.per_day[local.unserved].sum())

    @property
    def capital(self) -> float:
        return math.fsum(self.costs[term] for term in CAPITAL_TERMS) / self.sites.settings.costs.per_day(1.0)

    @property
    def crowded(self) -> list[int]:
        """The sites that pass the wait limit."""
        return [site for site, sized in self.sized.items() if not sized.keeps_limit]

    @property
    def keeps_limits(self) -> bool:
        return not self.crowded and (self.verdict is None or self.verdict.kept)

    @property
    def excess(self) -> float:
        """How far it is from keeping the limits, to rank layouts that do not: 0 if it does."""
        most_min = self.sites.settings.max_wait_min
        waits = [self.sized[site].queue.limit_min(self.sized[site].units) for site in self.crowded]
        grid = 0.0 if self.verdict is None or self.verdict.kept else 100 * self.verdict.miss
        return grid + sum(math.log(2 + wait_min / (1 + most_min)) for wait_min in waits)

    @cached_property
    def costs(self) -> dict[str, float]:
        """For a day, by the names of `COST_TERMS`."""
        return self.costs_with(math.fsum(one.lost_min for one in self.sized.values()))

    def costs_with(self, lost_min: float) -> dict[str, float]:
        capital = self.sites.settings.capital_of(self.stations, self.sites.traffic.charging)
        stay_min = math.fsum(one.stay_total_min for one in self.sized.values())
        grid = self.verdict.added if self.verdict else (0.0, 0.0)
        unserved = self.unserved_trips + self.unserved_visits
        return self.sites.settings.costs.of_network(capital, self.detour_km, lost_min, stay_min, grid, unserved)

    @property
    def cost_per_day(self) -> float:
        return math.fsum(self.costs.values())

    def require_limits(self) -> None:
        """Raises NoPlanError, naming each limit that is passed and by how much."""
        settings = self.sites.settings
        misses = []
        if crowded := self.crowded:
            worst = max(crowded, key=lambda site: self.sized[site].queue.limit_min(self.sized[site].units))
            sized = self.sized[worst]
            others = f" (and at {len(crowded) - 1} more)" if len(crowded) > 1 else ""
            queue = sized.queue
            units = sized.units
            load = queue.day.sessions / (DAY_MIN * queue.service(units).capacity_per_min)
            reached = f"1 driver in 100 waits {queue.limit_min(units):,.1f} min"
            if load > MAX_LOAD:
                reached = f"the cars need {load:.0%} of the station's capacity"
            binds = f"{units} units ({self.sites.limiting_key(self.sites.names[worst])})"
            if queue.lacks_power(units):
                binds = f"its site_kw of {sized.station.site_kw:,g} kW"
            elif queue.service(units).shares_power:
                binds += f" that share {sized.station.site_kw:,g} kW (site_kw)"
            misses.append(
                f"waits pass planner.max_wait_min ({settings.max_wait_min:g}) at {self.sites.names[worst]}{others}, "
                f"where {reached} with {binds}"
            )
        if self.verdict and not self.verdict.kept:
            misses.append(self.verdict.limit)
        if misses:
            raise NoPlanError(
                f"No feasible plan: in the best layout that was found, {'; and '.join(misses)}. "
                "Ease that limit, or add planner.candidates."
            )

    def forecast(self) -> dict[str, StationForecast]:
        return {
            self.sites.names[site]: StationForecast(
                sessions_per_day=sized.queue.day.sessions,
                energy_kwh_per_day=24 * float(sized.queue.day.power_kw.mean()) * sized.station.efficiency,
                wait_total_min=float(sized.queue.total_min(sized.units)),
                wait_limit_min=float(sized.queue.limit_min(sized.units)),
            )
            for site, sized in self.sized.items()
        }


def named_shares(trips: TripGroups, itineraries: Itineraries, shares: Floats) -> tuple[Share, ...]:
    """As a plan stores them."""
    order = np.lexsort((*itineraries.stops.T[::-1], itineraries.group))
    rows = zip(
        itineraries.group[order].tolist(), itineraries.stops[order].tolist(), shares[order].tolist(), strict=True
    )
    return tuple(
        Share(*trips.names(group), tuple(trips.traffic.nodes[stop] for stop in stops if stop != NO_STOP), share)
        for group, stops, share in rows
    )
