"""`run.json`: what a folder's results were computed from."""

import json
import math
import platform
from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypedDict, cast

from roadwatt.models.charging.station import Station
from roadwatt.models.errors import InputError
from roadwatt.models.scenario import Scenario
from roadwatt.outputs.store.tables import FORMAT

RECORD = "run.json"
POINT_JOBS = ("sweep", "scenarios")
"""Those whose files are named by point and replication. A comparison of scenarios has a point for each."""
_LIBRARIES = ("roadwatt", "numpy", "scipy", "pandas", "pyarrow", "simpy", "power-grid-model", "highspy", "cvxpy")
_MOST_DIFFERENCES = 8


class JobOptions(TypedDict, total=False):
    """The job's own choices that shape its tables."""

    keep: str
    policy: Any
    """Its `name` and a hash of its code and parameters; in a sweep, a list of those."""
    policies: list[dict[str, str]]
    replications: int | None
    job: str
    """What a sweep does at each point. It varies the keys `order` over the values `vary`."""
    order: list[str]
    vary: dict[str, list[Any]]
    scenarios: dict[str, Any]
    """In a comparison of scenarios, the keys of each but the first, by its label."""


class SizingRecord(TypedDict):
    search_draws: int
    drivers_time: bool
    linked: bool
    at_own_limit: list[str]
    drivers_saving_per_year: float
    life_years: float
    scenario_file: str | None


class RolloutRecord(TypedDict):
    until: int
    cost: float
    forward_cost: float
    """The discounted sums of each day's cost: as planned, and if each stage were planned in turn."""
    gap: float | None


class JobRecord(TypedDict, total=False):
    """The keys from `clock` on are there only where they apply. The standard suite has no scenario."""

    format: int
    job: str
    name: str
    complete: bool
    replications: int
    options: JobOptions
    versions: dict[str, str]
    clock: dict[str, Any]
    notes: list[str]
    warnings: list[str]
    inputs: dict[str, str]
    scenario: dict[str, Any]
    stations: dict[str, Any]
    plan_changes: list[str]
    builds: dict[str, tuple[float, float]]
    """By station, the kW that the plan adds, and their capital."""
    moved: dict[str, tuple[float, float]]
    """In a fitted scenario, the stations whose expected sessions a day differ from the fit's: then and now."""
    uncertain: dict[str, str]
    """The keys that the job drew, each with its distribution in words."""
    reused: int
    report_outdated: bool
    precision: dict[str, Any] | None
    sizing: SizingRecord
    rollout: RolloutRecord


def new_record(job: str, scenario: Scenario | None, options: JobOptions) -> JobRecord:
    record = JobRecord(format=FORMAT, job=job, name=job, complete=False, replications=0, options=options)
    record["versions"] = _versions()
    if scenario is None:
        return record
    clock = {key: getattr(scenario.clock, key) for key in ("timezone", "horizon_min", "slot_min")}
    return record | {
        "name": scenario.name,
        "clock": clock | {"start": scenario.clock.local(0).isoformat()},
        "notes": list(scenario.source.notes),
        "warnings": list(scenario.source.warnings),
        "inputs": dict(scenario.source.hashes),
        "scenario": scenario.source.settings,
    }


def stations_record(stations: Mapping[str, Station]) -> dict[str, Any]:
    """Each station's equipment as strict JSON: an unlimited `site_kw` is null."""
    return {
        node: asdict(station) | {"site_kw": station.site_kw if math.isfinite(station.site_kw) else None}
        for node, station in stations.items()
    }


def read_record(folder: Path) -> JobRecord:
    path = folder / RECORD
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
    except OSError:
        raise InputError(f"{folder} holds no roadwatt results: there is no {RECORD} in it.") from None
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}.") from None
    if not isinstance(record, dict) or not isinstance(record.get("format"), int):
        raise InputError(f"{path} was not written by roadwatt: it names no format.")
    if record["format"] > FORMAT:
        raise InputError(
            f"{folder} holds results of format {record['format']}, from a newer roadwatt. "
            f"This one reads formats up to {FORMAT}; upgrade it to open them."
        )
    return cast(JobRecord, record)


def with_todays_policy(stored: JobRecord, wanted: JobRecord) -> JobRecord:
    """An earlier release's record, for comparing. The code of the scenario's own policy changes with the release."""
    before = stored["options"].get("policy")
    after = wanted["options"].get("policy")
    if not (isinstance(before, dict) and isinstance(after, dict)):
        return stored
    same = before["name"] == after["name"] == stored["scenario"]["policy"]["name"]
    return stored | {"options": stored["options"] | {"policy": after}} if same else stored


def differences(stored: JobRecord, wanted: JobRecord, stated: Collection[str] = ()) -> list[str]:
    """Why `wanted` cannot continue `stored`, in words; empty if it can. `stated` are the keys that the user gave."""
    wanted = json.loads(json.dumps(wanted))
    if stored.get("job") != wanted["job"]:
        return [f"the job was {stored.get('job')}, and is now {wanted['job']}"]
    scenario = _without_new_defaults("", stored.get("scenario"), wanted.get("scenario"), stated)
    changes = [*_changes("", stored.get("scenario"), scenario), *_changes("", stored["options"], wanted["options"])]
    before = stored.get("inputs", {})
    after = wanted.get("inputs", {})
    changes += [f"the content of {name} has changed" for name in after if before.get(name, after[name]) != after[name]]
    changes += _changes("the version of roadwatt", stored["versions"]["roadwatt"], wanted["versions"]["roadwatt"])
    more = len(changes) - _MOST_DIFFERENCES
    return changes if more <= 0 else [*changes[:_MOST_DIFFERENCES], f"and {more} more"]


def _without_new_defaults(place: str, before: Any, after: Any, stated: Collection[str]) -> Any:
    """Keys that the release which stored `before` did not have are no difference while they keep their defaults."""
    if isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        pairs = enumerate(zip(before, after, strict=True))
        return [_without_new_defaults(f"{place}{at}.", old, new, stated) for at, (old, new) in pairs]
    if not (isinstance(before, dict) and isinstance(after, dict)):
        return after
    return {
        key: _without_new_defaults(f"{place}{key}.", before.get(key), value, stated)
        for key, value in after.items()
        if key in before or f"{place}{key}" in stated
    }


def _changes(place: str, before: Any, after: Any) -> Iterator[str]:
    if isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        before = dict(enumerate(before))
        after = dict(enumerate(after))
    if isinstance(before, dict) and isinstance(after, dict):
        for key in {**before, **after}:
            yield from _changes(f"{place}.{key}" if place else key, before.get(key), after.get(key))
    elif before != after:
        yield f"{place} was {_brief(before)}, and is now {_brief(after)}"


def _brief(value: Any) -> str:
    text = "not given" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else f"{text[:57]}..."


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}
