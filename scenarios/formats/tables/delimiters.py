"""Which character parts the cells of a text table."""

import re
from itertools import groupby

_WEIGHTS = {"\t": 1.0, ";": 1.0, "|": 1.0, ",": 0.75}
"""Commas count for less, since they also stand in numbers and titles."""
_NOT_IN_A_NUMBER = re.compile(r"(?<!\d),|,(?!\d)")


def find_delimiter(text: str) -> str:
    """The one that runs through the most lines in a row. Text above and below a table is short."""
    unquoted = re.sub(r'"[^"]{0,2000}"', "x", text[:200_000])
    lines = [line.strip(" ") for line in unquoted.split("\n")[:500] if line.strip(" \t,;|")]
    runs = {delimiter: _longest_run(lines, delimiter) for delimiter in _WEIGHTS}
    best = max(runs, key=lambda delimiter: _WEIGHTS[delimiter] * runs[delimiter])
    score = _WEIGHTS[best] * runs[best]
    if score < 1.5 and len(lines) > 1 and len({len(line.split()) for line in lines} - {1}) == 1:
        return " " if all(" " in line for line in lines) else best
    return best if score and not _header_has_commas(lines, best, runs[best]) else ","


def _longest_run(lines: list[str], delimiter: str) -> int:
    having = (delimiter in (line.rstrip("\t;") if delimiter != "," else line) for line in lines)
    return max((len(list(run)) for has, run in groupby(having) if has), default=0)


def _header_has_commas(lines: list[str], rival: str, rival_rows: int) -> bool:
    """Whether commas part a header and every row under it alike. Then `rival` only stands in cells, as in lists."""
    runs = (list(run) for commas, run in groupby(lines, lambda line: line.count(",")) if commas)
    header, *rows = max(runs, key=len, default=[""])
    is_title = header.count(",") == 1 and ", " in header
    return len(rows) + 1 >= rival_rows and not is_title and len(_NOT_IN_A_NUMBER.findall(header)) > header.count(rival)
