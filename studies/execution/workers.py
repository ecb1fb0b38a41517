"""Runs tasks in this process, on local workers or on a Dask cluster, and returns their results in order."""

import os
import signal
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from roadwatt.models.errors import InputError, RoadwattError
from roadwatt.models.progress import checkpoint

T = TypeVar("T")
Task = Callable[[Path], T]
"""Given an empty directory, in which it may leave files."""

_RESTARTS = 3
_QUEUED_PER_WORKER = 3
_CONNECT_S = 10
_MOST_ON_WINDOWS = 60
"""Windows can wait on only so many processes at once."""
# Each worker has a core to itself, and the last digits of a threaded sum depend on the thread count.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Workers:
    """This process alone."""

    def run(self, tasks: Iterable[Task[T]], stage: Callable[[], Path]) -> Generator[tuple[T, Path]]:
        """Each task's value and its directory, which comes from `stage`. Tasks are drawn only a little ahead."""
        with _one_thread():
            for task in tasks:
                checkpoint()
                directory = stage()
                yield task(directory), directory

    def close(self) -> None:
        pass


class _Processes(Workers):
    """loky, unlike multiprocessing, neither forks a threaded process nor imports the user's script again."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool: Any = None

    def run(self, tasks: Iterable[Task[T]], stage: Callable[[], Path]) -> Generator[tuple[T, Path]]:
        from loky import BrokenProcessPool

        tasks = iter(tasks)
        restarts = 0
        sent: deque[tuple[bytes, Path, Any]] = deque()
        again: deque[bytes] = deque()
        while True:
            try:
                while len(sent) < self._count * _QUEUED_PER_WORKER:
                    if not again and (task := next(tasks, None)):
                        again.append(cloudpickle.dumps(task))
                    if not again:
                        break
                    directory = stage()
                    sent.append((again[0], directory, self._started().submit(_call, again[0], directory)))
                    again.popleft()
                if not sent:
                    return
                value = _awaited(sent[0][2])
            except BrokenProcessPool:
                if (restarts := restarts + 1) > _RESTARTS:
                    raise RoadwattError(
                        "Worker processes keep being killed, perhaps for lack of memory. Finished replications are "
                        "kept; run the same command with fewer --workers to do the rest."
                    ) from None
                self.close()
                again.extendleft(payload for payload, _, _ in reversed(sent))
                sent.clear()
                continue
            restarts = 0
            yield value, sent.popleft()[1]

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
            self._pool = None

    def _started(self) -> Any:
        from loky import ProcessPoolExecutor

        self._pool = self._pool or ProcessPoolExecutor(
            self._count, initializer=_serve_parent, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        return self._pool


class _Cluster(Workers):
    """No disk is shared: a task carries its whole scenario there, and its files come back as bytes."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: pip install 'roadwatt[cluster]'.") from None
        try:
            self._client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler: no Dask scheduler answers at {address} ({error}).") from None

    def run(self, tasks: Iterable[Task[T]], stage: Callable[[], Path]) -> Generator[tuple[T, Path]]:
        tasks = iter(tasks)
        sent: deque[Any] = deque()
        while True:
            with self._reporting_loss():
                # Asked each time, because a cluster may grow and shrink.
                room = max(sum(self._client.nthreads().values()), 1) * _QUEUED_PER_WORKER
                while len(sent) < room and (task := next(tasks, None)):
                    sent.append(self._client.submit(_call_elsewhere, cloudpickle.dumps(task), pure=False))
                if not sent:
                    return
                value, files = _awaited(sent.popleft())
            if isinstance(value, RoadwattError) and files is None:
                raise value
            directory = stage()
            for name, content in files.items():
                (directory / name).write_bytes(content)
            yield value, directory

    def close(self) -> None:
        self._client.close()

    @contextmanager
    def _reporting_loss(self) -> Iterator[None]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        try:
            yield
        except (KilledWorker, CancelledError, ClosedClientError, OSError, ImportError) as error:
            raise RoadwattError(
                f"The cluster could not do the work ({type(error).__name__}: {error}). Its workers need this version "
                "of roadwatt. Finished replications are kept; the same command does the rest."
            ) from error


@contextmanager
def start_workers(count: int | None, scheduler: str | None, tasks: int) -> Iterator[Workers]:
    """`count` defaults to the cores that this process may use, and never exceeds the number of tasks."""
    if count is not None and count < 1:
        raise InputError(f"--workers must be at least 1, not {count}.")
    if count is None and tasks > 1:
        from loky import cpu_count

        count = cpu_count()
    count = min(count or 1, tasks)
    if sys.platform == "win32":
        count = min(count, _MOST_ON_WINDOWS)
    workers = _Cluster(scheduler) if scheduler else _Processes(count) if count > 1 else Workers()
    try:
        yield workers
    finally:
        workers.close()


def _awaited(future: Any) -> Any:
    """Its result. The job can be cancelled meanwhile."""
    finished = threading.Event()
    future.add_done_callback(lambda _: finished.set())
    checkpoint()
    while not finished.wait(0.1):
        checkpoint()
    return future.result()


def _one_thread() -> Any:
    return _thread_pools(len(sys.modules)).limit(limits=1)


@lru_cache(1)
def _thread_pools(modules: int) -> Any:
    """The search for them takes milliseconds, and is repeated only after an import, which may have added one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _call(payload: bytes, directory: Path) -> Any:
    return cloudpickle.loads(payload)(directory)


def _call_elsewhere(payload: bytes) -> tuple[Any, dict[str, bytes] | None]:
    """A user's mistake comes back as a value without files, so that Dask does not log it as a crash."""
    with tempfile.TemporaryDirectory() as directory:
        try:
            value = _call(payload, Path(directory))
        except RoadwattError as error:
            return error, None
        return value, {file.name: file.read_bytes() for file in Path(directory).iterdir()}


def _serve_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        import psutil

        # Not `getppid`: on Windows that goes on naming a parent that has died.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
