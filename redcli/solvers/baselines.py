"""The classical methods, which use no denoiser. They take the solvers' arguments all the same."""

from collections.abc import Iterable, Iterator

import numpy as np

from redcli.arrays import Array, Denoiser
from redcli.fidelity import richardson_lucy as rl
from redcli.fidelity.base import DataFidelity
from redcli.fidelity.conjugate_gradients import rms
from redcli.solvers.steps import Step

_TV_WEIGHT = 14.0  # At noise 2 and contrast 1. More is flatter, and less is noisier.
_TV_COUPLING = 0.06  # The primal step against the dual: it sets only how soon they converge.


def initial_estimate(
    fidelity: DataFidelity, denoise: Denoiser, x: Array, steps: Iterable[Step]
) -> Iterator[Array]:
    """The start itself: a Wiener estimate, or the observation enlarged."""
    yield x


def richardson_lucy(
    fidelity: DataFidelity, denoise: Denoiser, x: Array, steps: Iterable[Step]
) -> Iterator[Array]:
    """x ← x Hᵀ(y/Hx)/Hᵀ1, stopped when the residual is down to the noise or no longer falls."""
    operator, data = fidelity.operator, fidelity.data
    lift = 0.01 * data.contrast - min(float(data.observed.min()), 0.0)
    least = 1e-4 * data.contrast
    seen = np.ones_like(data.observed) * (True if data.valid is None else data.valid)
    coverage = operator.adjoint(seen)
    coverage = np.maximum(coverage, 0.05 * coverage.max())
    misfits = [np.inf]

    def compare(predicted: Array) -> tuple[Array, Array]:
        predicted = np.maximum(predicted, least)
        residual = seen * (data.observed + lift - predicted)
        misfits.append(rms(residual))
        return residual / predicted, coverage

    iterates = rl.richardson_lucy(operator, np.maximum(x + lift, least), compare, least)
    for _, x in zip(steps, iterates, strict=False):
        yield x - lift
        if misfits[-1] < 0.95 * data.noise or misfits[-1] > 0.999 * misfits[-2]:
            return


def total_variation(
    fidelity: DataFidelity, denoise: Denoiser, x: Array, steps: Iterable[Step]
) -> Iterator[Array]:
    """The minimum of ‖Hx − y‖²/2σ² + w‖∇x‖₁, by Chambolle and Pock's primal-dual method."""
    contrast, axes = fidelity.data.contrast, range(1, x.ndim)
    bound = _TV_WEIGHT / contrast * (255 * fidelity.data.noise / contrast / 2) ** -0.3
    primal = _TV_COUPLING * contrast / bound
    dual, ahead = np.zeros((len(axes), *x.shape), x.dtype), x
    for _ in steps:
        for axis, part in zip(axes, dual, strict=True):
            slopes = np.diff(ahead, axis=axis) / (4 * len(axes) * primal)
            part.swapaxes(0, axis)[:-1] += slopes.swapaxes(0, axis)
        dual /= np.maximum(np.sqrt(np.mean(np.sum(dual**2, 0), 0)) / bound, 1)
        divergence = np.zeros_like(x)
        for axis, part in zip(axes, dual, strict=True):
            divergence = divergence + part - np.roll(part, 1, axis)
        previous, x = x, fidelity.prox(x + primal * divergence, rho=1 / primal)
        ahead = 2 * x - previous
        yield x
