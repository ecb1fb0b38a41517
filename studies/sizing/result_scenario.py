"""The scenario that runs what `size` recommends."""

import os
from contextlib import suppress
from typing import Any

import yaml

from roadwatt.models.arrays import Floats
from roadwatt.models.energy.conditions import sites_of
from roadwatt.models.errors import InputError
from roadwatt.models.scenario import Scenario
from roadwatt.scenarios.document import InMemory
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load import Origin
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema.validation import as_json
from roadwatt.studies.sizing.equipment import site_keys

FILE = "sized.yaml"


class _NotAFileError(Exception):
    pass


def result_scenario(scenario: Scenario, purchase: Floats, policy: str | None) -> str | None:
    """As YAML, for the result folder. None if the scenario holds a Python object where a file could stand."""
    if not isinstance(origin := scenario.source.given, Origin):
        return None
    reading = Reading(origin.document)

    def portable(value: Any, key: Key) -> Any:
        if isinstance(value, InMemory):
            raise _NotAFileError
        if isinstance(value, dict):
            return {str(name): portable(item, (*key, name)) for name, item in value.items()}
        if isinstance(value, list):
            return [portable(item, (*key, str(position))) for position, item in enumerate(value)]
        if isinstance(value, str) and (value in scenario.source.hashes or key[-1] == "file"):
            with suppress(InputError):
                return os.fspath(reading.path(key, value).absolute())
        plain = as_json(value)
        # A name such as 007 is read as a number that remembers its spelling.
        spelt = getattr(value, "text", None)
        if spelt and spelt != str(plain) and key[0] != "policy":
            return str(spelt)
        return str(plain) if isinstance(plain, str) else plain

    try:
        data = portable(origin.document.data, ())
    except _NotAFileError:
        return None
    data["name"] = f"{scenario.name}-sized"
    if scenario.plan and data.get("stations") is None:
        data["stations"] = "plan.json"
    if policy:
        data["policy"] = policy
    # Stations without microgrids have no links, but a `microgrids` section would give them some.
    microgrids = data["microgrids"] = data.get("microgrids") or ({} if scenario.microgrids else {"link_kw": 0})
    stated = microgrids.get("sites") or {}
    stated = microgrids["sites"] = stated if isinstance(stated, dict) else dict.fromkeys(map(str, stated))
    sites = sites_of(scenario)
    for name, scale, sizes in zip(sites.names, sites.scale, purchase, strict=True):
        stated[name] = (stated.get(name) or {}) | site_keys(scenario.sizing, sizes / scale)
    text = yaml.safe_dump(data, allow_unicode=True, sort_keys=False, default_flow_style=None, width=120)
    return f"# The scenario with the sizes that `roadwatt size` recommends.\n{text}"
