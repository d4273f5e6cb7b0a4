"""Deblurring stars apart from the sky that they lie on.

A solver would leave a dark ring round each. Richardson-Lucy cannot go under the sky, but it breaks
a galaxy into grains. So the stars become a layer of their own, and the solver gets the rest.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from redcli.arrays import Image, Planes, image_of, planes_of
from redcli.fidelity.base import Measurement
from redcli.fidelity.richardson_lucy import above_background, after
from redcli.operators.convolution import Convolution, ConvolutionModel
from redcli.operators.morphology import grown
from redcli.restore.protection.lights import Lights

# In deviations of the noise: a star's least height, the light under which a step hardly moves it,
# and the glow from which the PSF's error outweighs the noise.
_WELL_SEEN, _DAMPING, _DAZZLING = 2, 10, (1, 5)
_COMPACT = 0.5  # Of a height: what a second high-pass filter leaves of a star's, and of no glow's.
_PSF_ERROR = 0.2  # Of the glow. A fainter star within it cannot be told from that.
_ROUNDS, _STEPS = 4, 12  # Each round finds the stars that brighter ones hid, and mends the sky.
_SKY_STEPS = 2  # One would cut off the top of a galaxy.
_SEED = 4  # A star's light, against what the filter leaves of it.
_LEAST_SIZE = 4  # Pixels. Narrower filters would see single pixels.
_SPILLS = 40

_smoothed = partial(ndimage.gaussian_filter, axes=(1, 2))


def _seeds(light: Planes, sky: Planes, size: float, least: Planes) -> Planes:
    """A guess at each thing that is as small as the PSF and over the `least` height."""
    smooth = _smoothed(light, size / 8)
    height = smooth - _smoothed(smooth, size / 2)
    again = height - _smoothed(height, size / 2)
    cores = (np.minimum(again, smooth - sky) > least) & (again > _COMPACT * np.abs(height))
    return np.asarray(grown(cores.any(0), 1) * np.maximum(_SEED * height, least / 2))


def _local_noise(light: Planes, size: float) -> Planes:
    """Bright parts have more. Second differences both ways have a mean size of 4.8 deviations."""
    detail = ndimage.convolve(light, np.outer([1, -2, 1], [1, -2, 1])[None], mode="mirror")
    return np.asarray(_smoothed(np.abs(detail), max(size, 4)) / 4.8)


def _spilled(layer: Planes, room: Planes) -> Planes:
    """Light that the file has no room for goes to the neighbours, where it would be clipped."""
    for _ in range(_SPILLS):
        if (over := np.maximum(layer - room, 0)).max() <= 1e-3 * room.max():
            break
        layer = layer - over + _smoothed(over, 0.8)
    return layer


def _mended_sky(
    sky: Planes, left: Planes, tolerance: Planes, weight: Planes, width: float
) -> Planes:
    """`left` is the picture less the stars. A dip within the `tolerance` is the PSF's error."""
    seen = _smoothed(weight, width)
    for _ in range(_SKY_STEPS):
        misfit = left - sky
        sky = sky + _smoothed(weight * (misfit - misfit.clip(-tolerance, 0)), width) / seen
    return sky


def deblur_stars(
    image: Image, model: ConvolutionModel, noise: float, ceiling: float | None
) -> Lights | None:
    """The layer holds all that is about as small as the PSF, and well seen."""
    y, psf = planes_of(image), np.maximum(model.psf, 0)
    data, glow = Measurement(y, noise, ceiling=ceiling), np.zeros_like(y)
    operator = Convolution(replace(model.opened(), psf=psf / psf.sum()), (y.shape[1], y.shape[2]))
    size = max(float(psf.sum() / np.linalg.norm(psf)), _LEAST_SIZE)  # The root of its area.
    smooth, side, x = _smoothed(y, size / 4), int(2 * size) | 1, operator.extend(glow)
    sky = _smoothed(ndimage.grey_opening(smooth, (1, side, side)), size / 2)
    darkest = ndimage.minimum_filter(smooth, (1, 3 * side, 3 * side))
    for error in (1, *[_PSF_ERROR] * (_ROUNDS - 1)):  # The first glow is only a guess.
        least = _WELL_SEEN * np.maximum(_local_noise(y - glow, size), noise) + _PSF_ERROR * glow
        x = x + operator.extend(_seeds(y - glow, sky, size, least))
        if not x.any():
            return None
        glow = np.maximum(operator.forward(x), 0)
        weight = 1 / (1 + (glow / noise) ** 2)
        sky = np.maximum(_mended_sky(sky, y - glow, error * glow, weight, size / 2), darkest)
        x = after(_STEPS, above_background(data, operator, x, sky, _DAMPING * noise))
        glow = np.maximum(operator.forward(x), 0)
    dazzled = np.interp(glow / noise, _DAZZLING, (0, 1)).astype(y.dtype)
    # The misfit under a star is hidden from the solver, so its light goes to that star.
    misfit = dazzled * data.compare(glow + sky)[0] / np.maximum(glow, noise)
    layer = operator.crop(x * np.maximum(1 + operator.adjoint(misfit), 0))
    if ceiling is not None:
        layer = _spilled(layer, np.maximum(ceiling - sky - noise, 0))
    return Lights(image_of(layer), image_of(glow + dazzled * (y - glow - sky)))
