"""Changing a scenario by dotted keys such as `stations.B.units`, as `--set` and `--vary` do."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from roadwatt.models.errors import InputError, suggestion
from roadwatt.scenarios.document import ALTERNATIVES, BY_NODE, Document, InMemory, plain_data, write_out_short_forms
from roadwatt.scenarios.formats.text import shown
from roadwatt.scenarios.formats.yaml_text import Key

_STATIONS = (("stations",), ("planner", "existing"))
STATION_KEYS = [
    "units",
    "kw",
    "site_kw",
    "sharing",
    "overhead_min",
    "efficiency",
    "uptime",
    "repair_hours",
    "price_per_kwh",
    *("appeal", "operator", "kind", "without_ccs", "at", "towards", "access_km", "grow"),
]
STATION_FILE_KEYS = [
    "file",
    "sheet",
    "encoding",
    "delimiter",
    "decimal",
    "columns",
    "changes",
    "where",
    "crs",
    "layer",
    "min_kw",
    "public_only",
    "access",
    "sides",
    "merge_m",
    "snap_km",
    "grow",
]
_DISTRIBUTION_KEYS = ("uniform", "triangular", "normal", "lognormal", "one_of", "weights", "min", "max")
"""In a dotted key these three lists tell a key from a node's name or an uncertain key, which may hold dots."""


def with_values(document: Document, values: Mapping[str, Any]) -> tuple[Document, list[str]]:
    """The document with dotted keys set or, for None, removed; and the problems of those that cannot be."""
    data = plain_data(document.data, ())
    overridden = dict(document.overridden)
    problems: list[str] = []
    for dotted, value in values.items():
        try:
            key = _assign(data, str(dotted), value)
        except InputError as error:
            problems += error.problems
            continue
        if value is not None or not key[-1].isdecimal():
            overridden[key] = Path.cwd()
        if value is not None and len(key) == 2 and key[1] in ALTERNATIVES.get(key[0], ()):
            for other in ALTERNATIVES[key[0]]:
                if f"{key[0]}.{other}" not in values:
                    data[key[0]].pop(other, None)
        write_out_short_forms(data)
    return replace(document, data=data, overridden=overridden), problems


def _nothing_to_remove(holder: dict[str, Any], key: Key, dotted: str) -> Key:
    if len(key) > 1 and key[-2] in (*BY_NODE, "sites", "candidates", "nodes", "where", "columns", "uncertain"):
        raise InputError(f"--set {dotted}: there is no {shown(key[-1])} to remove.{suggestion(key[-1], holder)}")
    if key[:-1] != ("policy",):
        holder[key[-1]] = None  # The schema takes this as absent, but still catches a misspelling.
    return key


def _assign(data: dict[str, Any], dotted: str, value: Any) -> Key:
    parts = dotted.split(".")
    if not all(parts):
        raise InputError(f"--set {shown(dotted)}: write a key such as time.days or outages.0.minutes.")
    holder: Any = data
    key: Key = ()
    while True:
        if key in _STATIONS and _names_a_file(holder) and parts[0] not in STATION_FILE_KEYS:
            parts = ["changes", *parts]
        taken = _parts_in_name(holder, key, parts)
        name = ".".join(parts[:taken])
        parts = parts[taken:]
        slot: Any = name
        if isinstance(holder, list):
            if not (name.isdecimal() and len(name) < 9 and int(name) <= len(holder)):
                raise InputError(
                    f"--set {dotted}: {'.'.join(key)} is a list of {len(holder)}, so a position from 0 must follow it."
                )
            slot = int(name)
            if slot == len(holder):
                holder.append(None)
        elif isinstance(holder, dict):
            if value is None and slot not in holder and key in _STATIONS and name == "changes":
                raise InputError(f"--set {dotted}: null cannot remove what a file holds. Give the station 0 units.")
            if value is None and slot not in holder:
                return _nothing_to_remove(holder, (*key, name), dotted)
            holder.setdefault(slot, None)
        else:
            now = holder.name if isinstance(holder, InMemory) else shown(holder)
            raise InputError(f"--set {dotted}: {'.'.join(key)} is {now}, which has no keys. Set it as a whole.")
        key = (*key, name)
        if value is None and (not parts or holder[slot] is None):
            del holder[slot]
            return key
        if not parts and name == "units" and _holds_stations(key[:-2]) and not isinstance(value, list | tuple):
            _keep_the_power(holder)
        if not parts:
            holder[slot] = plain_data(value, key)
            return key
        if holder[slot] is None:
            holder[slot] = [] if key == ("outages",) else {}
        holder[slot] = _long_form(holder[slot], key, parts[0])
        holder = holder[slot]


def _names_a_file(holder: Any) -> bool:
    return isinstance(holder, dict) and isinstance(holder.get("file"), str | InMemory)


def _holds_stations(key: Key) -> bool:
    return key in _STATIONS or (key[:-1] in _STATIONS and key[-1] == "changes")


def _parts_in_name(holder: Any, key: Key, parts: list[str]) -> int:
    """How many of a dotted key's parts make the next name. A node's name may itself hold dots."""
    known = (end for end in range(len(parts), 1, -1) if isinstance(holder, dict) and ".".join(parts[:end]) in holder)
    if key == ("uncertain",):
        # A series can be `uniform` too, so a key that stands there already counts first.
        return next(known, None) or next(
            (end for end in range(1, len(parts)) if parts[end] in _DISTRIBUTION_KEYS), len(parts)
        )
    if parts[0] == "file" or _names_a_file(holder):
        return 1
    if not _holds_stations(key):
        return len(parts) if key[-1:] == ("buses",) or key == ("rollout", "set") else next(known, 1)
    if parts[0] in holder and isinstance(holder[parts[0]], dict):
        return next(known, 1)
    return next(known, None) or next((end for end in range(1, len(parts)) if parts[end] in STATION_KEYS), len(parts))


def _keep_the_power(station: dict[str, Any]) -> None:
    """When a number takes the place of a list of units that all had one power."""
    groups = station["units"] if isinstance(station["units"], list) else []
    powers = [group.get("kw") for group in groups if isinstance(group, dict)]
    if powers and powers[0] and powers.count(powers[0]) == len(powers):
        station["kw"] = powers[0]


def _long_form(value: Any, key: Key, inner: str) -> Any:
    """A value that is written the short way, as the mapping in which its key `inner` can be set."""
    if key in (*_STATIONS, ("planner", "candidates")) and isinstance(value, str | InMemory):
        return {"file": value}
    if _holds_stations(key[:-1]) and isinstance(value, int | float):
        return {"units": value}
    if key == ("charging", "sharing") and isinstance(value, str | InMemory):
        return {"name": value}
    if key == ("visits",) and isinstance(value, list) and not inner.isdecimal():
        return {"sessions": value}
    return value
