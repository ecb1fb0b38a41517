"""Tables with origins down the side and destinations along the top."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.scenarios.formats.tables.margins import TOTAL
from roadwatt.scenarios.formats.tables.numbers import is_number
from roadwatt.scenarios.formats.tables.sheet import Sheet
from roadwatt.scenarios.formats.tables.table import (
    HEADER_WITHIN,
    Spellings,
    Table,
    cell_text,
    heads_a_list,
    table_under,
)
from roadwatt.scenarios.formats.text import counted, listed


@dataclass(frozen=True, eq=False)
class Matrix:
    table: Table
    origins: list[str]
    destinations: list[str]
    values: Floats
    """NaN where a cell is empty."""
    corner: str
    """The header above the origins, which may name the unit."""


def find_matrix(sheet: Sheet, what: str, as_list: Spellings, nodes: Collection[str] = ()) -> Matrix | None:
    """A matrix is known by its header: most names along it come again down the side, or are among the `nodes`."""
    for position, row in enumerate(sheet.rows[:HEADER_WITHIN]):
        if len(row) < 2 or not 0 < len(sheet.rows) - position - 1 <= max(10 * len(row), len(nodes)) + HEADER_WITHIN:
            continue
        header = [cell_text(cell) for cell in row]
        below = sheet.rows[position + 1 :]
        first = min(next(column for column, cell in enumerate(cells) if cell != "") for cells in below)
        if first == 0 and len(below[0]) == len(row) + 1 and header == [cell_text(cells[0]) for cells in below]:
            # As R writes it, with no cell in the corner.
            return find_matrix(replace(sheet, rows=[*sheet.rows[:position], ["", *row], *below]), what, as_list, nodes)
        for side in (first, len(row) - 1):
            down = [cell_text(cells[side]) for cells in below if side < len(cells)]
            if side < len(header) and _is_header(header[:side] + header[side + 1 :], header[side], down, nodes):
                return _matrix(table_under(sheet, position), side, what, nodes)
        if heads_a_list(header, as_list) or (any(map(is_number, row[1:])) and len(row) == len(below[0])):
            break  # The data has begun, and a row of a list must not pass for a header.
    return None


def _is_header(others: list[str], corner: str, down: list[str], nodes: Collection[str]) -> bool:
    along = {name.casefold() for name in others if name and not TOTAL.fullmatch(name)}
    side = {name.casefold() for name in down}
    if corner in down or corner in nodes or (is_number(corner) and not (len(along) > 2 and along == side)):
        return False
    shared = len(along & (side | {name.casefold() for name in others if name in nodes}))
    return shared > 1 and 2 * shared > min(len(along), len(side))


def _matrix(table: Table, side: int, what: str, nodes: Collection[str]) -> Matrix:
    origins = table.texts(side)
    name = table.sheet.name
    table.refuse([row for row, origin in enumerate(origins) if not origin], lambda _: "the row has no name.")
    spelt = {origin.casefold(): origin for origin in origins} | {origin: origin for origin in origins}
    columns = {}
    unused = []
    for column, header in enumerate(table.header):
        if column == side or not header:
            continue
        node = header if header in nodes else spelt.get(header) or spelt.get(header.casefold())
        if node or (not TOTAL.fullmatch(header) and any(map(is_number, table.cells(column)))):
            columns[column] = node or header
        else:
            unused.append(header)
    values = np.array([table.numbers(column, f"{what} to {node}", low=0) for column, node in columns.items()])
    skipped = f"; skipped the columns {listed(unused)}" if unused else ""
    skipped += f"; {counted(empty, 'cell')} without a value, taken as none" if (empty := np.isnan(values).sum()) else ""
    notes = table.sheet.remarks.notes
    notes.append(f"{name}: a matrix from {len(origins):,} rows to {len(columns):,} columns{skipped}.")
    return Matrix(
        table, origins, list(columns.values()), values.reshape(len(columns), len(origins)).T, table.header[side]
    )
