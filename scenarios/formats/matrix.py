"""Tables with origins down the side and destinations along the top."""

from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.scenarios.formats.sheet import Sheet
from roadwatt.scenarios.formats.table import HEADER_WITHIN, TOTAL, Table, cell_text, table_under


@dataclass(frozen=True, eq=False)
class Matrix:
    table: Table
    origins: list[str]
    destinations: list[str]
    values: Floats
    """NaN where a cell is empty."""


def find_matrix(sheet: Sheet, what: str) -> Matrix | None:
    """A matrix is known by its header: most of the names along it come again down the side."""
    for position, row in enumerate(sheet.rows[:HEADER_WITHIN]):
        header = [cell_text(cell) for cell in row]
        below = sheet.rows[position + 1 :]
        if len(header) < 3 or not below or len(below) > 10 * len(header) + HEADER_WITHIN:
            continue
        side = min(next(column for column, cell in enumerate(cells) if cell != "") for cells in below)
        down = [cell_text(cells[side]) for cells in below]
        columns = [c for c in range(side + 1, len(header)) if header[c] and not TOTAL.fullmatch(header[c])]
        along = [header[column] for column in columns]
        shared = len(set(along) & set(down))
        if shared < 2 or 2 * shared <= min(len(along), len(down)) or header[side] in down:
            continue
        table = table_under(sheet, position)
        origins = table.texts(side)
        table.refuse([at for at, name in enumerate(origins) if not name], lambda _: "the row has no name.")
        values = np.column_stack([table.numbers(c, f"{what} to {header[c]}", low=0) for c in columns])
        sheet.remarks.notes.append(f"{sheet.name}: a matrix, from {len(origins):,} rows to {len(along):,} columns.")
        return Matrix(table, origins, along, values)
    return None
