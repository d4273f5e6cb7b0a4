"""The published settings, and a rule that stretches them to any other degradation."""

from dataclasses import dataclass, replace

from redcli.operators import psf
from redcli.operators.convolution import ConvolutionModel

BETA, ALPHA = 0.001, 1.02  # ADMM's β, and the growth of P³'s.
_SAME_NOISE = 1.25  # An estimate within this factor of a row's noise gets that row as printed.


@dataclass(frozen=True)
class Published:
    """On the 0–255 scale. `pnp_ratio` is P³'s λ/β₀."""

    noise: float
    sigma_f: float
    weight: float
    pnp_beta: float
    pnp_ratio: float
    median_steps: int
    median_weight: float
    steps: int | None = None
    """Where they are not the solver's usual number."""

    def with_engine(self, engine: str | None, solver: str) -> "Published":
        """The median has a weight of its own, and under steepest descent a number of steps."""
        if engine != "median":
            return self
        steps = self.median_steps if solver == "sd" else None
        return replace(self, weight=self.median_weight, steps=steps)


UNIFORM = Published(2**0.5, 3.25, 0.02, 0.0007, 512, 400, 0.12)
GAUSSIAN = Published(2**0.5, 4.1, 0.01, 0.0007, 320, 200, 0.225)
ENLARGING = Published(5, 3, 0.008, 0.001, 360, 50, 0.0325)


def settings_for(model: ConvolutionModel, noise: float) -> Published:
    """The nearest published row. Away from its noise level, σ_f grows as σ^0.45 at equal λσ_f²."""
    row = (
        ENLARGING
        if model.task == "enlarging"
        else GAUSSIAN
        if psf.is_gaussian(model.psf)
        else UNIFORM
    )
    ratio = noise / row.noise
    if 1 / _SAME_NOISE < ratio < _SAME_NOISE:
        return row
    grown = ratio**0.45
    return replace(
        row,
        sigma_f=row.sigma_f * grown,
        weight=row.weight / grown**2,
        pnp_beta=row.pnp_beta / grown**2,
        pnp_ratio=row.pnp_ratio * grown**2,
        median_weight=row.median_weight / ratio**2,
    )
