"""The steady queue at units that fail and are repaired, from the Markov chain of (cars present, units working)."""

from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.queues.service import Service, working_units

_MOST_DOUBLINGS = 60


@dataclass(frozen=True)
class SteadyLine:
    waiting_cars: float
    """The mean number of cars without a working unit."""
    share_waiting: float
    """The chance that a car finds no working unit free."""


def steady_line(arrivals_per_min: float, service: Service, pace: float = 1.0) -> SteadyLine:
    """Exact for Poisson arrivals below the station's capacity and exponential stays.

    Once every unit is taken, the chances of each further car are those of the one before times a matrix R (Neuts's
    matrix-geometric solution). `pace` multiplies the rates of arriving and leaving, but not those of the units.
    """
    working, _ = working_units(service.units, service.uptime)
    births = pace * arrivals_per_min
    rates = pace * service.rates_per_min
    changes = _unit_changes(service, working)
    each = np.eye(len(working))

    def staying(cars: int) -> Floats:
        return np.asarray(changes - np.diag(births + rates[np.minimum(cars, working)]))

    top = int(working[-1])
    ratio = _ratio(births, staying(top), rates[working])
    beyond = np.linalg.inv(each - ratio)
    # By state of the units: all chances from one count of cars upward, over the chance of that count.
    ones = beyond.sum(axis=1)
    sums = np.column_stack([ones, beyond @ (top - working + ratio @ ones), ones])
    scale = 1.0
    for cars in range(top - 1, -1, -1):
        ratio = -births * np.linalg.inv(staying(cars + 1) + ratio * rates[np.minimum(cars + 2, working)])
        here = np.column_stack([np.ones(len(working)), np.maximum(cars - working, 0), cars >= working])
        sums = scale * here + ratio @ sums
        scale = scale / sums.max()
        sums = sums / sums.max()  # Hundreds of units would overflow otherwise.
    balance = staying(0) + ratio * rates[np.minimum(1, working)]
    balance[:, 0] = 1
    total, waiting_cars, blocked = np.linalg.solve(balance.T, each[0]) @ sums
    return SteadyLine(max(float(waiting_cars / total), 0.0), max(float(blocked / total), 0.0))


def _unit_changes(service: Service, working: Ints) -> Floats:
    """The rates at which the number of working units rises and falls, as a generator matrix."""
    if len(working) == 1:
        return np.zeros((1, 1))
    repairs = (service.units - working[:-1]) / service.repair_min
    failures = working[1:] * (1 - service.uptime) / (service.uptime * service.repair_min)
    changes = np.diag(repairs, 1) + np.diag(failures, -1)
    return np.asarray(changes - np.diag(changes.sum(axis=1)))


def _ratio(births: float, staying: Floats, deaths: Floats) -> Floats:
    """R, by Latouche and Ramaswami's logarithmic reduction."""
    each = np.eye(len(deaths))
    leave = np.linalg.inv(-staying)
    up = births * leave
    down = leave * deaths
    first_down = down
    path = up
    for _ in range(_MOST_DOUBLINGS):
        again = np.linalg.inv(each - up @ down - down @ up)
        up = again @ up @ up
        down = again @ down @ down
        first_down = first_down + path @ down
        path = path @ up
        if path.max() < 1e-14:
            break
    return np.asarray(-births * np.linalg.inv(staying + births * first_down))
