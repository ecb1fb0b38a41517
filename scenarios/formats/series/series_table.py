"""Finds the table in a series file, and its columns of values and of times."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np

from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.series.stamps import (
    Date,
    Stamp,
    Time,
    month_named,
    parse_number_stamp,
    parse_stamp,
    parse_times,
)
from roadwatt.scenarios.formats.tables.margins import TOTAL, data_end, is_comment, is_unit_row
from roadwatt.scenarios.formats.tables.numbers import Cell, is_number, parse_number
from roadwatt.scenarios.formats.tables.selection import column_named, matching_columns
from roadwatt.scenarios.formats.tables.sheet import Sheet
from roadwatt.scenarios.formats.tables.table import HEADER_WITHIN, Table, cell_text, table_under
from roadwatt.scenarios.formats.text import counted, listed, shown
from roadwatt.scenarios.formats.units import without_unit, words_of

_PARTS = {
    "year": "year yr yyyy jahr",
    "month": "month mo mm monat",
    "day": "day dy dd tag",
    "hour": "hour hr hh stunde hora ora heure hourending hourend he oprhr deliveryhour hourbeginning",
    "minute": "minute min",
    "period": "period settlementperiod sp tradingperiod periodo",
}
_TIME_WORD = re.compile(r"\b(time|date|datetime|timestamp|stamp|unix|epoch|utc|datum|zeit|ts)\b")
_END_WORD = re.compile(r"\b(end|ending|ends|endtime|hourending|he|bis|ende|to|until|fin)\b")
_ASIDE_WORD = re.compile(r"\b(created|publish(ed)?|updated|modified|issued?)\b")
_SAMPLE = 50


@dataclass(frozen=True, eq=False)
class StampColumn:
    stamps: list[Stamp]
    columns: list[int]
    """All that have to do with time, the one that was read first."""
    ending: bool = False
    """Whether the header says that a stamp ends its step."""
    counted_s: float = 0
    """Set if the rows are numbered within each day: the length of one."""
    elapsed: bool = False
    """Whether those numbers are known to count real time from midnight, not the wall clock."""


def find_series_table(sheet: Sheet, column: str | None, time_column: str | None) -> Table:
    top = sheet.rows[: 2 * HEADER_WITHIN]
    for position, row in enumerate(top):
        if {"month", "day"} <= (parts := _part_columns([cell_text(cell) for cell in row])).keys():
            return table_under(sheet, position, lambda row: _has_number(row, parts["day"]))
    stamped = [any(map(_is_stamp, row[:20])) and len(row) > 1 for row in top]
    runs = [list(run) for has, run in groupby(range(len(top)), stamped.__getitem__) if has]
    longest = max(runs, key=len, default=[])
    if len(longest) > 1 or (longest and len(top) - longest[0] < 3):
        above = [at for at in range(longest[0] - 1, -1, -1) if not stamped[at] and len(top[at]) > 1]
        named = [at for at in above[:8] if column and matching_columns([cell_text(cell) for cell in top[at]], column)]
        worded = [at for at in above if _is_wording(top[at])]
        headers = [at for at in named if at in worded] or named or worded or above
        at = next(at for at, cell in enumerate(top[longest[0]]) if _is_stamp(cell))
        is_data = partial(_may_be_stamped, at)
        return table_under(sheet, headers[0], is_data) if headers else _without_header(sheet, longest[0], is_data)
    for position, row in enumerate(top[:-1]):
        header = [cell_text(cell) for cell in row]
        timed = matching_columns(header, time_column) if time_column else _time_named(header)
        if len(row) > 1 and timed and _has_number(top[position + 1], timed[0]):
            return table_under(sheet, position, lambda row: _has_number(row, timed[0]))  # noqa: B023
    raise InputError(
        f"{sheet.name}: no column holds time stamps such as 2024-06-03 08:00. If the rows simply follow one another "
        "from the scenario's start, give `step_min`."
    )


def find_plain_table(sheet: Sheet) -> Table:
    """Of a file without stamps."""
    first = next((at for at, row in enumerate(sheet.rows) if is_number(row[-1])), 1)
    return table_under(sheet, first - 1, _has_value) if first else _without_header(sheet, 0, _has_value)


def value_column(table: Table, name: str | None, taken: list[int]) -> int:
    if name is not None:
        return column_named(table, name)
    sample = _sample(table)
    numeric = [c for c in range(len(table.header)) if c not in taken and any(map(is_number, sample.cells(c)))]
    if len(numeric) != 1:
        names = listed([shown(table.header[column]) for column in numeric or range(len(table.header))], 30)
        raise InputError(f"{table.sheet.name}: say which column holds the values, with `column`. There are {names}.")
    return numeric[0]


def read_stamps(table: Table, time_column: str | None) -> StampColumn:
    """From one column, a date and a time of day, or columns for each part."""
    sample = _sample(table)
    header = table.header
    parts = _part_columns(header)
    dated = [c for c in range(len(header)) if 2 * sum(map(_is_stamp, sample.cells(c))) > len(sample.rows)]
    timed = [c for c in range(len(header)) if c not in dated and _holds_times(sample.texts(c))]
    if time_column is None and not dated and {"month", "day"} <= parts.keys():
        main = parts["day"]
        stamps = _from_parts(table, parts)
    else:
        named = column_named(table, time_column) if time_column else None
        if named is not None and not (dated and named in (*timed, *parts.values())):
            main = named
        else:
            main = min(dated or _time_named(header) or [0], key=lambda column: _rank(sample, column))
            timed = [named] if named is not None and named in timed else timed
        stamps = _stamps(table, main)
    columns = [main, *dated, *timed, *parts.values()]
    if _dates_only(stamps) and (timed or parts.keys() & {"hour", "period"}):
        return _with_times_of_day(table, stamps, columns, timed, parts)
    ending = _says_end(header[main])
    ends = [column for column in dated if _says_end(header[column]) and not ending]
    if ends and all(closing := [parse_stamp(cell) for cell in table.cells(ends[0])]):
        stamps = [stamp._replace(end=end) for stamp, end in zip(stamps, closing, strict=True)]
    return StampColumn(stamps, columns, ending)


def _with_times_of_day(
    table: Table, dates: list[Stamp], columns: list[int], timed: list[int], parts: Mapping[str, int]
) -> StampColumn:
    if timed:
        main = min(timed, key=lambda column: _says_end(table.header[column]))
        texts = table.texts(main)
        times = [parse_times(text) for text in texts]
        table.refuse(
            [row for row, time in enumerate(times) if not time], lambda row: f"{shown(texts[row])} is not a time."
        )
        stamps = [
            Stamp(stamp.date, time[0], time[1] and Stamp(stamp.date, time[1]))
            for stamp, time in zip(dates, times, strict=True)
            if time
        ]
        return StampColumn(stamps, [main, *columns], _says_end(table.header[main]))
    role = "hour" if "hour" in parts else "period"
    numbers = table.numbers(parts[role], role, low=0, required=True, whole=True)
    most = 25 if role == "hour" else 300
    table.refuse(np.flatnonzero(numbers > most).tolist(), lambda _: f"a day has no {role} past {most}.")
    if role == "period":
        per_day = next(count for count in (24, 48, 96, 288) if numbers.max() <= count * 25 / 24)
        length_s = 1800.0 if "settlement" in table.header[parts[role]].lower() else 86_400 / per_day
    else:
        length_s = 3600.0
    from_one = numbers.min() > 0 and (role == "period" or numbers.max() >= 24 or _says_end(table.header[parts[role]]))
    minutes = table.numbers(parts["minute"], "minute", low=0, required=True) if "minute" in parts else np.zeros(1)
    if minutes.any() and minutes.max() < 60:
        from_one = False
    seconds = (numbers - 1) * length_s if from_one else numbers * length_s + 60 * minutes
    stamps = [Stamp(stamp.date, Time(time)) for stamp, time in zip(dates, seconds.tolist(), strict=True)]
    elapsed = role == "period" or numbers.max() == 25
    return StampColumn(stamps, [parts[role], *columns], False, length_s if from_one else 0, elapsed)


def _from_parts(table: Table, parts: Mapping[str, int]) -> list[Stamp]:
    def whole(role: str) -> list[int]:
        return [int(number) for number in table.numbers(parts[role], role, low=0, required=True, whole=True)]

    named = [month_named(text) or 0 for text in table.texts(parts["month"])]
    years = whole("year") if "year" in parts else [0] * len(named)
    return [Stamp(date) for date in map(Date, years, named if all(named) else whole("month"), whole("day"))]


def _stamps(table: Table, column: int) -> list[Stamp]:
    cells = table.cells(column)
    if all(map(is_number, cells)):
        stamps = [parse_number_stamp(number) for number in _stamp_numbers(table, cells)]
    else:
        stamps = [parse_stamp(cell) for cell in cells]
    table.refuse(
        [row for row, stamp in enumerate(stamps) if stamp is None],
        lambda row: f"{shown(cells[row])} is not a time stamp. Write it as 2024-06-03 08:00.",
    )
    return [stamp for stamp in stamps if stamp]


def _stamp_numbers(table: Table, cells: list[Cell]) -> list[float]:
    decimal = table.decimal(cells)
    return [parse_number(cell, decimal) or 0.0 for cell in cells]


def _rank(sample: Table, column: int) -> tuple[bool, ...]:
    """Of several columns of stamps the best has times of day, starts the step, and is in UTC."""
    words = words_of(sample.header[column])
    stamps = [stamp for cell in sample.cells(column) if (stamp := parse_stamp(cell))]
    return bool(_ASIDE_WORD.search(words)), _dates_only(stamps), _says_end(words), "utc" not in words


def _dates_only(stamps: list[Stamp]) -> bool:
    return not any(stamp.time and stamp.time.seconds for stamp in stamps)


def _holds_times(texts: list[str]) -> bool:
    return 2 * sum(bool(re.search(r"[:mM]|^\d\d ?[-–] ?\d\d$", text) and parse_times(text)) for text in texts) > len(
        texts
    )


def _says_end(header: str) -> bool:
    return bool(_END_WORD.search(words_of(header)))


def _is_wording(row: list[Cell]) -> bool:
    return not (any(map(is_number, row)) or is_comment(row) or is_unit_row(row))


def _is_stamp(cell: Cell) -> bool:
    return parse_stamp(cell) is not None and not is_number(cell)


def _may_be_stamped(column: int, row: list[Cell]) -> bool:
    """A damaged stamp in the last row is refused like any other, not taken for a footer."""
    return column < len(row) and (_is_stamp(row[column]) or (len(row) > 1 and str(row[column])[:1].isdigit()))


def _has_value(row: list[Cell]) -> bool:
    return any(map(is_number, row)) and not TOTAL.fullmatch(str(row[0]))


def _has_number(row: list[Cell], column: int) -> bool:
    return column < len(row) and is_number(row[column]) and not TOTAL.fullmatch(str(row[0]))


def _time_named(header: list[str]) -> list[int]:
    return [column for column, name in enumerate(header) if _TIME_WORD.search(words_of(name))]


def _part_columns(header: list[str]) -> dict[str, int]:
    words = [without_unit(name) for name in header[:40]]
    return {role: at for role, names in _PARTS.items() for at, word in enumerate(words) if word in names.split()}


def _sample(table: Table) -> Table:
    return replace(table, rows=table.rows[:_SAMPLE] + table.rows[_SAMPLE :: len(table.rows) // _SAMPLE + 1])


def _without_header(sheet: Sheet, first: int, is_data: Callable[[list[Cell]], bool]) -> Table:
    rows = list(range(first, data_end(sheet, first + 1, is_data)))
    skipped = len(sheet.rows) - len(rows)
    around = f" Skipped {counted(skipped, 'row')} of text around the data." if skipped else ""
    sheet.remarks.notes.append(f"{sheet.name}: there is no header, so the columns are named 1, 2 ...{around}")
    return Table(sheet, [str(column + 1) for column in range(max(len(sheet.rows[row]) for row in rows))], rows)
