"""Balanced AC power flow, many load cases at a time."""

import threading
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.grid.circuit import Circuit, CircuitState
from roadwatt.models.grid.feeder import Complexes, Feeder
from roadwatt.models.grid.library_solver import LibrarySolver
from roadwatt.models.grid.newton import NewtonSolver


@dataclass(frozen=True, eq=False)
class Flows:
    """A row for each load case, all NaN where it did not converge. Dead buses have 0 volts."""

    converged: Bools
    live: Bools
    """For each bus; the same in every case."""
    v_pu: Floats
    line_loss_kw: Floats
    line_kva: Floats
    """At the end of the branch that carries more."""
    line_rated_kva: Floats
    """What is held against the rating: the same, or the larger current as a power at the rated voltage."""
    substation_kw: Floats
    """A column for each substation; negative for export."""
    substation_kvar: Floats

    @property
    def loss_kw(self) -> Floats:
        return np.asarray(self.line_loss_kw.sum(axis=1))

    @property
    def import_kw(self) -> Floats:
        return np.asarray(self.substation_kw.sum(axis=1))

    @property
    def import_kvar(self) -> Floats:
        return np.asarray(self.substation_kvar.sum(axis=1))

    @property
    def v_min_pu(self) -> Floats:
        return np.asarray(self.v_pu[:, self.live].min(axis=1))

    @property
    def v_max_pu(self) -> Floats:
        return np.asarray(self.v_pu[:, self.live].max(axis=1))

    @property
    def v_deviation_pu(self) -> Floats:
        return np.asarray(np.abs(self.v_pu[:, self.live] - 1).sum(axis=1))


class PowerFlow:
    """The solver for a feeder with the branches `closed`, by default those that its file closes."""

    def __init__(self, feeder: Feeder, closed: Bools | None = None) -> None:
        self._feeder = feeder
        self._circuit = circuit = Circuit(feeder, feeder.closed if closed is None else closed)
        self._library = LibrarySolver(circuit) if len(circuit.lines) and np.isnan(circuit.held_v_pu).all() else None
        self._idle = self._library.solve(np.zeros((1, circuit.size), dtype=complex)) if self._library else None
        self._by_current = not np.isnan(feeder.tail_rated_v_pu).all()

    def solve(self, load_kw: Floats, load_kvar: Floats, *, searching: bool = False) -> Flows:
        """Loads have a row for each case and a column for each bus. A case that fails does not stop the others.

        Whoever is `searching` for a limit tries many impossible loads, and is spared a second attempt at those.
        """
        load_kva = self._net_kva(load_kw, load_kvar)
        changed = np.append(True, (load_kva[1:] != load_kva[:-1]).any(axis=1))
        if changed.all():
            return self._flows(load_kva, searching)
        # A profile holds each value for several slots, and those need only one solution.
        flows = self._flows(load_kva[changed], searching)
        case = np.cumsum(changed) - 1
        return replace(flows, **{name: values[case] for name, values in vars(flows).items() if name != "live"})

    def share_carried(self, load_kw: Floats, load_kvar: Floats) -> Floats:
        """For each case, the largest share of its load and generation, up to 1, that has a power flow."""
        return self._newton.share_carried(self._circuit.at_nodes(self._net_kva(load_kw, load_kvar)))

    def _flows(self, load_kva: Complexes, searching: bool) -> Flows:
        feeder = self._feeder
        circuit = self._circuit
        state = self._state(circuit.at_nodes(load_kva), searching)
        v_pu = state.v_pu[:, circuit.node]
        substation_kva = circuit.substation_kva(state)
        tail_kva, head_kva = circuit.branch_kva(state, load_kva)
        at_tail = np.abs(tail_kva)
        at_head = np.abs(head_kva)
        line_kva = rated_kva = np.maximum(at_tail, at_head)
        if self._by_current:
            live_v_pu = np.where(circuit.live_buses, v_pu, 1.0)
            as_current = np.maximum(
                at_tail * feeder.tail_rated_v_pu / live_v_pu[:, feeder.tail],
                at_head * feeder.head_rated_v_pu / live_v_pu[:, feeder.head],
            )
            rated_kva = np.where(np.isnan(feeder.tail_rated_v_pu), line_kva, as_current)
        return Flows(
            converged=state.solved,
            live=circuit.live_buses,
            v_pu=v_pu,
            line_loss_kw=tail_kva.real + head_kva.real,
            line_kva=line_kva,
            line_rated_kva=rated_kva,
            substation_kw=substation_kva.real,
            substation_kvar=substation_kva.imag,
        )

    def _net_kva(self, load_kw: Floats, load_kvar: Floats) -> Complexes:
        return np.asarray(load_kw - self._feeder.generation_kw + 1j * (load_kvar - self._feeder.generation_kvar))

    def _state(self, load_kva: Complexes, searching: bool) -> CircuitState:
        if self._library is None or self._idle is None or not self._idle.solved[0]:
            return self._newton.solve(load_kva)
        state = self._library.solve(load_kva)
        # At a low-voltage root some node has lost more voltage, as a phasor, than it has left. Doubt half of that.
        turn_rad = state.angle_rad - self._idle.angle_rad
        lost_squared = state.v_pu**2 + self._idle.v_pu**2 - 2 * state.v_pu * self._idle.v_pu * np.cos(turn_rad)
        doubtful = (lost_squared > (state.v_pu / 2) ** 2).any(axis=1)
        if not searching:
            doubtful |= ~state.solved
        if len(rows := np.flatnonzero(doubtful)):
            state.replace_rows(rows, self._newton.solve(load_kva[rows], from_no_load=True))
        return state

    @cached_property
    def _newton(self) -> NewtonSolver:
        return NewtonSolver(self._circuit)


def solver_for(feeder: Feeder, closed: Bools) -> PowerFlow:
    """Like `PowerFlow`, but the last few are kept: an outage lasts many slots, and replications share their feeder."""
    return _kept_solver(feeder, closed.tobytes(), threading.get_ident())


@lru_cache(8)
def _kept_solver(feeder: Feeder, closed: bytes, thread: int) -> PowerFlow:
    """The library's model cannot serve two threads at once."""
    return PowerFlow(feeder, np.frombuffer(closed, dtype=bool))
