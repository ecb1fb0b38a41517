"""The time in line that broken units cost, found by serving the same cars again with no unit broken."""

from collections.abc import Sequence
from heapq import heapreplace

import numpy as np

from roadwatt.models.arrays import Columns, Floats
from roadwatt.models.charging.station import Station
from roadwatt.sim.recording.records import LOST

_FIELDS = ("station", "arrive_min", "trip", "end_min", "line_min")


class BrokenWaits:
    """In the replay each car holds a unit for as long as it did, and takes the first that comes free."""

    def __init__(self, stations: Sequence[Station]) -> None:
        self.minutes = np.zeros(len(stations))
        self._failing = np.array([station.uptime < 1 for station in stations], dtype=bool)
        self._free_min = [[-np.inf] * station.units if station.uptime < 1 else [] for station in stations]
        self._ahead_of_turn = np.zeros((0, len(_FIELDS)))

    def add(self, ended: Columns, present: Floats) -> None:
        """A session is replayed once all that arrived before it have ended. `present` begins with station, arrival."""
        if not self._failing.any():
            return
        never_plugged = (ended["outcome"] == LOST) & np.isnan(ended["unit_kw"])
        own = self._failing[ended["station"]] & ~never_plugged
        rows = np.vstack([self._ahead_of_turn, np.column_stack([ended[key][own] for key in _FIELDS])])
        rows = rows[np.lexsort((rows[:, 2], rows[:, 1]))]
        first_present_min = np.full(len(self.minutes), np.inf)
        np.minimum.at(first_present_min, present[:, 0].astype(np.int64), present[:, 1])
        ready = rows[:, 1] < first_present_min[rows[:, 0].astype(np.int64)]
        self._ahead_of_turn = rows[~ready]
        for station, arrive_min, trip, end_min, line_min in rows[ready].tolist():
            free_min = self._free_min[int(station)]
            start_min = max(arrive_min, free_min[0])
            heapreplace(free_min, start_min + (end_min - arrive_min - line_min))
            if trip >= 0 and line_min > start_min - arrive_min + 1e-7:
                self.minutes[int(station)] += line_min - (start_min - arrive_min)
