"""Steepest descent, with a fixed step or an Armijo line search."""

from collections.abc import Iterable, Iterator

from redcli.arrays import Array, Denoiser
from redcli.fidelity.base import DataFidelity
from redcli.fidelity.conjugate_gradients import dot
from redcli.solvers.steps import Step, red_gradient

_SUFFICIENT = 1e-4  # Armijo's usual share of the fall that the slope promises.
_HALVINGS = 8  # Each costs a call of the denoiser.


def safe_length(fidelity: DataFidelity, step: Step) -> float:
    """Three quarters of the longest step that is stable with any passive denoiser."""
    return 1.5 / (fidelity.lipschitz + 2 * step.weight)


def steepest_descent(
    fidelity: DataFidelity, denoise: Denoiser, x: Array, steps: Iterable[Step]
) -> Iterator[Array]:
    """x ← x − μ∇E"""
    for step in steps:
        x = x - (step.length or safe_length(fidelity, step)) * red_gradient(
            fidelity, denoise, x, step
        )
        yield x


def armijo_descent(
    fidelity: DataFidelity, denoise: Denoiser, x: Array, steps: Iterable[Step]
) -> Iterator[Array]:
    """x ← x − μ∇E, halving μ until E falls by enough.

    The fall is the trapezoid rule on ∇E along the step. That is exact for a linear denoiser, and
    stays meaningful where ∇E is not quite the gradient of E.
    """
    gradient, length = None, 0.0
    for step in steps:
        if gradient is None:
            gradient, length = red_gradient(fidelity, denoise, x, step), safe_length(fidelity, step)
        slope = dot(gradient, gradient)
        length *= 4
        for _ in range(_HALVINGS):
            length /= 2
            trial = x - length * gradient
            after = red_gradient(fidelity, denoise, trial, step)
            if (slope + dot(gradient, after)) / 2 >= _SUFFICIENT * slope:
                break
        x, gradient = trial, after
        length = min(max(length, safe_length(fidelity, step) / 8), 1 / step.weight)
        yield x
