"""Ctrl-C and SIGTERM both unwind the run, so that workers stop and reports are written."""

import atexit
import signal
import time

_REPEAT_SECONDS = 2.0
"""`timeout` and CI runners signal a process and then its group. A later signal ends us at once."""


def unwind_on_signals() -> None:
    """The first signal raises KeyboardInterrupt. After SIGTERM, the process still dies of it."""
    first: tuple[int, float] | None = None

    def on_signal(number: int, frame: object) -> None:
        nonlocal first
        if first is None:
            first = number, time.monotonic()
            raise KeyboardInterrupt
        if time.monotonic() - first[1] > _REPEAT_SECONDS:
            _die_of(number)

    # Registered first and so run last, after multiprocessing has released its semaphores.
    @atexit.register
    def pass_on() -> None:
        if first and first[0] == signal.SIGTERM:
            _die_of(signal.SIGTERM)

    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, on_signal)


def _die_of(number: int) -> None:
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
