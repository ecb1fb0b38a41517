"""Sobol' indices by Saltelli's design: which runs to make, and the indices that their results give.

A base point has two independent futures, A and B. It is run as A, as B, and once for each key as A with that key's
value from B. The chance within a run counts as one more key.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.streams import Streams

CHANCE = "chance"
BLOCK = 16
"""Base points that come from one scrambled Sobol' net. A net spreads them more evenly than chance would. The blocks
are independent of each other, which the bootstrap needs and one long Sobol' sequence would not give."""
_RESAMPLES = 1000


@dataclass(frozen=True)
class Indices:
    """Each has a row for each key, with the estimate and the two ends of its 95% interval."""

    first_order: Floats
    total: Floats


def variants(keys: Sequence[str]) -> list[str]:
    """The names of a base point's runs."""
    return ["A", "B", *(f"A with B's {key}" for key in (*keys, CHANCE))]


def block_quantiles(seed: int, block: int, keys: int) -> Floats:
    """By base point of the block, by key, and for A and B."""
    from scipy.stats import qmc

    net = qmc.Sobol(2 * keys, seed=Streams(seed, block).generator("futures"))
    return np.asarray(net.random(BLOCK).reshape(BLOCK, keys, 2))


def indices(results: Floats, points: Ints) -> Indices:
    """`results` has a row for each of the base `points`, and a column for each of `variants`.

    With V the variance over A and B, and D the change from A when a key takes B's value, the first-order index is
    mean((B - mean) D) / V, and the total index is mean(D²) / 2V.
    """
    from scipy.special import stdtrit

    results = (results - results[:, :2].mean()) / results[:, :2].std()
    a = results[:, :1]
    b = results[:, 1:2]
    change = results[:, 2:] - a
    terms = np.stack(np.broadcast_arrays(1.0, (a + b) / 2, (a**2 + b**2) / 2, change, b * change, change**2), axis=1)
    sums = np.add.reduceat(terms, np.flatnonzero(np.diff(points // BLOCK, prepend=-1)))
    blocks = len(sums)
    found = _from_sums(sums.sum(axis=0))
    half = np.full_like(found, np.nan)
    if blocks > 1:
        generator = np.random.default_rng(0)
        resampled = [_from_sums(sums[generator.integers(blocks, size=blocks)].sum(axis=0)) for _ in range(_RESAMPLES)]
        # With few blocks the bootstrap's own percentiles are too narrow. Student's t on its spread is not.
        half = stdtrit(blocks - 1, 0.975) * np.nanstd(resampled, axis=0) * np.sqrt(blocks / (blocks - 1))
    first_order, total = np.stack([found, found - half, found + half], axis=-1)
    return Indices(first_order, total)


def _from_sums(sums: Floats) -> Floats:
    """The first-order indices, and below them the total ones. NaN where A and B do not vary."""
    _, mean, square, change, b_change, change_square = sums / sums[0]
    variance = square - mean**2
    return np.asarray(
        np.stack([b_change - mean * change, change_square / 2]) / np.where(variance > 1e-12, variance, np.nan)
    )
