"""Where to put stations for steered drivers: the problem that both methods pose, and an answer to it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.planner.trip_groups import NO_ITINERARIES, Itineraries, TripGroups

TIE_PER_STOP = 1e-5
"""Charged for each session inside the solvers, to break ties toward fewer stops. No reported figure includes it."""


@dataclass(frozen=True, eq=False)
class Cut:
    """`constant + slope @ power_kw` is at most the grid cost or, if it stands for a `limit`, at most 0."""

    slope: Floats
    constant: float
    limit: str | None = None


@dataclass(eq=False)
class Problem:
    """Minimise the cost of stations, detours and the grid. Arrays run over the sites.

    An open station with an offered load of `erlangs` costs the most of its lines, `intercepts + slopes * erlangs`.
    """

    trips: TripGroups
    detour_per_km: float
    intercepts: Floats
    slopes: Floats
    max_erlangs: Floats
    """Lowered between rounds, never raised, so a bound holds for every later round."""
    kept: Bools
    """The sites that must have a station."""
    binding_keys: list[str]
    """What sets each `max_erlangs`, for messages."""
    visit_erlangs: Floats
    """What visits bring, whatever the trips do."""
    visit_kw: Floats
    grid_cost: Callable[[Floats], tuple[float, Cut]] | None = None
    """Gives the grid's cost for a day at the sites' mean power (inf past a limit), and the cut that touches there."""
    ac_check: Callable[[Floats], Cut | None] | None = None
    """Set once a plan has failed on the AC flow: a cut, if the sites' mean power would fail too."""
    cuts: list[Cut] = field(default_factory=list)

    def station_costs(self, erlangs: Floats) -> Floats:
        return np.asarray((self.intercepts + self.slopes * erlangs[:, None]).max(axis=1))

    def loads(self, siting: "Siting") -> tuple[Floats, Floats]:
        """Each site's offered load and mean power."""
        stops = self.trips.stopovers(siting.itineraries)
        sites = len(self.kept)
        shares = siting.shares[stops.itinerary]
        return (
            self.visit_erlangs + np.bincount(stops.site, shares * stops.erlangs, sites),
            self.visit_kw + np.bincount(stops.site, shares * stops.power_kw, sites),
        )

    def require(self, sites: Bools, floors: Floats) -> None:
        """These sites must have a station, which costs at least its floor."""
        self.kept = self.kept | sites
        raised = sites & (floors > self.intercepts[:, 0])
        self.intercepts = np.column_stack([np.where(raised, floors, self.intercepts[:, 0]), self.intercepts])
        self.slopes = np.column_stack([np.where(raised, 0, self.slopes[:, 0]), self.slopes])

    def price_grid(self, power_kw: Floats) -> float:
        """The grid's cost at `power_kw`; the cut is kept for the linear programs."""
        if self.grid_cost is None:
            return 0.0
        failure = self.ac_check(power_kw) if self.ac_check else None
        cost, cut = (math.inf, failure) if failure else self.grid_cost(power_kw)
        self.cuts.append(cut)
        return cost


@dataclass(frozen=True, eq=False)
class Prices:
    """What a route pays for a day: for each km and stop of a trip, and at each site for erlangs and for mean kW."""

    km: float
    stop: float
    erlangs: Floats
    power: Floats
    grid_constant: float = 0.0
    """Within the grid's limits, its cost is at least this plus `power @ power_kw`."""


@dataclass(frozen=True, eq=False)
class Siting:
    """Open stations and the share of each group on each itinerary. The cost is inf if they are no solution."""

    opened: Bools
    cost: float = math.inf
    itineraries: Itineraries = NO_ITINERARIES
    shares: Floats = field(default_factory=lambda: np.zeros(0))
    prices: Prices = Prices(0.0, 0.0, np.zeros(0), np.zeros(0))
    penalised_cost: float = math.inf
    """The cost plus a penalty on the trips left out, which ranks sitings that are no solution."""
    detour_km: float = 0.0
    left_out: tuple[int, ...] = ()
    """The groups that find no room."""


def proven_gap(cost: float, bound: float) -> float:
    if not math.isfinite(cost):
        return math.inf
    return max(cost - bound, 0.0) / max(abs(cost), 1e-9) if cost - bound > 1e-9 else 0.0
