"""RED by the alternating direction method of multipliers."""

from collections.abc import Iterable, Iterator

import numpy as np

from redcli.arrays import Denoiser, Planes
from redcli.degradation.problem import Problem
from redcli.solvers.steps import Step


def _prior_step(
    denoise: Denoiser, x: Planes, v: Planes, u: Planes, step: Step
) -> tuple[Planes, Planes]:
    """m₂ times v ← (λf(v) + β(x + u))/(λ + β); then u ← u + x − v"""
    share = step.weight / (step.weight + step.beta)
    for _ in range(step.inner):
        v = share * denoise(v, step.sigma_f) + (1 - share) * (x + u)
    return v, u + x - v


def admm_step(
    problem: Problem, denoise: Denoiser, v: Planes, u: Planes, step: Step
) -> tuple[Planes, Planes]:
    return _prior_step(denoise, problem.fit_near(v - u, step.beta), v, u, step)


def admm(problem: Problem, denoise: Denoiser, x: Planes, steps: Iterable[Step]) -> Iterator[Planes]:
    """x ← (HᵀH/σ² + βI)⁻¹ (Hᵀy/σ² + β(v − u)), in turn with the prior's step."""
    v, u = x, np.zeros_like(x)
    for step in steps:
        v, u = _prior_step(denoise, x, v, u, step)
        x = problem.fit_near(v - u, step.beta)
        yield x
