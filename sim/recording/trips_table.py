"""The `trips` table, and its totals."""

import numpy as np

from roadwatt.models.arrays import Columns, Sink, coded_text
from roadwatt.models.traffic.drivers import ROUTINGS
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.sim.events import INSTANT_MIN

_OUTCOMES = np.array(["arrived", "unservable", "unfinished"], dtype=object)
_ROUTINGS = np.array(ROUTINGS, dtype=object)


class TripsTable:
    def __init__(self, traffic: Traffic, sink: Sink) -> None:
        self.totals = dict.fromkeys(
            ("trips", "trips_unservable", "trips_unfinished", "trips_without_stop", "detour_km"), 0.0
        )
        self._traffic = traffic
        self._sink = sink
        self._nodes = np.array(traffic.nodes, dtype=object)
        self._vehicles = np.array([vehicle.type_name for vehicle in traffic.vehicles], dtype=object)

    def write(self, log: Columns, end_min: float) -> None:
        """Trips that would arrive after `end_min` are unfinished."""
        pair = log["pair"]
        origin = self._traffic.demand.origin[pair]
        destination = self._traffic.demand.destination[pair]
        unservable = np.isnan(log["arrive_min"])
        unfinished = log["arrive_min"] > end_min
        arrived = ~(unservable | unfinished)
        detour_km = log["km"] - self._traffic.distances.km[origin, destination]
        detour_km = np.where(arrived, np.where(detour_km > 1e-9, detour_km, 0.0), np.nan)
        self.totals["trips"] += len(pair)
        self.totals["trips_unservable"] += int(unservable.sum())
        self.totals["trips_unfinished"] += int(unfinished.sum())
        self.totals["trips_without_stop"] += int((arrived & (log["stops"] == 0)).sum())
        self.totals["detour_km"] += float(np.nansum(detour_km))
        columns = {
            "trip": log["trip"],
            "origin": coded_text(self._nodes, origin),
            "destination": coded_text(self._nodes, destination),
            "vehicle": coded_text(self._vehicles, log["vehicle"]),
            "routing": coded_text(_ROUTINGS, log["routing"]),
            "depart_min": log["depart_min"],
            "arrive_min": np.where(arrived, log["arrive_min"], np.nan),
            "distance_km": np.where(arrived, log["km"], np.nan),
            "detour_km": detour_km,
            "stops": log["stops"],
            "wait_min": np.where(log["wait_min"] < INSTANT_MIN, 0.0, log["wait_min"]),
            "outcome": coded_text(_OUTCOMES, np.select([unservable, unfinished], [1, 2])),
        }
        self._sink.write("trips", columns)
