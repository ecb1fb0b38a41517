"""The values in an xlsx workbook, whose size is checked before the time and the memory are taken."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from roadwatt.models.errors import InputError, suggestion
from roadwatt.scenarios.formats.text import File, listed, shown
from roadwatt.scenarios.schema import limits

_ROWS_IN_EXCEL = 1_048_576
_CELLS_PER_ROW = 10
"""A row takes as much memory and time as so many cells."""
_ROW = re.compile(rb"[<:]row[ >/]")
_CELL = re.compile(rb"[<:]c[ >/]")


def workbook_rows(file: File, wanted: str | None, most_rows: float) -> list[tuple[Any, ...]]:
    """Every row of the sheet `wanted`, or else of the one that holds a table. An empty cell is None."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which do not matter here.
            with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
                _check_size(archive, wanted, file.name, most_rows)
            book = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)
            return list(_rows(_chosen_page(book, wanted, file), file.name))
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails anywhere in zipfile, zlib, the XML parser or openpyxl.
        raise InputError(f"{file.name}: this workbook is damaged ({shown(str(error))}). Save it again.") from None


def _check_size(archive: zipfile.ZipFile, wanted: str | None, name: str, most_rows: float) -> None:
    """Counting tags takes seconds where parsing them would take minutes."""
    limits.within(sum(part.file_size for part in archive.infolist()), limits.UNPACKED_BYTES, "bytes unpacked", name)
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(f"{name}: this archive is not an xlsx workbook. Save the table as xlsx or CSV.")
    for part in _parts_in_question(archive, wanted):
        rows = cells = 0
        with archive.open(part) as stream:
            while block := stream.read(1 << 20):
                rows = rows + len(_ROW.findall(block))
                cells = cells + len(_CELL.findall(block))
                # This may not be the sheet that is meant, so whatever Excel can hold passes.
                limits.within(rows - 1, max(most_rows, _ROWS_IN_EXCEL), "rows or more", name)
                limits.within(cells + _CELLS_PER_ROW * rows, limits.TABLE_CELLS, "cells or more", name)


def _parts_in_question(archive: zipfile.ZipFile, wanted: str | None) -> list[str]:
    """Where the archive keeps the sheet `wanted`, or else those that are visible."""
    from openpyxl.reader.workbook import WorkbookParser

    parser = WorkbookParser(archive, "xl/workbook.xml", keep_links=False)
    parser.parse()
    parts = [
        link.target
        for sheet, link in parser.find_sheets()
        if (sheet.state == "visible" if wanted is None else _is_named(sheet.name, wanted))
    ]
    return [part for part in archive.namelist() if part in parts]


def _is_named(title: str, wanted: str) -> bool:
    return title.strip().casefold() == wanted.casefold()


def _rows(page: Any, name: str) -> Iterator[tuple[Any, ...]]:
    """A workbook can be far larger than its tags: it leaves out empty cells, and stores a repeated text once."""
    cells = letters = 0
    for row in page.iter_rows(values_only=True):
        cells += len(row) + _CELLS_PER_ROW
        limits.within(cells, limits.TABLE_CELLS, "cells or more", name)
        letters += sum(len(value) for value in filter(None, row) if isinstance(value, str))
        limits.within(letters, limits.UNPACKED_BYTES, "bytes or more unpacked", name)
        yield row


def _chosen_page(book: Any, wanted: str | None, file: File) -> Any:
    pages = {page.title: page for page in book.worksheets}
    for page in pages.values():
        page.reset_dimensions()  # The stated size is often wrong, and rows past it would be lost.
    if wanted is not None:
        for title, page in pages.items():
            if _is_named(title, wanted):
                return page
        raise InputError(
            f"{file.name}: there is no sheet {wanted!r}.{suggestion(wanted, pages)} It has {listed(pages)}."
        )
    tables = [title for title, page in pages.items() if page.sheet_state == "visible" and _holds_table(page)]
    if len(tables) > 1:
        raise InputError(f"{file.name}: several sheets hold a table ({listed(tables)}). Name one with `sheet`.")
    title = (tables or list(pages))[0]
    if len(pages) > 1:
        file.remarks.notes.append(f"{file.name}: read the sheet {title!r}; the others are hidden or hold no table.")
    return pages[title]


def _holds_table(page: Any) -> bool:
    filled = (sum(value is not None for value in row) for row in islice(page.iter_rows(values_only=True), 200))
    return sum(count > 1 for count in filled) > 1
