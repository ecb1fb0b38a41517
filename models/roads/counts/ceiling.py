"""Long trips are only a part of what was counted, so no stretch may carry more of them than its count."""

from functools import lru_cache
from typing import Any

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.roads.counts.fit import Pairs
from roadwatt.models.roads.counts.stretches import Stretches, trips_on
from roadwatt.models.roads.network import Roads

_PAIRS_AT_ONCE = 200_000


def under_counts(roads: Roads, pairs: Pairs, stretches: Stretches, trips: Floats) -> tuple[Floats, Floats]:
    """Each pair's trips, cut by as much as the most overfilled stretch on its way; and each stretch's vehicles."""

    @lru_cache(maxsize=1)
    def passes(first: int) -> Any:
        part = slice(first, first + _PAIRS_AT_ONCE)
        if len(pairs.sample) == len(trips):
            return stretches.passes[:, part]
        return trips_on(roads, pairs.origin[part], pairs.destination[part], stretches.link)

    firsts = range(0, len(trips), _PAIRS_AT_ONCE)
    before = sum(passes(first) @ trips[first : first + _PAIRS_AT_ONCE] for first in firsts)
    overfilled = (1 + 1e-9) * before / stretches.low_count
    cut = trips.copy()
    after = np.zeros(len(overfilled))
    for first in firsts:
        part = slice(first, first + _PAIRS_AT_ONCE)
        worst = (passes(first) > 0).multiply(overfilled[:, None]).max(axis=0).toarray().ravel()
        cut[part] /= np.maximum(worst, 1)
        after += passes(first) @ cut[part]
    return cut, after
