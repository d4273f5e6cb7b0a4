"""Keeps the libraries' own warnings off the terminal, and their errors to one line."""

import io
import os
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

_LOGGERS = ("tifffile", "imagecodecs", "PIL")
_LOCK = threading.RLock()  # Warning filters and loggers belong to the whole process.


@contextmanager
def quietly() -> Iterator[list[str]]:
    """Yields the errors that libraries log, and carry on from, inside the block."""
    import logging  # Not at the top, since `--help` loads this module.

    class Collector(logging.Handler):
        def __init__(self) -> None:
            super().__init__(logging.ERROR)
            self.errors: list[str] = []

        def emit(self, record: logging.LogRecord) -> None:
            self.errors.append(record.getMessage())

    collector = Collector()
    with _LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loggers = {log: log.propagate for log in map(logging.getLogger, _LOGGERS)}
        for log in loggers:
            log.addHandler(collector)
            log.propagate = False
        try:
            yield collector.errors
        finally:
            for log, propagated in loggers.items():
                log.removeHandler(collector)
                log.propagate = propagated


@contextmanager
def native_messages() -> Iterator[list[str]]:
    """Catches what a C library prints inside the block. The list has it once the block ends."""
    import tempfile

    messages: list[str] = []
    with _LOCK, tempfile.TemporaryFile() as sink, redirect_stdout(io.StringIO()):
        with ExitStack() as undo:
            with suppress(OSError):  # Standard error may be closed.
                kept = os.dup(2)
                undo.callback(os.close, kept)
                undo.callback(os.dup2, kept, 2)
                os.dup2(sink.fileno(), 2)
            yield messages
        sink.seek(0)
        messages.append(sink.read().decode("latin-1"))


def listed(names: Sequence[str], most: int = 12) -> str:
    """Names from a file, as a short list that is safe to print."""
    distinct = list(dict.fromkeys(_printable(name[:40]) for name in names))
    rest = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + rest


def _printable(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def cause_of(error: BaseException) -> str:
    """An exception as a short line that is safe to print, whatever bytes of a file it quotes."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror[0].lower() + error.strerror[1:]
    return _printable(str(error)[:160]) or type(error).__name__
