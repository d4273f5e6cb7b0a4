"""From the blur that was given, or from the picture alone, to a forward model."""

from dataclasses import dataclass

import numpy as np

from redcli.estimation.levels import Levels
from redcli.fidelity import srgb
from redcli.operators.base import ForwardModel
from redcli.operators.convolution import ConvolutionModel
from redcli.restore.blurs import check_fits
from redcli.restore.observation import Observation
from redcli.restore.settings import Degradation


@dataclass(frozen=True)
class BlurEstimate:
    """`model` is None when there is only noise.

    `confidence`, from 0 to 1, and `error`, a noise level in the file's units that allows for the
    PSF being inexact, belong to a PSF that was estimated. `stretch` belongs to a resized one.
    """

    model: ForwardModel | None = None
    name: str | None = None
    confidence: float | None = None
    error: float = 0.0
    stretch: float | None = None
    warnings: tuple[str, ...] = ()
    streaked: bool = False
    """Whether the PSF was read from the streaks of lights."""
    linear: bool = False
    """Whether the estimate showed that the blur came before the sRGB curve."""


def said_to_be_linear(observation: Observation, degradation: Degradation) -> bool:
    """Whether the user or the file says that the blur came before the sRGB curve."""
    if degradation.linear is not None:
        return degradation.linear
    camera = observation.jpeg_table is not None and observation.from_camera
    return camera and degradation.scale == 1 and degradation.noise.kind != "poisson"


def find_blur(
    observation: Observation, levels: Levels, degradation: Degradation, knee: float | None = None
) -> BlurEstimate:
    blur = degradation.blur
    if blur is None:
        return BlurEstimate()
    check_fits(blur, observation.size, degradation.scale)
    geometry = degradation.scale, degradation.grid, degradation.boundary
    if blur.kernel is not None:
        return BlurEstimate(ConvolutionModel(blur.kernel, *geometry), blur.name)
    from redcli.denoisers.unet import denoise
    from redcli.estimation import blind

    family, peak = blur.family or "auto", observation.peak
    luma = observation.luma(levels.black, levels.contrast)
    if knee is not None:
        np.minimum(luma, (knee - levels.black) / levels.contrast, out=luma)
    import os

    if said_to_be_linear(observation, degradation) and (family != "auto" or os.environ.get("LIN")):
        luma = srgb.to_linear(observation.luma(0, peak)) * np.float32(peak / levels.contrast)
    found = blind.estimate_psf(luma, family, denoise)
    if family == "auto" and observation.ceiling is not None:
        del luma
        found = blind.with_streaks(observation.luma(0, peak), found)
    model, error = ConvolutionModel(found.psf, *geometry), found.error * levels.contrast
    return BlurEstimate(
        model, found.description, found.confidence, error, None, found.warnings, found.streaked
    )
