"""The order of events, however they were scheduled."""

import simpy
from engine_helpers import simulated
from hypothesis import given
from hypothesis import strategies as st

from roadwatt.sim.events import ARRIVE, DEPART, FINISH, Signal, Timeline


def test_events_come_by_time_then_kind_then_number():
    timeline, log = Timeline(slot_min=10), []

    def note(name):
        return Signal(lambda _: log.append((timeline.now, name)))

    def process():
        yield timeline.timeout(3)
        log.append((timeline.now, "a SimPy process"))
        timeline.at((5, FINISH, 9, note("finish")))
        timeline.cancel(dropped)

    dropped = note("cancelled")
    minutes, events = [2, 5, 6, 10, 25], [note(4), note(3), dropped, note(1), note(0)]
    timeline.at_each(minutes, ARRIVE, [4, 3, 2, 1, 0], events)
    timeline.at((5, ARRIVE, 2, note(2)))
    timeline.at((12, DEPART, 7, note("depart")))
    timeline.process(process())
    for slot in range(2):
        timeline.open_slot(slot)
        timeline.run_slot()
        log.append((timeline.now, "end"))
    assert log == [
        (2, 4),
        (3, "a SimPy process"),
        (5, "finish"),
        (5, 2),
        (5, 3),
        (10, "end"),
        (10, 1),
        (12, "depart"),
        (20, "end"),
    ]


def test_simpy_dispatches_every_arrival_and_every_end_of_a_charge(monkeypatch):
    steps, step = [], simpy.Environment.step
    monkeypatch.setattr(simpy.Environment, "step", lambda self: steps.append(self._queue[0][1]) or step(self))
    run = simulated({"visits": {"D": {"per_hour": 200, "energy_kwh": 30}}, "stations": {"D": 80}})
    assert steps.count(ARRIVE) == steps.count(FINISH) == len(run.sessions) > 4000


@given(st.lists(st.tuples(st.integers(0, 30), st.sampled_from([FINISH, DEPART, ARRIVE])), max_size=150))
def test_the_order_holds_however_many_events_a_slot_has(events):
    timeline, log = Timeline(slot_min=10), []
    entries = [(minute, kind, number) for number, (minute, kind) in enumerate(events)]
    for entry in entries:
        timeline.at((*entry, Signal(lambda _, entry=entry: log.append(entry))))
    for slot in range(4):
        timeline.open_slot(slot)
        timeline.run_slot()
    assert log == sorted(entries)
