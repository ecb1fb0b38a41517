"""The power of a station whose `SharingPolicy` decides what each car gets."""

from bisect import insort
from collections.abc import Callable, Sized
from itertools import accumulate
from math import inf

from roadwatt.models.arrays import Floats
from roadwatt.models.charging.sharing import NO_POWER_KW, step_ratio
from roadwatt.models.charging.station import Station
from roadwatt.policies.sharing.base import CarView, SiteView
from roadwatt.policies.sharing.controller import SharingController
from roadwatt.sim.cars import NOT_YET, ORDER_OF_ARRIVAL, Session
from roadwatt.sim.events import FINISH, INSTANT_MIN, SHARE, LightEvent, Timeline
from roadwatt.sim.recording.records import car_name
from roadwatt.sim.stations.allocator import OnCharged, PowerAllocator

SlotFacts = tuple[int, float, Floats, float, Floats]
"""The fields of a `SiteView` from `slot` on."""

_SOONEST_MIN = 1e-3
"""A rule that asks to be called again at once must not stop the clock."""


class _Plugged:
    """A car's charge, cut into steps in each of which it can take a constant power."""

    __slots__ = ("due_min", "kw", "later_kwh", "later_min", "max_kw", "name", "session", "step_kwh", "steps")

    def __init__(self, session: Session, ratio: float) -> None:
        self.session = session
        self.name = car_name(session.number)
        steps = session.charge.draw.steps(session.left_kwh, ratio)[::-1]
        later_min = accumulate((60 * kwh / kw for kwh, kw, _ in steps), initial=0.0)
        self.steps = [(*step, minutes) for step, minutes in zip(steps, later_min, strict=False)]
        """The last comes first."""
        self.next_step()

    def next_step(self) -> None:
        self.step_kwh, self.max_kw, self.later_kwh, self.later_min = self.steps.pop()
        self.kw = 0.0
        self.due_min = inf


class PolicyPower(PowerAllocator):
    """The rule is asked once all else that happens at an instant has happened, so it sees cars that come together."""

    def __init__(
        self,
        rule: SharingController,
        facts: Callable[[], SlotFacts],
        station: Station,
        full_kw: float,
        timeline: Timeline,
        line: Sized,
        on_charged: OnCharged,
    ) -> None:
        super().__init__(station, full_kw, timeline, line, on_charged)
        self._rule = rule
        self._facts = facts
        self._ratio = step_ratio(station)
        self._cars: list[_Plugged] = []
        self._powered: list[_Plugged] = []
        self._limit_kw = station.site_kw
        self._in_blackout = self._asking = False
        self._now = timeline.now
        self._alarm_min = inf
        self._losing = self._lost_min = 0.0  # The minutes that waiting drivers lose in a minute, and their sum.
        self._number = timeline.new_number()
        self._question = LightEvent()
        self._alarm = LightEvent()
        self._alarm.callbacks = [self._on_alarm]

    @property
    def sessions(self) -> list[Session]:
        return [car.session for car in self._cars]

    def open_slot(self, now: float, ceiling_kw: float, connected: bool) -> None:
        site_kw = self._station.site_kw
        self._limit_kw = ceiling_kw if ceiling_kw < site_kw else site_kw
        self._in_blackout = not connected and ceiling_kw < site_kw
        if self._cars:
            self._ask_soon(now)

    def start(self, session: Session, now: float) -> None:
        self._advance(now)
        insort(self._cars, _Plugged(session, self._ratio), key=lambda car: ORDER_OF_ARRIVAL(car.session))
        self._ask_soon(now)

    def stop(self, session: Session, now: float) -> None:
        self.settle(now)
        self._cars = [car for car in self._cars if car.session is not session]
        self._powered = [car for car in self._powered if car.session is not session]
        self._ask_soon(now)

    def settle(self, now: float) -> None:
        self._advance(now)
        for car in self._cars:
            car.session.left_kwh = car.step_kwh + car.later_kwh

    def close_slot(self, now: float) -> float:
        self._advance(now)
        self.slowed_min = self._lost_min if self._limit_kw == self._station.site_kw < inf else 0.0
        self._lost_min = 0.0
        return super().close_slot(now)

    def _advance(self, now: float) -> None:
        hours = (now - self._now) / 60
        self._now = now
        if hours:
            self._lost_min += 60 * hours * self._losing
            for car in self._powered:
                kwh = car.kw * hours
                car.step_kwh -= kwh
                self._given_kwh += kwh

    def _ask_soon(self, now: float) -> None:
        if not self._asking:
            self._asking = True
            self._question.callbacks = [self._ask]
            self._timeline.at((now, SHARE, self._number, self._question))

    def _ask(self, _: LightEvent) -> None:
        self._asking = False
        self._powered = []
        self._losing = 0.0
        self._alarm_min = inf
        if not self._cars:
            self.backlog &= bool(self._line)
            return
        now = self._now
        new = tuple.__new__  # Several times as quick as calling the class.
        views = [
            new(
                CarView,
                (
                    car.name,
                    car.session.arrive_min,
                    car.session.leave_min,
                    car.step_kwh + car.later_kwh,
                    car.max_kw,
                    60 * car.step_kwh / car.max_kw + car.later_min,
                ),
            )
            for car in self._cars
        ]
        given_kw = self._rule.share(new(SiteView, (now, self._limit_kw, tuple(views), *self._facts())))
        due_min = self._give(given_kw, now)
        if now < self._rule.ask_again_min < due_min:
            due_min = min(max(self._rule.ask_again_min, now + _SOONEST_MIN), due_min)
        if due_min <= (end_min := self._timeline.slot_end_min) + INSTANT_MIN:
            self._alarm_min = min(due_min, end_min)
            self._timeline.at((self._alarm_min, FINISH, self._number, self._alarm))
        self._note_blackout(given_kw)

    def _give(self, given_kw: list[float], now: float) -> float:
        """Returns when the first step ends."""
        first_min = inf
        for car, kw in zip(self._cars, given_kw, strict=True):
            session = car.session
            if kw > NO_POWER_KW:
                car.kw = kw
                car.due_min = due_min = now + 60 * car.step_kwh / kw
                self._powered.append(car)
                if due_min < first_min:
                    first_min = due_min
                if session.start_min == NOT_YET:
                    session.start_min = now
            if session.leave_min == inf and session.number >= 0:
                self._losing += 1 - kw / car.max_kw
        return max(first_min, now)

    def _note_blackout(self, given_kw: list[float]) -> None:
        if self._in_blackout and sum(given_kw) >= self._limit_kw - NO_POWER_KW:
            for car, kw in zip(self._cars, given_kw, strict=True):
                if kw < car.max_kw:
                    car.session.held_up = self.backlog = True
        elif self.backlog and not self._line:
            self.backlog = False

    def _on_alarm(self, alarm: LightEvent) -> None:
        """An alarm that a later answer made needless is passed over."""
        alarm.callbacks = [self._on_alarm]
        now = self._timeline.now
        if now != self._alarm_min:
            return
        self._alarm_min = inf
        self._advance(now)
        self._ask_soon(now)
        for car in [car for car in self._powered if car.due_min <= now + 2 * INSTANT_MIN]:
            self._powered.remove(car)
            self._given_kwh += car.step_kwh
            if car.steps:
                car.next_step()
            else:
                self._cars.remove(car)
                car.session.left_kwh = 0.0
                self._on_charged(car.session, now)
