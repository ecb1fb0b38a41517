"""The key `defaults`: a bundled set of values, laid under the scenario's own."""

import json
from collections.abc import Mapping
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from roadwatt.models.scenario import Scenario
from roadwatt.scenarios.document import InMemory
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema.keys.scenario import ScenarioKeys

_FOLDER = Path(__file__).parent / "defaults"
SETS = ("europe-2026", "us-2026")
_THESIS_NOTE = (
    "Keys that are left out have a thesis's values, such as charging to 100% and waiting at 300 an hour. For today's "
    "cars and costs, add `defaults: europe-2026` or `defaults: us-2026`."
)
_ONLY_IF_GIVEN = ("roads", "places", "demand", "rules")
_NAMING_A_CAR = ("preset", "name", "range_km", "kwh_per_km")


def with_defaults(data: dict[str, Any]) -> tuple[dict[str, Any], dict[Key, Any]]:
    """The scenario's data with the set's values where it has none, and those values. Mistakes stay as they are."""
    if data.get("defaults") not in SETS:
        return data, {}
    values = deepcopy(_bundled(data["defaults"]))
    fleet = values.pop("vehicles")
    each_vehicle = values.pop("each_vehicle")
    each_registry = values.pop("each_registry")
    by_preset = values.pop("rules_by_preset")
    preset = str(_inner(data, "rules").get("preset")).lower()
    values["rules"] = next((own for name, own in by_preset.items() if preset.startswith(name)), {})
    _keep_what_applies(values, data)

    data = dict(data)
    if _is_file(data.get("stations")):
        data["stations"] = _in_full(data["stations"])
        values["stations"] = each_registry
    if _is_file(_inner(data, "planner").get("existing")):
        data["planner"] = data["planner"] | {"existing": _in_full(data["planner"]["existing"])}
        values["planner"]["existing"] = each_registry
    used: dict[Key, Any] = {}
    data = _laid_over(data, values, (), used)
    data["vehicles"] = _vehicles(data.get("vehicles"), fleet, each_vehicle, used)
    return data, used


def describe_defaults(name: str | None, used: Mapping[Key, Any]) -> list[str]:
    """For each section, the values that came from the set."""
    by_section: dict[str, list[str]] = {}
    for key, value in used.items():
        text = json.dumps(value).replace('"', "")
        by_section.setdefault(key[0], []).append(f"{'.'.join(key)} = {text}")
    return [f"From {name}: {'; '.join(own)}." for own in by_section.values()]


def remark_on_defaults(reading: Reading, keys: ScenarioKeys, scenario: Scenario) -> None:
    if used := reading.defaults:
        reading.note(("defaults",), f"{len(used)} values come from {keys.defaults}. `roadwatt check` lists them.")
    has_costs = any(key[:2] == ("planner", "costs") or key[0] == "sizing" for key in used)
    if has_costs and keys.currency != (currency := _bundled(keys.defaults)["currency"]):
        reading.warn(("currency",), f"the costs from {keys.defaults} are in {currency}, and are not converted.")
    stated = reading.document.stated_keys()
    is_real = "registry" in reading.figures or "visits.file" in stated or (scenario.roads and scenario.roads.shapes)
    if is_real and keys.defaults is None and not {"charging.to_soc", "planner.costs"} <= stated:
        reading.remarks.notes.append(_THESIS_NOTE)


@cache
def _bundled(name: str) -> dict[str, Any]:
    return dict(yaml.safe_load((_FOLDER / f"{name}.yaml").read_text(encoding="utf-8")))


def _keep_what_applies(values: dict[str, Any], data: Mapping[str, Any]) -> None:
    """Trips that the user lists are all meant: only those that gravity makes up are joined or left out."""
    demand = _inner(data, "demand")
    if demand.get("gravity") is None:
        del values["places"]
        values["demand"] = {"profile": values["demand"]["profile"]}
    if demand.get("trips") is not None:
        del values["demand"]
    if not demand:
        del values["routing"]
        values["drivers"] = {"value_per_hour": values["drivers"]["value_per_hour"]} if data.get("roads") else {}
    for section in _ONLY_IF_GIVEN:
        if data.get(section) is None:
            values.pop(section, None)


def _vehicles(given: Any, fleet: list[dict[str, Any]], each: dict[str, Any], used: dict[Key, Any]) -> Any:
    """Keys that name no car hold for each car of the set's fleet."""
    if given is None or (isinstance(given, dict) and all(given.get(name) is None for name in _NAMING_A_CAR)):
        own = _laid_over(
            given or {}, {name: value for name, value in each.items() if name not in fleet[0]}, ("vehicles",), used
        )
        used |= {("vehicles", str(position)): car for position, car in enumerate(fleet)}
        return [car | {name: value for name, value in own.items() if value is not None} for car in fleet]
    if isinstance(given, list):
        return [_vehicle(car, each, ("vehicles", str(position)), used) for position, car in enumerate(given)]
    return _vehicle(given, each, ("vehicles",), used)


def _vehicle(given: Any, each: dict[str, Any], key: Key, used: dict[Key, Any]) -> Any:
    car = {"preset": given} if isinstance(given, str) else given
    if not isinstance(car, dict):
        return car
    if car.get("preset") is not None:
        each = {name: value for name, value in each.items() if name not in _NAMING_A_CAR} | {"max_kw": "preset"}
    if car.get("curve") is not None:
        each = {name: value for name, value in each.items() if name != "max_kw"}
    return _laid_over(car, each, key, used)


def _laid_over(own: dict[str, Any], values: Mapping[str, Any], key: Key, used: dict[Key, Any]) -> dict[str, Any]:
    merged = dict(own)
    for name, value in values.items():
        is_section = isinstance(value, dict) and name != "soc_origin"
        if is_section and isinstance(own.get(name), dict | None):
            merged[name] = _laid_over(own.get(name) or {}, value, (*key, name), used)
        elif own.get(name) is None:
            merged[name] = used[*key, name] = value
    return merged


def _inner(data: Mapping[str, Any], name: str) -> dict[str, Any]:
    return data[name] if isinstance(data.get(name), dict) else {}


def _is_file(given: Any) -> bool:
    return isinstance(_in_full(given).get("file"), str | InMemory)


def _in_full(given: Any) -> dict[str, Any]:
    return given if isinstance(given, dict) else {"file": given}
