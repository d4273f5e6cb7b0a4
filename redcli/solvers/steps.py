"""What a solver is told: the settings of each step, with full scale 1."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from redcli.arrays import Denoiser, Planes
from redcli.degradation.problem import Problem


@dataclass(frozen=True)
class Step:
    sigma_f: float
    weight: float
    """λ"""
    beta: float = 0.0
    momentum: float = 0.0
    inner: int = 1
    """ADMM's m₂."""
    length: float | None = None
    """The μ of steepest descent, if it is prescribed."""
    tether: float = 0.0
    """The share of the way back to where the first tethered step began."""
    patterns: bool = False
    """Whether to look in the misfit for faint repeating patterns first."""


Solver = Callable[[Problem, Denoiser, Planes, Iterable[Step]], Iterator[Planes]]
"""(problem, f, start, steps) → one iterate a step. It neither stops nor reports by itself."""


def red_gradient(problem: Problem, denoise: Denoiser, x: Planes, step: Step) -> Planes:
    """∇E = Hᵀ(Hx − y)/σ² + λ(x − f(x))"""
    return problem.gradient(x) + step.weight * (x - denoise(x, step.sigma_f))
