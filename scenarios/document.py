"""A scenario as it was given: plain data, and where each value came from."""

import os
import sys
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from roadwatt.models.errors import InputError, suggestion
from roadwatt.scenarios.catalog import example_files, examples
from roadwatt.scenarios.formats.text import Remarks, as_it_looks, read_file, shown
from roadwatt.scenarios.formats.yaml_text import Key, parse_yaml
from roadwatt.scenarios.schema import limits

SHORT_FORMS = {
    "roads": "file",
    "places": "file",
    "rules": "preset",
    "demand": "file",
    "grid": "file",
    "vehicles": "preset",
    "policy": "name",
    "visits": "file",
    "appeal": "file",
}
"""`roads: a.csv` is short for `roads: {file: a.csv}`, and so on."""
ALTERNATIVES = {
    "time": ("days", "hours"),
    "roads": ("file", "edges"),
    "demand": ("file", "flows", "gravity", "trips"),
    "grid": ("case", "file"),
}
"""Keys of which a section takes only one."""
BY_NODE = ("stations", "existing", "buses")


@dataclass(frozen=True, eq=False)
class InMemory:
    """A Python object that stands where a file could."""

    value: Any
    name: str


@dataclass(frozen=True, eq=False)
class Document:
    data: dict[str, Any]
    folder: Path
    """Paths are relative to this."""
    name: str = ""
    """The file as the user named it; empty for a mapping."""
    lines: Mapping[Key, int] = field(default_factory=dict)
    overridden: Mapping[Key, Path] = field(default_factory=dict)
    """Each key that was set, with the folder that was current then."""
    guesses: tuple[str, ...] = ()
    paths: tuple[Path, ...] = ()
    """The scenario's own file, if it has one."""

    def stated_keys(self) -> frozenset[str]:
        """Every dotted key that has a value, sections included. Mappings in lists count, under their positions."""
        return frozenset(_keys_in(self.data, ""))

    def place(self, key: Key) -> str:
        """The start of a message about the value at `key`."""
        dotted = ".".join(key)
        line = next((self.lines[key[:end]] for end in range(len(key), 0, -1) if key[:end] in self.lines), None)
        made_by_set = key not in self.lines and any(other[: len(key)] == key for other in self.overridden)
        if self.set_in(key) or (key and made_by_set):
            return f"--set {dotted}"
        where = f"{self.name}, line {line}" if line else self.name
        return ": ".join(filter(None, (where, dotted))) or "The scenario"

    def set_in(self, key: Key) -> Path | None:
        """The current folder at the time when the value at `key` was overridden, if it was."""
        return next(
            (self.overridden[key[:end]] for end in range(len(key), 0, -1) if key[:end] in self.overridden), None
        )


def open_document(scenario: str | os.PathLike[str] | Mapping[str, Any]) -> Document:
    if isinstance(scenario, Mapping):
        return Document(write_out_short_forms(plain_data(scenario, ())), Path.cwd())
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(f"A scenario is a file, an example's name or a dict, not {shown(scenario)}.")
    name = os.fspath(scenario)
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (Path.expanduser raises for an unknown user)
    if not os.path.isfile(path) and name in examples():  # noqa: PTH113 (Path.is_file raises for a long name)
        path = example_files(name)[0]
    elif not os.path.exists(path):  # noqa: PTH110
        near = suggestion(name, [*examples(), *(str(path.parent / other) for other in names_in(path.parent))])
        raise InputError(f"{name}: there is no such file or example.{near} The examples: {', '.join(examples())}.")
    file = read_file(path, name, Remarks(), limits.SCENARIO_BYTES)
    data, lines = parse_yaml(file.text(), name)
    if not isinstance(data, dict):
        found = "is empty" if data is None else "does not hold keys and values"
        raise InputError(f"{name}: this {found}. A scenario is YAML such as `roads: {{file: roads.csv}}`.")
    data = write_out_short_forms(plain_data(data, ()))
    return Document(
        data, path.absolute().parent, name, lines, guesses=tuple(file.remarks.guesses), paths=(path.absolute(),)
    )


def names_in(folder: Path) -> list[str]:
    try:
        return sorted(path.name for path in folder.iterdir())[:2000]
    except (OSError, ValueError):
        return []


def name_of(value: Any) -> str:
    """A node's name: text as it was typed, whether or not it looks like a number."""
    if isinstance(value, float) and not hasattr(value, "text") and value.is_integer() and abs(value) < 2**53:
        return str(int(value))  # Arrays and spreadsheets hold whole numbers as floats.
    return as_it_looks(str(getattr(value, "text", value)).strip())


def plain_data(value: Any, key: Key) -> Any:
    """A copy made of dicts with text keys, lists, scalars and `InMemory` objects."""
    if len(key) > limits.YAML_DEPTH:
        raise InputError(f"{'.'.join(key[:3])}: this is nested more than {limits.YAML_DEPTH} levels deep.")
    if isinstance(value, np.ndarray | np.generic):
        value = (value.astype(str) if value.dtype.kind == "M" else value).tolist()
    if value is None or isinstance(value, str | int | float | InMemory):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "isoformat"):
        return value.isoformat()
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(value, pandas.Series | pandas.Index) and not _is_timed(value):
        value = value.to_dict() if key[-1] in BY_NODE and isinstance(value, pandas.Series) else value.tolist()
    if isinstance(value, Mapping) and type(value).__name__ != "pandapowerNet":
        copy = {name_of(name): plain_data(item, (*key, name_of(name))) for name, item in value.items()}
        if len(copy) < len(value):
            raise InputError(f"{'.'.join(key)}: a name is given twice. Names are text, so 1 and '1' are the same.")
        return copy
    if isinstance(value, list | tuple | range | set | frozenset):
        items = sorted(value, key=str) if isinstance(value, set | frozenset) else value
        return [plain_data(item, (*key, str(place))) for place, item in enumerate(items)]
    if type(value).__module__.partition(".")[0] in ("pandas", "networkx", "pandapower"):
        value = deepcopy(value)  # A sweep reads it again, perhaps after its owner has changed it.
    return InMemory(value, f"<{type(value).__name__} at {'.'.join(key)}>")


def _keys_in(value: Any, prefix: str) -> Iterator[str]:
    if isinstance(value, dict):
        for name, item in value.items():
            if item is not None:
                yield f"{prefix}{name}"
                yield from _keys_in(item, f"{prefix}{name}.")
    elif isinstance(value, list):
        for position, item in enumerate(value):
            if isinstance(item, dict):
                yield from _keys_in(item, f"{prefix}{position}.")


def _is_timed(series: Any) -> bool:
    return type(getattr(series, "index", None)).__name__ in ("DatetimeIndex", "PeriodIndex")


def write_out_short_forms(data: dict[str, Any]) -> dict[str, Any]:
    for section, key in SHORT_FORMS.items():
        if isinstance(value := data.get(section), str | InMemory):
            data[section] = {"case" if (section, value) == ("grid", "ieee33") else key: value}
    return data
