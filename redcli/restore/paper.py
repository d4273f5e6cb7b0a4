"""The published settings, and a rule that stretches them to any other degradation."""

from dataclasses import dataclass, replace

import numpy as np

from redcli.degradation import psf
from redcli.degradation.operator import Optics

STEPS, DESCENT_STEPS = 200, 1500
BETA, ALPHA = 0.001, 1.02
_SAME_NOISE = 1.25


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


UNIFORM = Published(2**0.5, 3.25, 0.02, 0.0007, 512, 400, 0.12)
GAUSSIAN = Published(2**0.5, 4.1, 0.01, 0.0007, 320, 200, 0.225)
ENLARGING = Published(5, 3, 0.008, 0.001, 360, 50, 0.0325)


def _is_bell(kernel: np.ndarray) -> bool:
    """Whether a PSF is close to the Gaussian of the same width."""
    offsets = [np.arange(side) - side // 2 for side in kernel.shape]
    distance = offsets[0][:, None] ** 2 + offsets[1] ** 2
    bell = np.exp(-distance / max(float((kernel * distance).sum()), 1e-6))
    return bool(np.abs(psf.normalised(bell, "") - kernel).sum() < 0.2)


def settings_for(optics: Optics, noise: float) -> Published:
    """The nearest published row. Away from its noise level, σ_f grows as σ^0.45 at equal λσ_f²."""
    row = ENLARGING if optics.scale > 1 else GAUSSIAN if _is_bell(optics.psf) else UNIFORM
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
