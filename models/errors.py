"""The failures that are reported to a user without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class RoadwattError(Exception):
    """A job could not be done; the message says why."""

    exit_status = 1


class InputError(RoadwattError):
    """Bad input. Each argument is one mistake: where it is, what is wrong and what would be right."""

    exit_status = 2

    @property
    def problems(self) -> tuple[str, ...]:
        return self.args

    def __str__(self) -> str:
        return "\n".join(self.problems)


class PolicyError(InputError):
    """A policy raised, or returned something that the ledger cannot book or a station cannot give."""


class NoPlanError(RoadwattError):
    """No layout keeps the limits. The message names the limit that binds."""

    exit_status = 3


class CancelledError(Exception):
    """The job's `cancel` was set. Like Ctrl-C, that is no failure, and the job can be resumed."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence to append to a message about an unknown name, or nothing if no known name is close."""
    by_lower = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), by_lower, n=1)
    return f" Did you mean {by_lower[close[0]]!r}?" if close else ""
