"""The search for the sizes that cost least as simulated: a wide spread, then ever smaller steps from the best."""

import math

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.studies.sizing.equipment import BATTERY_KW, BATTERY_KWH, SOLAR_KW, rounded

Factors = tuple[float, float, float]
"""On the starting sizes: the battery's kWh, its kW, and the panels."""

_MOST_ROUNDS = 14
_FIRST_STEP = 1.4
_FINEST_STEP = 1.06
_WIDE_BATTERIES = ((0.12, 0.12), (0.25, 0.25), (0.5, 0.25), (0.5, 0.5), (0.5, 1), (1, 0.5), (1, 1), (2, 1), (2, 2))
_WIDE_SOLAR = (0, 0.5, 1, 2)


class SizeSearch:
    """For one group of sites, whose sizes all grow or shrink together from `start`.

    Call `propose` and `record` in turn until nothing is proposed.
    """

    def __init__(self, start: Floats, most: Floats, foresight: Floats) -> None:
        self._start = start
        self._most = most
        self._costs: dict[Factors, float] = {}
        self._step = _FIRST_STEP
        self._rounds = 0
        self._centre = (1.0, 1.0, 1.0)
        self._has_battery = bool(start[:, BATTERY_KWH].any())
        self._has_solar = bool(start[:, SOLAR_KW].any())
        battery = float(foresight[:, BATTERY_KWH].any())
        solar = float(foresight[:, SOLAR_KW].any())
        self._foresight = (battery, battery, solar)
        self._proposed: list[Factors] = []

    @property
    def best(self) -> Floats:
        return self._purchase(self._cheapest(list(self._costs)))

    def propose(self) -> list[Floats]:
        """The first round begins with buying nothing, then the foresight size."""
        if not self._rounds:
            self._proposed = [(0.0, 0.0, 0.0), self._foresight]
            self._proposed += self._new(self._wide())
        else:
            self._proposed = []
            while not self._proposed and self._step > _FINEST_STEP and self._rounds < _MOST_ROUNDS:
                self._proposed = self._new(self._near())
                if not self._proposed:
                    self._step = math.sqrt(self._step)
        return [self._purchase(factors) for factors in self._proposed]

    def record(self, costs: Floats) -> None:
        """The yearly cost of each proposal, capital included."""
        self._costs |= dict(zip(self._proposed, costs.tolist(), strict=False))
        before = self._centre
        self._centre = self._best_with_all()
        if self._rounds and self._centre == before:
            self._step = math.sqrt(self._step)
        self._rounds += 1

    def _wide(self) -> list[Factors]:
        return [
            *((kwh, kw, self._foresight[SOLAR_KW]) for kwh, kw in _WIDE_BATTERIES),
            *((battery, battery, solar) for battery in (0, self._foresight[BATTERY_KWH]) for solar in _WIDE_SOLAR),
        ]

    def _near(self) -> list[Factors]:
        """Round the best of what has been tried. A part that it does without is tried at its own best size too."""
        kwh, kw, solar = self._centre
        best = self._cheapest(list(self._costs))
        steps = (1 / self._step, self._step)
        moves = [move for step in steps for move in ((step, 1), (1, step), (step, step))]
        return [
            *((kwh * up, kw * along, best[SOLAR_KW]) for up, along in moves),
            *((best[BATTERY_KWH], best[BATTERY_KW], solar * step) for step in (0, *steps)),
            (0, 0, best[SOLAR_KW]),
        ]

    def _best_with_all(self) -> Factors:
        batteries = [factors for factors in self._costs if factors[BATTERY_KWH]]
        panels = [factors for factors in self._costs if factors[SOLAR_KW]]
        kwh, kw, _ = self._cheapest(batteries) if batteries else self._centre
        return kwh, kw, (self._cheapest(panels) if panels else self._centre)[SOLAR_KW]

    def _cheapest(self, among: list[Factors]) -> Factors:
        """The smallest of those that cost the same."""
        return min(among, key=lambda factors: (float(f"{self._costs[factors]:.10g}"), factors))

    def _new(self, wanted: list[Factors]) -> list[Factors]:
        """Without those that come to a purchase which has been tried."""
        seen = {self._purchase(factors).tobytes() for factors in (*self._costs, *self._proposed)}
        new = []
        for kwh, kw, solar in wanted:
            battery = (float(kwh), float(kw)) if self._has_battery else (0.0, 0.0)
            factors = (*battery, float(solar) if self._has_solar else 0.0)
            if (key := self._purchase(factors).tobytes()) not in seen:
                seen.add(key)
                new.append(factors)
        return new

    def _purchase(self, factors: Factors) -> Floats:
        return np.minimum(rounded(self._start * factors), self._most)
