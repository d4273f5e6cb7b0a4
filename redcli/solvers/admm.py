"""RED by the alternating direction method of multipliers."""

from collections.abc import Iterable, Iterator

import numpy as np

from redcli.arrays import Array, Denoiser
from redcli.fidelity.base import DataFidelity
from redcli.solvers.steps import Step


def _prior_step(denoise: Denoiser, x: Array, v: Array, u: Array, step: Step) -> tuple[Array, Array]:
    """m₂ times v ← (λf(v) + β(x + u))/(λ + β); then u ← u + x − v"""
    share = step.weight / (step.weight + step.beta)
    for _ in range(step.inner):
        v = share * denoise(v, step.sigma_f) + (1 - share) * (x + u)
    return v, u + x - v


def admm_step(
    fidelity: DataFidelity, denoise: Denoiser, v: Array, u: Array, step: Step
) -> tuple[Array, Array]:
    return _prior_step(denoise, fidelity.prox(v - u, rho=step.beta), v, u, step)


def admm(
    fidelity: DataFidelity, denoise: Denoiser, x: Array, steps: Iterable[Step]
) -> Iterator[Array]:
    """x ← (HᵀH/σ² + βI)⁻¹ (Hᵀy/σ² + β(v − u)), in turn with the prior's step."""
    v, u = x, np.zeros_like(x)
    for step in steps:
        v, u = _prior_step(denoise, x, v, u, step)
        x = fidelity.prox(v - u, rho=step.beta)
        yield x
