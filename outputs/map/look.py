"""The symbols and colours that the printed map and the zoomable one share."""

from collections.abc import Sequence

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.outputs.map.stations import MappedStation

SEA = "#dce8f2"
LAND = "#f7f7f4"
BORDER = "#b9b3a6"
ROAD = "#aab3c0"
RULED_ROAD = "#47648c"
GAP = "#f0a51e"
CLOSED_GAP = "#6fcf9f"
UNSERVED = "#7b4fb5"
BUILT = "#00875a"
UNUSED = "#ffffff"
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
    shrunk = max(min(1, 20 / max(len(units), 1)) ** 0.6, 0.15)
    largest *= shrunk
    sizes = np.maximum(units / units.max(initial=1), max(0.04, 0.018 / shrunk)) * largest
    return np.asarray(np.where(is_ringed(stations), np.maximum(sizes, 0.3 * largest), sizes))


def is_ringed(stations: Sequence[MappedStation]) -> Bools:
    """New stations get a ring where they are few among those that stand."""
    new = np.array([station.status == "new" for station in stations], dtype=bool)
    return np.asarray(new & (2 * new.sum() <= len(new)))


def is_used(stations: Sequence[MappedStation]) -> Bools:
    """A wait that hardly anybody meets must not set the scale of colours."""
    return np.array([(station.sessions_per_day or 0) >= 1 for station in stations], dtype=bool)


def longest_wait_min(stations: Sequence[MappedStation]) -> float:
    """The end of that scale: the mean wait at the stations of 99 in 100 stops is no longer."""
    used = [station for station, own in zip(stations, is_used(stations), strict=True) if own]
    waits, weights = ([getattr(own, name) or 0 for own in used] for name in ("wait_mean_min", "sessions_per_day"))
    return float(np.quantile(waits, 0.99, weights=weights, method="inverted_cdf")) if used else 0.0


def widths(stations: Sequence[MappedStation], largest: float) -> Floats:
    """Of the symbols with those `areas`: a circle's diameter, or a square's side."""
    is_round = np.array([SHAPES[station.status] == "circle" for station in stations], dtype=bool)
    return np.asarray(np.sqrt(areas(stations, largest**2) * np.where(is_round, 1, np.pi / 4)))


def statuses(stations: Sequence[MappedStation]) -> list[str]:
    """Those whose shape needs a key: none if all stations are alike."""
    found = [status for status in SHAPES if any(station.status == status for station in stations)]
    found = [status for status in found if status != "new" or not is_ringed(stations).any()]
    return found if found not in (["given"], ["new"]) else []
