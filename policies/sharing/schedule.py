"""Carries out a plan for charging, also when things turn out otherwise than planned."""

from bisect import bisect_right
from collections.abc import Mapping
from math import inf
from typing import NamedTuple

from roadwatt.policies.sharing.base import CarView, SiteView
from roadwatt.policies.sharing.least_laxity import latest_start_min

_ROUNDING_MIN = 1e-6


class Course(NamedTuple):
    """What a car's `need_min` should have fallen to by each of some times."""

    by_min: list[float]
    need_min: list[float]


class Shares(NamedTuple):
    kw: list[float]
    until_min: float
    """When the plan next changes a car's power."""
    on_course: bool
    """Whether the limit let every car have what was planned."""


def follow(courses: Mapping[str, Course], site: SiteView) -> Shares:
    """A car that is behind catches up. Power that is left goes to the cars that the plan could not fill."""
    given_kw = {}
    spare_kw = site.limit_kw
    until_min = inf
    on_course = True
    unfilled = []
    for car in sorted(site.cars, key=latest_start_min):
        course = courses.get(car.name) if car.leave_min < inf else None
        wanted_kw, next_min = _planned(course, car, site.now_min) if course else (car.max_kw, inf)
        given_kw[car.name] = kw = min(wanted_kw, spare_kw)
        spare_kw -= kw
        until_min = min(until_min, next_min)
        on_course &= kw > wanted_kw - 1e-6
        if course and course.need_min[-1] > _ROUNDING_MIN:
            unfilled.append(car)
    for car in unfilled:
        more_kw = min(car.max_kw - given_kw[car.name], spare_kw)
        given_kw[car.name] += more_kw
        spare_kw -= more_kw
    return Shares([given_kw[car.name] for car in site.cars], until_min, on_course)


def _planned(course: Course, car: CarView, now_min: float) -> tuple[float, float]:
    """The power that brings the car to its next mark, and the time of that."""
    at = bisect_right(course.by_min, now_min + _ROUNDING_MIN)
    if at == len(course.by_min):
        return car.max_kw, inf
    goal_min = course.need_min[at] if course.need_min[at] > _ROUNDING_MIN else 0.0
    due_min = car.need_min - goal_min
    share = due_min / (course.by_min[at] - now_min) if due_min > _ROUNDING_MIN or not goal_min else 0.0
    return car.max_kw * min(share, 1.0), course.by_min[at]
