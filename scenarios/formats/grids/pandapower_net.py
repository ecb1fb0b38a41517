"""A pandapower network as a feeder: what stands at its buses, and what is refused."""

import math

import numpy as np

from roadwatt.models.errors import InputError
from roadwatt.models.grid.feeder import Feeder
from roadwatt.scenarios.formats.grids.feeders import checked
from roadwatt.scenarios.formats.grids.pandapower_branches import Branch, read_branches
from roadwatt.scenarios.formats.grids.pandapower_options import SolverOptions, solver_options
from roadwatt.scenarios.formats.grids.pandapower_tables import Element, Net, net_from_json
from roadwatt.scenarios.formats.text import File, Remarks, counted, listed

_MODELLED = {"bus", "line", "trafo", "switch", "load", "storage", "ward", "sgen", "gen", "shunt", "ext_grid"}


def read_pandapower(file: File) -> Feeder:
    return pandapower_feeder(net_from_json(file), file.remarks)


def pandapower_feeder(net: Net, remarks: Remarks) -> Feeder:
    _refuse_unmodelled(net)
    if controllers := len(list(net.active("controller"))):
        remarks.warnings.append(
            f"{net.name}: {counted(controllers, 'controller')} will not act; taps and set points stay as saved."
        )
    options = solver_options(net.options, net.name, remarks)
    at_buses = _BusElements(net, options)
    branches = read_branches(net, options)
    switches = np.array([branch.is_switch for branch in branches], dtype=bool)
    return checked(_feeder(net, at_buses, branches), net.name, remarks, switches)


def _refuse_unmodelled(net: Net) -> None:
    def stands_at_a_bus(element: Element) -> bool:
        return "in_service" in element.values and any("bus" in str(column) for column in element.values)

    counts = {table: sum(map(stands_at_a_bus, net.active(table))) for table in net.tables if table not in _MODELLED}
    if found := [f"{table} ({count})" for table, count in counts.items() if count]:
        raise InputError(
            f"{net.name}: these elements are not modelled: {listed(found)}. Take them out of service or replace them."
        )


class _BusElements:
    """Sums by bus, in MVA. A shunt is given by its admittance."""

    def __init__(self, net: Net, options: SolverOptions) -> None:
        self._net = net
        self._options = options
        self.load, self.generation, self.shunt = np.zeros((3, len(net.buses)), dtype=complex)
        self.source_v_pu, self.held_v_pu = np.full((2, len(net.buses)), np.nan)
        self.source_deg = np.zeros(len(net.buses))
        self.held_mvar = np.zeros((2, len(net.buses)))
        """The least and the most."""
        self._add_loads()
        self._add_generators()
        self._add_sources()

    def _connected(self, table: str) -> list[tuple[int, Element]]:
        placed = [(self._net.bus_of(element), element) for element in self._net.active(table)]
        return [(bus, element) for bus, element in placed if self._net.buses[bus].in_service]

    def _add_loads(self) -> None:
        for bus, load in self._connected("load") + self._connected("storage"):
            varying = [name for name in load.values if str(name).startswith("const_") and load.get(name)]
            if varying and self._options.voltage_depend_loads:
                raise load.error(f"loads that vary with voltage ({varying[0]}) are not modelled. Set it to 0")
            self.load[bus] += complex(load.number("p_mw"), load.number("q_mvar", 0)) * load.number("scaling", 1)
        for bus, ward in self._connected("ward"):
            self.load[bus] += complex(ward.number("ps_mw"), ward.number("qs_mvar"))
            self.shunt[bus] += complex(ward.number("pz_mw"), -ward.number("qz_mvar"))
        for bus, shunt in self._connected("shunt"):
            if shunt.get("step_dependency_table"):
                raise shunt.error("a step_dependency_table is not modelled")
            kv = self._net.kv[bus]
            size = shunt.number("step", 1) * (kv / shunt.number("vn_kv", kv, positive=True)) ** 2
            self.shunt[bus] += complex(shunt.number("p_mw", 0), -shunt.number("q_mvar")) * size

    def _add_generators(self) -> None:
        for bus, sgen in self._connected("sgen"):
            mvar = np.clip(sgen.number("q_mvar", 0), *self._reactive_range(sgen))
            self.generation[bus] += complex(self._active_mw(sgen), mvar) * sgen.number("scaling", 1)
        for bus, gen in self._connected("gen"):
            if gen.get("slack"):
                continue
            if abs(self.held_v_pu[bus] - gen.number("vm_pu")) > 1e-9:
                raise gen.error("another gen holds its bus at a different voltage")
            self.held_v_pu[bus] = gen.number("vm_pu")
            self.held_mvar[:, bus] += self._reactive_range(gen)
            self.generation[bus] += self._active_mw(gen) * gen.number("scaling", 1)

    def _add_sources(self) -> None:
        slack_gens = [(bus, gen) for bus, gen in self._connected("gen") if gen.get("slack")]
        if not (sources := slack_gens + self._connected("ext_grid")):
            raise InputError(
                f"{self._net.name}: an ext_grid or a slack gen must supply the network, but there is none."
            )
        for bus, source in sources:
            if abs(self.source_v_pu[bus] - source.number("vm_pu")) > 1e-9:
                raise source.error("another source holds its bus at a different voltage")
            self.source_v_pu[bus] = source.number("vm_pu")
            self.held_v_pu[bus] = np.nan
            if self._options.calculate_voltage_angles:
                self.source_deg[bus] = source.number("va_degree", 0)

    def _active_mw(self, generator: Element) -> float:
        if self._options.enforce_p_lims:
            return float(np.clip(generator.number("p_mw"), *_range(generator, "p_mw")))
        return generator.number("p_mw")

    def _reactive_range(self, generator: Element) -> tuple[float, float]:
        if not self._options.enforce_q_lims:
            return -math.inf, math.inf
        if generator.get("reactive_capability_curve"):
            raise generator.error("a reactive_capability_curve is not modelled. Give min_q_mvar and max_q_mvar")
        return _range(generator, "q_mvar")


def _range(element: Element, quantity: str) -> tuple[float, float]:
    least, most = (
        unlimited if element.get(column) in (None, unlimited) else element.number(column)
        for column, unlimited in ((f"min_{quantity}", -math.inf), (f"max_{quantity}", math.inf))
    )
    return least, most


def _feeder(net: Net, at_buses: _BusElements, branches: list[Branch]) -> Feeder:
    base_mva = float(max(np.abs(at_buses.load).sum(), np.abs(at_buses.generation).sum())) or 1.0
    series, shunt, ratio = (
        np.array([getattr(each, part) for each in branches], dtype=complex) for part in ("series", "shunt", "ratio")
    )
    ends = np.array([branch.ends for branch in branches], dtype=np.int64).reshape(-1, 2)
    rated_v_pu = np.array([branch.rated_v_pu for branch in branches], dtype=np.float64).reshape(-1, 2)
    return Feeder(
        buses=np.array([bus.index for bus in net.buses], dtype=np.int64),
        source_v_pu=at_buses.source_v_pu,
        source_deg=at_buses.source_deg,
        base_kva=1000 * base_mva,
        load_kw=1000 * at_buses.load.real,
        load_kvar=1000 * at_buses.load.imag,
        generation_kw=1000 * at_buses.generation.real,
        generation_kvar=1000 * at_buses.generation.imag,
        held_v_pu=at_buses.held_v_pu,
        held_min_kvar=1000 * at_buses.held_mvar[0],
        held_max_kvar=1000 * at_buses.held_mvar[1],
        shunt_kw=1000 * at_buses.shunt.real,
        shunt_kvar=1000 * at_buses.shunt.imag,
        tail=ends[:, 0],
        head=ends[:, 1],
        r_pu=series.real * base_mva,
        x_pu=series.imag * base_mva,
        g_pu=shunt.real / base_mva,
        b_pu=shunt.imag / base_mva,
        ratio=np.abs(ratio),
        shift_deg=np.degrees(np.angle(ratio)),
        closed=np.array([all(branch.joined) for branch in branches], dtype=bool),
        standby_bus=np.array([branch.standby_bus for branch in branches], dtype=np.int64),
        rating_kva=1000 * np.array([branch.rating_mva or math.inf for branch in branches]),
        tail_rated_v_pu=rated_v_pu[:, 0],
        head_rated_v_pu=rated_v_pu[:, 1],
    )
