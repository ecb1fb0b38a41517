"""The `sessions` table, and the measures of waiting that follow from it."""

from array import array
from collections.abc import Mapping

import numpy as np

from roadwatt.models.arrays import Columns, Ints, Sink, coded_text
from roadwatt.models.charging.station import Station
from roadwatt.models.visits.arrivals import NOT_LOGGED
from roadwatt.models.visits.visits import Visits
from roadwatt.sim.events import INSTANT_MIN
from roadwatt.sim.recording.records import CHARGED, FIRST_VISIT, LOST, UNFINISHED
from roadwatt.sim.recording.service_tally import ServiceTally
from roadwatt.sim.recording.tally import Tally

_OUTCOMES = np.array(["charged", "gave_up", "unfinished", "lost"], dtype=object)


class SessionsTable:
    def __init__(
        self, stations: Mapping[str, Station], has_trips: bool, visits: Visits | None, max_wait_min: float, sink: Sink
    ) -> None:
        self.charging_min = 0.0
        self._has_trips = has_trips
        self._has_visits = visits is not None
        self._visit_log = visits.log if visits else None
        self._has_stays = bool(self._visit_log and (self._visit_log.stay_min > 0).any())
        self.log_rows = array("i")
        """For each visit so far, its row in the log, if there is one."""
        self._sink = sink
        self._names = np.array(list(stations), dtype=object)
        self._overhead_min = np.array([station.overhead_min for station in stations.values()])
        self._efficiency = np.array([station.efficiency for station in stations.values()])
        self._tally = Tally(len(stations), max_wait_min)
        self._service = ServiceTally(len(stations))
        self._unfinished, self._drawn_kwh = np.zeros((2, len(stations)))

    def write(self, log: Columns) -> None:
        station = log["station"]
        charged = log["outcome"] == CHARGED
        unfinished = log["outcome"] == UNFINISHED
        wait_min = log["start_min"] - log["arrive_min"]
        undisturbed_min = log["minutes"] + np.where(charged, self._overhead_min[station], 0.0)
        paused_min = log["end_min"] - log["start_min"] - undisturbed_min
        # The driver of a car that stays is elsewhere, and loses no time to its charge.
        parked = log["idle_min"] >= 0
        paused_min[parked] = undisturbed_min[parked] = 0
        self.charging_min += float(undisturbed_min.sum())
        wait_min[wait_min < INSTANT_MIN] = 0
        paused_min[paused_min < 100 * INSTANT_MIN] = 0
        held_up = (log["held_up"] > 0) & ((wait_min + paused_min > 0) | (log["short_kwh"] > 0))
        self._tally.add(station, wait_min, paused_min, log["kwh"], held_up, log["outcome"] == LOST)
        logged = self._from_log(log["trip"])
        self._service.add(log, logged["logged_stay_min"] if self._has_stays else None)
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
            "wanted_kwh": log["kwh"] + log["short_kwh"],
            "idle_min": np.fmax(log["idle_min"], 0),
            **logged,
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

    def _from_log(self, number: Ints) -> Columns:
        """The columns `log_number` and `logged_stay_min`."""
        if not (log := self._visit_log):
            return {}
        row = np.full(len(number), NOT_LOGGED)
        visits = number >= FIRST_VISIT
        row[visits] = np.frombuffer(self.log_rows, np.intc)[number[visits] - FIRST_VISIT]
        known = row != NOT_LOGGED
        texts = np.full(len(row), None)
        texts[known] = [str(own) or None for own in log.number[row[known]].tolist()]
        stay_min = np.full(len(row), np.nan)
        stay_min[known] = log.stay_min[row[known]]
        return {"log_number": texts, "logged_stay_min": stay_min}

    def measures(self, stations: slice) -> dict[str, float]:
        waits = self._tally.measures(stations)
        return {
            **waits,
            **self._service.measures(stations, waits["sessions"], waits["charged_kwh"], self._has_stays),
            "sessions_unfinished": float(self._unfinished[stations].sum()),
            "drawn_kwh": float(self._drawn_kwh[stations].sum()),
        }
