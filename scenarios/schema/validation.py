"""Checks a document against the schema, and writes the checked keys out again."""

import math
from typing import Any, get_args

from pydantic import ValidationError

from roadwatt.models.errors import InputError, suggestion
from roadwatt.scenarios.document import Document, InMemory
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.schema.file_keys import TableKeys
from roadwatt.scenarios.schema.keys.planner import CostKeys
from roadwatt.scenarios.schema.keys.scenario import FORMAT, ScenarioKeys
from roadwatt.scenarios.schema.values import INFINITY, Section, found

_MOST_PROBLEMS = 100
_EXPECTED = {
    "dict_type": "a mapping of keys to values",
    "model_type": "a mapping of keys to values",
    "list_type": "a list",
    "tuple_type": "a list in square brackets",
}


def validate(document: Document) -> tuple[ScenarioKeys, set[str], list[str]]:
    """The keys without the sections that hold mistakes, the names of those sections, and the mistakes."""
    version = document.data.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{document.place(('format',))}: this scenario has format {version}, and this roadwatt reads format "
            f"{FORMAT}. Upgrade roadwatt."
        )
    try:
        return ScenarioKeys.model_validate(document.data), set(), []
    except ValidationError as error:
        mistakes = [_explained(detail) for detail in error.errors(include_url=False)]
    mistakes.sort(key=lambda mistake: document.lines.get(mistake[0], math.inf))
    problems = [f"{document.place(key)}: {message}" for key, message in mistakes[:_MOST_PROBLEMS]]
    if len(mistakes) > _MOST_PROBLEMS:
        problems.append(f"There are {len(mistakes) - _MOST_PROBLEMS:,} more mistakes.")
    failed = {key[0] for key, _ in mistakes}
    sound = {name: value for name, value in document.data.items() if name not in failed}
    return ScenarioKeys.model_validate(sound), failed, problems


def as_json(value: Any) -> Any:
    """Strict JSON that loads as the same scenario. Keys that have no value are left out."""
    if isinstance(value, Section):
        return {
            name: as_json(item)
            for name, item in value
            if item is not None and (not value.inherits or name in value.model_fields_set)
        }
    if isinstance(value, dict):
        return {name: as_json(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else {math.inf: INFINITY, -math.inf: "-.inf"}.get(value, ".nan")
    if isinstance(value, int) and not isinstance(value, bool):
        return int(value)
    return value.name if isinstance(value, InMemory) else value


def _home_of(key: Key) -> str:
    """Advice on a key that exists, but in another section: mostly a slip of indentation."""
    if key[-1] in ScenarioKeys.model_fields and len(key) > 1 and key[-1] != "name":
        return " It belongs at the top level, without indentation."
    homes = [name for name, field in ScenarioKeys.model_fields.items() if key[-1] in _keys_of(field.annotation)]
    if key[-1] in CostKeys.model_fields and not homes:
        homes = ["planner.costs"]
    return f" It belongs under {homes[0]}." if len(homes) == 1 and key[0] not in homes else ""


def _keys_of(annotation: Any) -> set[str]:
    own = annotation.model_fields if isinstance(annotation, type) and issubclass(annotation, Section) else ()
    return set() if annotation is TableKeys else set(own).union(*map(_keys_of, get_args(annotation)))


def _explained(detail: Any) -> tuple[Key, str]:
    kind = detail["type"]
    value = detail["input"]
    context = detail.get("ctx", {})
    parts = map(str, detail["loc"])
    key = tuple(part for part in parts if part != "[key]" and not (part.startswith("<") and part.endswith(">")))
    if kind == "extra_forbidden":
        return key, f"there is no such key.{_home_of(key) or value}"
    if kind == "value_error":
        return key, str(context["error"])
    if kind == "missing":
        if isinstance(detail["loc"][-1], int):
            return key[:-1], f"has too few values: {found(value)}."
        return key, "this key is required."
    if kind == "too_long":
        return key, f"takes at most {context['max_length']} values, not {len(value)}."
    if kind == "too_short":
        return key, "must not be empty."
    if kind == "literal_error":
        near = suggestion(str(value), context["expected"].split("'")[1::2])
        return key, f"must be {context['expected']}, not {found(value)}.{near}"
    if kind == "form" and isinstance(value, dict) and value:
        return key, f"must be {detail['msg']}, not a mapping with {', '.join(list(value)[:5])}."
    return key, f"must be {_EXPECTED.get(kind, detail['msg'])}, not {found(value)}."
