"""What `check` says of a grid: its size, its power flow at nominal load, and what looks wrong with it."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from roadwatt.models.grid.feeder import Grid
from roadwatt.scenarios.formats.text import counted, listed

_WRONG_UNITS_SHARE = 0.05
"""A feeder that carries less than this share of its own load is not overloaded but misread."""


def grid_facts(grid: Grid) -> dict[str, Any]:
    """The losses and the lowest voltage are None where the nominal load has no power flow."""
    from roadwatt.models.grid.power_flow import solver_for

    feeder = grid.feeder
    flows = solver_for(feeder, feeder.closed).solve(feeder.load_kw[None], feeder.load_kvar[None])
    solved = {"base_loss_kw": float(flows.loss_kw[0]), "base_v_min_pu": float(flows.v_min_pu[0])}
    return {"buses": len(feeder.buses), **(solved if flows.converged[0] else dict.fromkeys(solved))}


def describe_grid(grid: Grid, facts: Mapping[str, Any]) -> str:
    feeder = grid.feeder
    several = f"{len(feeder.substations):,} substations, " if len(feeder.substations) > 1 else ""
    text = (
        f"Grid: {several}{counted(len(feeder.buses), 'bus', 'buses')} and "
        f"{counted(len(feeder.tail), 'branch', 'branches')} ({(~feeder.closed).sum()} open), "
        f"{feeder.load_kw.sum():,.1f} kW of load, {counted(len(grid.buses), 'node')} attached."
    )
    if facts["base_loss_kw"] is None:
        return text
    loss_kw = facts["base_loss_kw"]
    lowest = facts["base_v_min_pu"]
    return f"{text} At that load it loses {loss_kw:,.1f} kW, and the lowest voltage is {lowest:.4f} pu."


def grid_doubts(grid: Grid, sites: Collection[str], has_cars: bool) -> Iterator[str]:
    if (dead := ~grid.feeder.normally_live).any():
        yield f"grid: these buses are cut off from every substation: {listed(grid.feeder.buses[dead].tolist())}."
    yield from _at_nominal_load(grid)
    if off := [site for site in sites if site not in grid.buses]:
        yield f"grid: `buses` gives no bus for {listed(off)}, whose load therefore does not reach the feeder."
    elif has_cars and not grid.buses:
        yield "grid: `buses` is empty, so no station's load reaches the feeder."


def _at_nominal_load(grid: Grid) -> Iterator[str]:
    from roadwatt.models.grid.limits import Limits
    from roadwatt.models.grid.power_flow import solver_for

    solver = solver_for(grid.feeder, grid.feeder.closed)
    limits = Limits(grid)
    load = grid.feeder.load_kw[None], grid.feeder.load_kvar[None]
    flows = solver.solve(*load)
    if flows.converged[0]:
        limit, excess = limits.worst(flows, limits.most)
        if excess > 1e-6:
            yield f"grid: at the feeder's nominal load, without charging, {limit}."
        return
    text = "grid: the power flow does not converge at the feeder's nominal load"
    if not (share := float(solver.share_carried(*load)[0])):
        yield f"{text}, nor without any load. Check the transformers' ratios and the voltages that are held."
    elif share < _WRONG_UNITS_SHARE:
        yield (
            f"{text}; the lines carry only {100 * share:.2g}% of it. Check the file's units: kW read as MW, or ohms "
            "read as per unit, have this effect."
        )
    else:
        yield f"{text}; the voltage collapses at about {np.floor(100 * share):.0f}% of it. Lower `load_profile`."
