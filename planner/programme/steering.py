"""The best itineraries for steered drivers over stations whose units are given."""

from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.errors import NoPlanError
from roadwatt.models.plan import Share
from roadwatt.models.queues.days.wait_model import WaitModel
from roadwatt.planner.build_problem import set_up, trips_at
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.design import Design, named_shares
from roadwatt.planner.programme.stage import UNDONE_TIMES, Stage
from roadwatt.planner.siting.assignment import Assignment

_TOLERANCE = 1e-4
_NEGLIGIBLE = 1e-3
"""A cost for a day."""


def convex_lines(loads: Floats, costs: Floats, most_load: float = np.inf) -> tuple[Floats, Floats]:
    """The intercepts and slopes of the chords between these points, up to `most_load` and while they get steeper."""
    kept = (costs > _NEGLIGIBLE) & (np.append(0, loads[:-1]) <= most_load)
    kept[max(int(kept.argmax()) - 1, 0)] = True
    loads, costs = (np.append(0, own[kept]) for own in (loads, costs))
    slopes = np.diff(costs) / np.diff(loads)
    steeper = slopes > 1.001 * np.append(-1, np.maximum.accumulate(slopes)[:-1])
    return (costs[1:] - slopes * loads[1:])[steeper], slopes[steeper]


def steered_design(
    stage: Stage, variants: Ints, units: Ints, deadline: Deadline
) -> tuple[Design, tuple[Share, ...], Bools]:
    """Also the itineraries' shares, and which of the stage's trips are served."""
    sites = stage.sites
    opened, kinds = (own.tolist() for own in np.divmod(variants, stage.variants.types))
    days = [sites.visit_days[site] for site in opened]
    detour_km = 0.0
    shares: tuple[Share, ...] = ()
    served = np.zeros(len(stage.wanted), dtype=bool)
    # Under `three-stage` the problem comes without the stations' costs, which are put in below.
    candidates = {sites.names[site]: sites.settings.candidates[sites.names[site]] for site in opened}
    fewer = replace(sites, settings=replace(sites.settings, method="three-stage", candidates=candidates), rules=None)
    try:
        setup = set_up(fewer, trips_at(fewer), WaitModel(), deadline) if opened else None
    except NoPlanError:
        deadline.insist()
        setup = None
    if setup:
        problem = setup.problem
        lines = [_lines(stage, *own) for own in zip(variants.tolist(), units.tolist(), strict=True)]
        count = max(len(slopes) for _, slopes in lines)
        problem.intercepts, problem.slopes = (
            np.array([np.pad(own[part], (0, count - len(own[part])), "edge") for own in lines]) for part in (0, 1)
        )
        problem.kept[:] = True
        siting = Assignment(problem, setup.first, setup.corridors, _TOLERANCE, deadline).first(None)
        days = setup.timing.days(siting.itineraries, siting.shares)
        detour_km = siting.detour_km
        shares = named_shares(problem.trips, siting.itineraries, siting.shares)
        served = np.isin(stage.wanted.keys, problem.trips.keys)
    waits = sites.wait_model(len(opened), deadline.is_overdue)
    own = zip(opened, days, kinds, units.tolist(), strict=True)
    sized = {site: sites.sized(sites.names[site], day, sites.kws[kind], count, waits) for site, day, kind, count in own}
    return Design(sites, sized, detour_km), shares, served


def _lines(stage: Stage, variant: int, units: int) -> tuple[Floats, Floats]:
    """Load past the wait limit counts as the units that it would need."""
    loads, costs, most = stage.variants.by_load(variant, units)
    points = np.union1d(loads, [0.99 * most] if 0 < most < np.inf else [])
    lacking = np.maximum(points - 0.99 * most, 0) / stage.variants.load_per_unit(variant)
    unit_score = UNDONE_TIMES * stage.variants.lacking_unit_cost(np.array([variant]))[0]
    return convex_lines(points, np.interp(points, loads, costs) + unit_score * lacking)
