"""How many threads this process may use for FFTs, networks and compiled loops."""

import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ContextDecorator, ExitStack, contextmanager, suppress
from contextvars import copy_context
from functools import cache
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

Job = TypeVar("Job")
Answer = TypeVar("Answer")

VARIABLE = "RED_THREADS"
_LIBRARY_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def _quota_in(folder: Path) -> float:
    """One control group's limit in cores, under cgroup v2 or v1. `max` and −1 mean none."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError, ZeroDivisionError):
            quota, period = " ".join((folder / name).read_text() for name in names).split()
            if float(quota) > 0:
                return float(quota) / float(period)
    return math.inf


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """The cores' worth of time that a container allows: the least of our groups and their parents.

    A container often sees its own group at the top of the tree, whatever path it is told.
    """
    quota = math.inf
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                group = PurePosixPath(path.lstrip("/"))
                for mount in {controllers, controllers and "cpu"}:
                    for level in (group, *group.parents):
                        quota = min(quota, _quota_in(root / "sys/fs/cgroup" / mount / level))
    return quota


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count() -> int:
    """`RED_THREADS` if it is set, else every core that the process may run on and has time for."""
    asked = os.environ.get(VARIABLE, "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return math.ceil(min(_cores(), cpu_quota()))


def announce_quota() -> None:
    """Tell BLAS and OpenMP of a quota before they load: they count the host's cores."""
    if cpu_quota() < _cores():
        for variable in _LIBRARY_VARIABLES:
            os.environ.setdefault(variable, str(thread_count()))


def limit_to(count: int) -> None:
    """Hold this process, its BLAS and the processes that it starts to `count` threads each."""
    from threadpoolctl import threadpool_limits

    for variable in (VARIABLE, *_LIBRARY_VARIABLES):
        os.environ[variable] = str(count)
    threadpool_limits(count)


class SharedContext(ContextDecorator):
    """A context that changes the whole process: the first thread in enters it, the last leaves."""

    def __init__(self, context: Callable[[], AbstractContextManager[object]]) -> None:
        self._context = context
        self._lock, self._inside, self._undo = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._undo.enter_context(self._context())
            self._inside += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._undo.close()


@cache
def _blas_libraries() -> Any:
    """Found once, since the search through all loaded libraries takes milliseconds."""
    import scipy.linalg  # noqa: F401  It has a BLAS of its own, which must be loaded first.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _one_blas_thread() -> AbstractContextManager[object]:
    """BLAS's idle threads spin, and starve ours."""
    return _blas_libraries().limit(limits=1)


serial_blas = SharedContext(_one_blas_thread)


@contextmanager
def alongside(work: Callable[[], Answer]) -> Iterator[Callable[[], Answer]]:
    """Start `work` on a spare thread, or else leave it until its answer is asked for."""
    if thread_count() <= 1:
        yield work
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as pool:
        yield pool.submit(work).result


def in_order(work: Callable[[Job], Answer], jobs: Sequence[Job]) -> Iterator[Answer]:
    """`map` on threads, with few answers held at once. Sums of them keep the same rounding."""
    threads, waiting = min(thread_count(), len(jobs)), iter(jobs)
    if threads <= 1:
        yield from map(work, waiting)
        return
    from concurrent.futures import ThreadPoolExecutor

    context = copy_context()  # It holds the listener to progress.
    with ThreadPoolExecutor(threads) as pool:
        while batch := list(islice(waiting, 4 * threads)):
            yield from pool.map(lambda job: context.copy().run(work, job), batch)
