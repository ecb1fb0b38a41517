"""What a station asks of whatever gives out its power."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sized
from math import inf

from roadwatt.models.charging.station import Station
from roadwatt.sim.cars import NOT_YET, Session
from roadwatt.sim.events import INSTANT_MIN, Timeline

OnCharged = Callable[[Session, float], None]


class PowerAllocator(ABC):
    """Charges the cars that are plugged in, and calls `on_charged` with each session, and the time, when it is full."""

    def __init__(self, station: Station, full_kw: float, timeline: Timeline, line: Sized, on_charged: OnCharged):
        """`full_kw` is the most that cars could ever draw from all the units."""
        self.backlog = False
        """Whether the station's `line` was left behind by a blackout."""
        self.slowed_min = 0.0
        """Charging time that cars lost to `site_kw` in the last slot."""
        self.grid_paused_min = 0.0
        """So far, the time for which cars took turns without power although the site was on the grid."""
        self._station = station
        self._full_kw = full_kw
        self._timeline = timeline
        self._line = line
        self._on_charged = on_charged
        self._given_kwh = 0.0

    @property
    @abstractmethod
    def sessions(self) -> list[Session]:
        """Those that are plugged in."""

    @abstractmethod
    def open_slot(self, now: float, ceiling_kw: float, connected: bool) -> None:
        """The supply's ceiling holds until the slot's end."""

    @abstractmethod
    def start(self, session: Session, now: float) -> None:
        """The car has just been plugged in."""

    @abstractmethod
    def stop(self, session: Session, now: float) -> None:
        """The car is unplugged before it is full."""

    @abstractmethod
    def settle(self, now: float) -> None:
        """Bring each session's `left_kwh` up to date."""

    def close_slot(self, now: float) -> float:
        """The energy that cars got in the slot."""
        given_kwh = self._given_kwh
        self._given_kwh = 0.0
        return given_kwh

    def _undo_starts(self, now: float) -> None:
        """A car that was given power at this very instant has had none, and a new ceiling may keep it waiting.

        One that stays starts as it is plugged in, with or without power.
        """
        for session in self.sessions:
            if session.start_min > now - INSTANT_MIN and session.leave_min == inf:
                session.start_min = NOT_YET


MakeAllocator = Callable[[Station, float, Timeline, Sized, OnCharged], PowerAllocator]
