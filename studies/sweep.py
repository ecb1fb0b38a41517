"""Any job over a grid of scenario values, on common random numbers."""

import json
import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from numbers import Integral, Real
from typing import Any

import numpy as np

from roadwatt.models.errors import InputError, suggestion
from roadwatt.models.scenario import Scenario
from roadwatt.outputs.results import Results
from roadwatt.outputs.store.record import JobOptions
from roadwatt.outputs.store.writer import Label
from roadwatt.policies.registry import PolicyLike
from roadwatt.policies.sharing.base import SharingPolicy
from roadwatt.scenarios.check.idle_keys import DRAWING_JOBS
from roadwatt.scenarios.schema.limits import FORESEEN_VISITS
from roadwatt.studies.loading import load
from roadwatt.studies.points import PointStudy, Variant
from roadwatt.studies.run import Options

JOBS = ("run", "plan", "compare", "validate")
MAX_POINTS = 10_000
_SHARING = "charging.sharing"


def sweep(
    base: Scenario, vary: Mapping[str, Sequence[Any]], job: str, options: Options, policies: Sequence[PolicyLike] = ()
) -> Results:
    _check(vary, job, policies)
    vary = _with_offline(base, vary) if job == "run" else vary
    for key, drawn in product(vary, base.uncertain if job in DRAWING_JOBS else ()):
        if f"{key}.".startswith(f"{drawn}."):
            raise InputError(
                f"--vary {key}: each draw of {drawn} would replace it. Add --set uncertain.{drawn}=null to vary it."
            )
    labels = {key: _labels(key, values) for key, values in vary.items()}
    variants = []
    for picks in product(*(range(len(values)) for values in vary.values())):
        values = {key: vary[key][pick] for key, pick in zip(vary, picks, strict=True)}
        own = {key: labels[key][pick] for key, pick in zip(vary, picks, strict=True)}
        place = ", ".join(f"{key}={value}" for key, value in own.items())
        variants.append(Variant(own, f"With {place}", partial(load, base, values)))
    identity = JobOptions(job=job, vary=labels, order=list(vary))
    return PointStudy(base, variants, identity, options, policies).carry_out("sweep")


def _with_offline(base: Scenario, vary: Mapping[str, Sequence[Any]]) -> Mapping[str, Sequence[Any]]:
    """Rules for sharing power are set beside the best that can be done, where cars stay and none is on a trip."""
    rules = list(vary.get(_SHARING, ["offline"]))
    if "offline" in rules or base.traffic or not (base.visits and base.visits.stay_at()):
        return vary
    if base.visits.expected(base.clock) > FORESEEN_VISITS:
        return vary
    return {**vary, _SHARING: [*rules, "offline"]}


def _labels(key: str, values: Sequence[Any]) -> list[Label]:
    """The values as one column can hold them: all flags, all whole numbers, all finite numbers, or else text."""
    labels: list[Label]
    if all(isinstance(value, bool | np.bool_) for value in values):
        labels = list(map(bool, values))
    elif all(isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value) for value in values):
        whole = all(isinstance(value, Integral) and abs(int(value)) < 2**63 for value in values)
        labels = [int(value) if whole else float(value) for value in values]
    else:
        labels = [_named(v) if isinstance(v, str | type | SharingPolicy) else _as_json(v) for v in values]
    if len(set(labels)) < len(labels):
        raise InputError(f"--vary {key}: a value is given twice.")
    return labels


def _as_json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=_named)


def _named(value: object) -> str:
    if isinstance(value, SharingPolicy):
        return type(value).__name__
    return value.__name__ if isinstance(value, type) else str(value)


def _check(vary: Mapping[str, Sequence[Any]], job: str, policies: Sequence[PolicyLike]) -> None:
    if job not in JOBS:
        raise InputError(f"--job must be one of {', '.join(JOBS)}, not {job!r}.{suggestion(job, JOBS)}")
    if not vary or not all(map(len, vary.values())):
        raise InputError("A sweep needs keys with values, such as --vary vehicles.range_km=300,400,500.")
    if (points := math.prod(map(len, vary.values()))) > MAX_POINTS:
        raise InputError(f"--vary: {points:,} points are more than the limit of {MAX_POINTS:,}.")
    if "policy" in vary and (policies or job == "compare"):
        raise InputError(
            "--vary policy cannot go with --policy or --job compare, which choose the policies themselves."
        )
    if len(policies) > {"run": 1, "compare": math.inf}.get(job, 0):
        raise InputError("--policy: give one with --job run, or several with --job compare.")
