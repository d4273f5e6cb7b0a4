"""How many threads this process may use for FFTs, networks and compiled loops."""

import os

VARIABLE = "RED_THREADS"


def thread_count() -> int:
    """`RED_THREADS` if it is set, else every core that the process may run on."""
    asked = os.environ.get(VARIABLE, "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
