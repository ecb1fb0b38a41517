"""Lists of JSON objects, as web services, GeoJSON and pandas give them."""

from collections.abc import Iterator
from typing import Any

from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.text import Remarks

_DEEPEST = 3
_LISTS = ("data", "features", "fuel_stations", "results", "items", "_items", "records", "value", "content", "sessions")
"""What replies call their list. By these a list of pages is told from a list of records that hold lists."""
_WRAPPERS = ("data", "result")
_ABOUT = ("properties", "metadata", "meta", "_meta", "pagination", "result", "links")
_TOTALS = ("total_results", "total_count", "totalCount", "totalElements", "totalFeatures", "numberMatched", "nhits")


def records_in(content: Any, name: str, remarks: Remarks) -> list[dict[str, Any]]:
    """The objects of a list, of a reply such as {"data": [...]}, or of several pages of either.

    A GeoJSON feature becomes its properties, with the `longitude` and `latitude` of a point.
    """
    pages = pages_of(content)
    records = []
    for number, page in enumerate(pages, 1):
        found = _page_records(page)
        if found is None and len(pages) > 1:
            raise InputError(f"{name}: page {number} of {len(pages)} holds no list of objects. Is it an error message?")
        records += found or []
    check_whole(pages[-1], len(records), name, remarks)
    return [_feature(record) if record.get("type") == "Feature" else record for record in records]


def pages_of(content: Any) -> list[Any]:
    """The replies that were saved together, or else `content` alone."""
    first = content[0] if isinstance(content, list) and content else None
    if isinstance(first, dict) and "id" not in first:
        is_page = any(_unwrapped(first).get(name) and _is_objects(_unwrapped(first)[name]) for name in _LISTS)
    else:
        is_page = _is_objects(first)
    return content if is_page else [content]


def check_whole(last_page: Any, count: int, name: str, remarks: Remarks) -> None:
    """Servers send a part of a long list, and say so only in a field of the reply."""
    if not isinstance(last_page, dict):
        return
    parts = [part for key in _ABOUT if isinstance(part := last_page.get(key), dict)]
    about = [last_page, *parts]
    if any(part.get("exceededTransferLimit") for part in about):
        raise InputError(f"{name}: the server cut this download short (exceededTransferLimit). Get the whole layer.")
    totals = [(key, part.get(key)) for part in about for key in _TOTALS]
    # Alone at the top, `total` may be a sum of anything.
    totals += [("total", part.get("total")) for part in about if part in parts or part.keys() & {"offset", "page"}]
    key, total = next(((key, total) for key, total in totals if isinstance(total, int) and total > count), ("", 0))
    if total or any(part.get("next") or part.get("@odata.nextLink") for part in about):
        held = f"of the {total:,} that `{key}` announces" if total else "records, and a link to the next page"
        remarks.warnings.append(f"{name}: it holds {count:,} {held}. Download the rest, and add the pages to the file.")


def flattened(record: dict[str, Any], prefix: str = "", depth: int = 1) -> Iterator[tuple[str, Any]]:
    """Each plain value under a dotted name. A list of plain values becomes text."""
    for name, value in record.items():
        if isinstance(value, dict):
            if depth < _DEEPEST:
                yield from flattened(value, f"{prefix}{name[:100]}.", depth + 1)
        elif not isinstance(value, list):
            yield prefix + name, value
        elif not any(isinstance(item, dict | list) for item in value):
            yield prefix + name, "; ".join(map(str, value))


def _page_records(page: Any) -> list[dict[str, Any]] | None:
    """Of a reply, the longest list. An object with an `id` is no reply but the only record."""
    if not isinstance(page, dict):
        return page if _is_objects(page) else None
    if (records := _from_columns(page)) is not None:
        return records
    page = _unwrapped(page)
    if "id" in page and "features" not in page:
        return [page]
    return max(filter(_is_objects, page.values()), key=len, default=None)


def _unwrapped(page: dict[str, Any]) -> dict[str, Any]:
    return next((page[name] for name in _WRAPPERS if isinstance(page.get(name), dict)), page)


def _from_columns(page: dict[str, Any]) -> list[dict[str, Any]] | None:
    """A table as pandas writes it: by column, by the number of the row, or split into `columns` and `data`."""
    header = page.get("columns")
    rows = page.get("data")
    if isinstance(header, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        return [dict(zip(map(str, header), row, strict=False)) for row in rows]
    columns: list[Any] = [dict(enumerate(value)) if isinstance(value, list) else value for value in page.values()]
    if len(columns) < 2 or not all(
        isinstance(column, dict) and column.keys() == columns[0].keys() for column in columns
    ):
        return None
    if all(map(str.isdecimal, page)):
        return columns if _is_objects(list(page.values())) else None
    if any(isinstance(cell, dict) for column in columns for cell in column.values()):
        return None
    return [{name: column[row] for name, column in zip(page, columns, strict=True)} for row in columns[0]]


def _is_objects(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _feature(feature: dict[str, Any]) -> dict[str, Any]:
    properties = feature.get("properties")
    geometry = feature.get("geometry")
    record = dict(properties) if isinstance(properties, dict) else {}
    point = geometry.get("coordinates") if isinstance(geometry, dict) and geometry.get("type") == "Point" else None
    if isinstance(point, list) and len(point) > 1:
        record = {name: value for name, value in record.items() if name.lower() not in ("longitude", "latitude")}
        record |= {"longitude": point[0], "latitude": point[1]}
    return record
