"""Worker processes on this machine, which share its cores between them."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from redcli import threads
from redcli.errors import RedError
from redcli.files.streams import tolerate_readers
from redcli.workers import Workers


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tolerate_readers()

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


class _Pool:
    """A process pool that is replaced if one of its processes dies, so that the batch goes on."""

    def __init__(self, count: int) -> None:
        self._count, self._lock, self._closed = count, threading.Lock(), False
        self._executor = self._start()

    def _start(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(
            self._count, multiprocessing.get_context("spawn"), _follow_parent
        )

    def submit(
        self, function: Callable[[Any], Any], item: Any, tries: int = 2
    ) -> Callable[[], Any]:
        with self._lock:
            if self._closed:
                raise RedError("stopped")
            try:
                future = self._executor.submit(function, item)
            except BrokenExecutor:
                self._executor = self._start()
                future = self._executor.submit(function, item)

        def result() -> Any:
            try:
                return future.result()
            except BrokenExecutor:
                if tries > 1:
                    return self.submit(function, item, tries - 1)()
                raise RedError(
                    "a worker process died, perhaps out of memory; try fewer --jobs"
                ) from None

        return result

    def close(self, at_once: bool) -> None:
        with self._lock:
            self._closed = True
        for child in multiprocessing.active_children() if at_once else ():
            child.kill()
        self._executor.shutdown()


@contextmanager
def processes(count: int) -> Iterator[Workers]:
    threads.limit_to(threads.thread_count() // count)
    pool, finished = _Pool(count), False
    try:
        yield Workers(pool.submit, count)
        finished = True
    finally:
        pool.close(at_once=not finished)
