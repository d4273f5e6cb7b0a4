"""The plug-and-play prior, P³: ADMM with the denoiser in place of a proximal step."""

from collections.abc import Iterable, Iterator

import numpy as np

from redcli.arrays import Array, Denoiser
from redcli.fidelity.base import DataFidelity
from redcli.solvers.steps import Step


def plug_and_play_step(
    fidelity: DataFidelity, denoise: Denoiser, v: Array, u: Array, step: Step
) -> tuple[Array, Array]:
    """x ← (HᵀH/σ² + βI)⁻¹ (Hᵀy/σ² + β(v − u)); v ← f(x + u); u ← u + x − v"""
    x = fidelity.prox(v - u, rho=step.beta)
    v = denoise(x + u, step.sigma_f)
    return v, u + x - v


def plug_and_play(
    fidelity: DataFidelity, denoise: Denoiser, x: Array, steps: Iterable[Step]
) -> Iterator[Array]:
    v, u = x, np.zeros_like(x)
    for step in steps:
        v, u = plug_and_play_step(fidelity, denoise, v, u, step)
        yield v
