"""Siting over a full list of itineraries, by outer approximation: HiGHS chooses, the cone program prices."""

import math
from typing import Any

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.planner.deadline import Deadline
from roadwatt.planner.problem import TIE_PER_STOP, Problem, Siting, proven_gap
from roadwatt.planner.siting.assignment import Assignment
from roadwatt.planner.siting.linear_program import SitingProgram
from roadwatt.planner.trip_groups import Itineraries

_ROOT_CUTS = 40


def site_exactly(
    problem: Problem, itineraries: Itineraries, gap: float, deadline: Deadline, last: Siting | None, bound: float
) -> tuple[Siting, float]:
    """The best siting to within `gap`, and a lower bound that is at least `bound`.

    `last` is the siting of the round before, under wider limits.
    """
    assignment = Assignment(problem, itineraries, None, gap / 4, deadline)
    best = assignment.first(last)
    if proven_gap(best.cost, bound) <= gap:
        return best, bound
    most_ties = _most_ties(problem, itineraries)

    program = SitingProgram(problem)
    program.add(itineraries)
    program.link()
    relaxed = np.ones(len(problem.kept))
    for _ in range(_ROOT_CUTS):
        deadline.show(best.cost, bound)
        needed = not math.isfinite(bound)  # A plan comes with a bound, however late.
        if not needed and (deadline.is_up() or proven_gap(best.cost, bound) <= gap):
            break
        if not program.solve(deadline.grace_left_s if needed else deadline.round_left_s):
            deadline.insist()
            continue
        bound = max(bound, program.objective - most_ties)
        relaxed = program.values[program.opened]
        error = problem.price_grid(program.values[program.power]) - program.values[program.grid]
        if error <= gap / 2 * abs(program.objective):
            break
    if proven_gap(best.cost, bound) > gap:
        best = min(best, assignment.solve(relaxed > 1e-6, best.cost), key=lambda siting: siting.cost)
    deadline.show(best.cost, bound)

    def report(event: Any) -> None:
        # Python runs here during the solve, which also lets Ctrl-C through.
        deadline.show(best.cost, min(best.cost, max(bound, event.data_out.mip_dual_bound - most_ties)))

    program.make_integer(program.opened)
    program.highs.setOptionValue("mip_rel_gap", gap / 2)
    program.highs.cbMipInterrupt.subscribe(report)
    tried: set[bytes] = set()
    while proven_gap(best.cost, bound) > gap and not deadline.is_up():
        finished = program.solve(0.9 * deadline.round_left_s)
        deadline.struck |= not finished
        info = program.highs.getInfo()
        bound = max(bound, info.mip_dual_bound - most_ties)
        opened = program.values[program.opened] > 0.5
        if not math.isfinite(info.objective_function_value) or opened.tobytes() in tried:
            break
        tried.add(opened.tobytes())
        best = min(assignment.solve(opened, needed=True), best, key=lambda siting: siting.cost)
        deadline.show(best.cost, bound)
        if not finished:
            break
    return best, bound


def sites_for_rules(
    problem: Problem, itineraries: Itineraries, required: Bools, floors: Floats, gap: float, deadline: Deadline
) -> tuple[Bools | None, float]:
    """The sites that meet the rules in the best siting, or None if the time ran out, and a bound on its cost."""
    program = SitingProgram(problem)
    program.add(itineraries)
    program.link()
    counts = program.add_rules(required, floors)
    program.make_integer(program.opened)
    program.highs.setOptionValue("mip_rel_gap", gap / 2)
    deadline.struck |= not program.solve(deadline.round_left_s / 2)
    info = program.highs.getInfo()
    chosen = program.values[counts] > 0.5 if math.isfinite(info.objective_function_value) else None
    if chosen is not None:
        for site in np.flatnonzero(chosen).tolist():  # Large stations count for nothing extra, needed or not.
            chosen[site] = False
            chosen[site] = not (required @ chosen).all()
    return chosen, info.mip_dual_bound - _most_ties(problem, itineraries)


def _most_ties(problem: Problem, itineraries: Itineraries) -> float:
    """The most that breaking ties toward fewer stops can add to the solver's objective."""
    most_stops = np.zeros(len(problem.trips))
    np.maximum.at(most_stops, itineraries.group, problem.trips.stopovers(itineraries).routes.stop_count)
    return TIE_PER_STOP * float(most_stops @ problem.trips.per_day)
