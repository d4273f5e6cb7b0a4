"""The one loop: stopping, history and the guard against divergence."""

import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from redcli.arrays import Array, Denoiser
from redcli.errors import RedError
from redcli.fidelity.base import DataFidelity
from redcli.fidelity.conjugate_gradients import rms
from redcli.solvers.steps import Solver, Step

# Limits of a sound run, as shares of its `extent`. Lower ones would stop bold restorations too.
_FARTHEST = 0.35  # From the start.
_LAST_STEP = 0.1
_RUNAWAY_STEP, _RUNAWAY_LENGTH = 0.01, 5  # A step this large, after so many that each grew.


class DivergenceError(RedError):
    """The iterates blew up."""


@dataclass(frozen=True)
class Schedule:
    """`opening` in order, then its last step again until `iterations` or until within `tol`.

    Iterates are clipped to `bounds`.
    """

    opening: Sequence[Step]
    iterations: int
    tol: float = 0.0
    bounds: tuple[float, float] | None = None

    def __iter__(self) -> Iterator[Step]:
        endless = itertools.chain(self.opening, itertools.repeat(self.opening[-1]))
        return itertools.islice(endless, self.iterations)


@dataclass(frozen=True)
class IterationStats:
    """The state after one step. `change` is the step's rms size; `score` is the watcher's."""

    calls: int
    seconds: float
    change: float
    score: float | None = None

    def scaled(self, unit: float) -> "IterationStats":
        return replace(self, change=self.change * unit)


Watcher = Callable[[Array, IterationStats], float | None]


def _check(history: list[IterationStats], distance: float, extent: float) -> None:
    changes = [stats.change for stats in history[-_RUNAWAY_LENGTH - 1 :]]
    growing = len(changes) > _RUNAWAY_LENGTH and all(b > a for a, b in itertools.pairwise(changes))
    runaway = growing and changes[-1] > _RUNAWAY_STEP * extent and changes[-1] > 1.1 * changes[0]
    if runaway or not distance < _FARTHEST * extent:
        raise DivergenceError(f"the solver diverged at step {len(history)}")


def drive(
    solver: Solver,
    fidelity: DataFidelity,
    denoise: Denoiser,
    start: Array,
    schedule: Schedule,
    extent: float = np.inf,
    watch: Watcher | None = None,
) -> tuple[Array, list[IterationStats]]:
    """Run a solver to its end, and return its last iterate with the history.

    `extent` is the range of values that a sound result may span: a run that moves far against it
    raises `DivergenceError`. The watcher sees each iterate, off the clock, and steers nothing.
    """
    calls, seconds = 0, 0.0

    def counted(x: Array, sigma: float) -> Array:
        nonlocal calls
        if not np.isfinite(x.sum()):
            raise DivergenceError(f"the solver diverged at step {len(history) + 1}")
        calls += 1
        return denoise(x, sigma)

    history: list[IterationStats] = []
    x, began = start, time.perf_counter()
    frame = fidelity.operator.crop
    with np.errstate(over="ignore", invalid="ignore"):
        for iterate in solver(fidelity, counted, start, schedule):
            distance = rms(frame(iterate) - frame(start))
            if schedule.bounds:
                # In place, because the solver goes on from the array that it yielded.
                np.clip(iterate, *schedule.bounds, out=iterate)
            change, x = rms(frame(iterate) - frame(x)), iterate
            seconds += time.perf_counter() - began
            stats = IterationStats(calls, seconds, change)
            history.append(replace(stats, score=watch(x, stats)) if watch else stats)
            began = time.perf_counter()
            _check(history, distance, extent)
            if (
                schedule.tol
                and len(history) > len(schedule.opening)
                and change <= schedule.tol * rms(x)
            ):
                break
    if len(history) > 2 and history[-1].change > _LAST_STEP * extent:
        raise DivergenceError(f"the solver diverged: it still swings at step {len(history)}")
    return x, history
