"""Gathers the cars' records and the meters' readings, and hands them in batches to those who make tables of them."""

from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from roadwatt.models.arrays import Floats, Sink
from roadwatt.models.charging.station import Station
from roadwatt.models.clock import Clock
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.models.visits.visits import Visits
from roadwatt.sim.recording.broken_waits import BrokenWaits
from roadwatt.sim.recording.records import SESSION, TRIP, Records, without_warm_up
from roadwatt.sim.recording.sessions_table import SessionsTable
from roadwatt.sim.recording.stations_table import StationsTable
from roadwatt.sim.recording.trips_table import TripsTable
from roadwatt.sim.stations.meter import MeterReading
from roadwatt.sim.stations.station import LiveStation

_ROWS_AT_ONCE = 32_768


class Logbook:
    def __init__(
        self,
        stations: Mapping[str, Station],
        traffic: Traffic | None,
        visits: Visits | None,
        clock: Clock,
        max_wait_min: float,
        sink: Sink,
    ) -> None:
        self.sessions = Records(SESSION)
        self.trips = Records(TRIP)
        self._stations = stations
        self._clock = clock
        self._sink = sink
        self.sessions_table = SessionsTable(stations, traffic is not None, visits, max_wait_min, sink)
        self._stations_table = StationsTable(stations, clock, sink)
        self._trips_table = TripsTable(traffic, sink) if traffic else None
        self._broken_waits = BrokenWaits(list(stations.values()))
        self._readings: list[list[MeterReading]] = []
        self._latest_arrival_min = 0.0
        self._rows_at_once = _ROWS_AT_ONCE

    def latest_arrival_min(self) -> float:
        """Of the trips so far. A trip is recorded as it begins its last leg, so this can lie ahead."""
        return self._latest_of(self.trips.rows()["arrive_min"])

    def close_slot(self, readings: list[MeterReading], stations: Sequence[LiveStation]) -> None:
        self._readings.append(readings)
        self.sessions.join()
        self.trips.join()
        rows = len(self.sessions) + len(self.trips) + len(self._readings) * (len(readings) + 1)
        if rows >= self._rows_at_once:
            present = _present(stations)
            # Each batch looks at every car in line, so long lines make for long batches.
            self._rows_at_once = max(_ROWS_AT_ONCE, 8 * len(present))
            self._flush(present, self._clock.max_slots * self._clock.slot_min)

    def finish(self, now: float) -> dict[str, float]:
        """Write `station_summary`, and return the columns of `summary`. Every car must have its record by now."""
        self._flush(_present([]), now)
        stations = list(self._stations.values())
        rows = [self._measures(slice(number, number + 1)) for number in range(len(stations))]
        overall = self._measures(slice(None))
        columns = {
            "station": np.array(list(self._stations), dtype=object),
            "units": np.array([station.units for station in stations], dtype=np.int64),
            **{key: np.array([row[key] for row in rows]) for key in overall},
            "peak_kw": self._stations_table.peak_kw,
            "site_kw": np.array([station.site_kw if station.site_kw < np.inf else np.nan for station in stations]),
        }
        self._sink.write("station_summary", columns)
        return (self._trips_table.totals if self._trips_table else {}) | overall

    def _latest_of(self, arrive_min: Floats) -> float:
        return float(np.fmax.reduce(arrive_min, initial=self._latest_arrival_min))

    def _measures(self, stations: slice) -> dict[str, float]:
        return (
            self.sessions_table.measures(stations)
            | self._stations_table.measures(stations)
            | {"broken_wait_min": float(self._broken_waits.minutes[stations].sum())}
        )

    def _flush(self, present: Floats, end_min: float) -> None:
        sessions = self.sessions.take_columns()
        trips = self.trips.take_columns()
        self._latest_arrival_min = self._latest_of(trips["arrive_min"])
        self.sessions_table.write(without_warm_up(sessions))
        self._broken_waits.add(sessions, present)
        if self._trips_table:
            self._trips_table.write(without_warm_up(trips), end_min)
        if self._readings:
            self._stations_table.write(self._readings, sessions, present)
        self._readings.clear()


def _present(stations: Sequence[LiveStation]) -> Floats:
    """A row for each car that is at a station now: the station, the arrival and the start."""
    rows = ((live.number, own.arrive_min, own.start_min) for live in stations for own in live.sessions)
    return np.fromiter(chain.from_iterable(rows), np.float64).reshape(-1, 3)
