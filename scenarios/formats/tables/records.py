"""Lists of JSON objects, as web services and GeoJSON give them."""

from collections.abc import Iterator
from typing import Any

_DEEPEST = 3


def records_in(content: Any) -> list[dict[str, Any]] | None:
    """The objects of a list, or of the longest list in a reply such as {"data": [...]}.

    An object with an `id` is no reply but the only record. A GeoJSON feature becomes its properties, with the
    `longitude` and `latitude` of a point.
    """
    if isinstance(content, dict) and isinstance(content.get("data"), dict):
        content = content["data"]
    if isinstance(content, dict) and "id" in content and "features" not in content:
        content = [content]
    elif isinstance(content, dict):
        lists = [value for value in content.values() if isinstance(value, list) and _holds_objects(value)]
        content = max(lists, key=len, default=None)
    if not isinstance(content, list) or not _holds_objects(content):
        return None
    return [_feature(record) if record.get("type") == "Feature" else record for record in content]


def flattened(record: dict[str, Any], prefix: str = "", depth: int = 1) -> Iterator[tuple[str, Any]]:
    """Each plain value under a dotted name. A list of plain values becomes text."""
    for name, value in record.items():
        if isinstance(value, dict):
            if depth < _DEEPEST:
                yield from flattened(value, f"{prefix}{name[:100]}.", depth + 1)
        elif not isinstance(value, list):
            yield prefix + name, value
        elif not any(isinstance(item, dict | list) for item in value):
            yield prefix + name, ", ".join(map(str, value))


def _holds_objects(values: list[Any]) -> bool:
    return bool(values) and all(isinstance(value, dict) for value in values)


def _feature(feature: dict[str, Any]) -> dict[str, Any]:
    properties = feature.get("properties")
    geometry = feature.get("geometry")
    record = dict(properties) if isinstance(properties, dict) else {}
    point = geometry.get("coordinates") if isinstance(geometry, dict) and geometry.get("type") == "Point" else None
    if isinstance(point, list) and len(point) > 1:
        record = {name: value for name, value in record.items() if name.lower() not in ("longitude", "latitude")}
        record |= {"longitude": point[0], "latitude": point[1]}
    return record
