"""The key `where`, which picks rows or features by their values."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Bools
from roadwatt.models.errors import InputError, suggestion
from roadwatt.scenarios.formats.tables.table import Table
from roadwatt.scenarios.formats.text import Remarks, listed, shown

Wanted = Mapping[str, str | Sequence[str]]
"""For each column, the value to keep or a list of them."""
_LIST = re.compile(r"\[(.*)\]|\(\d+:(.*)\)", re.DOTALL)
_ITEM = re.compile(r"""'([^']*)'|"([^"]*)"|([^,'"\s][^,]*)""")


@dataclass(frozen=True, eq=False)
class Attributes:
    """The columns of a table or of a GIS layer, each turned into text only when it is asked for."""

    names: Sequence[str]
    rows: int
    texts: Callable[[str], list[str]]

    @staticmethod
    def of_table(table: Table) -> "Attributes":
        return Attributes(table.header, len(table.rows), lambda name: table.texts(table.header.index(name)))

    def find(self, name: str) -> str | None:
        """The column of this name, in any letter case."""
        alike = [own for own in self.names if own.casefold() == name.casefold()]
        return name if name in alike else next(iter(alike), None)

    def require(self, name: str, file: str) -> str:
        if (found := self.find(name)) is None:
            near = suggestion(name, self.names[:500])
            known = listed(self.names, 30) or "none"
            raise InputError(f"{file}: there is no column {shown(name)}.{near} The columns are {known}.")
        return found


def matching(attributes: Attributes, where: Wanted, file: str, remarks: Remarks) -> Bools:
    """The rows that have one of the wanted values in each column, whatever its letter case or leading zeros.

    A cell that holds a list has each of its values.
    """
    kept = np.ones(attributes.rows, dtype=bool)
    if not attributes.rows:
        return kept
    for name, wanted in where.items():
        texts = attributes.texts(column := attributes.require(name, file))
        known = dict.fromkeys(texts)
        spellings: dict[str, list[str]] = {}
        for text in known:
            for value in {text, *items_of(text)}:
                spellings.setdefault(_loose(value), []).append(text)
        found = set()
        absent = []
        for value in [wanted] if isinstance(wanted, str) else wanted:
            alike = spellings.get(_loose(value), [])
            found.update(alike)
            if not alike:
                absent.append(value)
        if absent:
            problem = (
                f"{file}: nothing has {' or '.join(map(shown, absent))} under {shown(column)}."
                f"{suggestion(absent[0], list(known)[:2000])} There are {listed([shown(text) for text in known], 30)}."
            )
            if not found:
                raise InputError(problem)
            remarks.warnings.append(problem)
        kept &= np.array([text in found for text in texts], dtype=bool)
    if where and not kept.any():
        raise InputError(f"{file}: nothing has all the values of `where` at once.")
    return kept


def items_of(text: str) -> list[str]:
    """The values in a cell: `a;b` as OpenStreetMap has them, `['a', 'b']` as OSMnx does, or `(2:a,b)` as GDAL does."""
    if inside := _LIST.fullmatch(text):
        return ["".join(item).strip() for item in _ITEM.findall(inside[1] or inside[2] or "")] or [""]
    return [item.strip() for item in text.split(";")]


def _loose(text: str) -> str:
    text = text.replace("; ", ", ")
    return unicodedata.normalize("NFKC", text).casefold().removesuffix(".0").rstrip(".").lstrip("0") or text[:1]
