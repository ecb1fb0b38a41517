"""What `joint` pays at a station for units and waiting, as a convex piecewise-linear function of its offered load."""

import math
from collections.abc import Callable, Hashable
from functools import cache

import numpy as np
from scipy.optimize import nnls

from roadwatt.models.arrays import Floats
from roadwatt.models.charging.station import Station
from roadwatt.models.plan import PlannerSettings
from roadwatt.models.queues.days.day import StationDay
from roadwatt.models.queues.days.wait_model import WaitModel
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.sizing.units import Queue, StationAt

_NEAR_FULL = (0.7, 0.76, 0.81, 0.85, 0.89, 0.93, 0.97, 1.02, 1.1, 1.25, 1.5)
_RUNGS = 9


def station_curves(
    day: StationDay,
    settings: PlannerSettings,
    nodes: list[str],
    watch: Deadline,
    station_at: Callable[[str], StationAt],
    waits: WaitModel,
) -> tuple[Floats, Floats, Floats]:
    """The lines' intercepts and slopes, a row for each node, and the most offered load that each node can take.

    `day` is all the traffic as one station's; a station is priced as if it had a part of that. `station_at`
    gives each node's stations. `waits` judges the most offered load.
    """
    fitted: dict[Hashable, tuple[Floats, Floats, float]] = {}
    queues: dict[Hashable, tuple[Queue, Callable[[float], Queue], Callable[[int], float]]] = {}

    def hardware(node: str) -> Station | None:
        """What sets a node's stations apart from the usual ones. Nodes that are alike share their queues."""
        if node not in settings.existing_equipment:
            return None
        return station_at(node)(settings.existing.get(node, 0) + 1)

    def fit(node: str) -> tuple[Floats, Floats, float]:
        if hardware(node) not in queues:
            whole = Queue(waits.queue(day), settings, station_at(node))
            queues[hardware(node)] = (
                whole,
                cache(whole.for_search(max(settings.unit_limit(node), 1)).at_load),
                cache(whole.most_erlangs),
            )
        whole, at_load, most_erlangs = queues[hardware(node)]
        limit = max(settings.unit_limit(node), 1)
        existing = settings.existing.get(node, 0)
        full = whole.full_erlangs(limit)
        most = math.inf if full > day.erlangs * (4 + 20 / day.peak) else most_erlangs(limit)
        full = min(most, full)
        top = min(0.65 * full, 1.5 * day.erlangs)
        # The rungs are the same for every node, so that nodes share the queues' solutions.
        highest = math.floor(2 * math.log2(top))
        loads = [2 ** (rung / 2) for rung in range(highest - _RUNGS + 1, highest + 1)]
        if existing:  # The curve must show how much offered load the units that stand can take for nothing.
            lowest = math.floor(math.log2(existing / 16))
            loads = [2.0**rung for rung in range(lowest, math.ceil(math.log2(loads[0])))] + loads
        if top < 1.5 * day.erlangs:
            loads += [full * part for part in _NEAR_FULL if full * part < most] + [min(most, 1.75 * full)]
        costs = []
        free = []
        for erlangs in loads:
            watch.insist()
            units = at_load(erlangs).best_units(node)
            wait_cost = settings.costs.wait_per_min * at_load(erlangs).lost_min(units)
            costs.append(settings.connected_unit_cost_per_day(node) * (units - existing) + wait_cost)
            free.append(units < limit)
        usual = max(costs[max(sum(free) - 1, 0)], settings.connected_unit_cost_per_day(node), 1e-6)
        if existing:  # Such a station is open at any load, so its cost matters at the low end too.
            usual = min(usual, max(4 * settings.connected_unit_cost_per_day(node), usual / 100))
        return *convex_fit(np.array(loads), np.array(costs), np.maximum(costs, usual)), most

    curves = []
    for node in nodes:
        kind = (
            settings.connected_unit_cost_per_day(node),
            settings.unit_limit(node),
            settings.existing.get(node, 0),
            hardware(node),
        )
        if kind not in fitted:
            fitted[kind] = fit(node)
        curves.append(fitted[kind])
    lines = max(len(slopes) for _, slopes, _ in curves)
    intercepts, slopes = (
        np.array([np.pad(part, (0, lines - len(part)), "edge") for part in parts])
        for parts in ([curve[0] for curve in curves], [curve[1] for curve in curves])
    )
    return intercepts, slopes, np.array([most for _, _, most in curves])


def convex_fit(loads: Floats, costs: Floats, scales: Floats) -> tuple[Floats, Floats]:
    """The rising convex function nearest to `costs`, with errors over `scales`, as lines of rising slope.

    The true cost is concave until the units run out, since a large station needs fewer spare units for each car.
    One line fits that part, and its intercept makes siting prefer fewer, larger stations.
    """
    corners = np.append(0, loads[:-1])
    basis = np.column_stack([np.ones(len(loads)), np.maximum(loads[:, None] - corners, 0)]) / scales[:, None]
    sizes = np.linalg.norm(basis, axis=0)
    weights = nnls(basis / sizes, costs / scales, maxiter=1000)[0] / sizes
    bends = (weights[1:] > 0) | (corners == 0)
    return (weights[0] - np.cumsum(weights[1:] * corners))[bends], np.cumsum(weights[1:])[bends]
