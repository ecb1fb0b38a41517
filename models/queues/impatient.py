"""A steady queue whose drivers will not join a long line, or leave it after a while."""

import math
from typing import NamedTuple

import numpy as np

from roadwatt.models.errors import InputError
from roadwatt.models.queues.arguments import above_zero, at_least_zero, unit_count

_LONGEST_LINE = 1_000_000


class ImpatientWaits(NamedTuple):
    """What `impatient_waits` returns."""

    lost_share: float
    """Of all cars that come."""
    wait_mean_min: float
    """Of those that charge."""


def impatient_waits(
    arrivals_per_hour: float,
    units: int,
    duration_min: float,
    max_line: int | None = None,
    patience_min: float | None = None,
) -> ImpatientWaits:
    """The share of cars that is lost, and the wait of the others, when charge times are exponential.

    With `max_line` alone this is M/M/c/K, and at 0 Erlang B. With `patience_min` alone it is M/M/c+D.

    With arrival rate r, offered load a, y units, s = y / duration_min and patience T, k < y units are taken with a
    weight of a^k / k!. All are taken and n cars are in line with a^y / y! times the sum of (r / s)^n P(n + 1, s T),
    for a newcomer who would get a unit in time, and (r T)^n exp(-s T) / n!, for one who would not. P is the regularised
    lower incomplete gamma function.

    Parameters
    ----------
    arrivals_per_hour : the mean arrival rate. [cars/h]
    units : how many cars can charge at once.
    duration_min : the mean charge time. [min]
    max_line : a driver who finds this many cars in line does not join.
    patience_min : a driver leaves the line after this long. [min]

    Returns
    -------
    `lost_share`, of all cars, and `wait_mean_min`, of those that charge.
    """
    from scipy.special import gammainc, gammaln, xlogy

    rate = at_least_zero("arrivals_per_hour", arrivals_per_hour) / 60
    units = unit_count(units)
    served_rate = units / above_zero("duration_min", duration_min)
    patience_min = math.inf if patience_min is None else above_zero("patience_min", patience_min)
    longest = _longest_line(max_line, rate * patience_min if patience_min < math.inf else math.inf)
    taken = np.arange(units + 1)
    line = np.arange(longest + 1)
    # All weights are logarithms, as they overflow at a large or an overloaded station.
    by_units = xlogy(taken, rate * duration_min) - gammaln(taken + 1)
    in_time = by_units[-1] + xlogy(line, rate / served_rate)
    with np.errstate(divide="ignore"):
        waited = in_time + np.log(gammainc(line + 2, served_rate * patience_min) * (line + 1) / served_rate)
        in_time = in_time + np.log(gammainc(line + 1, served_rate * patience_min))
    too_late = np.full(len(line), -np.inf)
    if patience_min < math.inf:
        too_late = by_units[-1] + xlogy(line, rate * patience_min) - gammaln(line + 1) - served_rate * patience_min
    served = np.logaddexp.reduce(np.append(by_units[:-1], in_time[:-1]))
    lost = np.logaddexp.reduce(np.append(too_late, in_time[-1]))
    wait_min = np.exp(np.logaddexp.reduce(waited[:-1], initial=-np.inf) - served)
    return ImpatientWaits(float(np.exp(lost - np.logaddexp(lost, served))), float(wait_min))


def _longest_line(max_line: int | None, cars_in_patience: float) -> int:
    """A line holds only cars that came within the patience, and those are Poisson."""
    longest = cars_in_patience + 10 * math.sqrt(cars_in_patience) + 50
    if max_line is not None:
        if not at_least_zero("max_line", max_line).is_integer():
            raise InputError(f"max_line must be a whole number, not {max_line!r}.")
        longest = min(longest, max_line)
    if longest > _LONGEST_LINE:
        raise InputError(
            f"Give a max_line or a patience_min that keeps the line to {_LONGEST_LINE:,} cars. "
            "For drivers who never leave, use erlang_c_wait_min."
        )
    return int(longest)
