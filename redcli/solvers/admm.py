"""RED by the alternating direction method of multipliers."""

from collections.abc import Iterable, Iterator

import numpy as np

from redcli.arrays import Denoiser, Planes
from redcli.degradation.problem import Problem
from redcli.solvers.steps import Step


def admm_step(
    problem: Problem, denoise: Denoiser, v: Planes, u: Planes, step: Step
) -> tuple[Planes, Planes]:
    """x ← (HᵀH/σ² + βI)⁻¹ (Hᵀy/σ² + β(v − u)); v ← (λf(v) + β(x + u))/(λ + β); u ← u + x − v"""
    x = problem.fit_near(v - u, step.beta)
    share = step.weight / (step.weight + step.beta)
    for _ in range(step.inner):
        v = share * denoise(v, step.sigma_f) + (1 - share) * (x + u)
    return v, u + x - v


def admm(problem: Problem, denoise: Denoiser, x: Planes, steps: Iterable[Step]) -> Iterator[Planes]:
    v, u = x, np.zeros_like(x)
    for step in steps:
        v, u = admm_step(problem, denoise, v, u, step)
        yield v
