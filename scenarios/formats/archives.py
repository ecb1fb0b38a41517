"""Compressed and zipped files, unpacked in memory and within a limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.text import File, listed, one_line, shown
from roadwatt.scenarios.schema import limits

GIS_ENDINGS = (".shp", ".gpkg", ".geojson", ".osm", ".pbf")
_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
"""By the pattern with which such a file begins."""
_NOTES = re.compile(r"(?i)readme|read_me|licen[cs]e|.*\.(md|pdf|html?|docx?)$")
_DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError, OverflowError)


def unpacked(file: File) -> File:
    """The one file inside, or else `file` itself. A workbook and an archive of GIS layers are left to their readers."""
    opener = next((opener for start, opener in _STREAMS.items() if re.match(start, file.content)), None)
    with naming_damage(file):
        if opener:
            with opener(io.BytesIO(file.content)) as stream:
                content = stream.read(limits.FILE_BYTES + 1)
            limits.within(len(content), limits.FILE_BYTES, "bytes or more unpacked", file.name)
            return replace(file, content=content)
        if is_zip(file):
            return _from_zip(file)
    return file


def is_zip(file: File) -> bool:
    """A workbook is one too, but its own reader says better what is wrong with it."""
    return file.content.startswith(b"PK\x03\x04") and not file.name.lower().endswith((".xlsx", ".xlsm"))


@contextmanager
def naming_damage(file: File) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGED as error:
        raise InputError(f"{file.name}: this archive is damaged ({shown(str(error))}). Download it again.") from None


def visible_parts(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """Without folders, and without the hidden files that macOS adds."""
    files = [part for part in archive.infolist() if not part.filename.endswith("/")]
    return [part for part in files if not PurePosixPath(part.filename).name.startswith(("._", ".DS_Store"))]


def read_part(archive: zipfile.ZipFile, part: zipfile.ZipInfo, size: int) -> bytes:
    """Python unpacks only these two methods a little at a time, whatever size the archive claims."""
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("it is packed by an unusual method; unpack it first")
    with archive.open(part) as stream:
        return stream.read(size)


def _from_zip(file: File) -> File:
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        parts = visible_parts(archive)
        names = [part.filename for part in parts]
        is_office_file = "[Content_Types].xml" in names or "mimetype" in names
        if is_office_file or any(name.lower().endswith(GIS_ENDINGS) for name in names):
            return file
        data = [part for part in parts if not _NOTES.match(PurePosixPath(part.filename).name)]
        if len(data) != 1:
            held = listed([one_line(name) for name in names]) or "nothing"
            raise InputError(f"{file.name}: this archive holds {held}. Unpack it, and name the one file that is meant.")
        limits.within(data[0].file_size, limits.FILE_BYTES, "bytes unpacked", file.name)
        file.remarks.notes.append(f"{file.name}: read {shown(data[0].filename)} from this archive.")
        return replace(file, content=read_part(archive, data[0], data[0].file_size))
