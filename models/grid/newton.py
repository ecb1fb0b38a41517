"""Newton's method for any circuit, many load cases at a time.

power-grid-model 1.12 has no generator that holds its voltage. Nor can it be given a starting point, so it cannot follow
a solution up from no load, which is what tells the root at which a network operates from the low-voltage roots of the
same equations.
"""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.grid.circuit import Circuit, CircuitState
from roadwatt.models.grid.feeder import Complexes

_TOLERANCE = 1e-8
"""Of the last step. The error that it leaves is about its square."""
_ITERATIONS = 20
_ITERATIONS_OF_A_RISE = 6
_SMALLEST_RISE = 1e-3
_LARGEST_MOVE_PU = 0.1
_DOUBTFUL_V_PU = 0.8
_DOUBTFUL_RAD = np.pi / 2


class NewtonSolver:
    """Arrays have a row for each case and a column for each node. Inside, powers are injections per unit."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        tail = circuit.tail
        head = circuit.head
        nodes = np.arange(circuit.size)
        self._of_lines = [values[circuit.lines] for values in circuit.feeder.admittances()]
        values = np.concatenate([*self._of_lines, circuit.shunt_kva.conj() / circuit.feeder.base_kva])
        rows = np.concatenate([tail, tail, head, head, nodes])
        columns = np.concatenate([tail, head, tail, head, nodes])
        self._admittance = sparse.csr_matrix((values, (rows, columns)), shape=(circuit.size, circuit.size))
        self._entries = self._admittance.tocoo()
        self._fixed = ~circuit.live
        """The nodes whose voltage and phase are both known. A dead one is kept at 1 pu until the end."""
        self._fixed[circuit.sources] = True
        self._shift_rad = np.radians(circuit.feeder.shift_deg[circuit.lines])

    def solve(self, load_kva: Complexes, *, from_no_load: bool = False) -> CircuitState:
        """A generator that would pass a reactive limit is set to it, and holds its voltage no longer."""
        base_kva = self._circuit.feeder.base_kva
        injected = -load_kva / base_kva
        held = np.tile(~np.isnan(self._circuit.held_v_pu), (len(injected), 1))
        voltage = np.full(injected.shape, np.nan, dtype=complex)
        open_cases = np.arange(len(injected))
        while len(open_cases):
            voltage[open_cases] = self._operating_point(injected[open_cases], held[open_cases], from_no_load)
            made_kvar = (self._power(voltage) - injected).imag * base_kva
            allowed_kvar = np.clip(made_kvar, self._circuit.held_min_kvar, self._circuit.held_max_kvar)
            past = held & (np.abs(made_kvar - allowed_kvar) > _TOLERANCE * base_kva)
            injected[past] += 1j * allowed_kvar[past] / base_kva
            held &= ~past
            open_cases = np.flatnonzero(past.any(axis=1))
        return self._state(voltage * self._circuit.live, load_kva)

    def share_carried(self, load_kva: Complexes) -> Floats:
        """For each case, the largest share of its load and generation, up to 1, that has a power flow."""
        held = np.tile(~np.isnan(self._circuit.held_v_pu), (len(load_kva), 1))
        return self._rise(-load_kva / self._circuit.feeder.base_kva, held)[1]

    def _operating_point(self, injected: Complexes, held: Bools, from_no_load: bool) -> Complexes:
        voltage = np.full_like(injected, np.nan)
        trusted = np.zeros(len(injected), dtype=bool)
        if not from_no_load:
            voltage, sign = self._iterate(self._first_guess(injected), injected, held, _ITERATIONS)
            ends = voltage[:, self._circuit.tail] * voltage[:, self._circuit.head].conj()
            across_rad = np.angle(ends * np.exp(-1j * self._shift_rad)) * self._circuit.live[self._circuit.tail]
            trusted = (sign > 0) & (np.abs(voltage) > _DOUBTFUL_V_PU).all(axis=1)
            trusted &= (np.abs(across_rad) < _DOUBTFUL_RAD).all(axis=1)
        if not trusted.all():
            risen, share = self._rise(injected[~trusted], held[~trusted])
            voltage[~trusted] = np.where(share[:, None] == 1, risen, np.nan)
        return voltage

    def _rise(self, injected: Complexes, held: Bools) -> tuple[Complexes, Floats]:
        """Raise the load from nothing in steps too small to jump to another root. Gives the share reached too."""
        nothing = np.zeros_like(injected)
        voltage, idle_sign = self._iterate(np.tile(self._idle_guess(), (len(held), 1)), nothing, held, _ITERATIONS)
        share = np.zeros(len(injected))
        step = np.where(np.isnan(voltage[:, 0]), 0.0, 0.5)
        while len(cases := np.flatnonzero((share < 1) & (step > _SMALLEST_RISE * np.maximum(share, _SMALLEST_RISE)))):
            goal = np.minimum(share[cases] + step[cases], 1)
            start = voltage[cases]
            trial, sign = self._iterate(start, injected[cases] * goal[:, None], held[cases], _ITERATIONS_OF_A_RISE)
            good = (sign == idle_sign[cases]) & (np.abs(np.abs(trial) - np.abs(start)) < _LARGEST_MOVE_PU).all(axis=1)
            voltage[cases[good]] = trial[good]
            share[cases[good]] = goal[good]
            step[cases] *= np.where(good, 1.0, 0.4)
        return voltage, share

    def _idle_guess(self) -> Complexes:
        """Without load the equations are linear, given the voltages that are set. Capacitors may lift them far."""
        voltage = self._first_guess(np.zeros((1, self._circuit.size), dtype=complex))[0]
        free = ~self._fixed & np.isnan(self._circuit.held_v_pu)
        rows = self._admittance[free]
        with suppress(RuntimeError):  # At a resonance the first guess must do.
            voltage[free] = splu(rows[:, free].tocsc()).solve(-rows[:, ~free] @ voltage[~free])
        return np.asarray(voltage)

    def _first_guess(self, injected: Complexes) -> Complexes:
        """The set voltages or their mean, at the phases of a lossless flow, which follow the transformers' shifts."""
        circuit = self._circuit
        free = np.flatnonzero(~self._fixed)
        v_pu = circuit.held_v_pu.copy()
        v_pu[circuit.sources] = circuit.source_v_pu
        angle = np.zeros(injected.shape)
        angle[:, circuit.sources] = circuit.source_rad
        nodes = sparse.identity(circuit.size, format="csr")
        across = nodes[circuit.tail] - nodes[circuit.head]
        weights = np.abs(self._of_lines[1])
        stiffness = (across.T @ sparse.diags(weights) @ across).tocsc()
        pushed = injected.real - circuit.shunt_kva.real / circuit.feeder.base_kva
        pushed += across.T @ (weights * self._shift_rad) - stiffness @ angle[0]
        with suppress(RuntimeError):  # Absurd impedances leave it singular, and the phases flat.
            angle[:, free] = splu(stiffness[free][:, free]).solve(pushed[:, free].T).T
        return np.asarray(np.where(np.isnan(v_pu), np.nanmean(v_pu), v_pu) * np.exp(1j * angle))

    @np.errstate(all="ignore")
    def _iterate(self, start: Complexes, injected: Complexes, held: Bools, most: int) -> tuple[Complexes, Floats]:
        """The voltages and the sign of the Jacobian's determinant there, or NaN and 0 without a solution.

        The sign turns at the point of collapse, so it differs between the high root and the low one that meet there.
        """
        size = self._circuit.size
        unknown = np.hstack([np.broadcast_to(~self._fixed, held.shape), ~self._fixed & ~held])
        voltage = start.copy()
        sign = np.zeros(len(start))
        cases = np.flatnonzero(np.isfinite(start + injected).all(axis=1))
        for _ in range(most):
            if not len(cases):
                break
            missing = injected[cases] - self._power(voltage[cases])
            wanted = np.hstack([missing.real, missing.imag]) * unknown[cases]
            step, signs = self._linear_step(voltage[cases], unknown[cases], wanted)
            voltage[cases] *= (1 + step[:, size:]) * np.exp(1j * step[:, :size])
            solved = np.abs(step).max(axis=1) < _TOLERANCE
            sign[cases[solved]] = signs[solved]
            cases = cases[~solved & (np.abs(step[:, size:]).max(axis=1) < 1)]
        voltage[sign == 0] = np.nan
        return voltage, sign

    def _linear_step(self, voltage: Complexes, unknown: Bools, wanted: Floats) -> tuple[Floats, Floats]:
        """The changes of phase and of relative voltage that give the `wanted` changes of power, and the signs."""
        try:
            factors = splu(self._jacobian(voltage, unknown))
        except RuntimeError:  # Some case is singular; find it by halves.
            if len(voltage) == 1:
                return np.full_like(wanted, np.nan), np.zeros(1)
            halves = np.array_split(np.arange(len(voltage)), 2)
            steps, signs = zip(*(self._linear_step(voltage[at], unknown[at], wanted[at]) for at in halves), strict=True)
            return np.concatenate(steps), np.concatenate(signs)
        return factors.solve(wanted.ravel()).reshape(wanted.shape), _determinant_signs(factors, len(voltage))

    def _jacobian(self, voltage: Complexes, unknown: Bools) -> Any:
        """One sparse matrix with a block for each case. A value that is known has a row of the identity."""
        size = self._circuit.size
        entries = self._entries
        nodes = np.arange(self._circuit.size)
        terms = voltage[:, entries.row] * (entries.data * voltage[:, entries.col]).conj()
        power = self._power(voltage)
        by_angle = 1j * np.hstack([-terms, power])
        by_voltage = np.hstack([terms, power])
        row = np.append(entries.row, nodes)
        column = np.append(entries.col, nodes)
        rows = np.concatenate([row, row, row + size, row + size])
        columns = np.concatenate([column, column + size, column, column + size])
        values = np.hstack([by_angle.real, by_voltage.real, by_angle.imag, by_voltage.imag])
        case, entry = np.nonzero(unknown[:, rows] & unknown[:, columns])
        known = np.flatnonzero(~unknown)
        places = (np.append(2 * size * case + rows[entry], known), np.append(2 * size * case + columns[entry], known))
        return sparse.csc_matrix((np.append(values[case, entry], np.ones(len(known))), places), (unknown.size,) * 2)

    def _power(self, voltage: Complexes) -> Complexes:
        return np.asarray(voltage * (self._admittance @ voltage.T).T.conj())

    def _state(self, voltage: Complexes, load_kva: Complexes) -> CircuitState:
        base_kva = self._circuit.feeder.base_kva
        tail_tail, tail_head, head_tail, head_head = self._of_lines
        at_tail = voltage[:, self._circuit.tail]
        at_head = voltage[:, self._circuit.head]
        return CircuitState(
            v_pu=np.abs(voltage),
            angle_rad=np.angle(voltage),
            tail_kva=base_kva * at_tail * (tail_tail * at_tail + tail_head * at_head).conj(),
            head_kva=base_kva * at_head * (head_tail * at_tail + head_head * at_head).conj(),
            source_kva=(base_kva * self._power(voltage) + load_kva)[:, self._circuit.sources],
        )


def _determinant_signs(factors: Any, blocks: int) -> Floats:
    """Of each equal block on a factorised matrix's diagonal: the signs of its pivots, and of its exchanges of rows."""
    size = factors.shape[0]
    pivot_row = np.argsort(factors.perm_r)[factors.perm_c]  # For each column.
    exchanges = sparse.csr_matrix((np.ones(size), pivot_row, np.arange(size + 1)), shape=(size, size))
    flips = np.ones(size, dtype=np.int64)  # A cycle of n rows is n - 1 exchanges.
    flips[np.unique(connected_components(exchanges, directed=False)[1], return_index=True)[1]] = 0
    flips += factors.U.diagonal()[factors.perm_c] < 0
    return np.where(flips.reshape(blocks, -1).sum(axis=1) % 2, -1.0, 1.0)
