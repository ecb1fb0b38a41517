"""What every benchmark shares: its result row and a stopwatch."""

import gc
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
