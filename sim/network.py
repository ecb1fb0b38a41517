"""The stations and the cars that come to them, advanced by the engine a slot at a time."""

import math
from collections.abc import Callable

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Sink
from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.charging.station import Station
from roadwatt.models.scenario import Scenario
from roadwatt.models.streams import Streams
from roadwatt.models.traffic.vehicles import Vehicle
from roadwatt.models.visits.needs import largest_kwh
from roadwatt.sim.cars import Session
from roadwatt.sim.events import Timeline
from roadwatt.sim.power.sharing import SharingRules
from roadwatt.sim.recording.logbook import Logbook
from roadwatt.sim.stations.breakdowns import Breakdowns
from roadwatt.sim.stations.impatience import ImpatientDrivers
from roadwatt.sim.stations.parking import ParkingStation
from roadwatt.sim.stations.station import LiveStation
from roadwatt.sim.traffic.trips import Departure, Trips
from roadwatt.sim.traffic.visitors import Visitors

_EXPONENTIAL_HEADROOM = 100
"""An exponential charge can have any power. The supply is asked for this many times the mean one."""


class ChargingNetwork:
    """Arrays run over the stations. Their kW and kWh are what a site draws, with the units' losses."""

    def __init__(self, scenario: Scenario, streams: Streams, connected: Bools, sink: Sink) -> None:
        clock = scenario.clock
        traffic = scenario.traffic
        visits = scenario.visits
        charging = traffic.charging if traffic else scenario.charging
        self._timeline = timeline = Timeline(clock.slot_min, -clock.warm_up_slots * clock.slot_min)
        self._logbook = Logbook(scenario.stations, traffic, visits, clock, scenario.planner.max_wait_min, sink)
        self._rules = SharingRules(scenario, streams, connected)
        vehicles = list(traffic.vehicles) if traffic else []
        if visits:
            vehicles.append(Vehicle(range_km=largest_kwh(visits) / charging.to_soc, kwh_per_km=1))
        stations: dict[str, LiveStation] = {}
        wanted_kw = []
        for number, (name, station) in enumerate(scenario.stations.items()):
            full_kw = _full_kw(station, charging, vehicles)
            parts = (number, station, full_kw, timeline, self._logbook.sessions.log, self._rules.allocator(number))
            parks = visits and visits.stay_at(name)
            stations[name] = ParkingStation(*parts, charging.max_idle_min) if parks else LiveStation(*parts)
            if math.isinf(full_kw):
                mean_kw = 60 * max(vehicle.battery_kwh for vehicle in vehicles) / charging.minutes
                full_kw = _EXPONENTIAL_HEADROOM * mean_kw * station.units
            wanted_kw.append(min(full_kw, station.site_kw))
        self._stations = list(stations.values())
        self._efficiency = np.array([station.efficiency for station in scenario.stations.values()])
        self.wanted_kw = np.array(wanted_kw) / self._efficiency
        self._breakdowns = [
            Breakdowns(name, live, streams, timeline, clock.max_slots * clock.slot_min)
            for name, live in stations.items()
            if live.station.uptime < 1
        ]
        self._trips = self._visitors = None
        self._has_local = bool(visits and visits.local)
        if traffic:
            assert scenario.assignment, "The scenario must be prepared."
            self._trips = Trips(
                traffic, scenario.assignment, stations, clock, streams, timeline, self._logbook.trips.log
            )
        if visits:
            self._visitors = Visitors(scenario, stations, streams, timeline, self._logbook.sessions_table.log_rows)
        for live in self._stations:
            ImpatientDrivers(live, scenario.impatience, timeline, self._way_on)
        for slot in range(-clock.warm_up_slots, 0):
            self._warm_up(slot)

    @property
    def is_empty(self) -> bool:
        """Whether every car so far has arrived at its destination or left its station."""
        if any(station.has_cars for station in self._stations) or self._on_the_road():
            return False
        return self._logbook.latest_arrival_min() <= self._timeline.now

    @property
    def charging_min(self) -> float:
        """After `finish`: the time that cars spent on their charges and overheads, without the pauses."""
        return self._logbook.sessions_table.charging_min

    def run_slot(self, slot: int, ceiling_kw: Floats, connected: Bools, reconnect_min: Floats) -> Floats:
        """Let the cars drive and charge under these ceilings, and return the energy that each station drew."""
        self._run(slot, ceiling_kw * self._efficiency, connected, reconnect_min)
        now = self._timeline.now
        readings = [station.read_meter(now) for station in self._stations]
        self._logbook.close_slot(readings, self._stations)
        drawn_kwh = np.asarray([reading.charged_kwh for reading in readings] / self._efficiency)
        self._rules.close_slot(drawn_kwh)
        return drawn_kwh

    def finish(self) -> dict[str, float]:
        """Record the cars that are still under way, and return the columns of `summary`."""
        now = self._timeline.now
        on_the_road = self._on_the_road()
        for event in [session for station in self._stations for session in station.close(now)] + on_the_road:
            if self._trips and event.car:
                self._trips.record_unfinished(event.car)
        summary = self._logbook.finish(now)
        summary["grid_paused_min"] = sum(station.power.grid_paused_min for station in self._stations)
        if self._visitors and self._has_local:
            summary |= {"visits_unserved": self._visitors.unserved, "local_km": self._visitors.local_km}
        return summary

    def _warm_up(self, slot: int) -> None:
        """Before the start the supply is without limit, and what the meters show is dropped."""
        unlimited = np.full(len(self._stations), np.inf)
        self._run(slot, unlimited, unlimited > 0, -unlimited)
        for station in self._stations:
            station.read_meter(self._timeline.now)
        self._rules.close_slot()

    def _way_on(self, session: Session, station: int, now: float) -> Callable[[], None] | None:
        source = self._trips if session.car else self._visitors
        return source.way_on(session, station, now) if source else None

    def _run(self, slot: int, ceiling_kw: Floats, connected: Bools, reconnect_min: Floats) -> None:
        timeline = self._timeline
        for source in (self._trips, self._visitors):
            if source:
                source.send_off(timeline.end_of(slot))
        timeline.open_slot(slot)
        now = timeline.now
        for station, kw, on_grid in zip(self._stations, ceiling_kw.tolist(), connected.tolist(), strict=True):
            station.power.open_slot(now, kw, on_grid)
        if self._trips and self._trips.forecast:
            self._trips.forecast.open_slot(ceiling_kw, reconnect_min)
        timeline.run_slot()

    def _on_the_road(self) -> list[Session | Departure]:
        """The next event of each car that is at no station. One that is about to leave a station has an event too."""
        leaving = {session for station in self._stations for session in station.leaving}
        pending = self._timeline.pending()
        return [event for event in pending if isinstance(event, Session | Departure) and event not in leaving]


def _full_kw(station: Station, charging: Charging, vehicles: list[Vehicle]) -> float:
    """The most that these vehicles could draw from all the units at once."""
    return sum(
        group.count * max(charging.most_kw(vehicle, group.kw) for vehicle in vehicles)
        for group in station.groups
        if group.count
    )
