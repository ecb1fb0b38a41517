"""One reading of a scenario: the files opened, what was understood of them, and the mistakes found so far."""

import hashlib
import math
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

from roadwatt.models.errors import InputError, suggestion
from roadwatt.scenarios.document import ALTERNATIVES, Document, InMemory, names_in
from roadwatt.scenarios.formats.archives import unpacked
from roadwatt.scenarios.formats.tables.sheet import Sheet, frame_sheet, read_sheet
from roadwatt.scenarios.formats.tables.table import Spellings, Table, read_table, some_problems
from roadwatt.scenarios.formats.text import File, Remarks, listed, read_file, shown
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.schema.file_keys import FileKeys, TableKeys
from roadwatt.scenarios.schema.values import Section

Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")
_ASKED_SECTIONS = ("roads", "visits", "grid", "market", "outages")
_LEARNT = ("zone_nodes", "site_nodes", "merged_into", "figures")
"""What one step of a reading leaves for later ones."""


@dataclass(frozen=True)
class Mentions:
    """Node names as some part of the input has them, and where each stands."""

    names: Sequence[str]
    place: Callable[[int], str]


@dataclass(frozen=True)
class _Step:
    """What one step of a reading was given, what it built, and what it added to the reading's own mappings."""

    given: tuple[Any, ...]
    result: Any
    learnt: dict[str, dict[Any, Any]]


class Reading:
    def __init__(self, document: Document, earlier: "Reading | None" = None) -> None:
        """`earlier` is a reading of the same scenario with other values, whose work is not done again."""
        self.document = document
        self.earlier = earlier
        self.remarks = Remarks(guesses=list(document.guesses))
        self.problems: list[str] = []
        self.hashes: dict[str, str] = {}
        self.clock_is_sound = True
        """False when a default stands in for a wrong `time`, which series must then not be held against."""
        self.zone_nodes: Mapping[str, str] = {}
        """What the roads say of zones, for the demand."""
        self.site_nodes: dict[tuple[str, float, float], tuple[str | None, float]] = {}
        """For the name and position of each site that was put on the roads, its node and its distance from them."""
        self.merged_into: dict[str, str] = {}
        """By the name of each listed site, its station."""
        self.defaults: Collection[Key] = ()
        """The keys whose values come from the set that `defaults` names."""
        self.figures: dict[str, Any] = {}
        """For `check --json`: what is known only while the files are being read."""
        self.paths: set[Path] = set()
        """Every file and folder that the scenario names, and every file that was opened beside them."""
        self._files: dict[Path, tuple[File, File]] = dict(earlier._files) if earlier else {}
        self._sheets: dict[tuple[Any, ...], Sheet] = dict(earlier._sheets) if earlier else {}
        self._steps: list[_Step] = []

    def attempt(
        self, step: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result | None:
        """The step's result, or None with its mistakes recorded, so that the other steps can add theirs."""
        try:
            return step(*args, **kwargs)
        except InputError as error:
            self.problems += error.problems
            return None

    def reuse(self, step: Callable[..., Result], *args: Any) -> Result | None:
        """As `attempt(step, self, *args)`, unless the earlier reading took that step with the same arguments.

        Of the document itself, such a step may ask only for its routing, and whether it has `_ASKED_SECTIONS`.
        """
        data = self.document.data
        given = (step, [data.get(name) is None for name in _ASKED_SECTIONS], data.get("routing"), *args)
        for done in self.earlier._steps if self.earlier else ():
            if _same(done.given, given):
                for name, learnt in done.learnt.items():
                    setattr(self, name, getattr(self, name) | learnt)
                return cast(Result, done.result)
        before = {name: dict(getattr(self, name)) for name in _LEARNT}
        result = self.attempt(step, self, *args)
        after = {name: dict(getattr(self, name)) for name in _LEARNT}
        self._steps.append(_Step(given, result, {name: own for name, own in after.items() if own != before[name]}))
        return result

    def error(self, key: Key, message: str) -> InputError:
        return InputError(f"{self.document.place(key)}: {message}")

    def refuse(self, key: Key, message: str) -> None:
        self.problems += self.error(key, message).problems

    def note(self, key: Key, message: str) -> None:
        self.remarks.notes.append(f"{'.'.join(key)}: {message}")

    def warn(self, key: Key, message: str) -> None:
        self.remarks.warnings.append(f"{'.'.join(key)}: {message}")

    def one_of(self, section: str, keys: Section) -> str:
        """Which of a section's alternative keys is given."""
        given = [name for name in ALTERNATIVES[section] if getattr(keys, name) is not None]
        if len(given) != 1:
            both = f", not {' and '.join(given)}" if given else ""
            raise self.error((section,), f"give one of {listed(ALTERNATIVES[section])}{both}.")
        return given[0]

    def require_known(self, mentions: Mentions, known: Collection[str], what: str = "a node of the roads") -> bool:
        """Whether every name is known. Each one that is not is recorded where it first stands."""
        first: dict[str, int] = {}
        for row, name in enumerate(mentions.names):
            if name not in known:
                first.setdefault(name, row)

        def problem(row: int) -> str:
            name = mentions.names[row]
            alike = [other for other in known if loose_name(other) == loose_name(name)]
            near = f" Names are text; did you mean {shown(alike[0])}?" if alike else ""
            near = near or (suggestion(name[:100], known) if len(known) < 5000 and not name.isdigit() else "")
            return f"{mentions.place(row)}: {shown(name)} is not {what}.{near or f' Those are: {listed(known)}.'}"

        rows = list(first.values())
        self.problems += some_problems(rows, problem, mentions.place(rows[-1])) if rows else []
        return not rows

    def mentions(self, key: Key, names: Collection[str], *, by_name: bool) -> Mentions:
        """Names that the scenario itself has at `key`: as the keys of a mapping, or in the items of a list."""
        ordered = list(names)
        return Mentions(ordered, lambda row: self.document.place((*key, ordered[row] if by_name else str(row))))

    def path(self, key: Key, name: str) -> Path:
        """The file or folder that the value at `key` names."""
        folders = list(dict.fromkeys(filter(None, (self.document.set_in(key), self.document.folder))))
        found = list(dict.fromkeys(filter(None, (_locate(folder, name) for folder in folders))))
        if not found:
            meant = folders[0] / name.replace("\\", "/")
            near = suggestion(meant.name, names_in(meant.parent))
            raise self.error(key, f"there is no file {name} (looked in {' and '.join(map(str, folders))}).{near}")
        if len(found) > 1 and not found[0].samefile(found[1]):
            self.warn(key, f"{name} exists both in the current folder and beside the scenario; {found[0]} is used.")
        self.paths.add(found[0].absolute())
        return found[0]

    def file(self, key: Key, name: str) -> File:
        return self.open(self.path(key, name), name)

    def file_path(self, key: Key, name: str) -> Path:
        """As `path`, for a section that is either the name of a file or a mapping with the key `file`."""
        return self.path(self._naming(key), name)

    def open(self, path: Path, name: str) -> File:
        """Unpacked, if need be. The hash is that of the file on the disk."""
        if path not in self._files:
            stored = read_file(path, name, self.remarks)
            self._files[path] = stored, unpacked(stored)
        self.paths.add(path.absolute())
        stored, file = self._files[path]
        self.record(name, stored.content)
        return file

    def record(self, name: str, content: bytes) -> None:
        digest = hashlib.sha256(content).hexdigest()
        # One name can mean two files: one beside the scenario, and one set from the current folder.
        self.hashes[name if self.hashes.get(name, digest) == digest else f"{name} (2)"] = digest

    def sheet(self, key: Key, keys: FileKeys, most_rows: float = math.inf) -> Sheet:
        if keys.file is None:
            raise self.error(key, "`file` is required.")
        source = keys.file if isinstance(keys.file, InMemory) else self.file(self._naming(key), keys.file)
        options = (source, keys.sheet, keys.encoding, keys.delimiter, keys.decimal)
        if options not in self._sheets:
            if isinstance(source, InMemory):
                self._sheets[options] = frame_sheet(source.value, source.name, self.remarks, keys.decimal)
                self.record(source.name, repr(self._sheets[options].rows).encode())
            else:
                self._sheets[options] = read_sheet(source, keys, most_rows)
        return self._sheets[options]

    def _naming(self, key: Key) -> Key:
        """Where the path stands: under `file`, or in the short form at the key itself."""
        value: Any = self.document.data
        for part in key:
            value = value.get(part) if isinstance(value, dict) else None
        return (*key, "file") if isinstance(value, dict) else key

    def table(
        self, key: Key, given: str | InMemory | TableKeys, spellings: Spellings, required: Sequence[str]
    ) -> Table:
        keys = table_keys(given)
        return read_table(self.sheet(key, keys), spellings, required, keys.columns)


def _same(one: Any, other: Any) -> bool:
    """Keys and plain values are compared. A model counts only as the very same object, as it may hold large arrays."""
    if one is other:
        return True
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, dict) and isinstance(other, dict):
        return _same(list(one.items()), list(other.items()))
    return isinstance(one, Section | set | str | int | float) and bool(one == other)


def loose_name(name: str) -> str:
    """Without what spreadsheets and typing change: letter case, leading zeros, and the .0 of a float."""
    return name.casefold().removesuffix(".0").lstrip("0")


def table_keys(given: str | InMemory | TableKeys) -> TableKeys:
    return given if isinstance(given, TableKeys) else TableKeys(file=given)


def _locate(folder: Path, name: str) -> Path | None:
    """Also as Windows would find it: with backslashes, and in any letter case."""
    for spelling in (name, name.replace("\\", "/")):
        path = folder / os.path.expanduser(spelling)  # noqa: PTH111 (Path.expanduser raises for an unknown user)
        if os.path.exists(path):  # noqa: PTH110 (Path.exists raises for a long name)
            return path
    found = Path(path.anchor)
    for part in path.parts[1:]:
        alike = [other for other in names_in(found) if other.casefold() == part.casefold()]
        found /= alike[0] if len(alike) == 1 else part
    return found if os.path.exists(found) else None  # noqa: PTH110
