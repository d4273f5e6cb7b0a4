"""The fixed-point scheme."""

from collections.abc import Iterable, Iterator

from redcli.arrays import Array, Denoiser
from redcli.fidelity.base import DataFidelity
from redcli.solvers.steps import Step


def fixed_point(
    fidelity: DataFidelity, denoise: Denoiser, x: Array, steps: Iterable[Step]
) -> Iterator[Array]:
    """x ← (HᵀH/σ² + λI)⁻¹ (Hᵀy/σ² + λ f(x))"""
    for step in steps:
        x = fidelity.prox(denoise(x, step.sigma_f), rho=step.weight)
        yield x
