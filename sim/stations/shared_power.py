"""`equal` and `first-come` at any size of station: the power is shared again whenever a car comes, goes or tapers."""

from collections import deque
from collections.abc import Iterator, Sized
from heapq import heappop, heappush
from math import inf

from roadwatt.models.charging.draws import Step
from roadwatt.models.charging.sharing import NO_POWER_KW, shared_kw, step_ratio
from roadwatt.models.charging.station import Station
from roadwatt.sim.cars import NOT_YET, ORDER_OF_ARRIVAL, Session
from roadwatt.sim.events import FINISH, INSTANT_MIN, LightEvent, Timeline
from roadwatt.sim.stations.allocator import OnCharged, PowerAllocator


class SharedPower(PowerAllocator):
    """A charge is cut into steps, in each of which the car wants a constant power, its `wanted_kw`.

    A car is *fed* all that it wants, *slowed* to an equal part of what the fed cars leave, or *held* without power.
    Most changes move no other car from one of these groups to another, and then cost the same however many cars
    there are: a fed car's step ends at a known time, and a slowed car's when `_part_kwh`, the energy that each slowed
    car has had, reaches a known mark. `shared_kw` sorts the cars anew only when the groups no longer hold.
    """

    def __init__(self, station: Station, full_kw: float, timeline: Timeline, line: Sized, on_charged: OnCharged):
        super().__init__(station, full_kw, timeline, line, on_charged)
        self._steps: dict[Session, Iterator[Step]] = {}
        self._equal = station.sharing == "equal"
        self._step_ratio = step_ratio(station)
        self._limit_kw = station.site_kw
        self._in_blackout = False
        self._fed: list[tuple[float, int, Session]] = []  # A heap, by the time at which the step ends.
        self._slowed: list[tuple[float, int, Session]] = []  # A heap, by the `_part_kwh` at which it ends.
        self._held: deque[tuple[float, Session]] = deque()  # With the energy left in the step.
        self._fed_kw = self._part_kw = self._part_kwh = 0.0
        self._most_fed_kw = 0.0
        self._least_slowed_kw = inf  # The groups hold while `_part_kw` is between these.
        self._slowed_per_kw = 0.0  # The sum of 1 / wanted power over the slowed cars.
        self._uncounted: set[Session] = set()  # Those of the warm-up, and those that stay anyway, lose no time.
        self._now = timeline.now
        self._alarm_min = inf
        self._alarm = LightEvent()
        self._alarm_number = timeline.new_number()
        self._alarm.callbacks = self._alarm_callbacks = [self._on_alarm]
        self._lost_min = 0.0

    @property
    def sessions(self) -> list[Session]:
        return list(self._steps)

    def open_slot(self, now: float, ceiling_kw: float, connected: bool) -> None:
        limit_kw = min(ceiling_kw, self._station.site_kw)
        self._in_blackout = not connected and limit_kw < self._station.site_kw
        if limit_kw != self._limit_kw or self._in_blackout:
            self._limit_kw = limit_kw
            self._undo_starts(now)
            self._share(self._take_all())
        self._balance()

    def start(self, session: Session, now: float) -> None:
        self._advance(now)
        if session.number < 0 or session.leave_min < inf:
            self._uncounted.add(session)
        charge = session.charge
        if charge.steps is None:
            charge.steps = charge.draw.steps(session.left_kwh, self._step_ratio)
        self._steps[session] = iter(charge.steps)
        kwh, session.wanted_kw, session.left_kwh = next(self._steps[session])
        if session.start_min < now or self._in_blackout or self._limit_kw <= NO_POWER_KW:
            self._share([(kwh, session), *self._take_all()])
        elif self._equal:
            session.start_min = now
            self._place(session, kwh, not self._slowed or session.wanted_kw <= self._part_kw)
        else:
            self._held.append((kwh, session))
        self._balance()

    def stop(self, session: Session, now: float) -> None:
        self._advance(now)
        del self._steps[session]
        self._uncounted.discard(session)
        steps = self._take_all()
        session.left_kwh += next(kwh for kwh, other in steps if other is session)
        self._share([(kwh, other) for kwh, other in steps if other is not session])
        self._balance()

    def settle(self, now: float) -> None:
        """At the end of the run, make `left_kwh` count the present step too. Until then it is what follows the step."""
        self._held = deque(self._take_all())
        for kwh, session in self._held:
            session.left_kwh += kwh

    def close_slot(self, now: float) -> float:
        self._advance(now)
        self.slowed_min = self._lost_min if self._limit_kw == self._station.site_kw < inf else 0.0
        self._lost_min = 0.0
        return super().close_slot(now)

    def _advance(self, now: float) -> None:
        minutes = now - self._now
        self._now = now
        if self._slowed or self._held:
            self._part_kwh += self._part_kw * minutes / 60
            self._given_kwh += self._limit_kw * minutes / 60
            self._lost_min += (len(self._slowed) + len(self._held) - self._part_kw * self._slowed_per_kw) * minutes
            if self._uncounted and now > 0:
                lost = [1 - self._part_kw / own.wanted_kw for *_, own in self._slowed if own in self._uncounted]
                self._lost_min -= (sum(lost) + sum(own in self._uncounted for _, own in self._held)) * minutes
        else:
            self._given_kwh += self._fed_kw * minutes / 60

    def _on_alarm(self, alarm: LightEvent) -> None:
        """End one car's step. An alarm that a later change made needless finds none that is due."""
        alarm.callbacks = self._alarm_callbacks
        now = self._timeline.now
        if now != self._alarm_min:
            return
        self._alarm_min = inf
        self._advance(now)
        fed = self._fed
        session = None
        was_fed = bool(fed) and fed[0][0] <= now + INSTANT_MIN
        if was_fed:
            session = heappop(fed)[2]
            self._fed_kw = self._fed_kw - session.wanted_kw if fed else 0.0
        elif self._slowed and self._slowed_step_ends_min() <= now + INSTANT_MIN:
            session = heappop(self._slowed)[2]
            self._slowed_per_kw -= 1 / session.wanted_kw
        if session and (step := next(self._steps[session], None)):
            kwh, session.wanted_kw, session.left_kwh = step
            self._place(
                session, kwh, (not self._slowed or session.wanted_kw <= self._part_kw) if self._equal else was_fed
            )
            self._balance()
            return
        self._balance()
        if session:
            del self._steps[session]
            self._uncounted.discard(session)
            if self.backlog and not (self._line or self._in_blackout):
                self.backlog = False
            self._on_charged(session, now)

    def _slowed_step_ends_min(self) -> float:
        return self._now + 60 * (self._slowed[0][0] - self._part_kwh) / self._part_kw

    def _place(self, session: Session, kwh: float, fed: bool) -> None:
        """Put a car with `kwh` left in its step among the fed or the slowed."""
        kw = session.wanted_kw
        if fed:
            heappush(self._fed, (self._now + 60 * kwh / kw, session.number, session))
            self._fed_kw += kw
            if self._equal and kw > self._most_fed_kw:
                self._most_fed_kw = kw
        else:
            heappush(self._slowed, (self._part_kwh + kwh, session.number, session))
            self._slowed_per_kw += 1 / kw
            if kw < self._least_slowed_kw:
                self._least_slowed_kw = kw

    def _balance(self) -> None:
        """After any change: divide what the fed cars leave, and set the alarm for the next end of a step."""
        spare_kw = self._limit_kw - self._fed_kw
        if self._slowed:
            self._part_kw = spare_kw / len(self._slowed)
            if self._part_kw > self._least_slowed_kw:
                self._share(self._take_slowed())
            elif self._part_kw < self._most_fed_kw or spare_kw <= NO_POWER_KW:
                self._share(self._take_all())
        elif spare_kw < -NO_POWER_KW:
            self._share(self._take_all())
        while self._held and not self._slowed and self._limit_kw - self._fed_kw > NO_POWER_KW:
            self._share([self._held.popleft()])
        due_min = self._fed[0][0] if self._fed else inf
        if self._slowed and (slowed_min := self._slowed_step_ends_min()) < due_min:
            due_min = slowed_min
        if due_min < self._alarm_min and due_min <= (end_min := self._timeline.slot_end_min) + INSTANT_MIN:
            self._alarm_min = due_min if self._now <= due_min <= end_min else min(max(due_min, self._now), end_min)
            self._timeline.at((self._alarm_min, FINISH, self._alarm_number, self._alarm))

    def _take_slowed(self) -> list[tuple[float, Session]]:
        """Empty the group. Each car comes with the energy left in its step."""
        steps = [(mark_kwh - self._part_kwh, session) for mark_kwh, _, session in self._slowed]
        self._slowed = []
        self._part_kwh = self._slowed_per_kw = 0.0
        self._least_slowed_kw = inf
        return steps

    def _take_all(self) -> list[tuple[float, Session]]:
        steps = [((end_min - self._now) * session.wanted_kw / 60, session) for end_min, _, session in self._fed]
        steps += [*self._take_slowed(), *self._held]
        self._fed = []
        self._fed_kw = self._most_fed_kw = 0.0
        self._held = deque()
        return steps

    def _share(self, steps: list[tuple[float, Session]]) -> None:
        """Share what the fed cars leave among these cars, and put each in its group."""
        if not self._equal and len(steps) > 1:
            steps.sort(key=lambda step: ORDER_OF_ARRIVAL(step[1]))
        wanted_kw = [session.wanted_kw for _, session in steps]
        given_kw = shared_kw(wanted_kw, self._limit_kw - self._fed_kw, self._station.sharing)
        for (kwh, session), wanted, given in zip(steps, wanted_kw, given_kw, strict=True):
            if given < wanted:
                self._part_kw = given or self._part_kw
                if self._in_blackout:
                    session.held_up = self.backlog = True
            if given:
                if session.start_min == NOT_YET:
                    session.start_min = self._now
                self._place(session, kwh, fed=given == wanted)
            else:
                self._held.append((kwh, session))
