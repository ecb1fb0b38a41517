"""A station at which cars stay until a given time, full or not."""

from collections.abc import Callable
from functools import partial
from math import inf

from roadwatt.models.charging.station import Station
from roadwatt.sim.cars import GONE, NO_UNIT, NOT_YET, Session, Visit
from roadwatt.sim.events import FINISH, Signal, Timeline
from roadwatt.sim.recording.records import CHARGED, LOST, Log
from roadwatt.sim.stations.allocator import MakeAllocator
from roadwatt.sim.stations.meter import stay_so_far
from roadwatt.sim.stations.station import LiveStation

_NO_ENERGY_KWH = 1e-7


class ParkingStation(LiveStation):
    """The driver of such a car waits only for a unit, so its session starts when it is plugged in."""

    def __init__(
        self,
        number: int,
        station: Station,
        full_kw: float,
        timeline: Timeline,
        log: Log,
        allocator: MakeAllocator,
        max_idle_min: float,
    ) -> None:
        super().__init__(number, station, full_kw, timeline, log, allocator)
        self._max_idle_min = max_idle_min
        self._plug_in = self._park
        self.on_arrival.append(lambda session: self._depart_at(session, session.leave_min))

    def _park(self, session: Session, now: float) -> None:
        if session.leave_min < inf:
            session.start_min = min(session.start_min, now)
        self.power.start(session, now)

    def _when_charged(self) -> Callable[[Session, float], None]:
        usual = super()._when_charged()

        def stay_on(session: Session, now: float) -> None:
            if not isinstance(session, Visit) or session.leave_min == inf:
                usual(session, now)
                return
            self.leaving[session] = None
            session.full_min = now
            session.end_min = min(session.leave_min, now + self._max_idle_min)
            if session.end_min < session.leave_min:
                self._depart_at(session, session.end_min)

        return stay_on

    def _depart_at(self, session: Session, minute: float) -> None:
        if minute < inf:
            self._timeline.call_at(minute, FINISH, partial(self._depart, session))

    def _depart(self, session: Session, _: Signal) -> None:
        now = self._timeline.now
        if session.unit == GONE:
            return
        if session.start_min == NOT_YET:
            self.give_up(session, now, LOST)
            return
        if session in self.leaving:
            del self.leaving[session]
        elif session.unit == NO_UNIT:
            self.cut_off.remove(session)
            self._cut_off_min.set(now, len(self.cut_off))
        else:
            self.power.stop(session, now)
        if session.left_kwh < _NO_ENERGY_KWH:
            session.left_kwh = 0.0
        elif session.left_kwh > session.charge.kwh - _NO_ENERGY_KWH:
            session.left_kwh = session.charge.kwh
        outcome = LOST if session.left_kwh == session.charge.kwh else CHARGED
        self._log.append(stay_so_far(session, self.number, now, outcome))
        if session.unit != NO_UNIT and session.unit not in self.units.broken:
            self.units.give_back(session.unit)
        session.unit = GONE
        self._call_next(now)
