"""The time in line that broken units cost, found by serving the same cars again with no unit broken."""

from collections.abc import Sequence
from heapq import heapreplace

import numpy as np

from roadwatt.models.arrays import Columns, Floats
from roadwatt.models.charging.station import Station

_FIELDS = ("arrive_min", "trip", "end_min", "line_min")


class BrokenWaits:
    """In the replay each car holds a unit for as long as it did, and takes the first that comes free."""

    def __init__(self, stations: Sequence[Station]) -> None:
        self.minutes = np.zeros(len(stations))
        failing = [number for number, station in enumerate(stations) if station.uptime < 1]
        self._free_min = {number: [-np.inf] * stations[number].units for number in failing}
        self._ahead_of_turn = {number: np.zeros((0, len(_FIELDS))) for number in failing}

    def add(self, ended: Columns, present: Floats) -> None:
        """A session is replayed once all that arrived before it have ended. `present` begins with station, arrival."""
        for number, free_min in self._free_min.items():
            own = ended["station"] == number
            rows = np.vstack([self._ahead_of_turn[number], np.column_stack([ended[key][own] for key in _FIELDS])])
            rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
            ready = rows[:, 0] < present[present[:, 0] == number, 1].min(initial=np.inf)
            self._ahead_of_turn[number] = rows[~ready]
            lost_min = 0.0
            for arrive_min, trip, end_min, line_min in rows[ready].tolist():
                start_min = max(arrive_min, free_min[0])
                heapreplace(free_min, start_min + (end_min - arrive_min - line_min))
                if trip >= 0 and line_min > start_min - arrive_min + 1e-7:
                    lost_min += line_min - (start_min - arrive_min)
            self.minutes[number] += lost_min
