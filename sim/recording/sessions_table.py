"""The `sessions` table, and the measures of waiting that follow from it."""

from collections.abc import Mapping

import numpy as np

from roadwatt.models.arrays import Columns, Ints, Sink, coded_text
from roadwatt.models.charging.station import Station
from roadwatt.sim.events import INSTANT_MIN
from roadwatt.sim.recording.records import CHARGED, FIRST_VISIT, UNFINISHED
from roadwatt.sim.recording.tally import Tally

_OUTCOMES = np.array(["charged", "gave_up", "unfinished"], dtype=object)


class SessionsTable:
    def __init__(
        self, stations: Mapping[str, Station], has_trips: bool, has_visits: bool, max_wait_min: float, sink: Sink
    ) -> None:
        self.charging_min = 0.0
        self._has_trips = has_trips
        self._has_visits = has_visits
        self._sink = sink
        self._names = np.array(list(stations), dtype=object)
        self._overhead_min = np.array([station.overhead_min for station in stations.values()])
        self._efficiency = np.array([station.efficiency for station in stations.values()])
        self._tally = Tally(len(stations), max_wait_min)
        self._unfinished, self._drawn_kwh = np.zeros((2, len(stations)))

    def write(self, log: Columns) -> None:
        station = log["station"]
        charged = log["outcome"] == CHARGED
        unfinished = log["outcome"] == UNFINISHED
        wait_min = log["start_min"] - log["arrive_min"]
        undisturbed_min = log["minutes"] + np.where(charged, self._overhead_min[station], 0.0)
        paused_min = log["end_min"] - log["start_min"] - undisturbed_min
        self.charging_min += float(undisturbed_min.sum())
        wait_min[wait_min < INSTANT_MIN] = 0
        paused_min[paused_min < 100 * INSTANT_MIN] = 0
        held_up = (log["held_up"] > 0) & (wait_min + paused_min > 0)
        self._tally.add(station, wait_min, paused_min, log["kwh"], held_up)
        self._unfinished += np.bincount(station[unfinished], minlength=len(self._names))
        self._drawn_kwh += np.bincount(station, log["kwh"], len(self._names)) / self._efficiency
        columns = {
            **self._numbers(log["trip"]),
            "station": coded_text(self._names, station),
            "arrive_min": log["arrive_min"],
            "start_min": np.where(charged | (log["kwh"] > 0), log["start_min"], np.nan),
            "end_min": np.where(unfinished, np.nan, log["end_min"]),
            "wait_min": wait_min,
            "paused_min": paused_min,
            "energy_kwh": log["kwh"],
            "unit_kw": log["unit_kw"],
            "soc_arrival": log["soc"],
            "held_up": held_up,
            "outcome": coded_text(_OUTCOMES, log["outcome"]),
        }
        self._sink.write("sessions", columns)

    def _numbers(self, number: Ints) -> Columns:
        """The columns `trip` and `visit`."""
        if not self._has_visits:
            return {"trip": number}
        visit = np.where(number >= FIRST_VISIT, number - FIRST_VISIT, np.nan)
        return {"trip": np.where(np.isnan(visit), number, np.nan) if self._has_trips else visit, "visit": visit}

    def measures(self, stations: slice) -> dict[str, float]:
        return self._tally.measures(stations) | {
            "sessions_unfinished": float(self._unfinished[stations].sum()),
            "drawn_kwh": float(self._drawn_kwh[stations].sum()),
        }
