"""Compiling patch loops, and spreading them over threads without changing the result."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any, TypeVar

from redcli.threads import thread_count

Job = TypeVar("Job")
Answer = TypeVar("Answer")

_FAST_MATH = {"contract", "reassoc", "nsz", "nnan", "arcp"}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile at the first call. The cache goes beside the source, or in the user's folder."""
    import numba

    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        result: Callable[..., Any] = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither place can be written.
        result = numba.njit(**options)(function)
    return result


def in_order(work: Callable[[Job], Answer], jobs: Sequence[Job]) -> Iterator[Answer]:
    """`map` on threads, with few answers held at once. Sums of them keep the same rounding."""
    threads, waiting = min(thread_count(), len(jobs)), iter(jobs)
    if threads <= 1:
        yield from map(work, waiting)
        return
    with ThreadPoolExecutor(threads) as pool:
        while batch := list(islice(waiting, 4 * threads)):
            yield from pool.map(work, batch)
