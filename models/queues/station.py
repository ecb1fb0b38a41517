"""Waits at a real station: units of several powers, shared power, overhead and failures."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.queues.failures import steady_line
from roadwatt.models.queues.mixtures import Distribution, ExponentialWaits, MixedWaits, rough_waits
from roadwatt.models.queues.quick import QuickWaits
from roadwatt.models.queues.random_arrivals import FULL_LOAD, RandomWaits, poisson_waits
from roadwatt.models.queues.service import Service, spaced_states

SETTLED_LOAD = 0.9
"""Above this mean load, a queue takes so long to settle that the length of a repair matters."""
_SHORT_RUN_REPAIRS = 2
_COARSE_STEP_MIN = 30
_UNNOTICED_MIN = 1e-6
_RARE = 3e-4
"""Numbers of working units that are rarer than this cannot move the 99th percentile, and get the quick formula."""


class PoissonQueue:
    """The waits of one pattern of Poisson arrivals at any station. Stations that differ only in size share the work."""

    def __init__(self, arrivals: Floats, step_min: float, periodic: bool) -> None:
        self._arrivals = arrivals
        self._step_min = step_min
        self._periodic = periodic
        self._cars = float(arrivals.sum())
        self._span_min = len(arrivals) * step_min
        self._steady = cache(self._solve)

    def waits(self, service: Service) -> RandomWaits:
        if not service.fails or not self._cars:
            return self._steady(reliable(service, service.units))
        stable = self._cars / self._span_min < FULL_LOAD * service.capacity_per_min
        if self._periodic:
            return self._long_run(service) if stable else RandomWaits(self._cars, None)
        # Both overstate a run of limited length: one as no unit is ever repaired, the other as no backlog is cut short.
        estimates = [self._long_run(service)] if stable else []
        if not stable or self._span_min <= _SHORT_RUN_REPAIRS * service.repair_min:
            estimates.append(without_repairs(service, self._cars, self._steady))
        return min(estimates, key=lambda waits: waits.mean_min)

    def _solve(self, service: Service, thinning: float = 1.0, coarse: bool = False) -> RandomWaits:
        rates, _ = service.serving()
        units = len(rates) - 1
        stay_min = float(units / rates[-1]) if service.shares_power else service.stay_min
        speeds = rates * stay_min if service.shares_power else None
        solve = partial(poisson_waits, self._arrivals * thinning, self._step_min, units, stay_min)
        if not coarse:
            return solve(service.stay_scv, self._periodic, speeds)
        # One chain in place of two or three, with its waits scaled as the quick formula's are by the variability.
        scv = 1.0 if service.shares_power or service.stay_scv > 0.5 else 0.0
        both = QuickWaits([Service(units, stay_min, service.stay_scv), Service(units, stay_min, scv)])
        wanted_min, solved_min = both.mean_min(*self._in_long_steps(np.full(2, thinning))) + 1e-300
        return MixedWaits(self._cars, [(1.0, solve(scv, self._periodic, speeds, coarse))], wanted_min / solved_min)

    def _in_long_steps(self, thinnings: Floats) -> tuple[Floats, float]:
        """Thinned arrivals on steps long enough for the quick formula."""
        merged = max(int(_COARSE_STEP_MIN / self._step_min), 1)
        steps = np.add.reduceat(self._arrivals, np.arange(0, len(self._arrivals), merged))
        return np.outer(thinnings, steps), merged * self._step_min

    def _long_run(self, service: Service) -> RandomWaits:
        """The mean over the number of working units, corrected for the length of repairs.

        Each number gets the waits that it would have for ever, under no more than `SETTLED_LOAD`. For a steady rate and
        exponential stays, the Markov chain says exactly what that sum lacks, and the same is added here.
        """
        rate_per_min = self._cars / self._span_min
        rates = service.rates_per_min
        chances = dict(spaced_states(service))
        crowded = chances.pop(0, 0.0)
        states = [(reliable(service, working), chance) for working, chance in chances.items()]
        thinnings = np.minimum([SETTLED_LOAD * rates[fewer.units] / rate_per_min for fewer, _ in states], 1.0)
        rough = QuickWaits([fewer for fewer, _ in states]).mean_min(*self._in_long_steps(thinnings))
        settled: list[tuple[float, Distribution]] = []
        crowded_min = steady_min = steady_share = 0.0
        for (fewer, chance), thinning, rough_min in zip(states, thinnings.tolist(), rough.tolist(), strict=True):
            share, mean_min = _steady_waits(rate_per_min * thinning, rates[: fewer.units + 1])
            steady_min += chance * mean_min
            if chance < _RARE or rough_min < _UNNOTICED_MIN:
                waits: Distribution = rough_waits(1.0, rough_min, fewer.stay_min)
            else:
                waits = self._steady(fewer, thinning, coarse=True)
            if thinning < 1:
                crowded = crowded + chance
                crowded_min = crowded_min + chance * waits.mean_min
            else:
                settled.append((chance, waits))
                steady_share += chance * share
        # Steadier stays act like smaller cars that come and go more often (the diffusion approximation).
        size = (1 + service.stay_scv) / 2
        exact = steady_line(rate_per_min, service, pace=1 / size)
        lacking_min = size * (exact.waiting_cars / rate_per_min - steady_min)
        # A backlog outlasts its cause, so it holds up more cars than those that come while units are short.
        held_up = max(crowded, exact.share_waiting - steady_share) if lacking_min > 0 else crowded
        if held_up > 0:
            settled.append((held_up, ExponentialWaits((crowded_min + max(lacking_min, 0)) / held_up)))
        stretch = 1 + lacking_min / (size * steady_min) if lacking_min < 0 and crowded > 1e-6 else 1.0
        return MixedWaits(self._cars, settled, max(stretch, 1e-3))


def waits_at(service: Service, arrivals: Floats, step_min: float, periodic: bool = True) -> RandomWaits:
    """The waits of Poisson arrivals, given as the cars expected in each step."""
    return PoissonQueue(arrivals, step_min, periodic).waits(service)


def slowed_min(service: Service, arrivals: Floats, step_min: float) -> float:
    """The mean time that a car loses on its unit to shared power, taking each step as steady."""
    return float(slowed_by_day_min(service, arrivals[None], step_min)[0]) if service.shares_power else 0.0


def slowed_by_day_min(service: Service, arrivals: Floats, step_min: float) -> Floats:
    """`slowed_min` for each row of `arrivals`, at a station that shares its power."""
    rates, unslowed_min = reliable(service, max(round(service.units * service.uptime), 1)).serving()
    # Cars beyond the capacity are served later, and keep the station full until then.
    surplus = np.cumsum(arrivals - rates[-1] * step_min, axis=1)
    queue = surplus - np.minimum(np.minimum.accumulate(surplus, axis=1), 0)
    served = np.column_stack([arrivals - np.diff(queue, prepend=0), queue[:, -1]])
    minutes = np.column_stack([np.full(queue.shape, step_min), queue[:, -1] / rates[-1] + 1e-9])
    rate_per_min = np.clip(served / minutes, 1e-12, (1 - 1e-9) * rates[-1])
    on_units = (_steady_chances(rate_per_min.ravel(), rates) @ np.arange(len(rates))).reshape(served.shape)
    on_unit_min = (served * on_units / rate_per_min).sum(axis=1) / np.maximum(served.sum(axis=1), 1e-300)
    return np.asarray(np.maximum(on_unit_min - unslowed_min, 0.0))


def reliable(service: Service, units: int) -> Service:
    """The station with this many units, none of which fails."""
    return replace(service, units=units, uptime=1.0, repair_min=0.0)


def without_repairs(service: Service, cars: float, waits_of: Callable[[Service], Distribution]) -> RandomWaits:
    """The mean over the number of working units, for a rush that is over before that number changes."""
    parts: list[tuple[float, Distribution]] = []
    for working, chance in spaced_states(service):
        if parts and parts[-1][1].mean_min < _UNNOTICED_MIN:
            break
        first_repair = ExponentialWaits(service.repair_min / service.units)
        parts.append((chance, waits_of(reliable(service, working)) if working else first_repair))
    return MixedWaits(cars, parts)


def _steady_waits(arrivals_per_min: float, rates_per_min: Floats) -> tuple[float, float]:
    """The chance of waiting and the mean wait in a birth-and-death queue: Erlang C, where power is not shared."""
    share = float(_steady_chances(np.array([arrivals_per_min]), rates_per_min)[0, -1])
    return share, share / float(rates_per_min[-1] - arrivals_per_min)


def _steady_chances(arrivals_per_min: Floats, rates_per_min: Floats) -> Floats:
    """For each arrival rate, the chances that 0, 1 ... all units are taken."""
    log_products = np.append(0.0, np.cumsum(np.log(rates_per_min[1:])))
    weights = np.outer(np.log(arrivals_per_min), np.arange(len(rates_per_min))) - log_products
    weights = np.exp(weights - weights.max(axis=1, keepdims=True))
    weights[:, -1] /= 1 - arrivals_per_min / rates_per_min[-1]
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
