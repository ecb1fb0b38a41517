"""JSON data files."""

import json
import re
from typing import Any

from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.text import File
from roadwatt.scenarios.schema import limits

_BEGINNING = re.compile(rb'[\s\x1e\xef\xbb\xbf\xfe\xff]*(```\w*\s+)?"?([\[\s]|\\[nrt])*\{(\s|\\[nrt])*\\?"')
_GAP = re.compile(r"[\s\x1e]*")


def holds_json(file: File) -> bool:
    """Whether it begins as objects do, in any encoding of Unicode."""
    return bool(_BEGINNING.match(file.content[:4000].replace(b"\x00", b"")))


def parse_json(text: str, name: str) -> Any:
    """Values that follow one another, as in JSON Lines, become a list. JSON that was saved as a string is read too."""
    limits.within(sum(map(text.count, ",[{")), limits.TABLE_CELLS, "values", name)
    values = _values(text, name)
    if len(values) > 1:
        return values
    is_encoded_twice = isinstance(values[0], str) and values[0].lstrip().startswith(("{", "["))
    return parse_json(values[0], name) if is_encoded_twice else values[0]


def _values(text: str, name: str) -> list[Any]:
    decoder = json.JSONDecoder()
    values: list[Any] = []
    at = _after_gap(text, 0)
    try:
        while at < len(text) or not values:
            if values and text[at] not in "{[":
                raise json.JSONDecodeError("Extra data", text, at)
            value, end = decoder.raw_decode(text, at)
            values.append(value)
            at = _after_gap(text, end)
    except json.JSONDecodeError as error:
        advice = " Is it cut short?" if error.pos >= len(text.rstrip()) or "Unterminated" in error.msg else ""
        raise InputError(f"{name}, line {error.lineno}: this is not valid JSON: {error.msg}.{advice}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: this JSON is nested too deeply, or holds a number that is too long.") from None
    return values


def _after_gap(text: str, at: int) -> int:
    gap = _GAP.match(text, at)
    return gap.end() if gap else at
