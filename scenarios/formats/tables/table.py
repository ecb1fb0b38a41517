"""A sheet's table: its header found, text above and below it set aside, and its columns read as names or numbers."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.errors import InputError, suggestion
from roadwatt.scenarios.formats.tables.margins import data_end, is_comment, is_footer, is_unit_row
from roadwatt.scenarios.formats.tables.numbers import Cell, is_number, parse_number, shown_decimal
from roadwatt.scenarios.formats.tables.roles import NODE_ROLES, columns_by_role
from roadwatt.scenarios.formats.tables.sheet import Sheet
from roadwatt.scenarios.formats.text import counted, listed, shown
from roadwatt.scenarios.formats.units import (
    SHARE,
    Units,
    multiple_in,
    unit_named,
    unknown_in_brackets,
    without_unit,
)
from roadwatt.scenarios.schema import limits

HEADER_WITHIN = 200
"""Rows from the top."""
MOST_COLUMNS = 20_000
_GROUPED = re.compile(r"\d[.,]\d{3}")
_WHOLE = re.compile(r"[0-9]+(\.0)?")

Spellings = Mapping[str, str]
"""For each role of a column, its usual headers in order of preference, in lower case and without punctuation.

One that ends in an underscore counts only with a unit: `site_` is for `site_kw` and `Site (MW)`, but not for `Site`.
"""


@dataclass(frozen=True, eq=False)
class Table:
    sheet: Sheet
    header: list[str]
    rows: list[int]
    """Positions in the sheet."""
    roles: Mapping[str, int] = field(default_factory=dict)
    """The column of each role that was found."""

    def place(self, row: int) -> str:
        return self.sheet.place(self.rows[row])

    def cells(self, column: int) -> list[Cell]:
        rows = map(self.sheet.rows.__getitem__, self.rows)
        return [row[column] if column < len(row) else "" for row in rows]

    def texts(self, column: int) -> list[str]:
        return [cell if isinstance(cell, str) else cell_text(cell) for cell in self.cells(column)]

    def only(self, rows: Iterable[int]) -> "Table":
        return replace(self, rows=[self.rows[row] for row in rows])

    def names(self, role: str) -> list[str]:
        names = self.texts(self.roles[role])
        self.refuse([row for row, name in enumerate(names) if not name], lambda _: f"{role} is empty.")
        return [name.removesuffix(".0") for name in names] if self._numbers_its_nodes else names

    @cached_property
    def _numbers_its_nodes(self) -> bool:
        """Then 1.0 is 1, as pandas writes it in a column that has held a gap. Both ends of a link must agree."""
        columns = (self.texts(self.roles[role]) for role in NODE_ROLES if role in self.roles)
        return all(map(_WHOLE.fullmatch, chain.from_iterable(columns)))

    def amounts(self, role: str, *, required: bool = True, whole: bool = False) -> Floats:
        """Numbers of 0 or more. Unless `required`, NaN stands for an empty cell or a missing column."""
        if role not in self.roles:
            return np.full(len(self.rows), np.nan)
        return self.numbers(self.roles[role], role, low=0, required=required, whole=whole)

    def totals(self, role: str) -> Floats:
        """Sums of money or of people, which a header may give in thousands. NaN for an empty cell or no column."""
        if role not in self.roles:
            return np.full(len(self.rows), np.nan)
        column = self.roles[role]
        return self.of_large_numbers(column).numbers(column, role, low=0) * multiple_in(self.header[column])

    def of_large_numbers(self, column: int) -> "Table":
        """The table as it must be read for a column of people, vehicles or Wh, in which 13.218 is thirteen thousand.

        Other columns tell nothing here: positions have a decimal point even in countries that part thousands with one.
        """
        header = self.header[column]
        sheet = self.sheet
        cells = self.texts(column)
        is_relative = multiple_in(header) > 1 or without_unit(header) == "weight"
        if sheet.decimal or not sheet.delimiter or is_relative or shown_decimal(cells):
            return self
        row = next((row for row, cell in enumerate(cells) if _GROUPED.search(cell) and is_number(cell)), None)
        if row is None:
            return self
        mark = "." if "." in cells[row] else ","
        if self._decimal_elsewhere() not in (mark, None):
            return self
        sheet.remarks.warnings.append(
            f"{self.place(row)}: {shown(cells[row])} under {header!r} is read as {cells[row].replace(mark, '')}, and "
            f'the other rows likewise. If that is a decimal mark, give `decimal: "{mark}"` beside `file`.'
        )
        return replace(self, sheet=replace(sheet, decimal="," if mark == "." else "."))

    def unit(self, role: str, units: Units) -> str | None:
        """The one of `units` that the role's header names, if it names any. Another unit is refused."""
        header = self.header[self.roles[role]]
        unit = unit_named(header)
        if unit is not None and unit not in units:
            raise InputError(
                f"{self.sheet.name}: {header!r} seems to be in {unit}, but {role} needs one of {listed(units)}. "
                f"Rename the column, or name another with `columns: {{{role}: ...}}`."
            )
        unknown, is_unit = ("", False) if unit else unknown_in_brackets(header)
        if is_unit:
            raise InputError(
                f"{self.sheet.name}: {header!r} is in {unknown!r}, which cannot be converted. Give {role} in one of "
                f"{listed(units)}, and say which in the header."
            )
        if unknown:
            self.sheet.remarks.warnings.append(
                f"{self.sheet.name}: {unknown!r} in {header!r} is not a known unit, so nothing is converted."
            )
        return unit

    def factor(self, role: str, units: Units, default: str) -> float:
        """What converts the role's numbers from the unit that its header names, or else from `default`."""
        return units[self.unit(role, units) or default] * multiple_in(self.header[self.roles[role]])

    def quantity(self, role: str, units: Units, default: str, *, required: bool = True) -> Floats:
        """As `amounts`, converted by `factor`."""
        values = self.amounts(role, required=required)
        return values * self.factor(role, units, default) if role in self.roles else values

    def shares(self, role: str) -> Floats:
        """Fractions of 1, from cells such as 0.9 or 90%, or 90 under a header that says %. NaN where there is none."""
        if role not in self.roles:
            return np.full(len(self.rows), np.nan)
        cells = self.cells(self.roles[role])
        marked = np.array([isinstance(cell, str) and cell.endswith("%") for cell in cells], dtype=bool)
        bare = [cell.removesuffix("%").strip() if isinstance(cell, str) else cell for cell in cells]
        values = self._parsed(bare, role, 0, required=False, whole=False)
        values = values / np.where(marked | (self.unit(role, SHARE) == "%"), 100, 1)
        self.refuse(
            np.flatnonzero(values > 1).tolist(),
            lambda row: f"{role} must be from 0 to 1, not {shown(cells[row])}. For percent, put % in the header.",
        )
        return values

    def readable_numbers(self, role: str, unit: str = "") -> Floats:
        """For files that always have some wrong rows: NaN for a cell that is not a number. Cells may end in `unit`."""
        if role not in self.roles:
            return np.full(len(self.rows), np.nan)
        cells = self.cells(self.roles[role])
        if unit:
            cells = [
                cell.lower().removesuffix(unit.lower()).rstrip() if isinstance(cell, str) else cell for cell in cells
            ]
        is_large = unit_named(self.header[self.roles[role]]) in ("Wh", "W")
        decimal = (self.of_large_numbers(self.roles[role]) if is_large else self).decimal(cells)
        values = np.array([parse_number(cell, decimal) for cell in cells], dtype=np.float64)
        return np.where(np.abs(values) <= limits.MAGNITUDE, values, np.nan)

    def name_unused(self, also_used: Collection[int] = (), most: int = 100) -> None:
        """Notes the columns that have no role, so that none is dropped in silence."""
        used = {*self.roles.values(), *also_used}
        if unused := [shown(name) for column, name in enumerate(self.header) if name and column not in used]:
            columns = "the column" if len(unused) == 1 else "the columns"
            self.sheet.remarks.notes.append(f"{self.sheet.name}: did not use {columns} {listed(unused, most)}.")

    def numbers(
        self, column: int, what: str, *, low: float = -math.inf, required: bool = False, whole: bool = False
    ) -> Floats:
        return self._parsed(self.cells(column), what, low, required=required, whole=whole)

    def _parsed(self, cells: Sequence[Cell], what: str, low: float, *, required: bool, whole: bool) -> Floats:
        decimal = self.decimal(cells)
        parsed = [parse_number(cell, decimal) for cell in cells]
        values = np.array([math.inf if number is None else number for number in parsed], dtype=np.float64)
        wrong = (np.abs(values) > limits.MAGNITUDE) | (values < low) | (required & np.isnan(values))
        wrong |= whole & (np.floor(values) < values)
        kind = ("a whole number" if whole else "a number") + ("" if low == -math.inf else f" of {low:g} or more")
        self.refuse(
            np.flatnonzero(wrong).tolist(),
            lambda row: f"{what} must be {kind}, not {_wrong_number(cells[row], decimal)}.",
        )
        return values

    def decimal(self, cells: Sequence[Cell]) -> str:
        """The decimal mark of a column: as stated, else as it shows itself, else as the other columns show it."""
        sheet = self.sheet
        if mark := sheet.decimal or shown_decimal(cells):
            return mark
        marked = (row for row, cell in enumerate(cells) if isinstance(cell, str) and ("," in cell or "." in cell))
        row = next((row for row in marked if is_number(cells[row])), None)
        if row is None:
            return "."
        if mark := self._decimal_elsewhere():
            return mark
        if sheet.delimiter != ";" and "." in str(cells[row]):
            return "."
        raise InputError(
            f"{self.place(row)}: {shown(cells[row])} may have a decimal mark or a thousands separator, and no other "
            'number shows which. Beside `file`, give `decimal: "."` or `decimal: ","`.'
        )

    def _decimal_elsewhere(self) -> str | None:
        return shown_decimal(chain.from_iterable(self.sheet.rows[row] for row in islice(self.rows, 2000)))

    def refuse(self, rows: Sequence[int], message: Callable[[int], str]) -> None:
        if rows:
            raise InputError(*some_problems(rows, lambda row: f"{self.place(row)}: {message(row)}", self.sheet.name))


def some_problems(rows: Sequence[int], problem: Callable[[int], str], name: str) -> list[str]:
    """The first few problems of one kind, and a count of the rest."""
    most = limits.PROBLEMS_OF_A_KIND
    rest = [f"{name}: the same goes for {len(rows) - most:,} more."] if len(rows) > most else []
    return [problem(row) for row in rows[:most]] + rest


def cell_text(cell: Cell) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def possible_headers(sheet: Sheet) -> list[list[str]]:
    """The first rows as text; fewer of them if they are very wide."""
    headers = []
    cells = 0
    for row in sheet.rows[:HEADER_WITHIN]:
        limits.within(len(row), MOST_COLUMNS, "columns", sheet.name)
        headers.append([cell_text(cell) for cell in row])
        if (cells := cells + len(row)) > MOST_COLUMNS:
            break
    return headers


def find_table(
    sheet: Sheet,
    spellings: Spellings,
    required: Sequence[str],
    stated: Mapping[str, str],
    units_of: Mapping[str, Units] | None = None,
) -> Table | None:
    """The table under the first row that has a header for each required role. `stated` names headers outright.

    A header that names a unit is passed over for a role whose units, in `units_of`, are of another kind.
    """
    for role in stated.keys() - spellings.keys():
        raise InputError(
            f"{sheet.name}: `columns` takes {listed(spellings)}, not {role!r}.{suggestion(role, spellings)}"
        )
    needed = [set(spellings[role].replace("_", "").split()) for role in required if role not in (*stated, "node")]
    for position, header in enumerate(possible_headers(sheet)):
        words = set(map(without_unit, header))
        if not all(words & usual for usual in needed):
            continue
        candidates = columns_by_role(header, spellings, stated, units_of)
        if all(role in candidates for role in (*required, *stated)):
            table = table_under(sheet, position)
            for role, columns in candidates.items():
                if any(table.cells(column) != table.cells(columns[0]) for column in columns[1:]):
                    raise InputError(
                        f"{sheet.place(position)}: {role} could be any of {listed([header[c] for c in columns])}. "
                        f"Remove the others, or name one with `columns: {{{role}: ...}}`."
                    )
            return replace(table, roles={role: columns[0] for role, columns in candidates.items()})
    return None


def heads_a_list(header: list[str], spellings: Spellings) -> bool:
    """Whether it has the first three roles, which are a list's two ends and its value."""
    return set(islice(spellings, 3)) <= columns_by_role(header[:50], spellings, {}).keys()


def read_table(
    sheet: Sheet,
    spellings: Spellings,
    required: Sequence[str],
    stated: Mapping[str, str],
    units_of: Mapping[str, Units] | None = None,
) -> Table:
    """As `find_table`, and notes the columns that are not used. A file of just the required ones needs no header."""
    if table := find_table(sheet, spellings, required, stated, units_of):
        table.name_unused()
        return table
    bare = all(len(row) == len(required) for row in sheet.rows)
    if bare and not stated and (len(required) == 1 or is_number(sheet.rows[0][-1])):
        sheet.remarks.notes.append(f"{sheet.name}: there is no header, so the columns are {listed(required)}.")
        return Table(sheet, list(required), list(range(len(sheet.rows))), {r: c for c, r in enumerate(required)})
    headers = possible_headers(sheet)
    matches = [columns_by_role(header, spellings, stated, units_of) for header in headers]
    best = max(range(len(headers)), key=lambda row: (len(matches[row]), len(headers[row])))
    absent = [role for role in dict.fromkeys((*required, *stated)) if role not in matches[best]]
    raise InputError(
        f"{sheet.place(best)}: there is no column for {listed([stated.get(role, role) for role in absent])} among "
        f"{listed([shown(name) for name in headers[best]])}. Use the header {','.join(required)}, or say which is "
        f"which beside `file`, as in `columns: {{{absent[0]}: ...}}`."
    )


def table_under(sheet: Sheet, position: int, is_data: Callable[[list[Cell]], bool] | None = None) -> Table:
    """The rows below the header at `position`, less comments, repeats of the header and what follows the data."""
    header = sheet.rows[position]
    rows = sheet.rows
    end = data_end(sheet, position + 1, is_data or (lambda row: not is_footer(row, len(header))))
    body = [row for row in range(position + 1, end) if rows[row] != header and not is_comment(rows[row])]
    if len(body) > 1 and is_unit_row(rows[body[0]]):
        units = rows[body.pop(0)]
        header = [
            name if unit in ("", "-") else f"{name} {unit}".strip()
            for name, unit in zip(header, chain(units, [""] * len(header)), strict=False)
        ]
    skipped = {
        "above the header": position,
        "of comments, units or repeated headers": end - position - 1 - len(body),
        f"below the data, from {shown(rows[end][0]) if end < len(rows) else ''} on": len(rows) - end,
    }
    if reasons := [f"{counted(count, 'row')} {why}" for why, count in skipped.items() if count]:
        sheet.remarks.notes.append(f"{sheet.name}: skipped {'; '.join(reasons)}.")
    table = Table(sheet, [cell_text(cell) for cell in header], body)
    long = [row for row, place in enumerate(body) if len(rows[place]) > len(header) and is_number(rows[place][-1])]
    if sheet.delimiter == "," and not (is_data and len(long) == len(body) and len(header) > 4):
        table.refuse(long, lambda _: "there are more cells than headers. Put quotes round a value that has a comma.")
    return table


def _wrong_number(cell: Cell, decimal: str) -> str:
    if cell == "":
        return "empty"
    if is_number(cell) and parse_number(cell, decimal) is None:
        return f"{shown(cell)}; the decimal mark here is {decimal!r}"
    return shown(cell) + ("; a unit belongs in the header" if re.fullmatch(r"[-\d.,]+ ?[^\d\s]+", str(cell)) else "")
