"""Lights far beyond the range of the rest, such as the sun or a bright star.

A denoiser's error grows with a picture's contrast, so one such light would wipe out all that is
faint. The lights become a layer of their own, which is added back afterwards.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from redcli.arrays import Image, Mask, Planes, image_of, planes_of
from redcli.estimation.noise import rough_noise
from redcli.operators.convolution import Convolution, ConvolutionModel
from redcli.operators.morphology import filled, grown
from redcli.operators.psf import rms_radius
from redcli.operators.resampling import enlarge

_SCENE_PERCENTILE = 97  # Whatever covers more of the picture than the rest is its subject.
# The knee lies this far above black, in ranges of the scene and in deviations of the noise. Lower,
# it would take subjects from the solver, which restores them better than the layer does.
_RANGES, _DEVIATIONS = 3, 100
_FAR_BEYOND = 3  # In knees. A picture that stays lower is restored well as it is.
_FRINGE = 3  # Pixels round a light that its skirt, or a resizer's undershoot, reaches.
_STEPS = 30  # Of Richardson-Lucy. More give sharper stars, and noisier ones.
_WIDE = 8  # In areas of the PSF. A larger light has detail of its own.
_UNSEEN_GLOW = 1  # In deviations of the noise. Under a stronger glow the scene cannot be seen.


def find_knee(pixels: Image, valid: Mask | None, step: float) -> float | None:
    """The level above which a pixel is a light, in the picture's units; None if there is none."""
    if pixels.itemsize == 1 or min(pixels.shape[:2]) < 16:
        return None
    stride = max(1, math.isqrt(pixels.shape[0] * pixels.shape[1] // 250_000))
    sample = np.atleast_3d(pixels[::stride, ::stride]).max(2).astype(np.float64)
    seen = sample if valid is None else sample[valid[::stride, ::stride]]
    if not seen.size:
        return None
    low, high = np.percentile(seen, (100 - _SCENE_PERCENTILE, _SCENE_PERCENTILE))
    rise = max(_RANGES * (high - low), _DEVIATIONS * max(rough_noise(sample), step))
    where = True if valid is None else valid.reshape(*valid.shape, *(1,) * (pixels.ndim - 2))
    brightest = float(pixels.max(where=where, initial=seen.min()))
    return float(low + rise) if rise > 0 and brightest - low > _FAR_BEYOND * rise else None


@dataclass(frozen=True)
class Lights:
    """`layer` is at the result's size, and `glow` is the same as it was observed.

    `dazzled` is where nothing else can be seen, if the scene there is to be left out of the fit.
    """

    layer: Image
    glow: Image
    dazzled: Mask | None = None


def _wide_lights(core: Mask, light: Image, psf_area: float) -> Mask:
    labels, count = ndimage.label(core)
    index = np.arange(count + 1)
    peaks = np.asarray(ndimage.maximum(light, labels, index))
    areas = ndimage.sum_labels(light > peaks[labels] / 4, labels, index)
    return np.asarray(((areas > _WIDE * psf_area) & (index > 0))[labels])


def _deconvolved(
    operator: Convolution, light: Planes, fitted: Mask, start: Planes, frozen: Planes, top: Planes
) -> Planes:
    """Richardson-Lucy, which keeps the flux and cannot go negative. `top` marks clipped values."""
    x, tiny = start, 1e-9 * float(light.max())
    coverage = np.maximum(operator.adjoint(fitted[None].astype(float)), 1e-6)
    for _ in range(_STEPS):
        ratio = (light + tiny) / np.maximum(operator.forward(x), tiny)
        ratio = fitted * np.where(top, np.maximum(ratio, 1), ratio)
        x = np.where(frozen, x, x * np.maximum(operator.adjoint(ratio), 0) / coverage)
    return x


def split_lights(
    image: Image,
    knee: float,
    model: ConvolutionModel | None,
    noise: float,
    ceiling: float | None,
    restore_brightly: Callable[[], Image | None] | None = None,
) -> Lights | None:
    """`restore_brightly` gives an ordinary restoration at the lights' own contrast."""
    core = np.atleast_3d(image).max(2) > knee
    if not core.any():
        return None
    if model is None or model.scale > 1:
        excess = image - filled(image, ~grown(core, _FRINGE))
        layer = enlarge(excess, model.scale, model.grid) if model else excess
        return Lights(np.maximum(layer, excess.min()), excess)
    psf = np.maximum(model.psf, 0)
    operator = Convolution(replace(model.opened(), psf=psf / psf.sum()), core.shape, np.float64)
    support = grown(core, max(1, rms_radius(psf) / 2))
    ground = planes_of(np.minimum(filled(image, ~grown(core, 2 + 1.5 * rms_radius(psf))), knee))
    y = planes_of(image).astype(np.float64)
    light = np.maximum(y - ground, 0)
    start, wide = support * light, _wide_lights(support, light.max(0), 1 / float(np.sum(psf**2)))
    sharp = restore_brightly() if restore_brightly and wide.any() else None
    if sharp is not None:
        start = np.where(wide, np.maximum(planes_of(sharp) - ground, 0), start)
    frozen = operator.extend(wide[None] & (sharp is not None))
    top = y >= (np.inf if ceiling is None else ceiling)
    x = _deconvolved(operator, light, grown(support, 1), operator.extend(start), frozen, top)
    glow = operator.forward(x)
    dazzled = support | (glow.max(0) > _UNSEEN_GLOW * noise)
    layer, glow = (image_of(planes).astype(np.float32) for planes in (operator.crop(x), glow))
    return Lights(layer, glow, dazzled)
