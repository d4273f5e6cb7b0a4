"""Estimating the blur of a picture from the picture alone."""

from dataclasses import dataclass

import numpy as np

from redcli.arrays import Denoiser, Image

__all__ = ["PsfEstimate", "estimate_psf"]


@dataclass(frozen=True)
class PsfEstimate:
    psf: Image
    description: str
    trust: float
    misfit: float
    warnings: tuple[str, ...] = ()


def estimate_psf(
    image: Image, family: str = "auto", denoiser: Denoiser | None = None
) -> PsfEstimate:
    """Find the blur of a 2-D picture."""
    from redcli.blind import families, kernels
    from redcli.blind.pyramid import Pyramid
    from redcli.blind.search import search

    pyramid = Pyramid(image)
    if min(image.shape) < 32 or pyramid.contrast == 0:
        warning = "the picture is too small or too flat to show its blur"
        return PsfEstimate(np.ones((1, 1)), "none", 0.0, 0.0, (warning,))
    found = search(pyramid)
    kernel, description = kernels.cleaned(found.fits[0].kernel, 0.02), "free-form"
    psf = kernels.centred(kernel, found.level.scale)
    if family != "auto":
        shape = {"gaussian": families.GAUSSIAN, "disk": families.DISK}[family]
        fit = shape.fit(found.likelihood, shape.like(kernels.covariance(kernel)))
        parameters = fit.parameters * found.level.scale
        psf, description = shape.kernel(parameters), shape.describe(parameters)
    if kernels.spread(psf) < 0.9:
        return PsfEstimate(np.ones((1, 1)), "none", 1.0, 0.0)
    return PsfEstimate(psf, description, 0.5, 0.005 * pyramid.contrast)
