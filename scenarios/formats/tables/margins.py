"""The rows around a table's data: comments, units, totals and credits."""

import re
from collections.abc import Callable

from roadwatt.scenarios.formats.tables.numbers import Cell
from roadwatt.scenarios.formats.tables.sheet import Sheet

TOTAL = re.compile(r"(grand |sub)?totals?:?|sum(me)?:?|gesamt:?|totaal:?|totale:?", re.IGNORECASE)
_CREDIT = re.compile(r"©|\(c\) |copyright |(data )?source: |quelle: |notes?: ", re.IGNORECASE)
"""Such a line may hold a comma and a year, and so look like data."""
_UNIT = re.compile(
    r"|-|\[.*\]|\(\D*\)|[A-Z]{3}|(?i:[kmg]?(w|wh|var|va)|k?m|mi(les)?|ft|min|h|s|mph|kg|deg|°[cf]?|%|[$€£]|1/h)"
    r"|(?i:\D{1,6}/(h|s|day|m²|m\^?2|[km]wh))"
)


def data_end(sheet: Sheet, first: int, is_data: Callable[[list[Cell]], bool]) -> int:
    """The position after the last row of data."""
    end = len(sheet.rows)
    while end > first and (_CREDIT.match(str(sheet.rows[end - 1][0])) or not is_data(sheet.rows[end - 1])):
        end -= 1
    return end


def is_comment(row: list[Cell]) -> bool:
    first = row[0]
    return isinstance(first, str) and first.startswith("#") and (len(row) == 1 or first.startswith("# "))


def is_unit_row(row: list[Cell]) -> bool:
    units = [isinstance(cell, str) and bool(_UNIT.fullmatch(cell)) for cell in row]
    # Three capitals are a currency beside an empty cell, but may be names in a full row.
    return len(row) > 1 and all(units) and any(cell == "" or not str(cell).isalpha() for cell in row)


def is_footer(row: list[Cell], width: int) -> bool:
    """A total, or words without a number. A last row that merely lacks a value is left to be refused."""
    filled = [cell for cell in row if cell != ""]
    first = filled[0]
    if not isinstance(first, str):
        return False
    if TOTAL.fullmatch(first):
        return True
    prose = ":" in first or len(first.split()) > 3 or first.startswith(("#", "©", "*", "("))
    return prose and width > 1 and (len(filled) == 1 or (len(row) < width and ":" in first))
