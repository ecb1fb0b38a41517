"""A loaded scenario as keys that load from any folder."""

import os
from contextlib import suppress
from typing import Any

import yaml

from roadwatt.models.errors import InputError
from roadwatt.models.scenario import Scenario
from roadwatt.scenarios.document import InMemory
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load import Origin
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema.validation import as_json


def portable_data(
    scenario: Scenario, keep_objects: bool = False, files: dict[str, str] | None = None
) -> dict[str, Any]:
    """The user's own keys, with absolute paths.

    A Python object that stands for a file is kept if `keep_objects`. Else a plain table is put into `files`, as the
    text of a CSV file, and anything else is refused.
    """
    if not isinstance(origin := scenario.source.given, Origin):
        raise InputError("This needs a scenario that `roadwatt.load` made.")
    reading = Reading(origin.document)

    def portable(value: Any, key: Key) -> Any:
        if isinstance(value, InMemory):
            if keep_objects:
                return value
            if files is None or type(value.value).__name__ != "DataFrame":
                raise InputError(f"{value.name} cannot be written into a scenario. Save it, and name the file.")
            files[name := f"given-{len(files) + 1}.csv"] = value.value.to_csv(index=bool(value.value.index.name))
            return name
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

    return dict(portable(origin.document.data, ()))


def as_yaml(data: dict[str, Any], heading: str) -> str:
    dumper = type("Dumper", (yaml.SafeDumper,), {"ignore_aliases": lambda *_: True})
    text = yaml.dump(data, Dumper=dumper, allow_unicode=True, sort_keys=False, default_flow_style=None, width=120)
    return f"# {heading}\n{text}"
