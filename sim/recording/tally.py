"""Running totals and percentiles of the waits at each station, in bounded memory."""

from collections.abc import Sequence

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints

_EXACT = 40_000
_THINNED = 10_000
_TOTALS = (
    "sessions",
    "wait_total_min",
    "paused_total_min",
    "charged_kwh",
    "over_limit",
    "held_up",
    "lost",
    "lost_wait",
)


class WaitSample:
    """Waits above 0. Past `_EXACT` of them, `_THINNED` evenly spaced quantiles stand in for those seen so far."""

    def __init__(self) -> None:
        self.minutes = np.zeros(0)
        self.weights = np.zeros(0)
        self.longest_min = 0.0

    def add(self, minutes: Floats) -> None:
        self.longest_min = float(minutes.max(initial=self.longest_min))
        self.minutes = np.concatenate([self.minutes, minutes])
        self.weights = np.concatenate([self.weights, np.ones(len(minutes))])
        if len(self.minutes) > _EXACT:
            count = float(self.weights.sum())
            self.minutes = percentiles([self], count, (np.arange(_THINNED) + 0.5) / _THINNED)
            self.weights = np.full(_THINNED, count / _THINNED)


def percentiles(samples: Sequence[WaitSample], count: float, shares: Floats) -> Floats:
    """Of `count` waits, the rest of which are 0; interpolated as `numpy.quantile` does."""
    minutes = np.concatenate([np.zeros(0), *(sample.minutes for sample in samples)])
    weights = np.concatenate([np.zeros(0), *(sample.weights for sample in samples)])
    order = np.argsort(minutes)
    zeros = round(count - weights.sum())
    ranks = zeros + np.cumsum(weights[order]) - (weights[order] + 1) / 2
    return np.asarray(np.interp(shares * (count - 1), np.append(zeros - 1, ranks), np.append(0.0, minutes[order])))


class Tally:
    def __init__(self, stations: int, limit_min: float) -> None:
        self._limit_min = limit_min
        self._totals = np.zeros((len(_TOTALS), stations))
        self._samples = [WaitSample() for _ in range(stations)]

    def add(
        self, station: Ints, wait_min: Floats, paused_min: Floats, kwh: Floats, held_up: Bools, lost: Bools
    ) -> None:
        waited = (wait_min > 0) & ~lost
        over_limit = (wait_min > self._limit_min + 1e-9) & waited
        for totals, weights in zip(self._totals, (None, wait_min, paused_min, kwh, over_limit, held_up), strict=False):
            totals += np.bincount(station, weights, len(totals))
        for totals, weights in zip(self._totals[-2:], (None, wait_min[lost]), strict=True):
            totals += np.bincount(station[lost], weights, len(totals))
        station = station[waited]
        wait_min = wait_min[waited]
        for number in np.flatnonzero(np.bincount(station)):
            self._samples[number].add(wait_min[station == number])

    def measures(self, stations: slice) -> dict[str, float]:
        """Over the sessions at those stations. Without any, the waits are 0.

        Drivers who were lost count in the totals. They never started, so the other figures of waiting leave them out.
        """
        totals = dict(zip(_TOTALS, self._totals[:, stations].sum(axis=1).tolist(), strict=True))
        samples = self._samples[stations]
        count = max(totals["sessions"] - totals.pop("lost"), 1)
        p95, p99 = percentiles(samples, count, np.array([0.95, 0.99])).tolist()
        return {
            "wait_mean_min": max(totals["wait_total_min"] - totals.pop("lost_wait"), 0.0) / count,
            "wait_p95_min": p95,
            "wait_p99_min": p99,
            "wait_max_min": max((sample.longest_min for sample in samples), default=0.0),
            "wait_over_limit_share": totals.pop("over_limit") / count,
            "held_up_share": totals.pop("held_up") / max(totals["sessions"], 1),
            **totals,
        }
