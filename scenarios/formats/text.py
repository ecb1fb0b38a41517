"""Files as bytes, and the one step that turns bytes into text."""

import codecs
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from roadwatt.models.errors import InputError
from roadwatt.scenarios.schema import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive. Unpack it",
    b"\x1f\x8b": "a gzip archive. Unpack it",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file. Save it as .xlsx or CSV",
    b"%PDF": "a PDF. Export the data as CSV",
    b"MATLAB 5": "a binary MATLAB file. Write it as .m with savecase",
    b"\x80\x04\x95": "a Python pickle, which could run code. Save it as JSON or CSV",
}


@dataclass
class Remarks:
    """What was understood of the input, and what looks wrong with it."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    """Warnings that may be the cause of a mistake elsewhere, and are therefore shown with mistakes too."""


@dataclass(frozen=True, eq=False)
class File:
    name: str
    """As the scenario names it."""
    content: bytes
    remarks: Remarks = field(default_factory=Remarks)

    def text(self, encoding: str | None = None) -> str:
        """Decoded, in composed Unicode form, with every line ending in a plain newline."""
        for start, what in _NOT_TEXT.items():
            if self.content.startswith(start):
                raise InputError(f"{self.name}: this is {what}.")
        if self.content[257:263] in (b"ustar\x00", b"ustar "):
            raise InputError(f"{self.name}: this is a tar archive. Unpack it.")
        text = self._decoded(encoding).replace("\ufeff", "").rstrip("\x1a\x00")
        if "\x00" in text:
            raise InputError(f"{self.name}: this is not a text file. Save it as UTF-8 text.")
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if text.lstrip().startswith("```"):  # Pasted from a page with its fence.
            text = re.sub(r"(?m)^```\w*$", "", text)
        return as_it_looks(text)

    def _decoded(self, encoding: str | None) -> str:
        known = next((name for mark, name in _MARKS if self.content.startswith(mark)), None)
        known = known or encoding or _unmarked_utf16(self.content[:2000])
        try:
            return self.content.decode(known or "utf-8")
        except UnicodeError as error:
            start = getattr(error, "start", 0)
            line = self.content.count(b"\n", 0, start) + 1
            if known or _mostly_utf8(self.content):
                known = known or "UTF-8, unlike the rest of the file"
                raise InputError(f"{self.name}, line {line}: a character is not valid {known}. Retype it.") from None
        text = self.content.decode("cp1252", errors="replace")
        word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text[max(start - 20, 0) : start + 21])
        self.remarks.guesses.append(
            f"{self.name} is not UTF-8 and was read as Windows-1252, so that line {line} has {word and word[0]!r}. "
            "If that is wrong, save the file as UTF-8 or, for a table, give `encoding`."
        )
        return text


def read_file(path: Path, name: str, remarks: Remarks, limit: int | None = None) -> File:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{name}: this is {'a folder' if path.is_dir() else 'a device or a pipe'}, not a file.")
        limits.within(path.stat().st_size, limit or limits.FILE_BYTES, "bytes", name)
        return File(name, path.read_bytes(), remarks)
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot be read: {getattr(error, 'strerror', None) or error}.") from None


def as_it_looks(text: str) -> str:
    """One spelling for what looks the same: composed accents, and plain spaces for no-break ones."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def one_line(text: str) -> str:
    """Without line breaks and control codes, for a name that comes from a publisher's file."""
    return " ".join(re.sub(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f]", "", text).split())


def shown(value: object) -> str:
    """A user's value, quoted and cut short for a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:56]}...{text[-1]}"


def listed(names: Collection[object], most: int = 12) -> str:
    first = ", ".join(str(name)[:60] for name in list(names)[:most])
    return first if len(names) <= most else f"{first} and {len(names) - most:,} more"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def _mostly_utf8(content: bytes) -> bool:
    """Text in a code page hardly ever forms UTF-8 sequences by chance."""
    text = content.decode("utf-8", errors="replace")
    stray = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) - stray >= stray


def _unmarked_utf16(start: bytes) -> str | None:
    """Latin text in UTF-16 has a zero in every other byte."""
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
