"""The list of the files that roadwatt wrote in a result folder. Nothing else there is ever removed or replaced."""

import os
import re
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from roadwatt.models.errors import InputError
from roadwatt.outputs.store.record import RECORD
from roadwatt.outputs.store.tables import TABLES

MANIFEST = ".written"
_ENTRY = re.compile(r"[^\t\n]+\t\d+-[0-9a-f]{8}\n")
_OLD_PART = re.compile(r"part(-\d{6}){1,2}\.parquet")
_COPY_SLACK_S = 60
"""Copying a folder stamps its files one after another."""


class Manifest:
    """A line for each version of a file: its name, a tab and its checksum.

    A line is added before its file arrives, so a kill never leaves a file of ours unlisted. A file whose checksum is
    not listed was changed by the user, and is theirs from then on.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._path = folder / MANIFEST
        self._real_folder = folder.resolve()
        self._checksums: dict[str, set[str]] = {}
        self._unsaved: list[tuple[str, str]] = []
        text = self._path.read_text(encoding="utf-8", errors="replace") if self._path.exists() else ""
        if not (RECORD.startswith(text[: len(RECORD)]) or _ENTRY.match(text)):
            raise InputError(f"{self._path} was not written by roadwatt. Move it, or give another folder with --out.")
        self._needs_newline = bool(text) and not text.endswith("\n")
        entries = [line.partition("\t")[::2] for line in text.splitlines() if line]
        self.is_old = text.startswith(f"{RECORD}\n") and not any(checksum for _, checksum in entries)
        """Whether the folder is from a release that listed neither checksums nor tables."""
        if self.is_old:
            entries = self._unsaved = self._old_entries([name for name, _ in entries])
        for name, checksum in entries:
            self._checksums.setdefault(name, set()).add(checksum)

    def lists(self, name: str) -> bool:
        return name in self._checksums

    def names(self) -> list[str]:
        return list(self._checksums)

    def owns(self, name: str) -> bool:
        """Whether the file is there as roadwatt left it."""
        path = self._folder / name
        # The list travels with a folder from anywhere, so it may not point out of it.
        inside = path.parent.resolve().is_relative_to(self._real_folder)
        if not (self.lists(name) and inside and path.is_file()) or path.is_symlink():
            return False
        return _checksum(path) in self._checksums[name]

    def refuse_foreign(self, name: str) -> None:
        """Raise if a file that is not ours stands under this name."""
        path = self._folder / name
        if os.path.lexists(path) and not self.owns(name):
            why = "was changed after roadwatt wrote it" if self.lists(name) else "was not written by roadwatt"
            raise InputError(f"{path} {why}, so it is never replaced. Move it, or give another folder with --out.")

    def add(self, staged: Mapping[str, Path]) -> None:
        """List the staged files under the names that they are about to get."""
        entries = [*self._unsaved, *((name, _checksum(file)) for name, file in staged.items())]
        lines = "".join(f"{name}\t{checksum}\n" for name, checksum in entries)
        # A full disk can have cut the last line short.
        start = "\n" if self._needs_newline else ""
        self._needs_newline = True
        with self._path.open("a", encoding="utf-8", newline="") as file:
            file.write(start + lines)
        self._needs_newline = False
        self._unsaved = []
        for name, checksum in entries:
            self._checksums.setdefault(name, set()).add(checksum)

    def delete(self) -> None:
        self._path.unlink(missing_ok=True)
        self._checksums = {}
        self._unsaved = []
        self._needs_newline = self.is_old = False

    def _old_entries(self, names: Iterable[str]) -> list[tuple[str, str]]:
        """The listed files that were not saved again after the job ended, and the tables that prove to be its own."""
        paths = {name: path for name in names if (path := self._folder / name).is_file()}
        if RECORD not in paths:
            return []
        ended = paths[RECORD].stat().st_mtime + _COPY_SLACK_S
        drawn_later = ("report.html", "figures/")
        entries = [
            (name, _checksum(path) if name.startswith(drawn_later) or path.stat().st_mtime <= ended else "changed")
            for name, path in paths.items()
        ]
        for table in TABLES:
            parts = [file for file in (self._folder / table).glob("*") if _is_old_part(file, table)]
            entries += [(f"{table}/{file.name}", _checksum(file)) for file in parts]
        return entries


def _is_old_part(file: Path, table: str) -> bool:
    """Judged by content too: our columns, and the replication that the name gives."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    if not _OLD_PART.fullmatch(file.name):
        return False
    try:
        with pq.ParquetFile(file) as parquet:
            columns = parquet.schema_arrow.names
            if columns[0] != "replication" or columns[-1] not in TABLES[table].columns:
                return False
            return set(parquet.read(["replication"])[0].unique().to_pylist()) <= {int(file.stem[-6:])}
    except (pa.ArrowException, OSError, IndexError):
        return False


def _checksum(file: Path) -> str:
    crc = size = 0
    with file.open("rb") as stream:
        while block := stream.read(1 << 20):
            crc = zlib.crc32(block, crc)
            size = size + len(block)
    return f"{size}-{crc:08x}"
