"""A workbook of a job's findings and tables, with units in its headers."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import MONEY, NO_CURRENCY
from roadwatt.outputs.words import printable

_UNITS = {
    r"_min$|^minute$": "min",
    r"_kwh$": "kWh",
    r"_kw$": "kW",
    r"_km$": "km",
    r"_pu$": "pu",
    r"_hours$": "h",
    r"_years$": "years",
    r"_share$|^soc_": "0 to 1",
    r"_per_kwh$|^price$": f"{MONEY} a kWh",
    r"(cost|revenue|saving)\w*_per_day$": f"{MONEY} a day",
    r"(cost|revenue|saving)\w*_per_year$|revenue$|bill$|^upkeep$": f"{MONEY} a year",
    r"cost$|charge$|^capital$|^budget$": MONEY,
}
"""By the pattern of a column's name. The last that fits counts."""


def header(data: JobData, column: str) -> str:
    """The stored name, by which the docs explain it, and the unit."""
    units = [unit for pattern, unit in _UNITS.items() if re.search(pattern, column)]
    if (measure := data.measures.get(column)) and measure.unit:
        units = ["0 to 1" if measure.unit == "%" else measure.unit]
    return f"{column} ({units[-1].replace(MONEY, data.currency or NO_CURRENCY)})" if units else column


def write_workbook(data: JobData, sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    book = Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "B2"
        sheet.auto_filter.ref = f"A1:{get_column_letter(rows.shape[1])}{len(rows) + 1}"
        headers = [_cell(sheet, column if name == "findings" else header(data, column)) for column in rows]
        for place, (cell, (_, values)) in enumerate(zip(headers, rows.items(), strict=True), 1):
            longest = max((len(own) for own in values[:200] if isinstance(own, str)), default=0)
            sheet.column_dimensions[get_column_letter(place)].width = min(
                max(len(cell.value) + 4, longest + 2, 18), 110
            )
            cell.font = Font(bold=True)
        sheet.append(headers)
        for row in rows.astype(object).where(rows.notna(), None).itertuples(index=False):
            sheet.append([_cell(sheet, value) for value in row])
    book.save(path)


def _cell(sheet: Any, value: Any) -> Any:
    """Text is marked as text, or one that begins with = would be a formula. A workbook knows no zones and no inf."""
    if isinstance(value, pd.Timestamp):
        return value.tz_localize(None).floor("us").to_pydatetime()
    if not isinstance(value, str) and value not in (float("inf"), -float("inf")):
        return value
    cell = WriteOnlyCell(sheet, printable(str(value)))
    cell.data_type = "s"
    if len(cell.value) > 110:
        cell.alignment = Alignment(wrap_text=True, vertical="top")
    return cell
