"""Values of scenario keys in words, for the labels of variants."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

_ABSENT = object()


def in_words(value: Any) -> str:
    """A number, a flag or a name as a scenario has it, and a mapping as `adaptive, reserve=0.9`."""
    if isinstance(value, Mapping):
        return assignments(dict(leaves(value))) or "none"
    if isinstance(value, list | tuple):
        parts = (
            f"({in_words(item)})" if isinstance(item, Mapping | list | tuple) else in_words(item) for item in value
        )
        return " ".join(parts) or "none"
    if value is None or isinstance(value, bool):
        return "none" if value is None else str(value).lower()
    if isinstance(value, float):
        return ".inf" if value == math.inf else f"{value:.10g}"
    return str(getattr(value, "name", value))


def assignments(values: Mapping[str, Any]) -> str:
    """A `name` needs no key."""
    return ", ".join(in_words(value) if key == "name" else f"{key}={in_words(value)}" for key, value in values.items())


def leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """The plain values within mappings and lists of mappings, by dotted key."""
    if isinstance(value, list) and value and all(isinstance(item, Mapping) for item in value):
        value = dict(enumerate(value))
    if not isinstance(value, Mapping):
        yield key, value
        return
    for name, item in value.items():
        yield from leaves(item, f"{key}.{name}" if key else str(name))


def what_differs(mappings: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Of each mapping, the `leaves` that are not the same in all."""
    flat = [dict(leaves(mapping)) for mapping in mappings]
    common = {key for own in flat[:1] for key in own if all(other.get(key, _ABSENT) == own[key] for other in flat)}
    return [{key: value for key, value in own.items() if key not in common} for own in flat]


def value_labels(values: Sequence[Any]) -> list[str]:
    """A distinct label for each value of one key. Mappings are told apart by what differs, if each has any of that."""
    labels = list(map(in_words, values))
    if all(isinstance(value, Mapping) for value in values) and all(differing := what_differs(values)):
        labels = list(map(assignments, differing))
    return numbered(labels)


def numbered(labels: Sequence[str]) -> list[str]:
    """As a last resort, labels that are alike get their place in the list."""
    if len(set(labels)) == len(labels):
        return list(labels)
    return [f"{label} (no. {place})" if labels.count(label) > 1 else label for place, label in enumerate(labels, 1)]
