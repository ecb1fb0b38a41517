"""Drivers who will not join a long line (balking), or who leave it after a while (reneging)."""

from collections.abc import Callable
from functools import partial

from roadwatt.models.traffic.drivers import Impatience
from roadwatt.sim.cars import GONE, NO_UNIT, NOT_YET, Session
from roadwatt.sim.events import GIVE_UP, Signal, Timeline
from roadwatt.sim.recording.records import GAVE_UP, LOST
from roadwatt.sim.stations.station import LiveStation

WayOn = Callable[[Session, int, float], Callable[[], None] | None]
"""From a session, its station and the time: what sends the car to another station, or None if there is none."""


class ImpatientDrivers:
    """At one station. With nowhere else to go, a visitor is lost, and a car on a trip stays."""

    def __init__(self, station: LiveStation, impatience: Impatience, timeline: Timeline, way_on: WayOn) -> None:
        self._station = station
        self._timeline = timeline
        self._way_on = way_on
        if impatience.max_line is not None:
            station.on_arrival.append(partial(self._look_at_line, impatience.max_line))
        if impatience.patience_min is not None:
            station.on_arrival.append(partial(self._set_alarm, impatience.patience_min))

    def _look_at_line(self, max_line: int, session: Session) -> None:
        """The car has just been put at the end of the line, if there is one."""
        if session.unit == NO_UNIT and self._station.in_line > max_line:
            self._leave(session, session.arrive_min)

    def _set_alarm(self, patience_min: float, session: Session) -> None:
        due_min = session.arrive_min + patience_min

        def ring(_: Signal) -> None:
            if session.start_min == NOT_YET and session.unit != GONE:
                self._leave(session, due_min)

        if session.unit != GONE:
            self._timeline.at((due_min, GIVE_UP, session.number, Signal(ring)))

    def _leave(self, session: Session, now: float) -> None:
        if drive_on := self._way_on(session, self._station.number, now):
            self._station.give_up(session, now, GAVE_UP)
            drive_on()
        elif not session.car:
            self._station.give_up(session, now, LOST)
