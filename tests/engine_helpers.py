"""Runs the engine in memory, and draws small random networks for property tests."""

from hypothesis import strategies as st

import roadwatt
from roadwatt.models.preparation import prepare
from roadwatt.outputs.store.writer import MemorySink
from roadwatt.sim.engine import simulate


class Tables:
    def __init__(self, scenario, sink):
        self.scenario, self._sink = scenario, sink

    def __getattr__(self, name):
        return self._sink.frame(name)

    @property
    def summary(self):
        return self._sink.frame("summary").iloc[0]


def simulated(scenario, set=None, replication=0):
    loaded, sink = prepare(roadwatt.load(scenario, set)), MemorySink()
    simulate(loaded, replication, sink)
    return Tables(loaded, sink)


@st.composite
def edges(draw, most_nodes=6):
    """A connected two-way network on nodes N0, N1 ..., with lengths that make ties likely."""
    count = draw(st.integers(2, most_nodes))
    length = st.sampled_from([30, 45, 60, 75, 90, 120, 137.3])
    links = {(draw(st.integers(0, node - 1)), node): draw(length) for node in range(1, count)}
    for _ in range(draw(st.integers(0, 3))):
        high = draw(st.integers(1, count - 1))
        links[draw(st.integers(0, high - 1)), high] = draw(length)
    return [[f"N{low}", f"N{high}", km] for (low, high), km in links.items()]


def nodes_of(links):
    return sorted({node for link in links for node in link[:2]})
