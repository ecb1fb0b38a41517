"""pandapower's lines, transformers and switches as branches, by the element models of its documentation."""

import cmath
import math
from dataclasses import dataclass

from roadwatt.scenarios.formats.grids.pandapower_options import SolverOptions
from roadwatt.scenarios.formats.grids.pandapower_tables import Element, Net

_BY_POWER = (math.nan, math.nan)
_ALUMINIUM_PER_KELVIN = 4.03e-3


@dataclass(frozen=True)
class Branch:
    """Per unit on 1 MVA. `joined` says which of its ends are connected."""

    ends: tuple[int, int]
    joined: tuple[bool, bool]
    series: complex = 1 + 0j
    shunt: complex = 0j
    ratio: complex = 1 + 0j
    rating_mva: float = math.inf
    rated_v_pu: tuple[float, float] = _BY_POWER
    is_switch: bool = False

    @property
    def standby_bus(self) -> int:
        return self.ends[self.joined.index(True)] if sum(self.joined) == 1 and self.shunt else -1


def read_branches(net: Net, options: SolverOptions) -> list[Branch]:
    """One that is connected at neither end needs no values: files often leave those blank."""
    opened = {
        (str(switch.get("et")), switch.number("element"), net.bus_of(switch))
        for switch in net.active("switch")
        if not switch.get("closed")
    }
    branches = []
    for table, columns, read in (("line", ("from_bus", "to_bus"), _line), ("trafo", ("hv_bus", "lv_bus"), _trafo)):
        for element in net.tables.get(table, ()):
            ends = net.bus_of(element, columns[0]), net.bus_of(element, columns[1])
            alive = [net.buses[end].in_service for end in ends]
            working = element.in_service and (table == "line" or all(alive))
            tail, head = (working and alive[at] and (table[0], element.index, ends[at]) not in opened for at in (0, 1))
            if (tail and head) or ((tail or head) and not options.neglect_open_switch_branches):
                branches.append(read(net, options, element, ends, (tail, head)))
            else:
                branches.append(Branch(ends, (False, False)))
    return branches + [_switch(net, options, switch) for switch in net.active("switch") if switch.get("et") == "b"]


def _line(net: Net, options: SolverOptions, line: Element, ends: tuple[int, int], joined: tuple[bool, bool]) -> Branch:
    kv = net.kv[ends[0]]
    km = line.number("length_km")
    parallel = line.number("parallel", 1, positive=True)
    resistance = line.number("r_ohm_per_km")
    if options.consider_line_temperature:
        alpha = line.number("alpha", 0) if "alpha" in line.values else _ALUMINIUM_PER_KELVIN
        resistance *= 1 + alpha * (line.number("temperature_degree_celsius") - 20)
    ohms = complex(resistance, line.number("x_ohm_per_km")) * km / parallel
    susceptance = 2 * math.pi * net.frequency_hz * 1e-9 * line.number("c_nf_per_km", 0)
    siemens = complex(1e-6 * line.number("g_us_per_km", 0), susceptance) * km * parallel
    rating = _rating_mva(line, "max_i_ka", kv) * line.number("df", 1) * parallel
    return Branch(ends, joined, ohms / kv**2, siemens * kv**2, 1, rating, (1.0, kv / net.kv[ends[1]]))


def _trafo(
    net: Net, options: SolverOptions, trafo: Element, ends: tuple[int, int], joined: tuple[bool, bool]
) -> Branch:
    uneven = any(trafo.number(f"leakage_{part}_ratio_hv", 0.5) != 0.5 for part in ("resistance", "reactance"))
    if uneven or trafo.get("tap_dependency_table") or trafo.get("tap_dependent_impedance"):
        raise trafo.error("tap-dependent tables and uneven leakage ratios are not modelled")
    high_kv, low_kv = (trafo.number(f"vn_{side}_kv", positive=True) for side in ("hv", "lv"))
    high = high_kv * _tap(trafo, "hv")
    low = low_kv * _tap(trafo, "lv")
    if not high or not low:
        raise trafo.error("its tap position leaves a winding without turns")
    mva = trafo.number("sn_mva", positive=True)
    parallel = trafo.number("parallel", 1, positive=True)
    whole = trafo.number("vk_percent") / 100
    resistive = trafo.number("vkr_percent") / 100
    if abs(resistive) > abs(whole):
        raise trafo.error("vkr_percent is above vk_percent")
    high_bus_kv = net.kv[ends[0]]
    low_bus_kv = net.kv[ends[1]]
    referred = (abs(low) / low_bus_kv) ** 2 / parallel
    series = complex(resistive, math.copysign(math.sqrt(whole**2 - resistive**2), whole)) / mva * referred
    iron = trafo.number("pfe_kw", 0) / 1000
    idle = trafo.number("i0_percent", 0) / 100 * mva
    magnetising = complex(iron, -math.sqrt(max(idle**2 - iron**2, 0))) / referred
    t_to_pi = (1 + series * magnetising / 4 or 1) if options.trafo_model == "t" else 1
    shift_deg = trafo.number("shift_degree", 0) if options.calculate_voltage_angles else 0
    ratio = high / low * low_bus_kv / high_bus_kv * _turned(shift_deg)
    rating = mva * parallel * trafo.number("df", 1)
    rated_v_pu = (high_kv / high_bus_kv, low_kv / low_bus_kv) if options.trafo_loading == "current" else _BY_POWER
    return Branch(ends, joined, series * t_to_pi, magnetising / t_to_pi, ratio, rating, rated_v_pu)


def _switch(net: Net, options: SolverOptions, switch: Element) -> Branch:
    ends = net.bus_of(switch), net.bus_of(switch, "element")
    closed = bool(switch.get("closed")) and all(net.buses[end].in_service for end in ends)
    kv = net.kv[ends[0]]
    direction = complex(options.switch_rx_ratio, 1)
    series = max(switch.number("z_ohm", 0), 0) / kv**2 * direction / abs(direction)
    rating = _rating_mva(switch, "in_ka", kv)
    return Branch(ends, (closed, closed), series, rating_mva=rating, rated_v_pu=(1, 1), is_switch=not series)


def _rating_mva(element: Element, column: str, kv: float) -> float:
    """0 where there is none."""
    return 0 if element.get(column) == math.inf else math.sqrt(3) * kv * element.number(column, 0)


def _tap(trafo: Element, side: str) -> complex:
    """What the tap changers multiply one winding's voltage by."""
    factor = 1 + 0j
    for tap in ("tap", "tap2"):
        if trafo.get(f"{tap}_side") != side or None in (trafo.get(f"{tap}_pos"), trafo.get(f"{tap}_neutral")):
            continue
        before_version_3 = "Ideal" if trafo.get(f"{tap}_phase_shifter") else "Ratio"
        kind = trafo.values.get(f"{tap}_changer_type", before_version_3)
        steps = trafo.number(f"{tap}_pos") - trafo.number(f"{tap}_neutral")
        share = trafo.number(f"{tap}_step_percent", 0) / 100
        degrees = trafo.number(f"{tap}_step_degree", 0)
        if kind == "Ideal":
            factor *= _turned(steps * degrees or math.degrees(2 * math.asin(max(min(steps * share / 2, 1), -1))))
        elif kind in ("Ratio", "Symmetrical"):
            factor *= 1 + steps * share * _turned(degrees)
    return factor


def _turned(degrees: float) -> complex:
    return cmath.rect(1, math.radians(degrees))
