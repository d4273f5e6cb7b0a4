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


def limit_to(count: int) -> None:
    """Hold this process, its BLAS and the processes that it starts to `count` threads each."""
    from threadpoolctl import threadpool_limits

    for variable in (VARIABLE, "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = str(count)
    threadpool_limits(count)
