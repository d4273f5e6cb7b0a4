"""Workers of a Dask cluster. They are sent pixels and send pixels back, so they need no files."""

import logging
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from redcli import threads
from redcli.errors import RedError
from redcli.version import __version__
from redcli.workers import Workers

_CONNECT_SECONDS = 4
_POLL_SECONDS = 2
_WORKERS_SECONDS = 60


def _on_worker(function: Callable[[Any], Any], item: Any, version: str) -> Any:
    if version != __version__:
        raise RedError(
            f"a worker has red {__version__} and this is {version}; install the same on both"
        )
    # Dask already runs one task for each of a worker's threads.
    threads.limit_to(1)
    return function(item)


def _worker_threads(client: Any) -> int:
    return int(sum(client.nthreads().values()))


def _wait(client: Any, future: Any, address: str) -> Any:
    """Dask reruns the work of a lost worker, but with none left it would wait for ever."""
    staffed, done = time.monotonic(), threading.Event()
    future.add_done_callback(lambda _: done.set())
    while True:
        try:
            # Dask's own timeout can fire while a result is being fetched, and then loses it.
            if done.wait(_POLL_SECONDS):
                with suppress(TimeoutError):
                    return future.result(timeout=_WORKERS_SECONDS)
            if _worker_threads(client):
                staffed = time.monotonic()
        except (RedError, MemoryError):
            raise
        except BaseException as error:  # Dask cancels with asyncio's own, which is no Exception.
            if isinstance(error, KeyboardInterrupt):
                raise
            cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
            raise RedError(f"the cluster at {address} failed ({cause})") from error
        if time.monotonic() - staffed > _WORKERS_SECONDS:
            raise RedError(f"the cluster at {address} has had no worker for {_WORKERS_SECONDS} s")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise RedError('--scheduler needs the cluster extra: pip install ".[cluster]"') from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
    warnings.filterwarnings("ignore", module=r"distributed\.")
    if not address.strip():
        raise RedError("--scheduler is empty; give an address such as tcp://HOST:8786")
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise RedError(
            f"no Dask scheduler answers at {address}; start one with `dask scheduler`"
        ) from error


@contextmanager
def cluster(address: str, jobs: int | None) -> Iterator[Workers]:
    client = _connect(address)

    def submit(function: Callable[[Any], Any], item: Any) -> Callable[[], Any]:
        if client.status != "running":
            raise RedError(f"the cluster at {address} is no longer there")
        future = client.submit(_on_worker, function, item, __version__, pure=False)
        return lambda: _wait(client, future, address)

    try:
        try:
            client.wait_for_workers(1, timeout=2 * _CONNECT_SECONDS)
        except TimeoutError:
            raise RedError(
                f"the scheduler at {address} has no workers; start one with `dask worker`"
            ) from None
        yield Workers(submit, jobs or max(_worker_threads(client), 2))
    finally:
        with suppress(Exception):
            client.close(timeout=2)
