"""The classical methods, which use no denoiser. They take the solvers' arguments all the same."""

from collections.abc import Iterable, Iterator

import numpy as np

from redcli.arrays import Denoiser, Planes
from redcli.degradation.conjugate_gradients import rms
from redcli.degradation.problem import Problem
from redcli.solvers.steps import Step

_TV_WEIGHT = 14.0
_TV_COUPLING = 0.06


def bicubic(
    problem: Problem, denoise: Denoiser, x: Planes, steps: Iterable[Step]
) -> Iterator[Planes]:
    """The observation itself, enlarged if need be."""
    yield problem.plain_guess()


def wiener(
    problem: Problem, denoise: Denoiser, x: Planes, steps: Iterable[Step]
) -> Iterator[Planes]:
    """The best linear estimate of a scene with a natural spectrum."""
    yield problem.first_guess()


def richardson_lucy(
    problem: Problem, denoise: Denoiser, x: Planes, steps: Iterable[Step]
) -> Iterator[Planes]:
    """x ← x Hᵀ(y/Hx)/Hᵀ1, stopped when the misfit is down to the noise or no longer falls."""
    operator = problem.operator
    lift = 0.01 * problem.contrast - min(float(problem.observed.min()), 0.0)
    least = 1e-4 * problem.contrast
    seen = np.ones_like(problem.observed) * (True if problem.valid is None else problem.valid)
    reached = operator.adjoint(seen)
    reached = np.maximum(reached, 0.05 * reached.max())
    # Starting from the observation would keep its noise in the result.
    x, last = np.maximum(problem.first_guess(smoothing=100) + lift, least), np.inf
    for _ in steps:
        predicted = np.maximum(operator.forward(x), least)
        misfit = seen * (problem.observed + lift - predicted)
        x = np.maximum(x * (1 + operator.adjoint(misfit / predicted) / reached), least)
        yield x - lift
        now = rms(misfit)
        if now < 0.95 * problem.noise or now > 0.999 * last:
            return
        last = now


def total_variation(
    problem: Problem, denoise: Denoiser, x: Planes, steps: Iterable[Step]
) -> Iterator[Planes]:
    """The minimum of ‖Hx − y‖²/2σ² + w‖∇x‖₁, by Chambolle and Pock's primal-dual method."""
    bound = _TV_WEIGHT / problem.contrast * (255 * problem.noise / problem.contrast / 2) ** -0.3
    primal = _TV_COUPLING * problem.contrast / bound
    dual, ahead = np.zeros((2, *x.shape), x.dtype), x
    for _ in steps:
        dual[0, :, :-1] += np.diff(ahead, axis=1) / (8 * primal)
        dual[1, :, :, :-1] += np.diff(ahead, axis=2) / (8 * primal)
        dual /= np.maximum(np.sqrt(np.mean(np.sum(dual**2, 0), 0)) / bound, 1)
        divergence = dual[0] - np.roll(dual[0], 1, 1) + dual[1] - np.roll(dual[1], 1, 2)
        previous, x = x, problem.fit_near(x + primal * divergence, 1 / primal)
        ahead = 2 * x - previous
        yield x
