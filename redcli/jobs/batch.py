"""Running a job over many files: one bad file is reported, and the rest are done."""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from redcli.errors import RedError
from redcli.files.overwriting import OverwriteGuard
from redcli.files.planning import Task
from redcli.files.streams import deliver
from redcli.report.record import Entry
from redcli.restore.pipeline import Execution
from redcli.workers import Workers


@dataclass
class JobOutput:
    """A file's results, and what to write for it. A path of None is standard output."""

    entries: list[Entry]
    files: list[tuple[Path | None, bytes]] = field(default_factory=list)


Job = Callable[[Task, Execution], JobOutput]


def entry_for(task: Task, **values: Any) -> Entry:
    first = {
        "input": task.name if task.source else "-",
        "name": task.relative.as_posix(),
        "output": None,
    }
    new = {"new": True, "message": "it has no reference"} if task.new else {}
    return Entry({**first, "status": "ok", "warnings": [], **new, **values})


def output_name(task: Task) -> str:
    return "-" if task.destination is None else str(task.destination)


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Start the message of any error with the name of the file that it concerns."""
    try:
        yield
    except RedError as error:
        raise RedError(f"{name}: {error}") from error


def message_for(error: Exception, name: str) -> str:
    if isinstance(error, RedError):
        return str(error) if name in str(error) else f"{name}: {error}"
    if isinstance(error, MemoryError):
        return f"{name}: there is not enough memory for it"
    return f"{name}: failed unexpectedly ({' '.join(f'{type(error).__name__}: {error}'.split())})"


def _attempt(job: Job, task: Task, execution: Execution) -> JobOutput:
    done = 0.0

    def counted(share: float) -> None:
        nonlocal done
        share = min(share, 1 - done)
        done += share
        execution.advance(share)

    try:
        if task.fault:
            raise RedError(task.fault)
        return job(task, replace(execution, advance=counted))
    except Exception as error:  # Even a fault of ours in one file must not lose the other 999.
        return JobOutput([entry_for(task, status="error", message=message_for(error, task.name))])
    finally:
        counted(1.0)


def _delivered(output: JobOutput, task: Task, guard: OverwriteGuard | None) -> list[Entry]:
    try:
        for path, data in output.files:
            if guard and path:
                guard.record(path, data, task.source)
            deliver(path, data)
    except RedError as error:
        for entry in output.entries:
            entry.values.update(status="error", message=str(error), output=None)
    return output.entries


def run_batch(
    job: Job,
    tasks: Sequence[Task],
    workers: Workers | None,
    execution: Execution,
    guard: OverwriteGuard | None = None,
) -> Generator[Entry, None, None]:
    """Entries in the order of the tasks. Only the calling thread writes, so Ctrl-C is clean."""
    execution = replace(execution, remote=workers.map if workers else None)
    attempt = partial(_attempt, job, execution=execution)
    if workers is None:
        for task in tasks:
            yield from _delivered(attempt(task), task, guard)
        return
    readers = ThreadPoolExecutor(workers.count + 1)
    feeders = Workers(lambda function, task: readers.submit(function, task).result, workers.count)
    try:
        for task, output in zip(tasks, feeders.map(attempt, tasks), strict=True):
            yield from _delivered(output, task, guard)
    finally:
        readers.shutdown(wait=False, cancel_futures=True)
