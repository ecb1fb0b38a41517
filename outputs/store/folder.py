"""A result folder while it is written: its lock, what may be replaced, and whole replications only."""

import json
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Unpack

from filelock import FileLock, Timeout

from roadwatt.models.errors import InputError, RoadwattError
from roadwatt.outputs.store.manifest import MANIFEST, Manifest
from roadwatt.outputs.store.record import RECORD, JobRecord, differences, read_record, with_todays_policy
from roadwatt.outputs.store.tables import TABLES

PART = re.compile(r"part(-\d+)+\.parquet")
_LOCK = ".roadwatt-lock"
_STAGING = ".roadwatt-staging"
_STAGING_MARK = "unfinished-files-of-roadwatt"
_NOT_CONTENT = {_LOCK, _STAGING, MANIFEST, ".lock", ".DS_Store", "Thumbs.db", "desktop.ini"}
_OWN_NAMES = (
    RECORD,
    "plan.json",
    "stations.csv",
    "stations.geojson",
    "map.json",
    "coverage.json",
    "counts.json",
    "sized.yaml",
    "calibrated.yaml",
    "appeal.csv",
    "local.csv",
    "report.html",
)
_EARLIER_RELEASE = (
    "This folder was begun by an earlier release of roadwatt. What it had finished is kept, without the columns and "
    "corrections that came later. Add --force to do it all again."
)


class Folder:
    """Files are made in a staging directory and renamed into place, so a reader never meets half of one.

    A replication counts once its `summary` file is there, and that file moves last. Only what the manifest lists is
    ever removed or replaced.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.record = JobRecord()
        self._manifest = Manifest(path)
        self._replacing = False
        self._deferred: dict[str, str] = {}

    def claim(
        self, record: JobRecord, force: bool, inputs: Collection[Path] = (), stated: Collection[str] = ()
    ) -> None:
        """Resume if the folder holds this very job. With `force`, start again once there is something to store.

        `inputs` are the files that the job read, and `stated` the dotted keys that its scenario states.
        """
        self.record = record.copy()
        others = [entry.name for entry in self.path.iterdir() if entry.name not in _NOT_CONTENT]
        self._refuse_mixing(inputs)
        if force or not others:
            for name in _OWN_NAMES:
                self._manifest.refuse_foreign(name)
            self._refuse_foreign_parts()
            self._replacing = bool(others)
            if not others:
                self._manifest.delete()
            return
        advice = "Give another folder with --out, or add --force"
        if not (self._manifest.lists(RECORD) and (self.path / RECORD).exists()):
            raise InputError(f"{self.path} holds other files ({min(others)}). {advice} to write beside them.")
        stored = read_record(self.path)
        if self._manifest.is_old:
            stored = with_todays_policy(stored, record)
        if changes := differences(stored, record, stated):
            raise InputError(f"{self.path} holds the results of another job:", *changes, f"{advice} to replace them.")
        self.record = stored
        if self._manifest.is_old:
            self.record["notes"] = [*stored.get("notes", ()), _EARLIER_RELEASE]

    def stored(self, name: str) -> Path | None:
        """A file that an earlier attempt at this job left."""
        is_there = not self._replacing and self._manifest.lists(name) and (self.path / name).exists()
        return self.path / name if is_there else None

    def has_part(self, part: str, table: str = "summary") -> bool:
        return self.stored(f"{table}/{part}.parquet") is not None

    def note(self, **changes: Unpack[JobRecord]) -> None:
        """Update `run.json`."""
        self.record |= changes
        self.write_text(RECORD, json.dumps(self.record, indent=2, ensure_ascii=False, allow_nan=False) + "\n")

    def write_text(self, name: str, text: str) -> None:
        if self._replacing:
            self._deferred[name] = text
            return
        staged = self.stage()
        (staged / name).parent.mkdir(exist_ok=True)
        (staged / name).write_text(text, encoding="utf-8", newline="")
        self.publish(staged)

    def stage(self) -> Path:
        """A new directory on the same disk, out of readers' sight."""
        staging = self.path / _STAGING
        staging.mkdir(exist_ok=True)
        (staging / _STAGING_MARK).touch()
        return Path(tempfile.mkdtemp(dir=staging))

    def publish(self, staged: Path) -> None:
        """Move a staged directory's files to the same places in the folder."""
        files = {file.relative_to(staged).as_posix(): file for file in sorted(staged.rglob("*")) if file.is_file()}
        self._announce(files)
        for name, file in files.items():
            _move(file, self.path / name)
        shutil.rmtree(staged)

    def commit(self, part: str, staged: Path) -> None:
        """Move one replication's `<table>.parquet` files in, all or none."""
        self.settle()
        summary_last = sorted(staged.iterdir(), key=lambda file: file.stem == "summary")
        files = {f"{file.stem}/{part}.parquet": file for file in summary_last}
        self._announce(files)
        try:
            for name, file in files.items():
                _move(file, self.path / name)
        except BaseException:
            self._remove(reversed(files))
            raise
        staged.rmdir()

    def settle(self) -> None:
        """Carry out a replacement that `claim` put off, so that a job that fails early costs no old results."""
        if self._replacing:
            self.clear()
            self._replacing = False
            for name, text in self._deferred.items():
                self.write_text(name, text)

    def clear(self) -> None:
        """Remove all that roadwatt wrote here, `summary` first and `run.json` last."""
        self._remove(sorted(self._manifest.names(), key=lambda name: (name == RECORD, not _is_summary(name))))
        self._manifest.delete()

    def begin_changes(self) -> None:
        """Call just before more rows are stored. The report stays until `replace_report`, but is known to be old."""
        if self.record["complete"] or not self.record.get("report_outdated"):
            self.note(complete=False, report_outdated=True)

    def replace_report(self, staged: Path) -> None:
        """With the files in `staged`. If there are none, the report just goes."""
        new = {file.relative_to(staged).as_posix() for file in staged.rglob("*")}
        self.publish(staged)
        self._remove(n for n in self._manifest.names() if n not in new and n.startswith(("report.html", "figures/")))

    def abandon(self) -> None:
        """After a failure: leave nothing unless some work was finished."""
        if not self._replacing and not any(self.stored(name) for name in self._manifest.names() if _is_summary(name)):
            self.clear()

    def _announce(self, files: Mapping[str, Path]) -> None:
        """Check that the names are free or ours, and list them. `run.json` always comes first."""
        if RECORD not in files and self.record and not self._manifest.lists(RECORD):
            self.note()
        for name in files:
            self._manifest.refuse_foreign(name)
        self._manifest.add(files)

    def _remove(self, names: Iterable[str]) -> None:
        files = [self.path / name for name in names if self._manifest.owns(name)]
        for file in files:
            file.unlink()
        for directory in {file.parent for file in files} - {self.path}:
            with suppress(OSError):
                directory.rmdir()

    def _refuse_mixing(self, inputs: Collection[Path]) -> None:
        """No input may be a file that a new start removes, or lie among the files of a table."""
        here = self.path.resolve()
        for path in sorted(path.resolve() for path in inputs):
            if path == here or not path.is_relative_to(here):
                continue
            name = path.relative_to(here)
            if self._manifest.lists(name.as_posix()) or name.parts[0].casefold() in TABLES:
                raise InputError(
                    f"{self.path / name} is an input of this job, and the results would mix with it. "
                    "Give another folder with --out."
                )

    def _refuse_foreign_parts(self) -> None:
        """They would be read as results."""
        for table in TABLES:
            for file in sorted((self.path / table).glob("part-*")):
                if PART.fullmatch(file.name):
                    self._manifest.refuse_foreign(f"{table}/{file.name}")


@contextmanager
def locked(path: Path) -> Iterator[Folder]:
    """The folder for one writer. It is made if need be, and removed again if it stays empty."""
    made = [directory for directory in (path, *path.parents) if not directory.exists()]
    lock = FileLock(path / _LOCK, timeout=0)
    try:
        path.mkdir(parents=True, exist_ok=True)
        _refuse_foreign_workspace(path)
        lock.acquire()
    except Timeout:
        raise InputError(f"Another job is writing to {path}. Wait for it, or give another folder with --out.") from None
    except OSError as error:
        raise InputError(f"Results cannot be written to {path}: {error.strerror}.") from None
    try:
        _clear_staging(path / _STAGING)
        yield Folder(path)
    except OSError as error:
        if error.errno is None:
            raise
        raise RoadwattError(
            f"Writing to {path} failed: {os.strerror(error.errno)}. "
            "Finished replications are kept; the same command does the rest."
        ) from error
    finally:
        _clear_staging(path / _STAGING)
        if not (path / MANIFEST).exists():
            with suppress(OSError):
                (path / _LOCK).unlink()
        lock.release()
        for directory in made:
            with suppress(OSError):
                directory.rmdir()


def _is_summary(name: str) -> bool:
    return name.startswith("summary/")


def _refuse_foreign_workspace(path: Path) -> None:
    """Our lock is always empty, and our staging directory is empty or marked."""
    lock = path / _LOCK
    staging = path / _STAGING
    foreign = {
        lock: lock.is_symlink() or (lock.exists() and lock.stat().st_size > 0),
        staging: staging.is_symlink() or (not (staging / _STAGING_MARK).exists() and any(staging.glob("*"))),
    }
    for entry, is_foreign in foreign.items():
        if is_foreign:
            raise InputError(f"{entry} was not written by roadwatt. Move it, or give another folder with --out.")


def _clear_staging(staging: Path) -> None:
    """The mark goes last, so that what a kill leaves is still known to be ours."""
    for directory in staging.glob("*/"):
        shutil.rmtree(directory, ignore_errors=True)
    if all(entry.name == _STAGING_MARK for entry in staging.glob("*")):
        with suppress(OSError):
            (staging / _STAGING_MARK).unlink(missing_ok=True)
            staging.rmdir()


def _move(file: Path, target: Path) -> None:
    target.parent.mkdir(exist_ok=True)
    # Windows refuses to replace a file while a reader or a virus scanner has it open.
    for pause_s in (0.05, 0.2, 0.5, 2.0) if sys.platform == "win32" else ():
        with suppress(PermissionError):
            file.replace(target)
            return
        time.sleep(pause_s)
    file.replace(target)
