"""What the readers of electrical networks share."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from roadwatt.models.arrays import Bools
from roadwatt.models.errors import InputError
from roadwatt.models.grid.feeder import Feeder
from roadwatt.scenarios.formats.tables.table import some_problems
from roadwatt.scenarios.formats.text import Remarks, listed
from roadwatt.scenarios.schema import limits


def plain_feeder(**given: Any) -> Feeder:
    """A feeder supplied at 1 pu from its first bus, with no generator, shunt, tap or rating but those given."""
    buses = len(given["buses"])
    branches = len(given["tail"])
    at_buses = dict.fromkeys(("source_deg", "generation_kw", "generation_kvar", "shunt_kw", "shunt_kvar"), 0.0)
    at_buses |= {"held_v_pu": np.nan, "held_min_kvar": -np.inf, "held_max_kvar": np.inf}
    on_branches = {"g_pu": 0.0, "b_pu": 0.0, "ratio": 1.0, "shift_deg": 0.0, "standby_bus": -1}
    on_branches |= {"rating_kva": np.inf, "tail_rated_v_pu": np.nan, "head_rated_v_pu": np.nan}
    defaults: dict[str, Any] = {"source_v_pu": np.where(np.arange(buses) == 0, 1.0, np.nan)}
    defaults |= {name: np.full(buses, value) for name, value in at_buses.items()}
    defaults |= {name: np.full(branches, value) for name, value in on_branches.items()}
    return Feeder(**defaults | given)


def checked(feeder: Feeder, name: str, remarks: Remarks, switches: Bools | np.bool_ = np.False_) -> Feeder:
    """Refuses what no power flow could make sense of. Only the `switches` may be without impedance."""
    if not len(feeder.tail):
        raise InputError(f"{name}: there is no branch.")
    if not 1e-6 < feeder.base_kva < limits.MAGNITUDE:
        raise InputError(f"{name}: the base power must be above 0, not {feeder.base_kva / 1000:g} MVA.")
    impedance = np.hypot(feeder.r_pu, feeder.x_pu)
    sizes = np.abs([impedance, feeder.g_pu, feeder.b_pu, feeder.ratio, feeder.shift_deg]).max(axis=0)
    faults = {
        "has both ends at one bus": (feeder.tail == feeder.head) & ~switches,
        "has no impedance. Give it a small one": feeder.closed & ~switches & (impedance < 1 / limits.MAGNITUDE),
        "has a tap ratio that is not above 0": feeder.ratio < 1e-6,
        "has a value that is not finite": ~(sizes < limits.MAGNITUDE),
    }
    wrong = [
        f"{name}: the branch from bus {feeder.buses[feeder.tail[at]]} to {feeder.buses[feeder.head[at]]} {fault}."
        for fault, branches in faults.items()
        for at in np.flatnonzero(branches)
    ]
    set_v_pu = np.fmax(feeder.source_v_pu, feeder.held_v_pu)
    wrong += [
        f"{name}: bus {feeder.buses[at]} is held at {set_v_pu[at]:g} pu; that must be from 0.5 to 1.5."
        for at in np.flatnonzero(np.abs(set_v_pu - 1) > 0.5)
    ]
    wrong += _held_apart(feeder, name)
    if wrong:
        raise InputError(*some_problems(range(len(wrong)), wrong.__getitem__, name))
    if held := feeder.buses[~np.isnan(feeder.held_v_pu)].tolist():
        limited = np.isfinite(feeder.held_min_kvar) | np.isfinite(feeder.held_max_kvar)
        how = "within their" if limited[~np.isnan(feeder.held_v_pu)].any() else "without"
        remarks.notes.append(f"{name}: generators hold the voltage at buses {listed(held)}, {how} reactive limits.")
    return feeder


def _held_apart(feeder: Feeder, name: str) -> Iterator[str]:
    """Buses that closed switches join have one voltage, so their sources, or their generators, must agree on it."""
    node = feeder.parts(feeder.closed & feeder.is_switch)
    for v_pu, degrees in ((feeder.source_v_pu, feeder.source_deg), (feeder.held_v_pu, np.zeros(len(node)))):
        first: dict[int, int] = {}
        for bus in np.flatnonzero(~np.isnan(v_pu)).tolist():
            other = first.setdefault(node[bus], bus)
            if abs(v_pu[bus] - v_pu[other]) + abs(degrees[bus] - degrees[other]) > 1e-9:
                yield (
                    f"{name}: closed switches join buses {feeder.buses[other]} and {feeder.buses[bus]}, which are held "
                    "at different voltages."
                )
