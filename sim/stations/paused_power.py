"""The power of a station without `site_kw`: each car gets all that it wants, or pauses until there is enough."""

from collections import deque
from collections.abc import Callable, Sized
from math import inf

from roadwatt.models.charging.sharing import NO_POWER_KW, admitted_kw
from roadwatt.sim.cars import NOT_YET, Car
from roadwatt.sim.events import FINISH, INSTANT_MIN, Entry, Timeline


class PausedPower:
    """A plugged car is `charging` or `held` without power, each in order of arrival.

    The ceiling changes only at a slot's start, and the end of a charge is scheduled only in its own slot. So only
    the failure of a unit ever cancels an event.
    """

    slowed_min = 0.0
    """Nobody here is slowed by `site_kw`."""

    def __init__(self, full_kw: float, timeline: Timeline, line: Sized, on_charged: Callable[[Car, float], None]):
        self.charging: dict[Car, None] = {}
        self.held: deque[Car] = deque()
        self.backlog = False
        """Whether the station's `line` was left behind by a blackout."""
        self._full_kw, self._timeline, self._line, self._on_charged = full_kw, timeline, line, on_charged
        self._on_end = [self._end]
        self._ceiling_kw, self._rationed, self._islanded = inf, False, False
        self._counted_kw = 0.0  # The sum over the charging cars, kept only while power is rationed.
        self._given_kwh = self._latest_end_min = 0.0

    @property
    def cars(self) -> list[Car]:
        return [*self.charging, *self.held]

    def open_slot(self, now: float, ceiling_kw: float, connected: bool) -> None:
        was_rationed, end_min = self._rationed, self._timeline.slot_end_min
        self._latest_end_min = latest_min = end_min + INSTANT_MIN
        self._ceiling_kw, self._rationed, self._islanded = ceiling_kw, ceiling_kw < self._full_kw, not connected
        if not (self._rationed or was_rationed):
            self._timeline.due += [
                (car.end_min, FINISH, car.trip, car) if car.end_min <= end_min else self._end_entry(car)
                for car in self.charging
                if car.end_min <= latest_min
            ]
            return
        for car in self.charging:
            if car.start_min > now - INSTANT_MIN:
                car.start_min = NOT_YET
        self.held.extendleft(reversed(self.charging))
        self.charging.clear()
        self._counted_kw = 0.0
        self._admit(now)

    def start(self, car: Car, now: float) -> None:
        """The car has just been plugged in."""
        if self._rationed:
            self._hold(car)
            self._admit(now)
            return
        if now < car.start_min:
            car.start_min = now
        self.charging[car] = None
        car.callbacks, car.end_min = self._on_end, now + car.charge.minutes
        if car.end_min <= self._latest_end_min:
            self._timeline.push(self._end_entry(car))

    def stop(self, car: Car, now: float) -> None:
        """The car is unplugged before it is full."""
        if car in self.charging:
            self._timeline.cancel(car)
            self.settle(now)
            del self.charging[car]
            car.cap_kw = inf
            self._recount(now)
        else:
            self.held.remove(car)
        self._admit(now)

    def settle(self, now: float) -> None:
        """Bring each car's `left_kwh` up to date."""
        given_kwh = self._given_kwh
        for car in self.charging:
            left_kwh = car.charge.draw.left_kwh(car.end_min - now, car.cap_kw)
            given_kwh += car.left_kwh - left_kwh
            car.left_kwh = left_kwh
        self._given_kwh = given_kwh

    def close_slot(self, now: float) -> float:
        """The energy that cars got in the slot."""
        self.settle(now)
        given_kwh, self._given_kwh = self._given_kwh, 0.0
        return given_kwh

    def _end_entry(self, car: Car) -> Entry:
        """A charge that passes the slot's end only by rounding ends with the slot."""
        car.end_min = min(car.end_min, self._timeline.slot_end_min)
        return car.end_min, FINISH, car.trip, car

    def _end(self, car: Car) -> None:
        now = car.end_min
        self._given_kwh += car.left_kwh
        car.left_kwh = 0.0
        del self.charging[car]
        if self._rationed:
            self._counted_kw -= car.counted_kw
            car.cap_kw = inf
        if self.backlog and not (self._line or self.held):
            self.backlog = False
        on_charged = self._on_charged  # Python calls a local quicker than an attribute that is no method.
        on_charged(car, now)
        if self.held:
            self._admit(now)

    def _hold(self, car: Car) -> None:
        """A car that comes back from a broken unit goes ahead of those that arrived after it."""
        place = len(self.held)
        while place and self.held[place - 1].arrive_min > car.arrive_min:
            place -= 1
        self.held.insert(place, car)

    def _admit(self, now: float) -> None:
        """Give power to the held cars in order, until one does not fit under the ceiling."""
        while self.held and self._ceiling_kw > NO_POWER_KW:
            car = self.held[0]
            draw = car.charge.draw
            wanted_kw = draw.highest_kw(car.left_kwh)
            if self._counted_kw + wanted_kw > self._ceiling_kw and (draw.tapers or not self.charging):
                self._recount(now)
            given_kw = admitted_kw(wanted_kw, self._counted_kw, self._ceiling_kw)
            if given_kw is None:
                break
            car.cap_kw = given_kw if given_kw < wanted_kw else inf
            car.held_up |= self._islanded and given_kw < wanted_kw
            car.counted_kw = wanted_kw
            self._counted_kw += wanted_kw
            car.start_min = min(car.start_min, now)
            self.charging[self.held.popleft()] = None
            car.callbacks, car.end_min = self._on_end, now + max(draw.minutes(car.left_kwh, car.cap_kw), 0.0)
            if car.end_min <= self._latest_end_min:
                self._timeline.push(self._end_entry(car))
        if self._islanded and self.held:
            self.backlog = True
            for car in self.held:
                car.held_up = True
        elif not (self._line or self.held):
            self.backlog = False

    def _recount(self, now: float) -> None:
        """The highest power that the charging cars have yet to draw, which falls as a taper sets in."""
        for car in self.charging:
            draw = car.charge.draw
            car.counted_kw = draw.highest_kw(draw.left_kwh(car.end_min - now, car.cap_kw))
        self._counted_kw = sum([car.counted_kw for car in self.charging])
