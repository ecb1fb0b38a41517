"""The `stations` table, and the measures of a station's use that follow from it."""

from collections.abc import Mapping
from itertools import chain

import numpy as np

from roadwatt.models.arrays import Columns, Floats, Ints, Sink
from roadwatt.models.charging.station import Station
from roadwatt.models.clock import Clock
from roadwatt.sim.events import INSTANT_MIN
from roadwatt.sim.stations.meter import MeterReading


class StationsTable:
    def __init__(self, stations: Mapping[str, Station], clock: Clock, sink: Sink) -> None:
        self._clock = clock
        self._sink = sink
        self._names = np.array(list(stations), dtype=object)
        self._units = np.array([station.units for station in stations.values()], dtype=np.int64)
        self._slots = 0
        self.peak_kw, self._busy_min, self._up_min, self._slowed_min = np.zeros((4, len(stations)))

    def write(self, readings: list[list[MeterReading]], ended: Columns, present: Floats) -> None:
        """The next slots, from the sessions that `ended` in them and the cars `present` at their end."""
        slots = self._slots + np.arange(len(readings))
        slot_min = self._clock.slot_min
        edges_min = np.append(slots, slots[-1] + 1) * float(slot_min)
        numbers = chain.from_iterable(chain.from_iterable(readings))  # Far quicker than nested lists.
        meters = np.fromiter(numbers, np.float64).reshape(len(slots), len(self._names), len(MeterReading._fields))
        charged_kwh, slowed_min, broken_min, cut_off_min = np.moveaxis(meters, 2, 0)
        station = np.concatenate([ended["station"], present[:, 0]]).astype(np.int64)
        arrive_min = np.concatenate([ended["arrive_min"], present[:, 1]])
        start_min = np.concatenate([ended["start_min"], present[:, 2]])
        arrived, arrived_min = self._since(edges_min, station, arrive_min)
        _, started_min = self._since(edges_min, station, start_min)
        _, left_min = self._since(edges_min, station[: len(ended["end_min"])], ended["end_min"])
        waiting_min = arrived_min - started_min + cut_off_min
        busy_min = started_min - left_min - cut_off_min
        queue_mean = np.where(waiting_min < INSTANT_MIN, 0.0, waiting_min / slot_min)
        busy_mean = np.where(busy_min < INSTANT_MIN, 0.0, np.minimum(busy_min / slot_min, self._units))
        up_mean = np.maximum(self._units - broken_min / slot_min, 0)
        columns = {
            "slot": np.repeat(slots, len(self._names)),
            "station": np.tile(self._names, len(slots)),
            "units": np.tile(self._units, len(slots)),
            "units_up_mean": up_mean.ravel(),
            "arrivals": arrived.ravel(),
            "queue_mean": queue_mean.ravel(),
            "busy_mean": busy_mean.ravel(),
            "charged_kwh": charged_kwh.ravel(),
        }
        self._sink.write("stations", columns)
        within_min = np.diff(np.minimum(edges_min, self._clock.horizon_min))
        self._busy_min += within_min @ busy_mean
        self._up_min += within_min @ up_mean
        self._slowed_min += slowed_min.sum(axis=0)
        self.peak_kw = np.maximum(self.peak_kw, charged_kwh.max(axis=0) / self._clock.slot_hours)
        self._slots += len(slots)

    def measures(self, stations: slice) -> dict[str, float]:
        unit_min = float(self._units[stations].sum()) * self._clock.horizon_min
        if not unit_min:
            return {"utilisation": 0.0, "uptime_share": 1.0, "slowed_total_min": 0.0}
        return {
            "utilisation": float(self._busy_min[stations].sum()) / unit_min,
            "uptime_share": round(float(self._up_min[stations].sum()) / unit_min, 12),
            "slowed_total_min": max(round(float(self._slowed_min[stations].sum()), 9), 0.0),
        }

    def _since(self, edges_min: Floats, station: Ints, minute: Floats) -> tuple[Ints, Floats]:
        """By slot and station: how many of these moments fall in the slot, and how much of it lies after each."""
        rows = len(edges_min) + 1
        columns = len(self._names)
        row = np.searchsorted(edges_min, minute, "right")  # 0 is before these slots, and the last row after them.
        rest_min = edges_min[np.minimum(row, rows - 2)] - np.minimum(minute, edges_min[-1])
        cell = row * columns + station
        counts = np.bincount(cell, minlength=rows * columns).reshape(rows, columns)
        partly_min = np.bincount(cell, rest_min, rows * columns).reshape(rows, columns)
        return counts[1:-1], partly_min[1:-1] + counts.cumsum(axis=0)[:-2] * self._clock.slot_min
