"""Keeps the libraries' own warnings off the terminal, and their errors to one line."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_LOGGERS = ("tifffile", "imagecodecs", "PIL")
_LOCK = threading.RLock()  # Warning filters and loggers belong to the whole process.


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.errors: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.errors.append(record.getMessage())


@contextmanager
def quietly() -> Iterator[list[str]]:
    """Yields the errors that libraries log, and carry on from, inside the block."""
    collector = _Collector()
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


def cause_of(error: BaseException) -> str:
    """An exception as a short line that is safe to print, whatever bytes of a file it quotes."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror[0].lower() + error.strerror[1:]
    text = "".join(letter if letter.isprintable() else " " for letter in str(error)[:160])
    return " ".join(text.split()) or type(error).__name__
