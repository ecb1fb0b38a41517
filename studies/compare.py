"""Policies side by side on the same random draws, with the offline optimum."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from roadwatt.models.arrays import Sink, one_row
from roadwatt.models.energy.ledger import delay_min, energy_and_charges, total_cost
from roadwatt.models.scenario import Scenario
from roadwatt.outputs.store.writer import MemorySink
from roadwatt.policies.base import Policy
from roadwatt.policies.optimisation.offline import offline_optimum
from roadwatt.policies.registry import BASELINE, OFFLINE, label, lineup
from roadwatt.sim.engine import Engine

_OF_THE_DRIVERS = ("wait_total_min", "paused_total_min", "blackout_delay_min")


def compare_replication(
    scenario: Scenario, replication: int, sink_for: Callable[[str], Sink], policies: Sequence[Policy]
) -> None:
    """Write every table for each policy, and the ledger's tables for the optimum. The baseline is always run."""
    policies = lineup(policies, scenario.policy, scenario.market)
    sinks = {name: sink_for(name) for name in (*map(label, policies), OFFLINE)}
    engines = {label(policy): Engine(scenario, replication, sinks[label(policy)], policy) for policy in policies}
    # A policy that strands drivers must not look cheap for having bought energy over fewer slots.
    slots = max(_run(engine) for engine in engines.values())
    cars_kwh = {}
    rows = {}
    for name, engine in engines.items():
        rows[name] = _finish(engine, slots)
        cars_kwh[name] = engine.supply.cars_kwh[:slots]

    conditions = engines[BASELINE].supply.conditions
    optimum = offline_optimum(conditions, cars_kwh[BASELINE], sinks[OFFLINE])
    bounds = {cars_kwh[BASELINE].tobytes(): energy_and_charges(optimum)}
    for policy in policies:
        name = label(policy)
        demand = cars_kwh[name].tobytes()
        if demand not in bounds:
            bounds[demand] = energy_and_charges(offline_optimum(conditions, cars_kwh[name]))
        rows[name]["offline_cost"] = bounds[demand]
    if scenario.has_cars:
        _add_blackout_delay(scenario, replication, policies, rows, slots)
    of_the_drivers = {key: value for key, value in rows[BASELINE].items() if key in _OF_THE_DRIVERS}
    rows[OFFLINE] = {"slots": slots, **of_the_drivers, **optimum, "offline_cost": energy_and_charges(optimum)}
    for name, row in rows.items():
        cost = total_cost(row, scenario.planner.costs.wait_per_min)
        sinks[name].write("summary", one_row(row | {"total_cost": cost}))


def _add_blackout_delay(
    scenario: Scenario, replication: int, policies: Sequence[Policy], rows: dict[str, dict[str, float]], slots: int
) -> None:
    """Each policy's delay beyond that of the same trips without outages."""
    calm = replace(scenario, outages=())
    if scenario.outages and not _holds_cars_back(calm):
        # Power is then unlimited, so one run without the energy side serves for every policy.
        shared_min = _calm_delay_min(replace(calm, grid=None, microgrids=None, market=None), replication, None, slots)
        calm_min = [shared_min] * len(policies)
    elif scenario.outages:
        calm_min = [_calm_delay_min(calm, replication, policy, slots) for policy in policies]
    else:
        calm_min = [delay_min(rows[label(policy)]) for policy in policies]
    for policy, minutes in zip(policies, calm_min, strict=True):
        rows[label(policy)]["blackout_delay_min"] = delay_min(rows[label(policy)]) - minutes


def _holds_cars_back(scenario: Scenario) -> bool:
    sites = (scenario.microgrids.default, *scenario.microgrids.sites.values()) if scenario.microgrids else ()
    return bool(scenario.grid and scenario.grid.protect) or any(site.grid_kw < float("inf") for site in sites)


def _calm_delay_min(calm: Scenario, replication: int, policy: Policy | None, slots: int) -> float:
    return delay_min(_finish(Engine(calm, replication, MemorySink(keep=()), policy), slots))


def _run(engine: Engine) -> int:
    while not engine.done:
        engine.step()
    return engine.slot


def _finish(engine: Engine, slots: int) -> dict[str, float]:
    while engine.slot < slots:
        engine.step()
    return engine.finish()
