"""From the ways of naming a policy to a policy that is ready to run."""

import copy
import hashlib
import inspect
import pickle
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any, TypeAlias

from roadwatt.models.energy.microgrids import MarketSettings
from roadwatt.models.errors import InputError, suggestion
from roadwatt.models.labels import assignments, numbered
from roadwatt.models.scenario import PolicyChoice
from roadwatt.policies.base import Policy
from roadwatt.policies.user_code import built, code_hash, load_class, loaded_entry_point

PolicyLike: TypeAlias = str | Mapping[str, Any] | PolicyChoice | type[Policy] | Policy
"""A name, "file.py:Class", a mapping of `name` and parameters, a scenario's choice, a class or an object."""

ENTRY_POINT_GROUP = "roadwatt.policies"
BASELINE = "no-storage"
OFFLINE = "offline"
BUILT_IN = (BASELINE, "backup", "single-online", "lyapunov", "multi-online", "adaptive", "lookahead", "peak-shaving")
_FOR_DEMAND_CHARGES = ("peak-shaving",)
"""Unless it is told otherwise, `compare` runs these only under a demand charge, and all the others always."""

_ORIGIN = "_roadwatt_origin"


@dataclass(frozen=True)
class _Provenance:
    """Kept on a resolved policy."""

    label: str
    fingerprint: str
    parameters: Collection[str] = ()
    """Those that it was built with."""
    pickled: bytes | None = None
    """A policy from a file as it was loaded. Unpickling it resets its class and its globals as well."""


def resolve(policy: PolicyLike) -> Policy:
    """Check a policy's name and parameters and build it. The result goes to other machines with cloudpickle."""
    if isinstance(policy, Policy):
        if hasattr(policy, _ORIGIN):
            return policy
        return _stamped(_copied(policy), _name_of(type(policy)), code_hash(type(policy)))
    if isinstance(policy, type) and issubclass(policy, Policy):
        return _stamped(built(policy, f"policy {_name_of(policy)}", {}), _name_of(policy), code_hash(policy))
    if isinstance(policy, PolicyChoice):
        if _names_file(policy.name):
            raise InputError(f"policy: a scenario never runs code. Pass the file with --policy {policy.name}.")
        return _named(policy.name, policy.parameters)
    if isinstance(policy, str):
        return _named(policy, {})
    if isinstance(policy, Mapping) and isinstance(policy.get("name"), str):
        return _named(policy["name"], {key: value for key, value in policy.items() if key != "name"})
    raise InputError(f"policy: give a name, file.py:Class or a subclass of roadwatt.Policy, not {policy!r:.60}.")


def label(policy: PolicyLike) -> str:
    """The policy's name in tables and messages."""
    return _origin(policy).label


def fingerprint(policy: PolicyLike) -> str:
    """Changes when the policy's parameters or its code change."""
    return _origin(policy).fingerprint


def fresh(policy: Policy) -> Policy:
    """A copy of a resolved policy that remembers nothing of any run."""
    pickled = _origin(policy).pickled
    return pickle.loads(pickled) if pickled else _copied(policy)


def choose(policy: PolicyLike | None, own: PolicyChoice) -> Policy:
    """The policy to run: the scenario's `own`, unless another one is asked for.

    One that is asked for by name gets those of the scenario's parameters that it takes, unless they are plainly meant
    for a policy that the scenario names.
    """
    if policy is None or (policy == own.name and not _names_file(own.name)):
        return resolve(own)
    if not isinstance(policy, str):
        return resolve(policy)
    meant = inspect.signature(_class_of(own.name)[0]).parameters if own.named and own.name in BUILT_IN else ()
    return _named(policy, {}, {key: value for key, value in own.parameters.items() if key not in meant})


def idle_parameters(chosen: Sequence[Policy], own: PolicyChoice) -> list[str]:
    """A warning for each of the scenario's parameters that none of these policies got."""
    used = {key for policy in chosen for key in _origin(policy).parameters}
    running = ", ".join(map(label, chosen))
    return [f"policy.{key}: this has no effect on {running}." for key in own.parameters if chosen and key not in used]


def lineup(policies: Sequence[PolicyLike], own: PolicyChoice, market: MarketSettings | None = None) -> list[Policy]:
    """The policies to compare: the baseline first, each one once, with distinct labels. None given means all."""
    charges_demand = market and market.tariff and market.tariff.charges_demand
    usual = [name for name in BUILT_IN if charges_demand or name not in _FOR_DEMAND_CHARGES]
    others = [choose(wanted, own) for wanted in policies if wanted not in (OFFLINE, own.name)]
    taken = {key for policy in others for key in _origin(policy).parameters}
    chosen: dict[str, tuple[PolicyLike, Policy]] = {}
    for wanted in (BASELINE, *(policies or (*usual, own))):
        if wanted == OFFLINE:
            continue
        policy = _without(own, taken) if wanted == own.name and taken and own.name in BUILT_IN else choose(wanted, own)
        chosen.setdefault(fingerprint(policy), (wanted, copy.copy(policy)))
    for (_, policy), name in zip(chosen.values(), _distinct_labels(list(chosen.values())), strict=True):
        vars(policy)[_ORIGIN] = replace(_origin(policy), label=name)
    return [policy for _, policy in chosen.values()]


def _distinct_labels(chosen: Sequence[tuple[PolicyLike, Policy]]) -> list[str]:
    """Policies of one name are told apart by the parameters that they were asked for with, or by their files."""
    names = [label(policy) for _, policy in chosen]
    labels = []
    for (wanted, policy), name in zip(chosen, names, strict=True):
        rivals = [vars(other) for _, other in chosen if other is not policy and label(other) == name]
        stated: dict[str, Any] = {}
        if isinstance(wanted, Mapping):
            stated = {key: value for key, value in wanted.items() if key != "name" or _names_file(value)}
        elif isinstance(wanted, Policy):
            plain = {key: value for key, value in vars(policy).items() if isinstance(value, str | int | float)}
            stated = {
                key: value for key, value in plain.items() if any(str(own.get(key)) != str(value) for own in rivals)
            }
        elif isinstance(wanted, str) and _names_file(wanted):
            stated = {"name": wanted}
        labels.append(f"{name} ({assignments(stated)})" if rivals and stated else name)
    labels = [f"{name} (your own)" if name == OFFLINE else name for name in labels]
    # The baseline comes first, and keeps its name.
    return [BASELINE, *numbered(labels)[1:]]


def _origin(policy: PolicyLike) -> _Provenance:
    origin: _Provenance = getattr(resolve(policy), _ORIGIN)
    return origin


def _names_file(name: str) -> bool:
    return name.endswith(".py") or name.rpartition(":")[0].endswith(".py")


def _without(own: PolicyChoice, taken: Collection[str]) -> Policy:
    """The scenario's policy, which need not know the parameters that other policies have `taken`."""
    return _named(own.name, {key: value for key, value in own.parameters.items() if key not in taken}, own.parameters)


def _named(name: str, parameters: Mapping[str, Any], offered: Mapping[str, Any] = {}) -> Policy:
    """It must take `parameters`, and gets those `offered` that it can."""
    kind, title, code = _class_of(name)
    known = inspect.signature(kind).parameters
    parameters = {**{key: value for key, value in offered.items() if key in known}, **parameters}
    return _stamped(
        built(kind, f"policy {title}", parameters), title, code, tuple(parameters), by_value=_names_file(name)
    )


def _class_of(name: str) -> tuple[type[Policy], str, str]:
    """With its label and a hash of its code."""
    if _names_file(name):
        file, _, class_name = (name, "", "") if name.endswith(".py") else name.rpartition(":")
        kind, code = load_class(Path(file).expanduser(), class_name)
        return kind, class_name, code
    if name in BUILT_IN:
        module = import_module(f"roadwatt.policies.builtin.{name.replace('-', '_')}")
        kind = getattr(module, name.title().replace("-", ""))
    else:
        kind = _installed(name)
    return kind, name, code_hash(kind)


def _installed(name: str) -> type[Policy]:
    from importlib.metadata import entry_points

    if name == OFFLINE:
        raise InputError("policy: offline needs the whole future, so it cannot run; `roadwatt compare` includes it.")
    points = entry_points(group=ENTRY_POINT_GROUP)
    if name not in points.names:
        known = [*BUILT_IN, *sorted(points.names)]
        raise InputError(
            f"policy: there is none named {name!r}.{suggestion(name, known)} The policies are {', '.join(known)}; "
            "--policy file.py:Class loads your own."
        )
    return loaded_entry_point(points[name], Policy, f"policy {name}")


def _name_of(kind: type[Policy]) -> str:
    package, _, module = kind.__module__.rpartition(".")
    return module.replace("_", "-") if package == f"{__package__}.builtin" else kind.__name__


def _copied(policy: Policy) -> Policy:
    try:
        return copy.deepcopy(policy)
    except Exception as error:
        raise _not_portable(type(policy).__name__, error) from error


def _stamped(policy: Policy, name: str, code: str, parameters: Collection[str] = (), by_value: bool = False) -> Policy:
    import cloudpickle

    try:
        state = cloudpickle.dumps(vars(policy))
        pickled = cloudpickle.dumps(policy) if by_value else None
    except Exception as error:
        raise _not_portable(name, error) from error
    digest = hashlib.sha256(f"{name} {code}".encode() + state).hexdigest()
    vars(policy)[_ORIGIN] = _Provenance(name, digest, parameters, pickled)
    return policy


def _not_portable(name: str, error: Exception) -> InputError:
    return InputError(
        f"policy {name} cannot be copied for each replication: {error}. Open files and the like in its start method."
    )
