"""The one loop: stopping, history and the guard against divergence."""

import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from redcli.arrays import Denoiser, Planes
from redcli.degradation.conjugate_gradients import rms
from redcli.degradation.problem import Problem
from redcli.errors import RedError
from redcli.solvers.steps import Solver, Step

# As shares of the picture's contrast, which no sound restoration comes near.
_FARTHEST = 0.35
_LAST_STEP = 0.1
_RUNAWAY_STEP = 0.01
_RUNAWAY_LENGTH = 5
_USUAL_WIDTH = 15


class DivergenceError(RedError):
    """The iterates blew up."""


@dataclass(frozen=True)
class Schedule:
    """`opening` in order, then its last step again until `iterations` or until within `tol`."""

    opening: Sequence[Step]
    iterations: int
    tol: float = 0.0
    bounds: tuple[float, float] | None = None
    guarded: bool = True

    def __iter__(self) -> Iterator[Step]:
        endless = itertools.chain(self.opening, itertools.repeat(self.opening[-1]))
        return itertools.islice(endless, self.iterations)


@dataclass(frozen=True)
class Moment:
    """The state after one step. `change` is the step's rms size; `score` is the watcher's."""

    calls: int
    seconds: float
    change: float
    score: float | None = None


Watcher = Callable[[Planes], float | None]


def _check(history: list[Moment], distance: float, scale: float) -> None:
    changes = [moment.change for moment in history[-_RUNAWAY_LENGTH - 1 :]]
    growing = len(changes) > _RUNAWAY_LENGTH and all(b > a for a, b in itertools.pairwise(changes))
    runaway = growing and changes[-1] > _RUNAWAY_STEP * scale and changes[-1] > 1.1 * changes[0]
    if runaway or not distance < _FARTHEST * scale:
        raise DivergenceError(f"the solver diverged at step {len(history)}")


def drive(
    solver: Solver,
    problem: Problem,
    denoise: Denoiser,
    start: Planes,
    schedule: Schedule,
    watch: Watcher | None = None,
) -> tuple[Planes, list[Moment]]:
    """Run a solver to its end. The watcher sees each iterate, off the clock, and steers nothing."""
    calls, seconds = 0, 0.0

    def counted(x: Planes, sigma: float) -> Planes:
        nonlocal calls
        if not np.isfinite(x.sum()):
            raise DivergenceError(f"the solver diverged at step {len(history) + 1}")
        calls += 1
        return denoise(x, sigma)

    history: list[Moment] = []
    x, began = start, time.perf_counter()
    spread = 4 * float(start[:, ::2, ::2].std())
    # A wide blur hides most of the contrast of fine detail, such as print.
    width = float(np.sum(problem.operator.optics.psf**2)) ** -0.5
    contrast = problem.contrast * float(np.clip(width / _USUAL_WIDTH, 1, 3))
    scale = max(contrast, 4 * problem.noise, spread) if schedule.guarded else np.inf
    frame = problem.operator.crop
    with np.errstate(over="ignore", invalid="ignore"):
        for iterate in solver(problem, counted, start, schedule):
            distance = rms(frame(iterate) - frame(start))
            if schedule.bounds:
                # In place, because the solver goes on from the array that it yielded.
                np.clip(iterate, *schedule.bounds, out=iterate)
            change, x = rms(frame(iterate) - frame(x)), iterate
            seconds += time.perf_counter() - began
            history.append(Moment(calls, seconds, change, watch(x) if watch else None))
            began = time.perf_counter()
            _check(history, distance, scale)
            if (
                schedule.tol
                and len(history) > len(schedule.opening)
                and change <= schedule.tol * rms(x)
            ):
                break
    if len(history) > 2 and history[-1].change > _LAST_STEP * scale:
        raise DivergenceError(f"the solver diverged: it still swings at step {len(history)}")
    return x, history
