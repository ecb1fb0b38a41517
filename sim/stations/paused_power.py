"""Without `site_kw`, under `when_short: pause`: each car gets all that it wants, or pauses until there is enough."""

from bisect import insort
from collections import deque
from collections.abc import Sized
from math import inf
from operator import attrgetter

from roadwatt.models.charging.sharing import NO_POWER_KW, admitted_kw
from roadwatt.models.charging.station import Station
from roadwatt.sim.cars import Session
from roadwatt.sim.events import FINISH, INSTANT_MIN, Entry, Timeline
from roadwatt.sim.stations.allocator import OnCharged, PowerAllocator
from roadwatt.sim.stations.meter import TimeSum


class PausedPower(PowerAllocator):
    """A plugged car is charging or held without power, each in order of arrival.

    The ceiling changes only at a slot's start, and the end of a charge is scheduled only in its own slot. So only
    the failure of a unit ever cancels an event.
    """

    def __init__(self, station: Station, full_kw: float, timeline: Timeline, line: Sized, on_charged: OnCharged):
        super().__init__(station, full_kw, timeline, line, on_charged)
        self._charging: dict[Session, float] = {}
        """Each with a cap on its kW, which is finite if the ceiling slows it."""
        self._held: deque[Session] = deque()
        self._on_end = [self._end]
        self._ceiling_kw = inf
        self._rationed = self._islanded = False
        self._taken_kw = 0.0  # What the charging cars want, kept only while power is rationed.
        self._latest_end_min = 0.0
        self._paused = TimeSum(timeline.now)

    @property
    def sessions(self) -> list[Session]:
        return [*self._charging, *self._held]

    def open_slot(self, now: float, ceiling_kw: float, connected: bool) -> None:
        was_rationed = self._rationed
        self._latest_end_min = self._timeline.slot_end_min + INSTANT_MIN
        self._ceiling_kw = ceiling_kw
        self._rationed = ceiling_kw < self._full_kw
        self._islanded = not connected
        if not (self._rationed or was_rationed):
            end_min = self._timeline.slot_end_min
            self._timeline.due += [
                (own.end_min, FINISH, own.number, own) if own.end_min <= end_min else self._end_entry(own)
                for own in self._charging
                if own.end_min <= self._latest_end_min
            ]
            return
        self._undo_starts(now)
        self._held.extendleft(reversed(self._charging))
        self._charging.clear()
        self._taken_kw = 0.0
        self._admit(now)

    def start(self, session: Session, now: float) -> None:
        if self._rationed:
            # A car that comes back from a broken unit goes ahead of those that arrived after it.
            insort(self._held, session, key=attrgetter("arrive_min"))
            self._admit(now)
            return
        if now < session.start_min:
            session.start_min = now
        self._charging[session] = inf
        session.callbacks = self._on_end
        session.end_min = now + session.charge.minutes
        if session.end_min <= self._latest_end_min:
            self._timeline.at(self._end_entry(session))

    def stop(self, session: Session, now: float) -> None:
        if session in self._charging:
            self._timeline.cancel(session)
            self.settle(now)
            del self._charging[session]
            self._recount(now)
        else:
            self._held.remove(session)
        self._admit(now)

    def settle(self, now: float) -> None:
        for session, cap_kw in self._charging.items():
            left_kwh = session.charge.draw.left_kwh(session.end_min - now, cap_kw)
            self._given_kwh += session.left_kwh - left_kwh
            session.left_kwh = left_kwh

    def close_slot(self, now: float) -> float:
        self.settle(now)
        if self._rationed:
            self.grid_paused_min += self._paused.read(now)
        return super().close_slot(now)

    def _end_entry(self, session: Session) -> Entry:
        """A charge that passes the slot's end only by rounding ends with the slot."""
        session.end_min = min(session.end_min, self._timeline.slot_end_min)
        return session.end_min, FINISH, session.number, session

    def _end(self, session: Session) -> None:
        self._given_kwh += session.left_kwh
        session.left_kwh = 0.0
        now = session.end_min
        del self._charging[session]
        if self._rationed:
            self._taken_kw -= session.wanted_kw
        if self.backlog and not (self._line or self._held):
            self.backlog = False
        self._on_charged(session, now)
        if self._held:
            self._admit(now)

    def _admit(self, now: float) -> None:
        """Give power to the held cars in order, until one does not fit under the ceiling."""
        while self._held and self._ceiling_kw > NO_POWER_KW:
            session = self._held[0]
            draw = session.charge.draw
            session.wanted_kw = draw.highest_kw(session.left_kwh)
            if self._taken_kw + session.wanted_kw > self._ceiling_kw and (draw.tapers or not self._charging):
                self._recount(now)
            given_kw = admitted_kw(session.wanted_kw, self._taken_kw, self._ceiling_kw)
            if given_kw is None:
                break
            cap_kw = given_kw if given_kw < session.wanted_kw else inf
            self._charging[self._held.popleft()] = cap_kw
            self._taken_kw += session.wanted_kw
            session.held_up |= self._islanded and cap_kw < inf
            session.start_min = min(session.start_min, now)
            session.callbacks = self._on_end
            session.end_min = now + max(draw.minutes(session.left_kwh, cap_kw), 0.0)
            if session.end_min <= self._latest_end_min:
                self._timeline.at(self._end_entry(session))
        self._paused.set(now, len(self._held) if self._charging and not self._islanded else 0)
        if self._islanded and self._held:
            self.backlog = True
            for session in self._held:
                session.held_up = True
        elif not (self._line or self._held):
            self.backlog = False

    def _recount(self, now: float) -> None:
        """The highest power that the charging cars have yet to draw, which falls as a taper sets in."""
        for session, cap_kw in self._charging.items():
            draw = session.charge.draw
            session.wanted_kw = draw.highest_kw(draw.left_kwh(session.end_min - now, cap_kw))
        self._taken_kw = sum(session.wanted_kw for session in self._charging)
