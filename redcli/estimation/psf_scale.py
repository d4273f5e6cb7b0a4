"""Checking the size of a PSF that was given: people know a blur's shape better than its width."""

from functools import cache

import numpy as np
from scipy import interpolate, ndimage

from redcli.arrays import Array, Image, Psf
from redcli.estimation.blind import kernels
from redcli.estimation.blind.likelihood import Likelihood, level_for
from redcli.estimation.pyramid import Pyramid
from redcli.operators.psf import is_gaussian

# The sizes tried, then finer ones round the best. Each costs one evaluation of the likelihood.
_FACTORS = np.exp(0.045 * np.arange(-5, 6)).tolist()
_NUDGES = np.exp(0.0075 * np.arange(-4, 5)).tolist()
_LEAST_CHANGE = 0.04  # A smaller change is within the estimate's own error.
_SOFTNESSES = (0.0, 0.45, 0.6, 0.8, 1.2)
"""Even a sharp picture is a little soft, which must not pass for a wider blur."""
_USUAL_SOFTNESS = 0.45  # Assumed in the first, rough search.

# In nats a pixel, or as a share of what the PSF gains over no blur. Set on held-out pictures.
_BLURRED, _CONVINCING, _CONVINCING_SHARE = 0.05, 0.018, 0.05
_ENOUGH_PIXELS = 30_000  # A smaller picture must be more convincing in proportion.
# Outside these limits, in pixels, the likelihood is too unsure or too slow.
_LEAST_SIDE, _LEAST_SPREAD, _WIDEST = 96, 0.9, 129


def stretched(psf: Psf, factor: float) -> Array:
    """The PSF scaled about its centre of mass, so that the picture does not move."""
    for axis, centre in enumerate(ndimage.center_of_mass(psf)):
        side = psf.shape[axis]
        if side == 1:
            continue
        origin = side // 2
        radius = int(np.ceil(factor * max(centre + 0.5, side - centre) + abs(centre - origin)))
        borders = np.arange(-radius - 0.5, radius + 1) + origin
        # Interpolating the running sum keeps the mass, and keeps a sharp rim sharp.
        mass = np.insert(np.cumsum(psf, axis), 0, 0, axis)
        running = interpolate.PchipInterpolator(np.arange(side + 1) - 0.5, mass, axis)
        sources = np.clip(centre + (borders - centre) / factor, -0.5, side - 0.5)
        psf = np.diff(running(sources), axis=axis)
    return psf


def _can_tell(image: Image, psf: Psf) -> bool:
    """A Gaussian has no zeros in its spectrum, so its width cannot be told from the scene's."""
    side, light = max(psf.shape), np.maximum(psf, 0)
    return (
        side <= _WIDEST
        and min(image.shape) >= max(_LEAST_SIDE, 3 * side)
        and np.abs(psf).sum() < 1.05
        and kernels.spread(light) > _LEAST_SPREAD
        and not is_gaussian(psf)
    )


def better_size(image: Image, psf: Psf) -> float | None:
    """The factor to stretch `psf` by, if the grey picture clearly shows a blur of another size."""
    if np.count_nonzero(psf > 0) < 3 or not _can_tell(image, psf):
        return None
    if not np.ptp(image):
        return None
    likelihood = Likelihood(level_for(Pyramid(image), 1, max(psf.shape)), max(psf.shape))

    @cache
    def cost(factor: float, softness: float) -> float:
        kernel = ndimage.gaussian_filter(np.pad(stretched(psf, factor), 3), softness)
        if max(kernel.shape) > min(likelihood.shape):
            return np.inf
        return likelihood.rough_cost(kernels.normalised(kernel))

    rough = min(_FACTORS, key=lambda factor: cost(factor, _USUAL_SOFTNESS))
    if cost(1.0, _USUAL_SOFTNESS) - cost(rough, _USUAL_SOFTNESS) < _CONVINCING / 2:
        return None
    softness = min(_SOFTNESSES, key=lambda softness: cost(rough, softness))
    best = min((rough * nudge for nudge in _NUDGES), key=lambda factor: cost(factor, softness))
    fitted, given = (min(cost(factor, s) for s in _SOFTNESSES) for factor in (best, 1.0))
    blurred = likelihood.rough_cost(kernels.point()) - fitted
    scarcity = max(1, _ENOUGH_PIXELS / image.size)
    convincing = max(_CONVINCING * scarcity, _CONVINCING_SHARE * blurred)
    # A least cost at the end of the range means another blur altogether, not another size.
    inside = _FACTORS[0] < best < _FACTORS[-1] and abs(best - 1) > _LEAST_CHANGE
    return round(best, 3) if inside and blurred > _BLURRED and given - fitted > convincing else None
