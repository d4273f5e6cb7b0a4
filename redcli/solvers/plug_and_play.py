"""The plug-and-play prior, P³: ADMM with the denoiser in place of a proximal step."""

from collections.abc import Iterable, Iterator

import numpy as np

from redcli.arrays import Denoiser, Planes
from redcli.degradation.problem import Problem
from redcli.solvers.steps import Step


def plug_and_play_step(
    problem: Problem, denoise: Denoiser, v: Planes, u: Planes, step: Step
) -> tuple[Planes, Planes]:
    """x ← (HᵀH/σ² + βI)⁻¹ (Hᵀy/σ² + β(v − u)); v ← f(x + u); u ← u + x − v"""
    x = problem.fit_near(v - u, step.beta)
    v = denoise(x + u, step.sigma_f)
    return v, u + x - v


def plug_and_play(
    problem: Problem, denoise: Denoiser, x: Planes, steps: Iterable[Step]
) -> Iterator[Planes]:
    v, u = x, np.zeros_like(x)
    for step in steps:
        v, u = plug_and_play_step(problem, denoise, v, u, step)
        yield v
