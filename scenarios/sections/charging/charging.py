"""The `charging` section."""

from typing import Any

from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.charging.sharing import SharingChoice
from roadwatt.models.charging.station import SHARING_RULES
from roadwatt.scenarios.document import InMemory
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema.keys.stations import ChargingKeys
from roadwatt.scenarios.sections.energy import policy_parameter

_KEY = ("charging", "sharing")


def build_charging(reading: Reading, keys: ChargingKeys) -> Charging:
    values = keys.with_values()
    if keys.sharing not in SHARING_RULES:
        rule = _sharing_choice(reading, keys.sharing)
        values |= {"sharing": rule.name, "sharing_rule": rule}
    return Charging(**values)


def _sharing_choice(reading: Reading, given: Any) -> SharingChoice:
    """The rule is only named here. `policies.sharing.registry` builds it, and finds what is wrong with it."""
    stated = dict(given) if isinstance(given, dict) else {"name": given}
    name = stated.pop("name")
    for parameter, value in stated.items():
        if isinstance(value, InMemory):
            raise reading.error((*_KEY, parameter), "must be a number, text or a list. Give the rule as an object.")
    parameters = {parameter: policy_parameter(value) for parameter, value in stated.items()}
    if isinstance(name, InMemory):
        kind = name.value if isinstance(name.value, type) else type(name.value)
        return SharingChoice(kind.__name__, parameters, name.value)
    if not (":" in name or name.endswith(".py")):
        return SharingChoice(name, parameters)
    key = (*_KEY, "name") if isinstance(given, dict) else _KEY
    if not reading.document.set_in(key):
        raise reading.error(
            key, f"a scenario never runs code. Give your own rule on the command line: --set {'.'.join(key)}={name}"
        )
    return SharingChoice(name, parameters, reading.path(key, name if name.endswith(".py") else name.rpartition(":")[0]))
