"""From the ways of naming a rule for sharing power to one that is ready to run."""

import hashlib
import pickle
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from roadwatt.models.charging.sharing import SharingChoice
from roadwatt.models.charging.station import SHARING_RULES
from roadwatt.models.errors import InputError, suggestion
from roadwatt.models.scenario import Scenario
from roadwatt.policies.sharing.base import SharingPolicy
from roadwatt.policies.user_code import built, code_hash, load_class, loaded_entry_point

ENTRY_POINT_GROUP = "roadwatt.sharing"
_KEY = "charging.sharing"


def with_sharing_rule(scenario: Scenario) -> Scenario:
    """With its own rule checked and packed for workers. The rule's code counts as an input of the results."""
    import cloudpickle

    choice = scenario.charging.sharing_rule
    if choice is None or choice.pickled:
        return scenario
    rule, code = _built(choice)
    try:
        state = cloudpickle.dumps(vars(rule))
        packed = replace(choice, source=None, pickled=cloudpickle.dumps(rule))
    except Exception as error:
        raise InputError(
            f"{_KEY} {choice.name} cannot be copied for each station: {error}. Open files and the like in its start "
            "method."
        ) from error
    hashes = {f"the rule {choice.name}": hashlib.sha256(code.encode() + state).hexdigest()}
    source = replace(scenario.source, hashes=scenario.source.hashes | hashes)
    charging = replace(scenario.charging, sharing_rule=packed)
    traffic = scenario.traffic and replace(scenario.traffic, charging=charging)
    return replace(scenario, charging=charging, traffic=traffic, source=source)


def fresh_rule(name: str, own: SharingChoice | None) -> SharingPolicy:
    """The rule of that name, remembering nothing. `own` is the scenario's `charging.sharing_rule`."""
    choice = own if own and own.name == name else SharingChoice(name)
    rule: SharingPolicy = pickle.loads(choice.pickled) if choice.pickled else _built(choice)[0]
    return rule


def _built(choice: SharingChoice) -> tuple[SharingPolicy, str]:
    """With a hash of its code, unless that is roadwatt's own."""
    name = choice.name
    source = choice.source
    if isinstance(source, SharingPolicy):
        if choice.parameters:
            raise InputError(f"{_KEY} {name}: an object takes no parameters. Give its class.")
        return source, code_hash(type(source))
    kind: type[Any]
    if isinstance(source, Path):
        kind, code = load_class(source, "" if name.endswith(".py") else name.rpartition(":")[2], SharingPolicy, _KEY)
    elif source is None and name in SHARING_RULES:
        module = import_module(f"{__package__}.{name.replace('-', '_')}")
        kind = getattr(module, name.title().replace("-", ""))
        code = ""
    elif source is None or (isinstance(source, type) and issubclass(source, SharingPolicy)):
        kind = source or _installed(name)
        code = code_hash(kind)
    else:
        raise InputError(f"{_KEY}: give a name, or a subclass of roadwatt.SharingPolicy, not {source!r:.60}.")
    return built(kind, f"{_KEY} {name}", choice.parameters), code


def _installed(name: str) -> type[SharingPolicy]:
    from importlib.metadata import entry_points

    points = entry_points(group=ENTRY_POINT_GROUP)
    if name not in points.names:
        known = [*SHARING_RULES, *sorted(points.names)]
        raise InputError(
            f"{_KEY}: there is no rule named {name!r}.{suggestion(name, known)} The rules are {', '.join(known)}; "
            f"--set {_KEY}=file.py:Class loads your own."
        )
    return loaded_entry_point(points[name], SharingPolicy, f"{_KEY} {name}")
