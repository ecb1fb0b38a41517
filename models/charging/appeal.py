"""How much drivers favour a station, beyond the time and the money that it costs them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.charging.station import Station

USUAL_UNITS = 4
USUAL_KW = 150.0


@dataclass(frozen=True, eq=False)
class AppealRule:
    """A factor on every station's own appeal. It is 1 for the usual size, of a kind and operator that are not named."""

    units: float = 0.0
    kw: float = 0.0
    """These two are exponents, of the number of units and of their mean power."""
    kinds: Mapping[str, float] = field(default_factory=dict)
    operators: Mapping[str, float] = field(default_factory=dict)

    def factor(self, station: Station) -> float:
        if not station.units:
            return 1.0
        size = (station.units / USUAL_UNITS) ** self.units * (station.mean_kw / USUAL_KW) ** self.kw
        return float(size * self.kinds.get(station.kind or "", 1) * self.operators.get(station.operator or "", 1))


def appeal_min(stations: Iterable[Station], scale_min: float) -> Floats:
    """The minutes that weigh as much in drivers' choice as each station's appeal: negative if it is above 1."""
    return np.asarray(-scale_min * np.log([station.appeal for station in stations]))
