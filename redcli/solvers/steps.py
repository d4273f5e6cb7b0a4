"""What a solver is told: the settings of each step."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from redcli.arrays import Array, Denoiser
from redcli.fidelity.base import DataFidelity


@dataclass(frozen=True)
class Step:
    """One step's settings. Levels are in the units of x, and weights in their inverse square."""

    sigma_f: float
    """The noise level that the denoiser is told."""
    weight: float
    """λ, the prior's weight."""
    beta: float = 0.0
    """The penalty of ADMM and P³."""
    momentum: float = 0.0
    inner: int = 1
    """ADMM's m₂."""
    length: float | None = None
    """The μ of steepest descent, if it is prescribed."""
    anchor_weight: float = 0.0
    """The share of the way back to where the first anchored step began."""
    correction: Callable[[Array], Array] | None = None
    """Applied to the iterate before the unrolled solver's data step."""


Solver = Callable[[DataFidelity, Denoiser, Array, Iterable[Step]], Iterator[Array]]
"""(fidelity, f, start, steps) → one iterate a step. It neither stops nor reports by itself."""


def red_gradient(fidelity: DataFidelity, denoise: Denoiser, x: Array, step: Step) -> Array:
    """∇E = Hᵀ(Hx − y)/σ² + λ(x − f(x))"""
    return fidelity.grad(x) + step.weight * (x - denoise(x, step.sigma_f))
