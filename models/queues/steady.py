"""Exact mean waits under Poisson arrivals at a steady rate."""

import math

import numpy as np

from roadwatt.models.queues.arguments import above_zero, at_least_zero, unit_count


def erlang_c_wait_min(arrivals_per_hour: float, units: int, duration_min: float) -> float:
    """The mean wait when charge times are exponential (M/M/c).

    With offered load a = arrivals_per_hour x duration_min / 60 and y units, the wait is C duration_min / (y - a).
    The chance of waiting is C = y B / (y - a (1 - B)), where B(0) = 1 and B(k) = a B(k-1) / (k + a B(k-1)).

    Parameters
    ----------
    arrivals_per_hour : the mean arrival rate. [cars/h]
    units : how many cars can charge at once.
    duration_min : the mean charge time. [min]

    Returns
    -------
    The mean wait over all cars; infinite unless a < y. [min]
    """
    offered = _offered(arrivals_per_hour, duration_min)
    units = unit_count(units)
    if offered >= units:
        return math.inf
    blocked = 1.0
    for count in range(1, units + 1):
        blocked = offered * blocked / (count + offered * blocked)
    return float(units * blocked / (units - offered * (1 - blocked)) * duration_min / (units - offered))


def pollaczek_khinchine_wait_min(arrivals_per_hour: float, duration_min: float, duration_scv: float = 0.0) -> float:
    """The mean wait at a single unit, for any distribution of charge times (M/G/1).

    With offered load a = arrivals_per_hour x duration_min / 60, it is a duration_min (1 + duration_scv) / (2 (1 - a)).

    Parameters
    ----------
    arrivals_per_hour : the mean arrival rate. [cars/h]
    duration_min : the mean charge time. [min]
    duration_scv : the variance of the charge time over its squared mean: 0 if fixed, 1 if exponential.

    Returns
    -------
    The mean wait over all cars; infinite unless a < 1. [min]
    """
    offered = _offered(arrivals_per_hour, duration_min)
    scv = at_least_zero("duration_scv", duration_scv)
    return float(offered * duration_min * (1 + scv) / (2 * (1 - offered))) if offered < 1 else math.inf


def fixed_charge_wait_min(arrivals_per_hour: float, units: int, duration_min: float) -> float:
    """The mean wait when every charge takes the same time (M/D/c).

    With offered load a = arrivals_per_hour x duration_min / 60 and y units, the mean queue is
    (a^2 - y (y - 1)) / (2 (y - a)) plus the sum of 1 / (1 - z) over the y - 1 roots of z^y = exp(a (z - 1)) inside the
    unit circle. The wait is that over the arrival rate.

    Parameters
    ----------
    arrivals_per_hour : the mean arrival rate. [cars/h]
    units : how many cars can charge at once.
    duration_min : the charge time. [min]

    Returns
    -------
    The mean wait over all cars; infinite unless a < y. [min]
    """
    from scipy.special import lambertw, pdtrc

    offered = _offered(arrivals_per_hour, duration_min)
    units = unit_count(units)
    load = offered / units
    if not 0 < load < 1:
        return math.inf if load else 0.0
    terms = math.ceil(40 / (units * max(load - 1 - math.log(load), 1e-300)))
    if terms <= 1000:
        # At light load the roots cancel to rounding error, but the series of E[(Poisson(n a) - n y)+] / n is short.
        n = np.arange(1, terms + 1)
        queue = np.sum(offered * pdtrc(n * units - 1, n * offered) - units * pdtrc(n * units, n * offered))
    else:
        roots = -lambertw(-load * np.exp(2j * np.pi * np.arange(1, units) / units - load)) / load
        queue = (offered**2 - units * (units - 1)) / (2 * (units - offered)) + np.sum(1 / (1 - roots)).real
    return float(queue * duration_min / offered)


def _offered(arrivals_per_hour: float, duration_min: float) -> float:
    return at_least_zero("arrivals_per_hour", arrivals_per_hour) * above_zero("duration_min", duration_min) / 60
