"""Turns the cars' records into the `trips`, `sessions`, `stations` and `station_summary` tables."""

import numpy as np

from roadwatt.models.arrays import Floats, Sink
from roadwatt.models.scenario import Scenario
from roadwatt.sim.records import CHARGED, GAVE_UP, SESSION, TRIP, drain, named
from roadwatt.sim.station import INSTANT_MIN
from roadwatt.sim.tally import Tally

_ROWS_AT_ONCE = 32_768
_SESSION_OUTCOMES = np.array(["charged", "gave_up", "unfinished"], dtype=object)
_TRIP_OUTCOMES = np.array(["arrived", "unservable", "unfinished"], dtype=object)


class Logbook:
    def __init__(self, scenario: Scenario, sink: Sink) -> None:
        assert scenario.traffic
        assert scenario.layout is not None
        self.sessions, self.trips = bytearray(), bytearray()
        self.trips_ended, self.last_arrival_min = 0, 0.0
        self._traffic, self._clock, self._sink = scenario.traffic, scenario.clock, sink
        self._names = np.array(scenario.sites, dtype=object)
        self._units = np.array(list(scenario.layout.values()), dtype=np.int64)
        self._node_names = np.array(self._traffic.nodes, dtype=object)
        self._vehicle_names = np.array([vehicle.name for vehicle in self._traffic.vehicles], dtype=object)
        self._tally = Tally(len(self._names), scenario.planner.max_wait_min)
        self._totals = dict.fromkeys(
            ("trips", "trips_unservable", "trips_unfinished", "trips_without_stop", "detour_km"), 0.0
        )
        self._present = np.zeros((4, len(self._names)))
        self._sessions: list[Floats] = []
        self._trips: list[Floats] = []
        self._slots: list[Floats] = []
        self._rows = 0

    def close_slot(self, slot: int, meters: list[tuple[int, float, float, float]]) -> Floats:
        """`meters` holds `Station.meter` for each station. Returns the energy that each gave in the slot."""
        ended = named(self._collect(), SESSION)
        station = ended["station"].astype(np.int64)
        amounts = (None, ended["start_min"] - ended["arrive_min"], ended["end_min"] - ended["start_min"], ended["kwh"])
        present = np.array(meters, dtype=np.float64).reshape(-1, 4).T
        # What the visits that ended had in all, plus the change in what the cars still here have had.
        totals = np.array([np.bincount(station, amount, len(meters)) for amount in amounts]) + (present - self._present)
        totals[totals < INSTANT_MIN] = 0
        self._present = present
        self._slots.append(totals)
        self._rows += len(meters) + 1
        if self._rows >= _ROWS_AT_ONCE:
            self._flush(slot + 1, self._clock.max_slots * self._clock.slot_min)
        return np.asarray(totals[3])

    def finish(self, now: float) -> dict[str, float]:
        self._collect()
        self._flush(round(now / self._clock.slot_min), now)
        rows = [self._tally.measures(slice(number, number + 1)) for number in range(len(self._names))]
        overall = self._tally.measures(slice(None))
        columns = {key: np.array([row[key] for row in rows]) for key in overall}
        self._sink.write("station_summary", {"station": self._names, "units": self._units, **columns})
        return self._totals | overall

    def _collect(self) -> Floats:
        sessions, trips = drain(self.sessions, SESSION), drain(self.trips, TRIP)
        self._sessions.append(sessions)
        self._trips.append(trips)
        self._rows += len(sessions) + len(trips)
        self.trips_ended += len(trips)
        self.last_arrival_min = np.fmax.reduce(trips[:, TRIP.index("arrive_min")], initial=self.last_arrival_min)
        return sessions

    def _flush(self, slots: int, end_min: float) -> None:
        self._write_sessions(_by_trip(self._sessions, SESSION))
        self._write_trips(_by_trip(self._trips, TRIP), end_min)
        count, slot_min = len(self._slots), self._clock.slot_min
        if count:
            arrivals, waiting_min, busy_min, kwh = np.concatenate(self._slots, axis=1)
            columns = {
                "slot": np.repeat(np.arange(slots - count, slots), len(self._names)),
                "station": np.tile(self._names, count),
                "units": np.tile(self._units, count),
                "arrivals": np.rint(arrivals),
                "queue_mean": waiting_min / slot_min,
                "busy_mean": np.minimum(busy_min / slot_min, np.tile(self._units, count)),
                "charged_kwh": kwh,
            }
            self._sink.write("stations", columns)
        self._sessions, self._trips, self._slots, self._rows = [], [], [], 0

    def _write_sessions(self, log: dict[str, Floats]) -> None:
        station, outcome = log["station"].astype(np.int64), log["outcome"].astype(np.int64)
        wait_min, paused_min = log["start_min"] - log["arrive_min"], log["end_min"] - log["start_min"] - log["minutes"]
        wait_min[wait_min < INSTANT_MIN] = 0
        paused_min[paused_min < 100 * INSTANT_MIN] = 0
        held_up = log["held_up"] * (wait_min + paused_min > 0)
        self._tally.add(station, wait_min, paused_min, log["kwh"], held_up)
        columns = {
            "trip": log["trip"],
            "station": self._names[station],
            "arrive_min": log["arrive_min"],
            "start_min": np.where((outcome == CHARGED) | (log["kwh"] > 0), log["start_min"], np.nan),
            "end_min": np.where(outcome <= GAVE_UP, log["end_min"], np.nan),
            "wait_min": wait_min,
            "paused_min": paused_min,
            "energy_kwh": log["kwh"],
            "soc_arrival": log["soc"],
            "held_up": held_up > 0,
            "outcome": _SESSION_OUTCOMES[outcome],
        }
        self._sink.write("sessions", columns)

    def _write_trips(self, log: dict[str, Floats], end_min: float) -> None:
        demand, pair = self._traffic.demand, log["pair"].astype(np.int64)
        origin, destination = demand.origin[pair], demand.destination[pair]
        unservable, unfinished = np.isnan(log["arrive_min"]), log["arrive_min"] > end_min
        arrived = ~(unservable | unfinished)
        detour_km = log["km"] - self._traffic.distances.km[origin, destination]
        detour_km = np.where(arrived, np.where(detour_km > 1e-9, detour_km, 0.0), np.nan)
        amounts = (
            len(pair),
            unservable.sum(),
            unfinished.sum(),
            (arrived & (log["stops"] == 0)).sum(),
            np.nansum(detour_km),
        )
        for key, amount in zip(self._totals, amounts, strict=True):
            self._totals[key] += float(amount)
        columns = {
            "trip": log["trip"],
            "origin": self._node_names[origin],
            "destination": self._node_names[destination],
            "vehicle": self._vehicle_names[log["vehicle"].astype(np.int64)],
            "depart_min": log["depart_min"],
            "arrive_min": np.where(arrived, log["arrive_min"], np.nan),
            "distance_km": np.where(arrived, log["km"], np.nan),
            "detour_km": detour_km,
            "stops": log["stops"],
            "wait_min": np.where(log["wait_min"] < INSTANT_MIN, 0.0, log["wait_min"]),
            "outcome": _TRIP_OUTCOMES[unservable + 2 * unfinished],
        }
        self._sink.write("trips", columns)


def _by_trip(blocks: list[Floats], fields: tuple[str, ...]) -> dict[str, Floats]:
    rows = np.concatenate(blocks)
    return named(rows[np.argsort(rows[:, 0], kind="stable")], fields)
