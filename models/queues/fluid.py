"""The cumulative-arrival (fluid) formulas."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from roadwatt.models.arrays import Floats
from roadwatt.models.errors import InputError
from roadwatt.models.queues.arguments import above_zero, at_least_zero, by_step

_ROUNDING = 1e-11
"""A queue below this share of all cars is rounding error."""


@dataclass(frozen=True, eq=False)
class FluidWaits:
    """What `fluid_waits` returns. The curves are straight between their points."""

    total_min: float
    """The area between the curves: the sum of all cars' waits."""
    longest_min: float
    """The greatest horizontal distance between the curves."""
    minutes: Floats = field(repr=False)
    """The times of the curves' points: the steps' edges and each moment at which the queue empties."""
    arrivals: Floats = field(repr=False)
    """Cars that have joined the queue. A periodic day starts with those left from the day before."""
    departures: Floats = field(repr=False)
    """Cars that have left the queue to begin charging."""


def fluid_waits(
    arrivals: ArrayLike, step_min: float, capacity_per_min: ArrayLike, periodic: bool = False
) -> FluidWaits:
    """Waits if cars were a fluid that a station passes at no more than its capacity.

    With cumulative arrivals A and cumulative capacity C, departures are D(t) = min over s <= t of A(s) + C(t) - C(s).
    The result is exact for rates that are constant within each step, over any number of peaks. It leaves out the waits
    that randomness causes, and starts the queue while units are still free; `random_waits` does neither.

    Parameters
    ----------
    arrivals : the expected number of cars in each step.
    step_min : the length of a step. [min]
    capacity_per_min : units over charge time; one number, or one for each step. It may be 0. [cars/min]
    periodic : whether the steps repeat for ever, as a day that wraps round midnight. Otherwise the station starts
        empty, and the queue that is left after the last step drains at that step's capacity.

    Returns
    -------
    The total and longest wait, both infinite if the queue never clears, and the cumulative curves.
    """
    cars = by_step("arrivals", arrivals)
    step_min = above_zero("step_min", step_min)
    room = _capacity(capacity_per_min, len(cars)) * step_min
    if not periodic:
        minutes, arrived, left = _curves(cars, room, step_min)
        if arrived[-1] > left[-1]:
            if not room[-1]:
                return FluidWaits(math.inf, math.inf, minutes, arrived, left)
            minutes = np.append(minutes, minutes[-1] + (arrived[-1] - left[-1]) / room[-1] * step_min)
            left = np.append(left, arrived[-1])
            arrived = np.append(arrived, arrived[-1])
        longest_min = _longest(minutes, arrived, left, arrived[-1])
    elif cars.sum() > room.sum() * (1 + _ROUNDING / 10):
        return FluidWaits(math.inf, math.inf, *_curves(cars, room, step_min))
    else:
        # The queue empties once a day, so the second day from empty is like all later ones, and the third clears it.
        minutes, arrived, left = _curves(np.tile(cars, 3), np.tile(room, 3), step_min)
        first, last = np.searchsorted(minutes, [len(cars) * step_min, 2 * len(cars) * step_min])
        longest_min = _longest(minutes, arrived, left, arrived[last])
        day = slice(first, last + 1)
        minutes = minutes[day] - minutes[first]
        arrived = arrived[day] - left[first]
        left = left[day] - left[first]
    return FluidWaits(float(np.trapezoid(arrived - left, minutes)), longest_min, minutes, arrived, left)


def _capacity(capacity_per_min: ArrayLike, steps: int) -> Floats:
    if np.isscalar(capacity_per_min):
        return np.full(steps, at_least_zero("capacity_per_min", capacity_per_min))
    capacity = by_step("capacity_per_min", capacity_per_min)
    if len(capacity) != steps:
        raise InputError(f"capacity_per_min has {len(capacity)} values; give one, or one for each of {steps} steps.")
    return capacity


def _curves(cars: Floats, room: Floats, step_min: float) -> tuple[Floats, Floats, Floats]:
    """Minutes, arrivals and departures from an empty start, where a step can pass `room` cars."""
    arrived = np.concatenate([[0.0], np.cumsum(cars)])
    # Room beyond all the cars changes no queue at an edge, and would only cost precision.
    surplus = np.concatenate([[0.0], np.cumsum(cars - np.minimum(room, arrived[-1]))])
    queue = surplus - np.minimum.accumulate(surplus)
    queue[queue < _ROUNDING * arrived[-1]] = 0
    steps = np.flatnonzero((queue[:-1] > 0) & (queue[1:] == 0) & (room - cars > queue[:-1] * (1 + _ROUNDING)))
    part = queue[steps] / (room - cars)[steps]
    emptied = arrived[steps] + part * cars[steps]
    return (
        np.insert(np.arange(len(queue), dtype=np.float64), steps + 1, steps + part) * step_min,
        np.insert(arrived, steps + 1, emptied),
        np.maximum.accumulate(np.insert(arrived - queue, steps + 1, emptied)),
    )


def _longest(minutes: Floats, arrived: Floats, left: Floats, last_car: float) -> float:
    """The wait is linear in the car's number between the curves' corners, but may jump at them: look from inside."""
    corners = np.unique(np.minimum(np.concatenate([arrived, left]), last_car))
    gaps = np.diff(corners)
    wide = gaps > 10 * _ROUNDING * last_car
    inside = corners[:-1][wide] + gaps[wide] * np.array([[0.25], [0.75]])
    early, late = np.interp(inside, left, minutes) - np.interp(inside, arrived, minutes)
    return float(np.max((early + late) / 2 + np.abs(late - early), initial=0.0))
