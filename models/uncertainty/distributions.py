"""The distributions of `uncertain`. Each turns a quantile, from 0 to 1, into a value of its key."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from roadwatt.models.labels import in_words, value_labels
from roadwatt.models.streams import Streams

Shape = Literal["uniform", "triangular", "normal", "lognormal"]
DEVIATIONS = 6.0
"""A normal or lognormal ends this far from its middle, so that all the values which it can give can be checked."""


@dataclass(frozen=True)
class Continuous:
    shape: Shape
    parameters: tuple[float, ...]
    """Low and high; low, likeliest and high; mean and standard deviation; or median and factor."""
    least: float = -math.inf
    most: float = math.inf
    """Values beyond these two are never drawn, and the others become likelier in proportion."""

    @property
    def ends(self) -> tuple[float, float]:
        low = self.parameters[0]
        high = self.parameters[-1]
        if self.shape in ("normal", "lognormal"):
            low = self._at_score(-DEVIATIONS)
            high = self._at_score(DEVIATIONS)
        return max(low, self.least), min(high, self.most)

    def at(self, quantile: float) -> float:
        low, high = self.ends
        below = self._share_below(low)
        share = below + quantile * (self._share_below(high) - below)
        return min(max(self._uncut_at(share), low), high)

    def label(self, value: float) -> float:
        return value

    def __str__(self) -> str:
        wording = {
            "uniform": "uniform from {:g} to {:g}",
            "triangular": "triangular from {0:g} to {2:g}, likeliest at {1:g}",
            "normal": "normal with a mean of {:g} and a standard deviation of {:g}",
            "lognormal": "lognormal with a median of {:g} and a factor of {:g}",
        }
        cuts = {"at least": self.least, "at most": self.most}
        limits = [f"{side} {value:g}" for side, value in cuts.items() if math.isfinite(value)]
        return ", ".join([wording[self.shape].format(*self.parameters), *limits])

    def _share_below(self, value: float) -> float:
        from scipy.special import ndtr

        if self.shape == "uniform":
            low, high = self.parameters
            return (value - low) / (high - low)
        if self.shape == "triangular":
            low, peak, high = self.parameters
            if value < peak:
                return (value - low) ** 2 / ((high - low) * (peak - low))
            return 1 - (high - value) ** 2 / ((high - low) * (high - peak)) if value < high else 1.0
        middle, spread = self.parameters
        return float(ndtr((value - middle) / spread if self.shape == "normal" else math.log(value / middle, spread)))

    def _uncut_at(self, share: float) -> float:
        """In closed form: importing scipy.stats would add half a second to every `check`."""
        from scipy.special import ndtri

        if self.shape == "uniform":
            low, high = self.parameters
            return low + share * (high - low)
        if self.shape == "triangular":
            low, peak, high = self.parameters
            if share * (high - low) < peak - low:
                return low + math.sqrt(share * (high - low) * (peak - low))
            return high - math.sqrt(max(1 - share, 0) * (high - low) * (high - peak))
        return self._at_score(float(ndtri(share)))

    def _at_score(self, deviations: float) -> float:
        middle, spread = self.parameters
        return middle + deviations * spread if self.shape == "normal" else float(middle * spread**deviations)


@dataclass(frozen=True)
class OneOf:
    values: tuple[Any, ...]
    weights: tuple[float, ...]
    """They sum to 1."""

    @property
    def ends(self) -> tuple[Any, Any]:
        return self.values[0], self.values[-1]

    @property
    def is_numeric(self) -> bool:
        return all(
            isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
            for value in self.values
        )

    def at(self, quantile: float) -> Any:
        return self.values[int(np.searchsorted(np.cumsum(self.weights)[:-1], quantile, "right"))]

    def label(self, value: Any) -> float | str:
        """A drawn value as a column holds it."""
        if self.is_numeric:
            return float(value)
        position = next(position for position, own in enumerate(self.values) if own is value)
        return value_labels(self.values)[position]

    def __str__(self) -> str:
        options = zip(self.values, self.weights, strict=True)
        return "one of " + "; ".join(f"{in_words(value)} ({weight:.0%})" for value, weight in options)


Distribution = Continuous | OneOf
Uncertain = Mapping[str, Distribution]
"""By dotted key."""


def draw_future(uncertain: Uncertain, seed: int, replication: int) -> dict[str, Any]:
    """A value for each key, from that key's own stream. So scenarios that share a key draw the same quantile of it."""
    streams = Streams(seed, replication)
    return {key: own.at(streams.generator("futures", key).random()) for key, own in uncertain.items()}


def column_kinds(*all_uncertain: Uncertain) -> dict[str, Literal["float", "text"]]:
    """The columns that `summary` gains, where it holds the futures of all these."""
    kinds: dict[str, Literal["float", "text"]] = {}
    for uncertain in all_uncertain:
        for key, own in uncertain.items():
            is_text = kinds.get(key) == "text" or (isinstance(own, OneOf) and not own.is_numeric)
            kinds[key] = "text" if is_text else "float"
    return kinds
