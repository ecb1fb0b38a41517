"""Warnings of uncertain keys whose draws cannot change the results of a job."""

from dataclasses import replace
from itertools import accumulate

from roadwatt.models.scenario import Scenario
from roadwatt.scenarios.check.idle_keys import DRAWING_JOBS, idle_key_warnings, idle_keys
from roadwatt.scenarios.futures import FutureReader
from roadwatt.scenarios.sections.uncertain import extreme_futures

_ONLY_PLANNED_FOR = ("method", "max_units", "max_detour", "time_limit_s", "gap", "grid_confidence")


def unfelt_keys(scenario: Scenario, job: str) -> dict[str, str]:
    """Those that have no effect in any of the extreme futures, each with the end of a sentence that says why."""
    if not scenario.uncertain or job not in DRAWING_JOBS:
        return {}
    reader = FutureReader(scenario)
    unfelt = dict.fromkeys(scenario.uncertain, "")
    for values in extreme_futures(scenario.uncertain):
        future = reader.read(values)
        if values.keys().isdisjoint({"policy", "policy.name"}):
            future = replace(future, policy=scenario.policy)  # It may come from --policy.
        idle = idle_keys(future, job)
        for key in list(unfelt):
            if why := next((idle[part] for part in accumulate(key.split("."), "{}.{}".format) if part in idle), ""):
                unfelt[key] = why
            elif key in values and values[key] is not None:
                del unfelt[key]
        if not unfelt:
            break
    planned_for = {f"planner.{name}" for name in _ONLY_PLANNED_FOR}
    once = "on the futures, as the plan is made once, on the values that the scenario states."
    return {key: why for key, why in unfelt.items() if why} | {
        key: once for key in scenario.uncertain if key in planned_for
    }


def unfelt_warnings(unfelt: dict[str, str]) -> list[str]:
    return [f"uncertain: {warning}" for warning in idle_key_warnings(unfelt)]
