"""The order of events, however they were scheduled."""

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
