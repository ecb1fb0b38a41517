"""The planner's time limit and its progress line."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from roadwatt.models.errors import NoPlanError
from roadwatt.models.progress import Progress, checkpoint

GRACE_S = 30.0
"""How long past the limit the planner may work while it has no plan at all."""
_ROUND_SHARE = 0.75  # Of the time left; the rest is for sizing, the AC check and any further round.


class Deadline:
    """Work goes in rounds, each of which may take most of the time that is left."""

    def __init__(self, limit_s: float, progress: Progress, grace_s: float | None = None) -> None:
        self._grace_s = GRACE_S if grace_s is None else grace_s
        self.limit_s = limit_s
        self.struck = False
        """Whether the clock has cut any work short."""
        self.hurried = False
        """Whether the plan had to be finished in a rougher way."""
        self._progress = progress
        self._start = time.monotonic()
        self._round = 0
        self._round_ends_s = limit_s

    @property
    def seconds(self) -> float:
        """Since the start. Every long loop of the planner asks, so this is where it can be cancelled."""
        checkpoint()
        return time.monotonic() - self._start

    @property
    def round_left_s(self) -> float:
        return max(self._round_ends_s - self.seconds, 0.0)

    @property
    def grace_left_s(self) -> float:
        return max(self.limit_s + self._grace_s - self.seconds, 0.0)

    @contextmanager
    def part(self, share: float, label: str) -> Iterator["Deadline"]:
        """For a side job that may take a share of the time that is left."""

        def progress(text: str, done: float = 0, total: float | None = None) -> None:
            self._progress(f"{text} ({label})", done, total)

        part = Deadline(share * max(self.limit_s - self.seconds, 0), progress, grace_s=0)
        try:
            yield part
        finally:
            self.struck |= part.struck or part.grace_left_s <= 0

    def start_round(self, share: float = _ROUND_SHARE) -> None:
        self._round += 1
        now = self.seconds
        self._round_ends_s = now + share * (self.limit_s - now)

    def is_up(self, spare_s: float = 0.0) -> bool:
        """Whether only `spare_s` of the round are left. Ask when there is optional work, and drop it if so."""
        up = self.round_left_s <= spare_s < math.inf
        self.struck |= up
        return up

    def is_overdue(self) -> bool:
        """Whether the limit has all but passed. Ask where there is a rougher way to finish, and take it if so."""
        self.hurried |= self.seconds > 0.85 * self.limit_s
        return self.hurried

    def insist(self) -> None:
        """Call during work without which there is no plan."""
        if self.grace_left_s <= 0:
            raise NoPlanError(
                f"planner.time_limit_s: no plan was found in {self.limit_s:g} s, nor in {GRACE_S:g} s more. "
                "Raise the limit, or name fewer planner.candidates."
            )

    def say(self, text: str) -> None:
        self._progress(f"Planning: {text}")

    def show(self, cost: float, bound: float) -> None:
        best = f"best {cost:,.0f} a day" if math.isfinite(cost) else "no plan yet"
        self.say(f"round {self._round}, {best}" + (f", bound {bound:,.0f}" if math.isfinite(bound) else ""))
