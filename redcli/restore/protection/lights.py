"""Lights far beyond the range of the rest, such as the sun or a bright star.

A denoiser's error grows with a picture's contrast, so one such light would wipe out all that is
faint. The lights become a layer of their own, which is added back afterwards.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from redcli.arrays import Image, Mask, Planes, image_of, planes_of
from redcli.fidelity.richardson_lucy import after, richardson_lucy
from redcli.operators.base import ForwardModel
from redcli.operators.convolution import Convolution, ConvolutionModel
from redcli.operators.morphology import filled, grown
from redcli.operators.psf import rms_radius

_FRINGE = 3  # Pixels round a light that its skirt, or a resizer's undershoot, reaches.
_STEPS = 30  # Of Richardson-Lucy. More give sharper stars, and noisier ones.
_WIDE = 8  # In areas of the PSF. A larger light has detail of its own.
_UNSEEN_GLOW = 1  # In deviations of the noise. Under a stronger glow the scene cannot be seen.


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
    tiny = 1e-9 * float(light.max())
    cover = np.where(frozen, np.inf, np.maximum(operator.adjoint(fitted[None].astype(float)), 1e-6))

    def compare(predicted: Planes) -> tuple[Planes, Planes]:
        excess = (light + tiny) / np.maximum(predicted, tiny) - 1
        return fitted * np.where(top, np.maximum(excess, 0), excess), cover

    return after(_STEPS, richardson_lucy(operator, start, compare))


def lift_lights(image: Image, knee: float, model: ForwardModel) -> Lights | None:
    """For a model that leaves no blur to take out of them: they are only interpolated."""
    if not (core := np.atleast_3d(image).max(2) > knee).any():
        return None
    excess = image - filled(image, ~grown(core, _FRINGE))
    return Lights(np.maximum(model.initial(excess), excess.min()), excess)


def deblur_lights(
    image: Image,
    knee: float,
    model: ConvolutionModel,
    noise: float,
    ceiling: float | None,
    restore_brightly: Callable[[], Image | None] | None = None,
) -> Lights | None:
    """`restore_brightly` gives an ordinary restoration at the lights' own contrast."""
    core = np.atleast_3d(image).max(2) > knee
    if not core.any():
        return None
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
