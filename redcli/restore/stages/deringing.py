"""Ripples and echoes of edges, which the error of an estimated PSF leaves in a restoration.

A solver believes its PSF, so no prior can remove them while it runs. Afterwards a network sees the
result beside the shot, which has none.
"""

from typing import TYPE_CHECKING

import numpy as np

from redcli.arrays import Array, Planes, Psf
from redcli.denoisers import conditioning, unet
from redcli.operators import fourier
from redcli.operators.psf import rms_radius
from redcli.restore.stages import Stage

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig
    from redcli.restore.problems.blurred import Deconvolution

SCALE = 0.025
"""Of the contrast: the unit of the network's input. Trained weights depend on it."""
LEAST_RADIUS = 2
"""Pixels, rms. Under a smaller PSF an echo lies within its edge, and only sharpness is lost."""


def inputs(shot: Planes, result: Planes) -> Planes:
    """Six planes: the result, and what the solver changed. Grey stands for three colours."""
    pair = np.concatenate([result, result - shot])
    return pair.repeat(3 // len(shot), 0)


def hints(psf: Psf, noise: float) -> Array:
    """A denoiser's, with the PSF's size in place of the scale. `noise` is of the contrast."""
    side, prior_std = max(72, 2 * max(psf.shape)), SCALE / conditioning.SIGMA_PER_PRIOR_STD
    power = fourier.powers(psf, 1, side)[0]
    measured = (conditioning.bands(side) * power / (power + (noise / prior_std) ** 2)).sum((1, 2))
    size = (rms_radius(psf) / 5 + 0.1) ** 0.5
    return conditioning.hints(measured, prior_std, noise, np.inf, size, np).astype(np.float32)


def without_ringing(
    shot: Planes, result: Planes, psf: Psf, noise: float, contrast: float
) -> Planes:
    """The network answers for all six planes, of which the last three mean nothing."""
    network = unet.shipped("deringing", 3)
    mended = network.run(inputs(shot, result), SCALE * contrast, hints(psf, noise / contrast))[:3]
    mended = mended if len(shot) == 3 else mended.mean(0, keepdims=True)
    return np.clip(mended, result.min(), result.max())


class Deringing(Stage):
    def applies(self, config: "SolverConfig") -> bool:
        found, central = config.found, config.central
        wide = central is not None and rms_radius(central.psf) >= LEAST_RADIUS
        ringing = wide and found.blur.error > 0 and not found.saturation.sparse
        return ringing and config.network is not None and config.method.protected

    def after(self, problem: "Deconvolution") -> None:
        config, psf = problem.config, problem.local.psf
        problem.mended = without_ringing(
            problem.observed, problem.frame, psf, config.noise, config.contrast
        )
