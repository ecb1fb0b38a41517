"""How long jobs say where they are."""

from typing import Protocol


class Progress(Protocol):
    """Called often with the present state; `total` is None where the amount of work is unknown."""

    def __call__(self, text: str, done: float = 0, total: float | None = None) -> None: ...


def silent(text: str, done: float = 0, total: float | None = None) -> None:
    """Progress that nobody watches."""
