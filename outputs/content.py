"""Findings and tables as plain text, which the terminal, the report and a notebook each set in their own way."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

MOST_ROWS = 3000
PRINTED_ROWS = 30


@dataclass(frozen=True)
class Headline:
    """One of the few figures that decide a job."""

    value: str
    what: str
    caveat: str = ""


@dataclass(frozen=True)
class Finding:
    topic: str
    """A word or two, such as `Cost`."""
    text: str
    alert: bool = False
    """The reader should not act on the other findings before reading this one."""


@dataclass(frozen=True)
class TextTable:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    source: str = ""
    """The stored table or file that has every row."""
    words: int = 1
    """Columns on the left that hold words; the others hold numbers."""
    note: str = ""
    folded: bool = False
    """In a report, it starts closed."""

    def cut(self, most: int) -> "TextTable":
        """With no more rows than that, and a note if some are left out."""
        if len(self.rows) <= most:
            return self
        note = f"These are the first {most} rows; {self.source} has them all. {self.note}".strip()
        return TextTable(self.title, self.headers, self.rows[:most], self.source, self.words, note, self.folded)


def table(
    title: str,
    headers: Sequence[str],
    rows: Iterable[Sequence[object]],
    source: str,
    words: int = 1,
    note: str = "",
    folded: bool = False,
) -> TextTable:
    """Reads just enough of `rows` to know whether there are more than a page shows. One without rows is not shown."""
    shown = [list(map(str, row)) for row in islice(rows, MOST_ROWS + 1)]
    return TextTable(title, headers, shown, source, words, note, folded)
