"""Flows that are as near as can be both to the given ones and to the counts.

A pair's flow is its given flow times exp(level + slope x log km + a term for each end + a term of its own). The terms
minimise a robust loss on log(fitted / counted), plus their own squares. This is akin to an entropy fit.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints, weighted_sample
from roadwatt.models.roads.counts.stretches import Stretches

MOST_PAIRS = 40_000
"""Of more, a weighted sample is fitted, and the others follow through the terms that they share with it."""
_SPREADS = {"level": 10.0, "slope": 0.5, "end": 0.7, "pair": 0.5}
"""How far each kind of term is expected to stray from 0."""
_COUNT_ERROR = 0.1
"""Beyond this relative error the loss grows only linearly, so that a stray count does little harm."""
_REMOTE_KM = (0.0, 20.0)
_SHORTFALL = (0.1, 0.7)
_EXCESS = (1.0, 4.0)
"""The weights of falling short of a count and of exceeding it, in a town and far from one. Local traffic can make up a
shortfall, above all in a town, whereas a count between towns bounds what goes through."""
_FOLDS = 5
_MOST_WORK = 1e9
"""Steps of the search times the entries of its matrices: a few seconds. Only a very large fit ends for this reason."""


@dataclass(frozen=True, eq=False)
class CountFit:
    """For each stretch, in vehicles a day both ways."""

    counted: Floats
    fitted: Floats
    held_out: Floats
    """As predicted by a fit without it and a fifth of the others. NaN if there are too few stretches."""
    counts: Ints
    ends: tuple[tuple[str, str], ...]
    """The nodes of one of its links."""
    trips_per_day: float
    """Of all vehicles."""
    ev_share: float

    @property
    def error(self) -> float:
        """The median of |fitted / counted - 1|."""
        return float(np.median(np.abs(self.fitted / self.counted - 1)))

    @property
    def held_out_error(self) -> float:
        return float(np.median(np.abs(self.held_out / self.counted - 1)))


@dataclass(frozen=True, eq=False)
class Pairs:
    """The trips to be fitted. `sample` are those that the fit looks at, each standing for `weight` pairs."""

    origin: Ints
    destination: Ints
    flow: Floats
    km: Floats
    sample: Ints
    weight: Floats


def sampled_pairs(origin: Ints, destination: Ints, flow: Floats, km: Floats) -> Pairs:
    """A pair's chance goes by its vehicle-km, so the large ones are certain."""
    km = np.where(np.isfinite(km), np.maximum(km, 0.1), 0.1)
    return Pairs(origin, destination, flow, km, *weighted_sample(flow * km, MOST_PAIRS))


def fit_flows(pairs: Pairs, stretches: Stretches, as_ceilings: bool = False) -> tuple[Floats, Floats, Floats]:
    """Each pair's trips a day; and each stretch's vehicles a day, as fitted and as predicted when it is held out."""
    from threadpoolctl import threadpool_limits

    model = (_CeilingModel if as_ceilings else _Model)(pairs, stretches)
    count = len(stretches.low_count)
    with threadpool_limits(1):  # Sums then come out alike on any number of cores.
        terms = model.fit(np.ones(count, dtype=bool), 1e-13, _MOST_WORK)
        held_out = np.full(count, np.nan)
        if count >= _FOLDS:
            fold = np.random.default_rng(0).permutation(count) % _FOLDS
            for number in range(_FOLDS):
                volumes = model.volumes(model.fit(fold != number, 1e-7, _MOST_WORK / _FOLDS))
                held_out[fold == number] = volumes[fold == number]
    return model.all_flows(terms), model.volumes(terms), held_out


class _Model:
    """Its terms are in units of their spreads. Both directions of a pair share all of theirs."""

    def __init__(self, pairs: Pairs, stretches: Stretches) -> None:
        self._pairs = pairs
        self._passes = stretches.passes
        self._counted = stretches.low_count
        self._trust = np.sqrt(np.minimum(stretches.counts, 16)) / 2
        self._shortfall = np.interp(stretches.remote_km, _REMOTE_KM, _SHORTFALL)
        self._excess = np.interp(stretches.remote_km, _REMOTE_KM, _EXCESS)
        self._effects = _effects(pairs)
        self._sampled = self._effects[pairs.sample]
        given = pairs.flow[pairs.sample] * pairs.weight
        self._scale = float(np.median(self._counted / (self._passes @ given)))
        self._given = given * self._scale

    def volumes(self, terms: Floats) -> Floats:
        return np.asarray(self._passes @ (self._given * _factors(self._sampled @ terms)))

    def all_flows(self, terms: Floats) -> Floats:
        return self._pairs.flow * self._scale * _factors(self._effects @ terms)

    def fit(self, used: Bools, tolerance: float, work: float) -> Floats:
        from scipy.optimize import minimize

        start = np.zeros(self._effects.shape[1])
        steps = int(np.clip(work / (self._passes.nnz + self._sampled.nnz), 100, 10_000))
        options = {"maxiter": steps, "ftol": tolerance, "maxcor": 20}
        return np.asarray(minimize(self._loss, start, (used,), "L-BFGS-B", jac=True, options=options).x)

    def _loss(self, terms: Floats, used: Bools) -> tuple[float, Floats]:
        flows = self._given * _factors(self._sampled @ terms)
        volumes = self._passes @ flows
        error, weight = self._errors(volumes, used)
        size = np.hypot(1, error)
        by_volume = weight * error / size / (_COUNT_ERROR * volumes)
        gradient = self._sampled.T @ (flows * (self._passes.T @ by_volume)) + terms
        return float(weight @ (size - 1) + terms @ terms / 2), gradient

    def _errors(self, volumes: Floats, used: Bools) -> tuple[Floats, Floats]:
        """Each stretch's error and its weight."""
        error = np.log(volumes / self._counted) / _COUNT_ERROR
        return error, np.where(used, self._trust * np.where(error > 0, self._excess, self._shortfall), 0)


class _CeilingModel(_Model):
    """An excess weighs more, since it will be cut off. So steep a loss needs Gauss-Newton steps."""

    def __init__(self, pairs: Pairs, stretches: Stretches) -> None:
        super().__init__(pairs, stretches)
        self._excess *= 3

    def fit(self, used: Bools, tolerance: float, work: float) -> Floats:
        terms = np.zeros(self._effects.shape[1])
        loss = self._loss(terms, used)[0]
        for _ in range(int(np.clip(work / (len(used) * self._passes.nnz / 4), 10, 100))):
            flows = self._given * _factors(self._sampled @ terms)
            volumes = self._passes @ flows
            error, weight = self._errors(volumes, used)
            slopes = (self._passes.multiply(flows).tocsr() @ self._sampled).multiply(1 / volumes[:, None]).tocsr()[used]
            variance = _COUNT_ERROR**2 * np.hypot(1, error[used]) / weight[used]
            slopes = slopes.toarray() if np.prod(slopes.shape) < 2e7 else slopes
            pull = np.linalg.solve(slopes @ slopes.T + np.diag(variance), slopes @ terms - _COUNT_ERROR * error[used])
            step = slopes.T @ pull - terms
            lower, part = min((self._loss(terms + part * step, used)[0], part) for part in (2, 1, 0.5, 0.2, 0.05, 0))
            terms = terms + part * step
            if loss - lower < 1e-4 * loss:
                break
            loss = lower
        return terms


def _factors(logarithms: Floats) -> Floats:
    return np.exp(np.clip(logarithms, -50, 50))


def _effects(pairs: Pairs) -> Any:
    """A sparse matrix of what each term adds to the logarithm of each pair's flow."""
    from scipy.sparse import csr_matrix, hstack

    count = len(pairs.flow)
    rows = np.arange(count)
    log_km = np.log(pairs.km)
    log_km -= np.average(log_km, weights=pairs.flow * pairs.km)
    _, ends = np.unique(np.concatenate([pairs.origin, pairs.destination]), return_inverse=True)
    certain = pairs.sample[pairs.weight == 1]
    low, high = np.sort([pairs.origin[certain], pairs.destination[certain]], axis=0)
    kinds, own = np.unique(low * (int(high.max(initial=0)) + 1) + high, return_inverse=True)
    return hstack(
        [
            csr_matrix(np.column_stack([np.full(count, _SPREADS["level"]), _SPREADS["slope"] * log_km])),
            csr_matrix((np.full(2 * count, _SPREADS["end"]), (np.tile(rows, 2), ends))),
            csr_matrix((np.full(len(own), _SPREADS["pair"]), (certain, own)), shape=(count, len(kinds))),
        ],
        format="csr",
    )
