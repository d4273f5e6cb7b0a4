"""How a long search says that it is getting on, without a listener passed through every call."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Lock

_listener: ContextVar[Callable[[], None] | None] = ContextVar("listener", default=None)
_one_at_a_time = Lock()


def step_done() -> None:
    if listener := _listener.get():
        with _one_at_a_time:
            listener()


@contextmanager
def listening(listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener` at each `step_done` of this thread, and of the work that it shares out."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
