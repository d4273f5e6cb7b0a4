"""Lights many times brighter than white, which a blur draws out into streaks.

The run then starts from Richardson-Lucy, its data term discounts what fits badly, and the denoiser
sees nothing beyond white.
"""

import numpy as np
from scipy import ndimage

from redcli.arrays import Denoiser, Image, Planes, Psf
from redcli.fidelity import srgb
from redcli.operators.psf import rms_radius

_WHITE = 1.1  # A little over, so that the denoiser does not take a white wall for clipped noise.
_LEAST_RADIUS = 2.2  # A PSF with a smaller rms radius draws no streak.
_ALIKE, _FAT = 0.8, 0.1
_SPOT = 1.5  # Pixels: the deviation of a small lamp's picture when nothing moves.
_BEYOND_WHITE = 2.5  # A white thing that is larger than such a spot can leave a streak up to this.
_DUSK = 0.5  # The brightest ground that a streak is sought on.
_WIDELY_CLIPPED = 0.02  # With less of the picture clipped, a Wiener estimate is the better start.
_GLARE = (2, 6)  # From this many times the light nearby, to this, a dip is put down to the PSF.
_RIM = 0.95  # Of the darkest light nearby. Lower leaves a fainter rim, and darker lettering.
_CLIPPED_IN_SHOT, _WHITE_IN_RESULT = (0.9, 0.97), (0.8, 0.95)


def _brightest(image: Image) -> Image:
    return np.maximum.reduce(list(np.atleast_3d(image).transpose(2, 0, 1)))


def has_streaks(samples: list[Image], psf: Psf, read_from_them: bool = False) -> bool:
    """Whether a streak has the PSF's shape, and more light than a white spot could have left.

    The samples have black 0 and white 1. A PSF that was `read_from_them` has their shape anyway.
    """
    if rms_radius(psf) < _LEAST_RADIUS:
        return False
    from redcli.estimation.blind.kernels import resemblance
    from redcli.estimation.blind.streaks import WIDEST, find_streaks

    # No streak that broad is ever read, and any blob of noise resembles one.
    if ndimage.grey_opening(psf, WIDEST, mode="constant").max() > _FAT * psf.max():
        return False
    spread = ndimage.gaussian_filter(np.pad(psf, 4), _SPOT).max() * 2 * np.pi * _SPOT**2
    return any(
        streak.ground + streak.rise / spread > _BEYOND_WHITE
        and (read_from_them or resemblance(streak.kernel, psf) > _ALIKE)
        for sample in samples
        for streak in find_streaks(_brightest(sample), (_BEYOND_WHITE - _DUSK) * spread)
    )


def has_clipped_areas(samples: list[Image], ceiling: float) -> bool:
    return bool(np.mean([np.mean(sample >= ceiling) for sample in samples]) > _WIDELY_CLIPPED)


def within_range(denoise: Denoiser) -> Denoiser:
    """What lies beyond white passes round the denoiser, and nothing comes back below black."""

    def bounded(x: Planes, sigma: float) -> Planes:
        shown = np.minimum(x, _WHITE)
        return np.maximum(denoise(shown, sigma), 0) + (x - shown)

    return bounded


def ground_beside_lights(y: Planes, psf: Psf) -> Planes:
    """What nothing close to a much brighter thing is darker than, and 0 elsewhere.

    A PSF's error moves a share of a light's brightness, which can be more than all its neighbours'.
    """
    near, far = (int(radii * rms_radius(psf)) | 1 for radii in (3, 6))
    axes = (1, 2)
    smooth = ndimage.gaussian_filter(y, 1, axes=axes)
    darkest = ndimage.minimum_filter(smooth, near, axes=axes)
    darkest = ndimage.uniform_filter(darkest, near // 2 | 1, axes=axes)
    lightest = ndimage.maximum_filter(smooth, far, axes=axes)
    lightest = ndimage.uniform_filter(lightest, near, axes=axes)
    glare = srgb.to_linear(lightest) / (srgb.to_linear(np.maximum(darkest, 0)) + 1e-3)
    return _RIM * darkest * _ramp(glare, *_GLARE)


def clipped_like(x: Planes, y: Planes) -> Planes:
    """The result up to white. In a light, no channel that the shot clipped is under the others.

    The shot says nothing of such a channel but that it is bright, so a rough PSF tints the light.
    """
    x = np.minimum(x, 1)
    top = x.max(0)
    return np.asarray(x + _ramp(y, *_CLIPPED_IN_SHOT) * _ramp(top, *_WHITE_IN_RESULT) * (top - x))


def _ramp(values: Planes, none: float, full: float) -> Planes:
    return np.clip((values - none) / (full - none), 0, 1)
