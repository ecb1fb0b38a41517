"""The power flow against pandapower's `runpp`, on every network that pandapower and SimBench ship.

SimBench's grids are included if the `simbench` package is installed.
"""

import inspect
import logging
import warnings
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np

import roadwatt
from benchmarks.measure import Row
from roadwatt.models.grid.power_flow import PowerFlow

MOST_BUSES = 3000
V_PU = 1e-6
LOSS_SHARE = LOADING = 1e-4
_KNOWN_TO_BE_LARGER = ("case3120sp", "case6470rte", "case6495rte", "case6515rte", "case9241pegase")


def errors(net: Any) -> tuple[float, float, float]:
    """Against a solved network: in voltage, in the losses (as a share) and in the loading of lines and transformers."""
    grid = roadwatt.load({"grid": net}).grid
    assert grid
    feeder = grid.feeder
    flows = PowerFlow(feeder).solve(feeder.load_kw[None], feeder.load_kvar[None])
    v_pu = net.res_bus.vm_pu.fillna(0)[feeder.buses].to_numpy()
    loss_kw = 1000 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum())
    loading = np.append(net.res_line.loading_percent, net.res_trafo.loading_percent) / 100
    ours = (flows.line_rated_kva[0] / feeder.rating_kva)[: len(loading)]
    return (
        float(np.abs(flows.v_pu[0] - v_pu).max()),
        float(abs(flows.loss_kw[0] - loss_kw) / max(loss_kw, 1e-3)),
        float(np.abs(ours - loading)[np.isfinite(loading)].max(initial=0)),
    )


def pandapower_networks() -> Iterator[tuple[str, Any]]:
    import pandapower.networks

    for name, build in inspect.getmembers(pandapower.networks, inspect.isfunction):
        parameters = inspect.signature(build).parameters.values()
        needs_arguments = any(each.default is each.empty and each.kind != each.VAR_KEYWORD for each in parameters)
        if build.__module__.startswith("pandapower.networks") and not (needs_arguments or name in _KNOWN_TO_BE_LARGER):
            net = build()
            if isinstance(net, pandapower.pandapowerNet) and len(net.bus) <= MOST_BUSES:
                yield name, net


def simbench_networks() -> Iterator[tuple[str, Any]]:
    """The MV and LV grids in all three scenarios, with and without their switches."""
    import simbench

    for code in simbench.collect_all_simbench_codes():
        if code.split("-")[1] in ("MV", "LV"):
            yield code, simbench.get_simbench_net(code)


def run() -> Iterator[Row]:
    logging.getLogger("pandapower").setLevel(logging.CRITICAL)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield from _rows("pandapower's networks", pandapower_networks())
        if find_spec("simbench"):
            yield from _rows("SimBench's MV and LV grids", simbench_networks())


def _rows(family: str, networks: Iterator[tuple[str, Any]]) -> Iterator[Row]:
    import pandapower

    found = []
    refused = []
    unsolved = []
    for name, net in networks:
        try:
            pandapower.runpp(net, numba=False, tolerance_mva=1e-9, max_iteration=30)
            found.append(errors(net))
        except pandapower.LoadflowNotConverged:
            unsolved.append(name)
        except roadwatt.InputError:
            refused.append(name)
    v_pu, loss, loading = np.max(found, axis=0)
    measured = f"{len(found)} agree to {v_pu:.0e} pu, losses to {loss:.0e}, loading to {loading:.0e}"
    if refused:
        measured += f"; refused by name: {', '.join(refused)}"
    if unsolved:
        measured += f"; runpp does not converge on {', '.join(unsolved)}"
    met = v_pu < V_PU and loss < LOSS_SHARE and loading < LOADING
    yield Row(family, measured, "1e-6 pu, losses to 0.01%, or refused", bool(met))
