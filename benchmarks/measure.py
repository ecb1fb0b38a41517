"""What every benchmark shares: its result row and a stopwatch."""

import gc
import math
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    target: str
    met: bool


def median_seconds(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The median wall time of each piece of work. They take turns, so a busy spell slows them all alike."""
    seconds: list[list[float]] = [[] for _ in works]
    for _ in range(repeats):
        for own, work in zip(seconds, works, strict=True):
            gc.collect()
            start = time.perf_counter()
            work()
            own.append(time.perf_counter() - start)
    return list(map(median, seconds))


def peak_gigabytes() -> float:
    """From /proc, because `getrusage` counts the memory of the process that started this one."""
    lines = Path("/proc/self/status").read_text(encoding="utf-8").splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1e6


def in_fresh_process(work: Callable[..., T], *arguments: object) -> tuple[T, float]:
    """The result, and the peak memory in GB of a process that does nothing else."""
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return fresh.submit(work, *arguments).result(), fresh.submit(peak_gigabytes).result()


def faster(work: str, ours_s: float, theirs_s: float, times: float | None) -> Row:
    measured = f"{theirs_s / ours_s:.1f} times as fast ({ours_s:.3g} s against {theirs_s:.3g} s)"
    return Row(work, measured, f"{times:g} times" if times else "none", theirs_s >= (times or 0) * ours_s)


def check_same(ours: float, theirs: float, rel: float = 1e-6) -> None:
    """A ratio of times means nothing unless both sides computed the same thing."""
    if not math.isclose(ours, theirs, rel_tol=rel):
        raise AssertionError(f"The two sides disagree: {ours} and {theirs}")
