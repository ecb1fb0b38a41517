"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from roadwatt.models.errors import InputError
from roadwatt.models.progress import Announcement, Cancel, Progress, cancellable
from roadwatt.outputs.words import printable

_LOG_EVERY_S = 10.0


@contextmanager
def watching(progress: Progress | None, cancel: Cancel | None) -> Iterator[Progress]:
    """The caller's `progress`, or else our own."""
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of (text, done, total), not {progress!r:.60}.")
    if cancel is not None and not hasattr(cancel, "is_set"):
        raise InputError(f"cancel must have a method is_set, as a threading.Event does; not {cancel!r:.60}.")
    with cancellable(cancel), _showing() if progress is None else nullcontext(progress) as shown:
        yield lambda text, done=0, total=None: shown(text, done, total)


@contextmanager
def _showing() -> Iterator[Progress]:
    if sys.stderr is None or not sys.stderr.isatty():
        yield _Log()
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=None)

        def update(text: str, done: float = 0, total: float | None = None) -> None:
            nonlocal task
            if isinstance(text, Announcement):
                bar.console.print(printable(text), markup=False, highlight=False)
                return
            if bar.tasks[0].total != total:
                bar.remove_task(task)
                task = bar.add_task(text, total=total)
            bar.update(task, description=text, completed=done)

        yield update


class _Log:
    def __init__(self) -> None:
        self._next_s = time.monotonic() + _LOG_EVERY_S

    def __call__(self, text: str, done: float = 0, total: float | None = None) -> None:
        if isinstance(text, Announcement):
            print(printable(text), file=sys.stderr, flush=True)
        elif time.monotonic() >= self._next_s:
            self._next_s = time.monotonic() + _LOG_EVERY_S
            print(f"{text}: {done:,.0f} of {total:,.0f}" if total else text, file=sys.stderr, flush=True)
