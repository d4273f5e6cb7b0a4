"""Solvers that search along directions: conjugate gradients and SESOP.

Both take the fixed-point step as their preconditioned gradient, and measure the curvature along it
by a second call of the denoiser.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from redcli.arrays import Array, Denoiser
from redcli.fidelity.base import DataFidelity
from redcli.fidelity.conjugate_gradients import dot
from redcli.solvers.steps import Step, red_gradient

_LONGEST = 4.0  # In fixed-point steps. Longer ones converge sooner, unless they overshoot.
_REMEMBERED = 2  # Earlier steps in SESOP's subspace. Each holds two more pictures in memory.


def _descent(
    fidelity: DataFidelity, denoise: Denoiser, x: Array, step: Step
) -> tuple[Array, Array]:
    """∇E, and −(HᵀH/σ² + λI)⁻¹∇E."""
    denoised = denoise(x, step.sigma_f)
    gradient = fidelity.grad(x) + step.weight * (x - denoised)
    return gradient, fidelity.prox(denoised, rho=step.weight) - x


def conjugate_gradients(
    fidelity: DataFidelity, denoise: Denoiser, x: Array, steps: Iterable[Step]
) -> Iterator[Array]:
    """d ← p + γd, with Polak and Ribière's γ; x ← x + μd, with μ from a secant."""
    direction, last_descent, last_slope = x, x, 0.0
    for step in steps:
        gradient, descent = _descent(fidelity, denoise, x, step)
        slope = dot(gradient, descent)
        gamma = (slope - dot(gradient, last_descent)) / last_slope if last_slope < 0 else 0.0
        direction = descent + min(max(gamma, 0.0), 1.0) * direction
        if dot(gradient, direction) >= 0:
            direction = descent
        curvature = dot(direction, red_gradient(fidelity, denoise, x + direction, step) - gradient)
        length = -dot(gradient, direction) / curvature if curvature > 0 else 1.0
        # Where the gradient has grown, the denoiser is too far from linear to extrapolate.
        longest = 1.0 if slope < last_slope < 0 else _LONGEST
        x = x + min(max(length, 0.25), longest) * direction
        last_descent, last_slope = descent, slope
        yield x


def _newton(gradient: Array, directions: list[Array], bends: list[Array]) -> list[float]:
    """The best mix of the directions, or the first alone where the model is not to be trusted."""
    hessian = np.array([[dot(direction, bend) for bend in bends] for direction in directions])
    sizes = np.sqrt(np.abs(hessian.diagonal())) + 1e-30
    hessian = (hessian + hessian.T) / 2 / np.outer(sizes, sizes)
    if np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian)[0] > 1e-3:
        slopes = np.array([dot(gradient, direction) for direction in directions])
        mix = -np.linalg.solve(hessian, slopes / sizes) / sizes
        if 0.25 < mix[0] < _LONGEST and np.abs(mix[1:]).sum() < 1.5:
            return [float(share) for share in mix]
    return [1.0] + [0.0] * (len(directions) - 1)


def sesop(
    fidelity: DataFidelity, denoise: Denoiser, x: Array, steps: Iterable[Step]
) -> Iterator[Array]:
    """A Newton step in the span of the preconditioned gradient and the last two steps."""
    moves: list[Array] = []
    bends: list[Array] = []
    last_gradient, last_slope, damping = x, -np.inf, 1.0
    for step in steps:
        gradient, descent = _descent(fidelity, denoise, x, step)
        if moves:
            bends = [gradient - last_gradient, *bends][:_REMEMBERED]
        bend = red_gradient(fidelity, denoise, x + descent, step) - gradient
        directions = [descent, *moves]
        mix = _newton(gradient, directions, [bend, *bends])
        move = np.sum([share * d for share, d in zip(mix, directions, strict=True)], axis=0)
        # Where the gradient has grown, the denoiser is too far from linear to extrapolate.
        slope = dot(gradient, descent)
        damping, last_slope = (
            (damping / 8 if slope < last_slope else min(1.0, 1.5 * damping)),
            slope,
        )
        move = descent + damping * (move - descent)
        x, moves, last_gradient = x + move, [move, *moves][:_REMEMBERED], gradient
        yield x
