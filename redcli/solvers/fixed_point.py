"""The fixed-point scheme."""

from collections.abc import Iterable, Iterator

from redcli.arrays import Denoiser, Planes
from redcli.degradation.patterns import with_patterns
from redcli.degradation.problem import Problem
from redcli.solvers.steps import Step


def fixed_point(
    problem: Problem, denoise: Denoiser, x: Planes, steps: Iterable[Step]
) -> Iterator[Planes]:
    """x ← (HᵀH/σ² + λI)⁻¹ (Hᵀy/σ² + λ f(x))"""
    for step in steps:
        x = problem.fit_near(denoise(x, step.sigma_f), step.weight)
        yield x


def fixed_point_denoised(
    problem: Problem, denoise: Denoiser, x: Planes, steps: Iterable[Step]
) -> Iterator[Planes]:
    """The same cycle with momentum, yielding f(x): after few steps that is the better picture."""
    previous = anchor = x
    for step in steps:
        ahead = x + step.momentum * (x - previous) if step.momentum else x
        if step.tether:
            ahead = ahead + step.tether * (anchor - ahead)
        if step.patterns:
            ahead = with_patterns(problem, ahead)
        previous, x = x, denoise(problem.fit_near(ahead, step.weight), step.sigma_f)
        if not step.tether:
            anchor = x
        yield x
