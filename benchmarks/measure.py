"""What every benchmark shares: its result row and a stopwatch."""

import gc
import math
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    target: str
    met: bool


def best_seconds(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The least wall time of each piece of work. They take turns, so a busy spell slows them all alike."""
    best = [float("inf")] * len(works)
    for _ in range(repeats):
        for number, work in enumerate(works):
            gc.collect()
            start = time.perf_counter()
            work()
            best[number] = min(best[number], time.perf_counter() - start)
    return best


def faster(work: str, ours_s: float, theirs_s: float, times: float) -> Row:
    measured = f"{theirs_s / ours_s:.1f} times as fast ({ours_s:.3g} s against {theirs_s:.3g} s)"
    return Row(work, measured, f"{times:g} times", theirs_s >= times * ours_s)


def check_same(ours: float, theirs: float, rel: float = 1e-6) -> None:
    """A ratio of times means nothing unless both sides computed the same thing."""
    if not math.isclose(ours, theirs, rel_tol=rel):
        raise AssertionError(f"The two sides disagree: {ours} and {theirs}")
