"""How long jobs say where they are, and how they are stopped."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol

from roadwatt.models.errors import CancelledError


class Progress(Protocol):
    """Called often with the present state; `total` is None where the amount of work is unknown."""

    def __call__(self, text: str, done: float = 0, total: float | None = None, /) -> None: ...


class Announcement(str):
    """A text for `Progress` that is said once, before the work, and must not scroll away with the bar."""


class Cancel(Protocol):
    """Such as a `threading.Event`."""

    def is_set(self) -> bool: ...


_cancel: ContextVar[Cancel | None] = ContextVar("cancel", default=None)


def silent(text: str, done: float = 0, total: float | None = None) -> None:
    """Progress that nobody watches."""


@contextmanager
def cancellable(cancel: Cancel | None) -> Iterator[None]:
    """Within it, and on this thread alone, each `checkpoint` looks at `cancel`."""
    token = _cancel.set(cancel)
    try:
        checkpoint()
        yield
    finally:
        _cancel.reset(token)


def checkpoint() -> None:
    """Call it in every long loop."""
    if (cancel := _cancel.get()) is not None and cancel.is_set():
        raise CancelledError("The job was cancelled. What it had finished is kept, and the same call does the rest.")
