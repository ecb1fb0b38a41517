"""What a plan was made for, so that a run with other inputs can say which have changed."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from roadwatt.models.scenario import Scenario
from roadwatt.models.traffic.drivers import as_mixture, routing_label

_SECTIONS = ("roads", "places", "demand", "visits", "vehicles", "weather", "charging", "drivers", "rules", "grid")
_PLANNER_KEYS = ("existing", "costs", "unit_types", "max_wait_min")
_ONLY_SIMULATED = ("charging.when_short", "drivers.max_line", "roads.name_by")
_LONGEST_VALUE = 40
_HASHED = "sha256:"
_TRIPS = "trips a day"
_MOST_NAMED = 5


def inputs_of(scenario: Scenario) -> dict[str, str]:
    """The keys on which a plan's predictions rest, each with its value. Files and long values appear as a hash."""
    settings = scenario.source.settings
    hashes = scenario.source.hashes
    if not settings or not scenario.traffic:
        return {}
    found = [pair for name in _SECTIONS for pair in _flattened(name, settings.get(name), hashes)]
    for name in _PLANNER_KEYS:
        found += _flattened(f"planner.{name}", settings["planner"].get(name), hashes)
    # Other dates or another horizon matter only if they bring other traffic.
    return dict(found) | {_TRIPS: f"{scenario.traffic.demand.trips_per_day(scenario.clock).sum():.6g}"}


def with_plan_changes(scenario: Scenario) -> Scenario:
    """With `plan_changes` and a warning, if the scenario's plan was made for other inputs."""
    if not (scenario.plan and scenario.traffic):
        return scenario
    routing = scenario.traffic.routing
    changes = _changes(scenario.plan.made_for, inputs_of(scenario)) if scenario.plan.made_for else []
    if routing and (now := routing_label(as_mixture(routing))) != (then := routing_label(scenario.plan.routing)):
        changes.append(f"routing was {then} and is now {now}")
    if not changes:
        return scenario
    named = "; ".join(changes[:_MOST_NAMED])
    if len(changes) > _MOST_NAMED:
        named += f"; and {len(changes) - _MOST_NAMED} more"
    warning = f"stations: the plan was made for other inputs, so its predictions may not hold: {named}."
    return replace(scenario.with_warnings([warning]), plan_changes=tuple(changes))


def _changes(then: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    changes = []
    for key in dict.fromkeys([*then, *now]):
        old = then.get(key, "not set")
        new = now.get(key, "not set")
        if old != new and key != _TRIPS:
            hashed = old.startswith(_HASHED) or new.startswith(_HASHED)
            changes.append(f"{key} has changed" if hashed else f"{key} was {old} and is now {new}")
    try:
        old_trips = float(then[_TRIPS])
        new_trips = float(now[_TRIPS])
    except (KeyError, ValueError):  # The file was edited by hand.
        return changes
    if not changes and abs(new_trips - old_trips) > 0.01 * old_trips:
        changes.append(f"time covered {old_trips:,.0f} trips a day and now covers {new_trips:,.0f}")
    return changes


def _flattened(key: str, value: Any, hashes: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    if value is None or value in ([], {}) or key in _ONLY_SIMULATED:
        return
    if isinstance(value, dict) and len(value) <= _LONGEST_VALUE and (key.count(".") == 0 or key == "planner.costs"):
        for name, item in value.items():
            yield from _flattened(f"{key}.{name}", item, hashes)
        return
    text = f"{value:.12g}" if isinstance(value, float) else json.dumps(_by_content(value, hashes), sort_keys=True)
    if len(text) > _LONGEST_VALUE:
        text = _HASHED + hashlib.sha256(text.encode()).hexdigest()[:16]
    yield key, text.strip('"')


def _by_content(value: Any, hashes: Mapping[str, str]) -> Any:
    """A file counts by what is in it, wherever it lies."""
    if isinstance(value, dict):
        return {str(name): _by_content(item, hashes) for name, item in value.items()}
    if isinstance(value, list):
        return [_by_content(item, hashes) for item in value]
    return hashes.get(value, value) if isinstance(value, str) else value
