"""The plug-and-play prior, P³: ADMM with the denoiser in place of a proximal step."""

from collections.abc import Iterable, Iterator

import numpy as np

from redcli.arrays import Denoiser, Planes
from redcli.degradation.problem import Problem
from redcli.solvers.steps import Step


def plug_and_play(
    problem: Problem, denoise: Denoiser, x: Planes, steps: Iterable[Step]
) -> Iterator[Planes]:
    """x ← (HᵀH/σ² + βI)⁻¹ (Hᵀy/σ² + β(v − u)); v ← f(x + u); u ← u + x − v"""
    v, u = x, np.zeros_like(x)
    for step in steps:
        x = problem.fit_near(v - u, step.beta)
        v = denoise(x + u, step.sigma_f)
        u = u + x - v
        yield v
