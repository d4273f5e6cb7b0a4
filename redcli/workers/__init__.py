"""Other processes and machines that solve tiles: one interface for `--jobs` and `--scheduler`."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

from redcli.threads import thread_count


@dataclass(frozen=True)
class Workers:
    """`submit(function, item)` starts the work, and returns a way to wait for its result."""

    submit: Callable[[Callable[[Any], Any], Any], Callable[[], Any]]
    count: int

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        """Results in order, with few enough under way that memory stays bounded."""
        waiting: deque[Callable[[], Any]] = deque()
        for item in items:
            waiting.append(self.submit(function, item))
            if len(waiting) > self.count:
                yield waiting.popleft()()
        while waiting:
            yield waiting.popleft()()


def hire(jobs: int | None, scheduler: str | None) -> AbstractContextManager[Workers | None]:
    """None where everything is to be done in this process."""
    if scheduler is not None:
        from redcli.workers.cluster import cluster

        return cluster(scheduler, jobs)
    count = min(jobs or 1, thread_count())
    if count == 1:
        return nullcontext()
    from redcli.workers.processes import processes

    return processes(count)
