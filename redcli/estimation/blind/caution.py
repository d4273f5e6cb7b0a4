"""Doing no harm: telling a blur from the look of a sharp picture, or from nothing at all."""

import numpy as np
from scipy import ndimage

from redcli.arrays import Psf
from redcli.estimation.blind import kernels
from redcli.estimation.blind.edges import Canvas
from redcli.estimation.blind.pyramid import Level
from redcli.operators import fourier
from redcli.operators.psf import covariance

_CRISP_PEAK = 0.26  # A kernel with this much in one pixel leaves edges crisp.
_SHARP_SPREAD = 0.8  # Pixels. Higher spares more sharp pictures, and misses more slight blurs.
_SHARP_STEP = 0.6  # Of the whole range, from one pixel to the next.
_HARMLESS_CHANGE = 0.024  # Root mean square, of the contrast.
_PEAK_TO_DOUBLE_IT = 0.035  # The change allowed doubles for each fall of this much in the peak.
_WIDEST_HALO = 4.0  # Mass that lies further out is the trail of a moving camera.
_STROKE_LENGTH, _STROKE_WIDTH = 1.2, 0.65  # Standard deviations of a short, clean stroke.
_SPECKLING_NOISE = 0.03  # From here on, noise alone puts spikes in a kernel.


def shows_detail(level: Level) -> bool:
    """Whether the picture holds anything but noise and even slopes of light."""
    slopes = [
        ndimage.gaussian_filter(level.tiles, (0, 2, 2), order) for order in ((0, 1, 0), (0, 0, 1))
    ]
    detail = max(float(slope[:, 6:-6, 6:-6].std((1, 2)).max()) for slope in slopes)
    noise_gain = 0.05
    return detail > 1.5 * noise_gain * level.noise + 3e-4


def looks_sharp(kernel: Psf) -> bool:
    return bool(kernel.max() > _CRISP_PEAK and kernels.spread(kernel) < _SHARP_SPREAD)


def too_crisp_for(level: Level, kernel: Psf) -> bool:
    """Whether most of the gradients' energy is in steps that `kernel` could not have left."""
    too_steep = everything = 0.0
    for axis in (-2, -1):
        share = np.abs(np.diff(np.pad(kernel, 1), axis=axis)).sum() / 2
        steepest = np.ptp(level.tiles) * min(share, _SHARP_STEP)
        steps = np.abs(np.diff(level.tiles, axis=axis)) * np.delete(level.usable, 0, axis)
        too_steep += float(np.sum(steps[steps > 1.1 * steepest + 5 * level.noise] ** 2))
        everything += float(np.sum(steps**2))
    return too_steep > everything / 2


def is_texture(level: Level, kernel: Psf) -> bool:
    """Whether a spike with a halo is the grain or the stripes of a sharp scene, and not a blur.

    The higher the spike, the less the picture may change. What passes is left to the judge.
    """
    narrow, wide = np.linalg.eigvalsh(covariance(kernel))
    if wide > _STROKE_LENGTH**2 and narrow < _STROKE_WIDTH**2:
        return False
    if level.noise > _SPECKLING_NOISE and kernel.max() < _CRISP_PEAK:
        return False
    allowed = _HARMLESS_CHANGE * 2 ** (max(_CRISP_PEAK - kernel.max(), 0) / _PEAK_TO_DOUBLE_IT)
    allowed *= max(kernels.spread(kernel) / _WIDEST_HALO, 1) ** 3
    return _change(level, kernels.centred(kernel)) > allowed


def _change(level: Level, kernel: Psf) -> float:
    """About how much a restoration with `kernel` would alter the picture."""
    canvas = Canvas(level, kernel.shape)
    blur = fourier.otf(kernel, canvas.shape)
    wiener = blur.conj() / (np.abs(blur) ** 2 + 0.005 * canvas.gradient_power + 1e-6)
    change = fourier.inverse(canvas.spectrum * (wiener - 1), canvas.shape)
    return level.typical * float(np.sqrt(np.average(change**2, weights=canvas.weights)))
