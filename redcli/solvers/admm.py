"""RED by the alternating direction method of multipliers."""

from collections.abc import Iterable, Iterator

import numpy as np

from redcli.arrays import Denoiser, Planes
from redcli.degradation.problem import Problem
from redcli.solvers.steps import Step


def admm(problem: Problem, denoise: Denoiser, x: Planes, steps: Iterable[Step]) -> Iterator[Planes]:
    """x ← (HᵀH/σ² + βI)⁻¹ (Hᵀy/σ² + β(v − u)); v ← (λf(v) + β(x + u))/(λ + β); u ← u + x − v"""
    v, u = x, np.zeros_like(x)
    for step in steps:
        x = problem.fit_near(v - u, step.beta)
        share = step.weight / (step.weight + step.beta)
        for _ in range(step.inner):
            v = share * denoise(v, step.sigma_f) + (1 - share) * (x + u)
        u = u + x - v
        yield v
