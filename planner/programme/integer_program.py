"""The best programme for steered drivers on a small network, as one integer program.

Each site chooses one size in each stage. The waits of a given size are convex in its load, so lines can price them.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.traffic.leg_costs import NO_STOP
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.problem import TIE_PER_STOP, proven_gap
from roadwatt.planner.programme.builds import CENT, Brief, Programme
from roadwatt.planner.programme.stage import UNDONE_TIMES, Stage
from roadwatt.planner.programme.steering import convex_lines
from roadwatt.planner.trip_groups import Itineraries

_MOST_ITINERARIES = 1500
_MOST_SIZES = 400
"""In each stage."""

Terms = Iterable[tuple[int, float]]


@dataclass(frozen=True)
class _Size:
    site: int
    plot: int
    """-1 where nothing can be built."""
    kind: int
    added: int
    column: int


class _Model:
    def __init__(self) -> None:
        self._columns: list[tuple[float, float, bool]] = []
        self._entries: list[tuple[int, int, float]] = []
        self._limits: list[tuple[float, float]] = []

    def column(self, cost: float = 0.0, most: float = np.inf, whole: bool = False) -> int:
        self._columns.append((cost, most, whole))
        return len(self._columns) - 1

    def row(self, terms: Terms, low: float = -np.inf, high: float = np.inf) -> None:
        self._entries += [(len(self._limits), column, value) for column, value in terms]
        self._limits.append((low, high))

    def solve(self, gap: float, seconds: float) -> tuple[Floats | None, float, bool]:
        """The values, the proven gap, and whether the time sufficed."""
        costs, most, whole = np.array(self._columns).T
        rows, columns, values = zip(*self._entries, strict=True)
        matrix = sparse.csr_matrix((values, (rows, columns)), shape=(len(self._limits), len(costs)))
        limits = LinearConstraint(matrix, *np.array(self._limits).T)
        options = {"time_limit": max(seconds, 1), "mip_rel_gap": gap}
        found = milp(costs, integrality=whole, bounds=Bounds(0, most), constraints=limits, options=options)
        proven = np.inf if found.x is None else proven_gap(found.fun, found.mip_dual_bound)
        return found.x, proven, found.status != 1


def best_programme(brief: Brief, deadline: Deadline) -> Programme | None:
    """None unless the drivers are steered, there is no feeder, and the problem is small."""
    if not all(stage.is_steered and stage.sites.grid is None for stage in brief.stages):
        return None
    listed = list(filter(None, (stage.wanted.listed(_MOST_ITINERARIES) for stage in brief.stages)))
    if len(listed) < len(brief.stages):
        return None
    potentials = [_most_loads(stage, own) for stage, own in zip(brief.stages, listed, strict=True)]
    useful = np.max([_useful_units(*own) for own in zip(brief.stages, potentials, strict=True)], axis=0)
    high = np.minimum(brief.high, np.maximum(useful, brief.low[-1]))
    if (high[-1] - brief.low[-1]).sum() * brief.stages[0].variants.types > _MOST_SIZES:
        return None

    deadline.say("solving the integer program")
    model = _Model()
    total = sum(stage.weight for stage in brief.stages)
    sizes = []
    for number, stage in enumerate(brief.stages):
        sizes.append(_sizes(model, stage, stage.weight / total, brief.low[number], high[number], brief.kind))
        _add_stage(model, stage, stage.weight / total, listed[number], potentials[number], sizes[-1])
    _never_remove(model, sizes)
    _keep_budgets(model, brief, sizes)
    values, gap, in_time = model.solve(brief.stages[0].sites.settings.gap / 2, deadline.round_left_s)
    deadline.struck |= not in_time
    if values is None:
        return None
    added = np.zeros_like(brief.low)
    kind = np.maximum(brief.kind, 0)
    for number, own in enumerate(sizes):
        for size in (size for size in own if size.added and values[size.column] > 0.5):
            added[number, size.plot] = size.added
            kind[size.plot] = size.kind
    return Programme(added, kind, gap)


def _most_loads(stage: Stage, listed: Itineraries) -> Floats:
    """By site, if every trip came that can."""
    stops = stage.wanted.stopovers(listed)
    loads = np.zeros((len(stage.wanted), len(stage.existing)))
    np.maximum.at(loads, (listed.group[stops.itinerary], stops.site), stops.erlangs)
    return np.asarray(loads.sum(axis=0) + [day.erlangs for day in stage.sites.visit_days])


def _useful_units(stage: Stage, loads: Floats) -> Ints:
    """By plot, the most added units of any type that the rules, the wait limit or the waits could call for."""
    variants = stage.variants
    useful = np.zeros(len(stage.existing), dtype=np.int64)
    for variant, site in enumerate(variants.site.tolist()):
        scores = []
        for added in range(1, variants.most_added[variant] + 1):
            points, costs, most = variants.by_load(variant, stage.existing[site] + added)
            scores.append(np.interp(loads[site], points, costs) + variants.capital_by_added[variant, added])
            if most >= loads[site] and len(scores) > 1 and scores[-1] > 0.9999 * scores[-2]:
                break
        for_rules = variants.added_for_rules(np.array([variant]))[0]
        useful[site] = max(useful[site], len(scores), for_rules if for_rules <= variants.most_added[variant] else 0)
    return np.where(stage.is_there, useful[stage.site], 0)


def _sizes(model: _Model, stage: Stage, weight: float, low: Ints, high: Ints, kinds: Ints) -> list[_Size]:
    """What each site may have, with a column for the choice. A new station that is not built has none."""
    variants = stage.variants
    plot_of = {site: plot for plot, site in enumerate(stage.site.tolist())}
    sizes = []
    for site, existing in enumerate(stage.existing.tolist()):
        plot = plot_of.get(site, -1)
        fewest, most, fixed_kind = (low[plot], high[plot], kinds[plot]) if plot >= 0 else (0, 0, 0)
        own = [_Size(site, plot, 0, 0, model.column(0, 1, whole=True))] if existing and not fewest else []
        for kind in range(variants.types) if fixed_kind < 0 else [fixed_kind]:
            variant = site * variants.types + kind
            for added in range(max(fewest, 1), min(most, variants.most_added[variant]) + 1):
                cost = weight * variants.capital_by_added[variant, added]
                own.append(_Size(site, plot, kind, added, model.column(cost, 1, whole=True)))
        model.row(_sum(own), int(bool(existing or fewest)), 1)
        sizes += own
    return sizes


def _add_stage(
    model: _Model, stage: Stage, weight: float, listed: Itineraries, most_loads: Floats, sizes: Sequence[_Size]
) -> None:
    trips = stage.wanted
    stops = trips.stopovers(listed)
    per_trip = (
        stage.sites.settings.costs.detour_per_km * stops.routes.detour_km + TIE_PER_STOP * stops.routes.stop_count
    )
    shares = [model.column(weight * cost) for cost in trips.per_day[listed.group] * per_trip]
    at_site = [[size for size in sizes if size.site == site] for site in range(len(stage.existing))]
    opened = [model.column(most=1) for _ in at_site]
    for group in np.unique(listed.group).tolist():
        left_out = model.column(weight * stage.unserved_per_trip * trips.per_day[group])
        through: Mapping[int, list[tuple[int, float]]] = defaultdict(list)
        rows = np.flatnonzero(listed.group == group).tolist()
        model.row([(left_out, 1), *((shares[row], 1) for row in rows)], 1, 1)
        for row in rows:
            sites = trips.site_of[listed.stops[row][listed.stops[row] != NO_STOP]].tolist()
            model.row([(left_out, 1), *((opened[site], 1) for site in sites)], high=len(sites))  # Who can, travels.
            for site in sites:
                through[site].append((shares[row], 1))
        for site, terms in through.items():
            model.row([*terms, (opened[site], -1)], high=0)
    for site, own in enumerate(at_site):
        model.row([*_sum(own), (opened[site], -1)], 0, 0)
        coming = [(shares[stops.itinerary[stop]], stops.erlangs[stop]) for stop in np.flatnonzero(stops.site == site)]
        _add_waits(model, stage, weight, own, coming, stage.sites.visit_days[site].erlangs, most_loads[site])
    types = stage.variants.types
    needed = stage.variants.added_for_rules(np.array([size.site * types + size.kind for size in sizes], dtype=np.int64))
    counting = [size for size, fewest in zip(sizes, needed, strict=True) if size.added >= fewest]
    for sites, score in zip(stage.sites.required, stage.gap_scores, strict=True):
        model.row([*_sum(size for size in counting if sites[size.site]), (model.column(weight * score), 1)], low=1)


def _add_waits(
    model: _Model, stage: Stage, weight: float, sizes: Sequence[_Size], coming: Terms, visits: float, most_load: float
) -> None:
    """One site's load falls on the size that it has."""
    loads = []
    room = []
    variant = 0
    for size in sizes:
        variant = size.site * stage.variants.types + size.kind
        points, costs, most = stage.variants.by_load(variant, stage.existing[size.site] + size.added)
        loads.append(load := model.column())
        cost = model.column(weight)
        model.row([(load, 1), (size.column, -most_load)], high=0)
        for intercept, slope in zip(*convex_lines(points, costs, most_load), strict=True):
            model.row([(size.column, intercept), (load, slope), (cost, -1)], high=0)
        room.append((size.column, -min(most, most_load)))
    model.row([*((load, 1) for load in loads), *((column, -value) for column, value in coming)], visits, visits)
    unit_score = UNDONE_TIMES * stage.variants.lacking_unit_cost(np.array([variant]))[0]
    lacking = model.column(weight * unit_score, whole=True)
    model.row([*((load, 1) for load in loads), *room, (lacking, -stage.variants.load_per_unit(variant))], high=0)


def _never_remove(model: _Model, sizes: Sequence[Sequence[_Size]]) -> None:
    for earlier, later in pairwise(sizes):
        for size in (size for size in earlier if size.added):
            then, now = (
                [own for own in stage if (own.plot, own.kind) == (size.plot, size.kind) and own.added >= size.added]
                for stage in (earlier, later)
            )
            model.row([*_sum(then), *_sum(now, -1)], high=0)


def _keep_budgets(model: _Model, brief: Brief, sizes: Sequence[Sequence[_Size]]) -> None:
    spent: list[tuple[int, float]] = []
    for number, stage in enumerate(brief.stages):
        capital = [stage.capital(np.full(len(stage.site), kind), brief.width) for kind in range(stage.variants.types)]
        for sign, own in ((1, sizes[number]), (-1, sizes[number - 1] if number else ())):
            spent += [(size.column, sign * capital[size.kind][size.plot, size.added]) for size in own if size.added]
        model.row(spent, high=brief.budgets[number] + CENT / 2)


def _sum(sizes: Iterable[_Size], factor: float = 1) -> list[tuple[int, float]]:
    return [(size.column, factor) for size in sizes]
