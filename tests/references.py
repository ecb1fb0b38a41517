"""The manual's references, as the code states them. `make references` writes them; the tests compare."""

import json
import math
from pathlib import Path

from roadwatt.outputs.store.tables import TABLES
from roadwatt.scenarios.document import SHORT_FORMS
from roadwatt.scenarios.schema.keys.scenario import ScenarioKeys
from roadwatt.scenarios.schema.values import INFINITY

DOCS = Path(__file__).parents[1] / "docs"
MARK = "<!-- The rest is written by `make references`. -->\n"
SECTIONS = {
    "ScenarioKeys": "Top level",
    "TimeKeys": "time",
    "RoadKeys": "roads",
    "NodeKeys": "roads.nodes.NODE",
    "PlaceKeys": "places",
    "RuleKeys": "rules",
    "DemandKeys": "demand",
    "GravityKeys": "demand.gravity",
    "CountKeys": "demand.counts",
    "LogKeys": "visits from a log",
    "SessionKeys": "visits, a listed session",
    "RatesKeys": "visits at rates",
    "MeasuredKeys": "measured",
    "AppealKeys": "appeal",
    "FittedKeys": "fitted",
    "RateTableKeys": "visits.NAME from a table",
    "RateKeys": "visits.STATION",
    "VehicleKeys": "vehicles",
    "SpreadKeys": "vehicles.soc_origin",
    "WeatherKeys": "weather",
    "DriverKeys": "drivers",
    "ChargingKeys": "charging",
    "StationKeys": "stations.NODE, and planner.existing.NODE",
    "UnitGroupKeys": "stations.NODE.units",
    "StationFileKeys": "stations or planner.existing from a file",
    "PlannerKeys": "planner",
    "CostKeys": "planner.costs",
    "CandidateKeys": "planner.candidates.NODE",
    "CandidateFileKeys": "planner.candidates from a file",
    "UnitTypeKeys": "planner.unit_types",
    "RolloutKeys": "rollout",
    "GridKeys": "grid",
    "SiteKeys": "microgrids, and microgrids.sites.SITE",
    "MicrogridKeys": "microgrids only",
    "MarketKeys": "market",
    "TariffKeys": "market.tariff",
    "SizingKeys": "sizing",
    "PanelKeys": "sizing.solar from weather",
    "FinanceKeys": "finance",
    "OutageKeys": "outages",
    "PolicyKeys": "policy",
    "DistributionKeys": "uncertain.KEY",
    "TableKeys": "Any table",
    "FileSeries": "A series from a file",
    "StepSeries": "A series in steps",
    "UniformSeries": "A random series",
    "SolarSeries": "A solar series",
}
TEXT = {"type": "string"}


def sections():
    """Each section's keys, as JSON Schema describes them."""
    schema = ScenarioKeys.model_json_schema()
    found = {"ScenarioKeys": schema, **schema["$defs"]}
    assert found.keys() == SECTIONS.keys()
    return {name: found[name]["properties"] for name in SECTIONS}


def json_schema():
    schema = ScenarioKeys.model_json_schema()
    keys, parts = schema["properties"], schema["$defs"]
    for section in (schema, *parts.values()):
        for key in section["properties"].values():
            key.pop("title", None)
            if key.get("default") == math.inf:
                key["default"] = INFINITY
    # The short forms, which the loader writes out before it checks anything.
    for section in SHORT_FORMS:
        _also(keys[section], TEXT)
    _also(keys["vehicles"], {"type": "array", "items": {"anyOf": [TEXT, {"$ref": "#/$defs/VehicleKeys"}]}})
    _also(keys["outages"], {"$ref": "#/$defs/OutageKeys"})
    _also(parts["MicrogridKeys"]["properties"]["sites"], {"type": "array"})
    text = json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}, sort_keys=True, indent=1)
    return text.replace('"oneOf"', '"anyOf"') + "\n"


def _also(key, form):
    usual = {name: key.pop(name) for name in list(key) if name not in ("description", "default")}
    key["anyOf"] = [usual, form]


def _kind(key):
    if forms := key.get("anyOf") or key.get("oneOf"):
        kinds = dict.fromkeys(_kind(form) for form in forms if form.get("type") != "null")
        return "series" if any("SolarSeries" in form.get("$ref", "") for form in forms) else " or ".join(kinds)
    if "$ref" in key:
        return "table" if key["$ref"].endswith("/TableKeys") else "mapping"
    if choices := key.get("enum") or ("const" in key and [key["const"]]):
        return " or ".join(f"`{choice}`" for choice in choices)
    if key["type"] not in ("number", "integer"):
        return {"boolean": "true or false", "array": "list", "object": "mapping"}.get(str(key["type"]), "text")
    bounds = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤"}
    limits = [f"{sign} {key[bound]:,}" for bound, sign in bounds.items() if key.get(bound, math.inf) < 1e15]
    return " ".join([key["type"], ", ".join(limits)]).strip()


def default_of(key):
    value = key.get("default")
    if value in (None, {}, []):
        return ""
    return f"`{INFINITY if value == math.inf else f'{value:g}' if isinstance(value, float) else json.dumps(value)}`"


def scenario_keys():
    found = sections()
    tables = ("RoadKeys", "PlaceKeys", "DemandKeys", "CountKeys", "LogKeys", "StationFileKeys")
    inherited = {**dict.fromkeys(tables, "TableKeys"), "MicrogridKeys": "SiteKeys"}
    for name, keys in found.items():
        yield f"\n### {SECTIONS[name]}\n\n| Key | Type | Unit | Default | Meaning |\n|---|---|---|---|---|\n"
        for word, key in keys.items():
            if name not in inherited or found[inherited[name]].get(word) != key:
                default = default_of(key).replace('"', "")
                yield f"| `{word}` | {_kind(key)} | {key.get('unit', '')} | {default} | {key['description']} |\n"


def columns():
    for name, table in TABLES.items():
        yield f"\n### {name}\n\nA row for each {table.row}."
        twin = next(other for other in TABLES if TABLES[other].columns is table.columns)
        if twin != name:
            yield f" The columns are those of `{twin}`.\n"
            continue
        yield "\n\n| Column | Type | Meaning |\n|---|---|---|\n"
        yield from (f"| `{column}` | {kind} | {meaning} |\n" for column, (kind, meaning) in table.columns.items())


GENERATED = {
    "reference/scenario.md": scenario_keys,
    "reference/results.md": columns,
    "scenario.schema.json": json_schema,
}


def updated(name):
    kept = (DOCS / name).read_text(encoding="utf-8").partition(MARK)[0] + MARK if name.endswith(".md") else ""
    return kept + "".join(GENERATED[name]())


if __name__ == "__main__":
    for page in GENERATED:
        (DOCS / page).write_text(updated(page), encoding="utf-8")
