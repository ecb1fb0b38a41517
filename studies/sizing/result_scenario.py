"""The scenario that runs what `size` recommends."""

from roadwatt.models.arrays import Floats
from roadwatt.models.energy.conditions import sites_of
from roadwatt.models.errors import InputError
from roadwatt.models.scenario import Scenario
from roadwatt.scenarios.portable import as_yaml, portable_data
from roadwatt.studies.sizing.equipment import site_keys

FILE = "sized.yaml"


def result_scenario(scenario: Scenario, purchase: Floats, policy: str | None) -> str | None:
    """As YAML, for the result folder. None if the scenario holds a Python object where a file could stand."""
    try:
        data = portable_data(scenario)
    except InputError:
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
    return as_yaml(data, "The scenario with the sizes that `roadwatt size` recommends.")
