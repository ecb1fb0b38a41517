"""The symbols and colours that the printed map and the zoomable one share."""

from collections.abc import Sequence

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.outputs.map.stations import MappedStation

ROAD = "#b4bcc7"
FAST_ROAD = "#7f93ad"
GAP = "#de8f05"
UNSERVED = "#7b4fb5"
FAST_LABEL = "Faster road"
GAP_LABEL = "Gap in the rule on spacing"
UNSERVED_LABEL = "Unserved trips"
SHAPES = {"given": "circle", "new": "circle", "enlarged": "diamond", "existing": "square"}
STATUS_LABELS = {
    "given": "Station",
    "new": "New station",
    "enlarged": "Enlarged station",
    "existing": "Existing station",
}


def areas(stations: Sequence[MappedStation], largest: float) -> Floats:
    """In proportion to the units, with a floor that keeps small stations visible. Many stations are drawn smaller."""
    units = np.array([station.units for station in stations], dtype=np.float64)
    largest *= min(1, 20 / max(len(units), 1)) ** 0.6
    return np.asarray(np.maximum(units / units.max(initial=1), 0.04) * largest)


def widths(stations: Sequence[MappedStation], largest: float) -> Floats:
    """Of the symbols with those `areas`: a circle's diameter, or a square's side."""
    is_round = np.array([SHAPES[station.status] == "circle" for station in stations], dtype=bool)
    return np.asarray(np.sqrt(areas(stations, largest**2) * np.where(is_round, 1, np.pi / 4)))


def statuses(stations: Sequence[MappedStation]) -> list[str]:
    """Those that need a key: none if all stations are alike."""
    found = [status for status in SHAPES if any(station.status == status for station in stations)]
    return found if found not in (["given"], ["new"]) else []
