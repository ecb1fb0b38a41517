"""What a purchase costs to run under the scenario's own policy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from roadwatt.models.arrays import Columns, Floats
from roadwatt.models.finance.settings import YEAR_DAYS
from roadwatt.models.scenario import Scenario
from roadwatt.policies.base import Policy
from roadwatt.policies.registry import label
from roadwatt.sim.engine import simulate
from roadwatt.sim.power.replay import replay
from roadwatt.studies.sizing.draws import SiteDraw, side_by_side
from roadwatt.studies.sizing.equipment import equipped, holds_cars_back, linked_groups
from roadwatt.studies.sizing.past import past_of

_MOST_CELLS = 5_000_000
_MOST_COLUMNS = 400
SITE_BY_SITE = ("adaptive", "backup", "no-storage", "peak-shaving", "single-online")
"""Built-in policies that treat each site without links as if it were alone."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """Of one purchase on one draw."""

    cost_per_year: Floats
    """By site: the bill and the ledger's other costs, and the drivers' time and lost revenue if a battery matters."""
    drivers_per_year: float
    """The part of all sites' cost that is drivers' time."""
    lost_per_year: float
    """The part that is energy that cars wanted and left without."""
    grid_paused_min: float
    peak_kw: Floats
    unserved_kwh: float
    """Of all sites, over the horizon. It is counted only where a site is traced."""
    bought_kwh: Floats
    level_kwh: Floats
    """These two are for each slot at the traced site; empty without one."""


@dataclass(frozen=True, eq=False)
class SizeTrial:
    """A task: some pairs of a draw and a purchase."""

    scenario: Scenario
    policy: Policy
    pairs: Sequence[tuple[SiteDraw, Floats]]
    traced_site: int | None

    def __call__(self) -> list[Outcome]:
        scenario = self.scenario
        sites = len(self.scenario.sites)
        books = _Books(len(self.pairs), sites, scenario.clock.slots, self.traced_site)
        past = past_of(scenario, self.pairs)
        if needs_engine(scenario):
            ((draw, purchase),) = self.pairs
            simulate(equipped(scenario, purchase), draw.replication, books, self.policy, past=past)
        else:
            replay(*side_by_side(scenario, self.pairs, range(sites)), self.policy, books, past)
        to_year = YEAR_DAYS / scenario.clock.days
        drivers = scenario.planner.costs.wait_per_min * books.delay_min * to_year
        lost = _unsold_prices(scenario, self.pairs[0][0]) * books.unsold_kwh * to_year
        cost = books.cost * to_year + drivers + lost
        bought_kwh, level_kwh = np.concatenate(books.trace, axis=1).transpose(0, 2, 1)
        parts = (drivers.sum(axis=1), lost.sum(axis=1), books.grid_paused_min)
        fields = (cost, *parts, books.peak_kw, books.unserved_kwh, bought_kwh, level_kwh)
        return [Outcome(*own) for own in zip(*fields, strict=True)]


def _unsold_prices(scenario: Scenario, draw: SiteDraw) -> Floats | float:
    """Without a price it counts as lost load, or turning drivers away would look like a saving."""
    prices = [station.price_per_kwh or draw.conditions.market.lost_load for station in scenario.stations.values()]
    return np.array(prices) if scenario.has_cars else 0.0


def needs_engine(scenario: Scenario) -> bool:
    """Otherwise the demand is the same whatever is bought, and the batteries alone are run on it."""
    follows_sun = scenario.sizing.solar_per_kw and any(own.minds_prices for own in scenario.stations.values())
    return holds_cars_back(scenario) or bool(follows_sun or (scenario.grid and scenario.grid.protect))


def batch_size(scenario: Scenario, policy: Policy) -> int:
    """How many pairs one task takes. Sites that run side by side share the cost of each slot."""
    built_in = type(policy).__module__.startswith("roadwatt.") and label(policy) in SITE_BY_SITE
    if needs_engine(scenario) or not built_in or any(len(group) > 1 for group in linked_groups(scenario)):
        return 1
    return max(min(_MOST_CELLS // scenario.clock.max_slots, _MOST_COLUMNS) // len(scenario.sites), 1)


def trials_of(
    scenario: Scenario, policy: Policy, draws: Sequence[SiteDraw], purchases: Sequence[Floats], traced_site: int | None
) -> Iterator[SizeTrial]:
    """Every purchase on the first draw, then on the second, and so on. The tasks are the same on any workers."""
    size = batch_size(scenario, policy)
    task = SizeTrial(scenario, policy, (), traced_site)
    for _, alike in groupby(draws, lambda draw: draw.conditions.price.tobytes()):
        pairs = [(draw, purchase) for draw in alike for purchase in purchases]
        for first in range(0, len(pairs), size):
            yield replace(task, pairs=pairs[first : first + size])


class _Books:
    """A sink that keeps, by pair and site, only what sizing needs. Every table lists the sites in their order."""

    def __init__(self, pairs: int, sites: int, slots: int, traced_site: int | None) -> None:
        self._shape = (pairs, sites)
        self._slots = slots
        self._traced_site = traced_site
        self.cost, self.peak_kw, self.delay_min, self.unsold_kwh = np.zeros((4, pairs, sites))
        self.unserved_kwh, self.grid_paused_min = np.zeros((2, pairs))
        self.trace = [np.zeros((2, 0, pairs))]

    def write(self, table: str, columns: Columns, /) -> None:
        if table == "bills":
            self.cost = (columns["total"] + columns["other_cost"]).reshape(*self._shape, -1).sum(axis=2)
            self.peak_kw = columns["peak_kw"].reshape(*self._shape, -1).max(axis=2)
        elif table == "station_summary":
            self.delay_min = (columns["wait_total_min"] + columns["paused_total_min"]).reshape(self._shape)
            self.unsold_kwh = (columns["lost_kwh"] + columns["short_kwh"]).reshape(self._shape)
        elif table == "summary" and "grid_paused_min" in columns:
            self.grid_paused_min = columns["grid_paused_min"]
        elif table == "energy" and self._traced_site is not None and columns["slot"][0] < self._slots:
            self.unserved_kwh += columns["unserved_kwh"].reshape(-1, *self._shape).sum(axis=(0, 2))
            both = np.array([columns["bought_kwh"], columns["level_kwh"]]).reshape(2, -1, *self._shape)
            self.trace.append(both[..., self._traced_site].copy())
