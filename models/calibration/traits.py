"""What is known of each station without measuring it: its own traits, and its surroundings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.charging.appeal import USUAL_KW, USUAL_UNITS
from roadwatt.models.roads.geometry import on_sphere_km
from roadwatt.models.scenario import Scenario

_PEOPLE_KM = (3.0, 10.0, 30.0)
_RIVALS_KM = (1.0, 10.0)
_LEAST_FOLD = 0.25


@dataclass(frozen=True, eq=False)
class Traits:
    """Arrays run over the scenario's stations."""

    scenario: Scenario
    long_trips: Floats
    """The stops a day that long trips would make if no station had any appeal."""

    @cached_property
    def units(self) -> Floats:
        return np.array([station.units for station in self.scenario.stations.values()], dtype=np.float64)

    @property
    def size(self) -> Floats:
        """Columns for the logarithms of the units and of their power."""
        kw = np.array([station.mean_kw for station in self.scenario.stations.values()])
        return np.log(np.column_stack([self.units / USUAL_UNITS, kw / USUAL_KW]))

    def labels(self, trait: str) -> tuple[list[str], Floats]:
        """The kinds or the operators, and a column of 0 and 1 for each."""
        own = np.array([getattr(station, trait) or "" for station in self.scenario.stations.values()])
        names = [name for name in np.unique(own).tolist() if name]
        return names, (own[:, None] == np.array(names, dtype=str)).astype(np.float64)

    @cached_property
    def people(self) -> Floats:
        """A column for each of some distances: the logarithm of how many live about that near."""
        roads = self.scenario.roads
        weights = () if not roads or roads.weights is None else zip(roads.nodes, roads.weights.tolist(), strict=True)
        towns = {name: size for name, size in ((roads and roads.population) or dict(weights)).items() if size > 0}
        km = self._km_to(list(towns))
        near = np.column_stack([np.exp(-km / reach_km) @ list(towns.values()) for reach_km in _PEOPLE_KM])
        return np.asarray(np.log(near + 0.01 * near.mean(axis=0) + 1e-9))

    @property
    def surroundings(self) -> Floats:
        """Columns for the people nearby, the rival units nearby, and the way off the road."""
        rivals = [np.log1p(np.exp(-self.apart_km / km) @ self.units - self.units) for km in _RIVALS_KM]
        spurs = self.scenario.roads.spurs if self.scenario.roads else {}
        access_km = np.array([spurs[name].access_km if name in spurs else 0.0 for name in self.scenario.stations])
        return np.column_stack([self.people, *rivals, np.log(0.1 + access_km)])

    @cached_property
    def apart_km(self) -> Floats:
        km = self._km_to(list(self.scenario.stations))
        np.fill_diagonal(km, 0)
        return np.minimum(km, km.T)

    @cached_property
    def positions(self) -> Floats | None:
        """Longitudes and latitudes, if all are known."""
        return self._positions_of(list(self.scenario.stations))

    def chessboard(self, measured: Bools) -> Bools:
        """Squares of whole degrees, halved until each colour has its share. Else a half by lot."""
        for squares in (1, 2, 4, 8, 16) if self.positions is not None else ():
            black = np.floor(self.positions * squares).sum(axis=1) % 2 == 0  # type: ignore[operator]
            if _LEAST_FOLD <= black[measured].mean() <= 1 - _LEAST_FOLD:
                return np.asarray(black)
        black = np.arange(len(measured)) % 2 == 0
        black[measured] = np.random.default_rng(0).permutation(int(measured.sum())) % 2 == 0
        return np.asarray(black)

    def _positions_of(self, names: Sequence[str]) -> Floats | None:
        roads = self.scenario.roads
        if not (roads and roads.geographic and roads.positions is not None):
            return None
        positions = roads.positions[[roads.index[name] for name in names]]
        return positions if np.isfinite(positions).all() else None

    def _km_to(self, names: Sequence[str]) -> Floats:
        """From each station: in a straight line if positions are known, else by road, else inf."""
        from scipy.spatial.distance import cdist

        traffic = self.scenario.traffic
        if self.positions is not None and (positions := self._positions_of(names)) is not None:
            return np.asarray(cdist(on_sphere_km(self.positions), on_sphere_km(positions)))
        if traffic and traffic.index.keys() >= set(names):
            rows, columns = ([traffic.index[name] for name in own] for own in (self.scenario.stations, names))
            return traffic.distances.km[np.ix_(rows, columns)]
        return np.full((len(self.units), len(names)), np.inf)
