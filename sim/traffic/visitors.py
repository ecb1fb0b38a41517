"""Cars that come straight to a station."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import repeat
from math import inf

from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.clock import Clock
from roadwatt.models.streams import Streams
from roadwatt.models.visits.arrivals import Arrivals, draw_arrivals
from roadwatt.models.visits.needs import Need
from roadwatt.models.visits.visits import Visits
from roadwatt.sim.cars import Session
from roadwatt.sim.charge import Charge
from roadwatt.sim.events import ARRIVE, Timeline
from roadwatt.sim.recording.records import FIRST_VISIT, FIRST_WARM_UP_VISIT
from roadwatt.sim.stations.station import LiveStation


class Visitors:
    def __init__(
        self,
        visits: Visits,
        charging: Charging,
        stations: Mapping[str, LiveStation],
        clock: Clock,
        streams: Streams,
        timeline: Timeline,
    ) -> None:
        self._charging = charging
        self._stations = list(stations.values())
        self._timeline = timeline
        self._days = draw_arrivals(visits, charging.to_soc, list(stations), clock, streams)
        self._charge = lru_cache(32_768)(self._new_charge)
        self.unserved = 0
        self.local_km = 0.0
        self._sent_until_min = -inf
        self._next_number = FIRST_VISIT
        self._next_early_number = FIRST_WARM_UP_VISIT

    def send_off(self, end_min: float) -> None:
        """Schedule at least the cars that arrive before `end_min`."""
        while self._sent_until_min < end_min and (day := next(self._days, None)):
            self._sent_until_min = day.until_min
            self.unserved += day.unserved
            self.local_km += day.local_km
            self._schedule(day)

    def _schedule(self, day: Arrivals) -> None:
        stations = day.station.tolist()
        arrives_min = day.arrive_min.tolist()
        numbers = [self._number(minute) for minute in arrives_min]
        charges = map(self._charge, day.needs, [self._stations[number].units.kws[-1] for number in stations])
        if self._charging.model == "exponential":
            charges = map(Charge.lasting, charges, day.factor.tolist())
        callbacks = [self._stations[number].on_arrival for number in stations]
        sessions = map(Session, numbers, repeat(None), charges, arrives_min, callbacks)
        self._timeline.at_each(arrives_min, ARRIVE, numbers, sessions)

    def _new_charge(self, need: Need, unit_kw: float) -> Charge:
        return Charge(self._charging, need.vehicle, need.kwh, need.soc_arrival, need.to_soc, unit_kw)

    def _number(self, arrive_min: float) -> int:
        if arrive_min < 0:
            self._next_early_number += 1
            return self._next_early_number
        self._next_number += 1
        return self._next_number - 1
