"""A feeder in one state of its switches, as the solvers see it: buses that closed switches join are one node."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.grid.feeder import Complexes, Feeder


@dataclass(frozen=True, eq=False)
class CircuitState:
    """A row for each load case, all NaN where there is no solution. Powers are kW + j kvar."""

    v_pu: Floats
    """By node, like `angle_rad`; 0 at a dead one."""
    angle_rad: Floats
    tail_kva: Complexes
    """Into each of the circuit's `lines`, like `head_kva`."""
    head_kva: Complexes
    source_kva: Complexes
    """From each of the circuit's `sources`."""

    @property
    def solved(self) -> Bools:
        return np.asarray(~np.isnan(self.v_pu[:, 0]))

    def replace_rows(self, rows: Ints, other: "CircuitState") -> None:
        for name, values in vars(self).items():
            values[rows] = getattr(other, name)


class Circuit:
    def __init__(self, feeder: Feeder, closed: Bools) -> None:
        self.feeder = feeder
        self.live_buses = feeder.live(closed)
        self._switches = np.flatnonzero(closed & feeder.is_switch)
        self.node = node = feeder.parts(closed & feeder.is_switch)
        """Of each bus."""
        self.size = int(node.max()) + 1
        self._bus_to_node = _incidence(node, self.size)
        self.live: Bools = self.at_nodes(self.live_buses) > 0
        conducting = closed & ~feeder.is_switch
        bridged = conducting & (node[feeder.tail] == node[feeder.head])
        self.lines = np.flatnonzero(conducting & ~bridged)
        """The branches that join two nodes. `tail` and `head` are those nodes."""
        self.tail = node[feeder.tail[self.lines]]
        self.head = node[feeder.head[self.lines]]

        self.sources, first, self._source_of = np.unique(
            node[feeder.substations], return_index=True, return_inverse=True
        )
        self.source_v_pu = feeder.source_v_pu[feeder.substations[first]]
        self.source_rad = np.radians(feeder.source_deg[feeder.substations[first]])
        holding = ~np.isnan(feeder.held_v_pu) & self.live_buses
        self.held_v_pu = np.full(self.size, np.nan)
        self.held_v_pu[node[holding]] = feeder.held_v_pu[holding]
        self.held_v_pu[self.sources] = np.nan
        self.held_min_kvar = self.at_nodes(np.where(holding, feeder.held_min_kvar, 0))
        self.held_max_kvar = self.at_nodes(np.where(holding, feeder.held_max_kvar, 0))

        # A branch that touches one node only, being open at one end or bridged by switches, acts as a shunt there.
        tail_tail, tail_head, head_tail, head_head = feeder.admittances()
        standby = feeder.standby_admittance()
        at_tail = feeder.standby_bus == feeder.tail
        tail_pu = np.where(bridged, tail_tail + tail_head, np.where(at_tail, standby, 0))
        head_pu = np.where(bridged, head_head + head_tail, np.where(at_tail, 0, standby))
        self._tail_shunt_kva = tail_pu.conj() * feeder.base_kva
        self._head_shunt_kva = head_pu.conj() * feeder.base_kva
        self._at_tails, self._at_heads = (_incidence(ends, len(node)) for ends in (feeder.tail, feeder.head))
        self._bus_shunt_kva = feeder.shunt_kw - 1j * feeder.shunt_kvar
        self.shunt_kva: Complexes = self.at_nodes(
            self._bus_shunt_kva + self._tail_shunt_kva @ self._at_tails + self._head_shunt_kva @ self._at_heads
        )
        """Drawn at each node at 1 pu."""

    def at_nodes(self, by_bus: Any) -> Any:
        """Sums the last axis over each node's buses."""
        return by_bus @ self._bus_to_node if len(self._switches) else by_bus

    def substation_kva(self, state: CircuitState) -> Complexes:
        """By case and substation. Substations that switches couple share their load equally."""
        return np.asarray((state.source_kva / np.bincount(self._source_of))[:, self._source_of])

    def branch_kva(self, state: CircuitState, load_kva: Complexes) -> tuple[Complexes, Complexes]:
        """The power into the tail and into the head of every branch of the feeder, given the net load by bus."""
        v_squared = state.v_pu[:, self.node] ** 2
        tail_kva = np.asarray(v_squared[:, self.feeder.tail] * self._tail_shunt_kva, dtype=np.complex128)
        head_kva = np.asarray(v_squared[:, self.feeder.head] * self._head_shunt_kva, dtype=np.complex128)
        tail_kva[:, self.lines] = state.tail_kva
        head_kva[:, self.lines] = state.head_kva
        if len(self._switches):
            drawn = load_kva * self.live_buses + v_squared * self._bus_shunt_kva
            drawn += tail_kva @ self._at_tails + head_kva @ self._at_heads
            through = self._switch_kw(drawn.real) + 1j * self._switch_kvar(drawn.imag)
            tail_kva[:, self._switches] = through
            head_kva[:, self._switches] = -through
        return tail_kva, head_kva

    @cached_property
    def _switch_kw(self) -> "_SwitchFlows":
        return _SwitchFlows(self, self._switches, ~np.isnan(self.feeder.source_v_pu))

    @cached_property
    def _switch_kvar(self) -> "_SwitchFlows":
        return _SwitchFlows(self, self._switches, ~np.isnan(np.fmax(self.feeder.source_v_pu, self.feeder.held_v_pu)))


class _SwitchFlows:
    """The flow through each closed switch from what the buses draw, as if all switches had one tiny impedance."""

    def __init__(self, circuit: Circuit, switches: Ints, supplying: Bools) -> None:
        """The `supplying` buses give whatever their node needs."""
        feeder = circuit.feeder
        node = circuit.node
        balancing = supplying.copy()
        first_bus = np.unique(node, return_index=True)[1]
        balancing[first_bus[circuit.at_nodes(supplying) == 0]] = True
        self._free = np.flatnonzero(~balancing)
        ends = _incidence(feeder.head[switches], len(node)) - _incidence(feeder.tail[switches], len(node))
        self._ends = ends[:, self._free]
        self._factors = splu((self._ends.T @ self._ends).tocsc()) if len(self._free) else None

    def __call__(self, drawn: Floats) -> Floats:
        if self._factors is None:
            return np.zeros((len(drawn), self._ends.shape[0]))
        return np.asarray((self._ends @ self._factors.solve(drawn[:, self._free].T)).T)


def _incidence(columns: Ints, width: int) -> Any:
    """A sparse matrix with a 1 in each row, in the given column."""
    rows = np.arange(len(columns))
    return sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), shape=(len(rows), width))
