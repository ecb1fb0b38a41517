"""The quick solver, power-grid-model, for circuits in which no generator holds a voltage."""

from typing import Any

import numpy as np
from power_grid_model import PowerGridModel, initialize_array

from roadwatt.models.grid.circuit import Circuit, CircuitState
from roadwatt.models.grid.feeder import Complexes

_VOLTS = 1e4  # Any one rated voltage will do for a network given per unit.
_STIFF_VA = 1e20  # The default source has an impedance, so a substation's voltage would sag.
_OUTPUT = {
    "node": ["u_pu", "u_angle"],
    "source": ["p", "q"],
    "generic_branch": ["p_from", "p_to", "q_from", "q_to"],
}


class LibrarySolver:
    def __init__(self, circuit: Circuit) -> None:
        self._model = PowerGridModel(_components(circuit))

    def solve(self, load_kva: Complexes) -> CircuitState:
        """For the net load by case and node. A case that fails does not stop the others."""
        loads = {"p_specified": load_kva.real * 1e3, "q_specified": load_kva.imag * 1e3}
        result = self._model.calculate_power_flow(
            update_data={"sym_load": {name: np.ascontiguousarray(values) for name, values in loads.items()}},
            error_tolerance=1e-10,
            max_iterations=30,
            output_component_types=_OUTPUT,
            continue_on_batch_error=True,
        )
        # A NaN in an update means "unchanged" to the library, which would pass for a solution.
        failed = np.asarray(~np.isfinite(load_kva).all(axis=1))
        if self._model.batch_error is not None:
            failed[self._model.batch_error.failed_scenarios] = True
        for columns in result.values():
            for values in columns.values():
                values[failed] = np.nan
        node, branch, source = (result[kind] for kind in ("node", "generic_branch", "source"))
        return CircuitState(
            v_pu=node["u_pu"],
            angle_rad=node["u_angle"],
            tail_kva=branch["p_from"] / 1e3 + 1j * (branch["q_from"] / 1e3),
            head_kva=branch["p_to"] / 1e3 + 1j * (branch["q_to"] / 1e3),
            source_kva=source["p"] / 1e3 + 1j * (source["q"] / 1e3),
        )


def _components(circuit: Circuit) -> dict[str, Any]:
    feeder = circuit.feeder
    lines = circuit.lines
    ohms = _VOLTS**2 / (feeder.base_kva * 1e3)
    shunted = np.flatnonzero(circuit.shunt_kva)
    siemens = circuit.shunt_kva[shunted].conj() * 1e3 / _VOLTS**2
    components: dict[str, Any] = {}

    def add(kind: str, count: int, **attributes: Any) -> None:
        array = initialize_array("input", kind, count)
        array["id"] = sum(map(len, components.values())) + np.arange(count)
        for name, values in attributes.items():
            array[name] = values
        components[kind] = array

    add("node", circuit.size, u_rated=_VOLTS)
    set_points = {"u_ref": circuit.source_v_pu, "u_ref_angle": circuit.source_rad}
    add("source", len(circuit.sources), node=circuit.sources, status=1, sk=_STIFF_VA, **set_points)
    add("sym_load", circuit.size, node=np.arange(circuit.size), status=1, type=0, p_specified=0, q_specified=0)
    add("shunt", len(shunted), node=shunted, status=1, g1=siemens.real, b1=siemens.imag, g0=0, b0=0)
    add(
        "generic_branch",
        len(lines),
        from_node=circuit.tail,
        to_node=circuit.head,
        from_status=1,
        to_status=1,
        r1=feeder.r_pu[lines] * ohms,
        x1=feeder.x_pu[lines] * ohms,
        g1=feeder.g_pu[lines] / ohms,
        b1=feeder.b_pu[lines] / ohms,
        k=feeder.ratio[lines],
        theta=np.radians(feeder.shift_deg[lines]),
    )
    return components
