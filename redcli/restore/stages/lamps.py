"""Lights many times brighter than white, which a blur draws out into streaks.

The run then starts from Richardson-Lucy, its data term discounts what fits badly, and the denoiser
sees nothing beyond white.
"""

import numpy as np
from scipy import ndimage

from redcli.arrays import Denoiser, Image, Planes, Psf
from redcli.operators.psf import rms_radius

_WHITE = 1.1  # A little over, so that the denoiser does not take a white wall for clipped noise.
_LEAST_RADIUS = 2.2  # A PSF with a smaller rms radius draws no streak.
_ALIKE, _FAT = 0.8, 0.1
_SPOT = 1.5  # Pixels: the deviation of a small lamp's picture when nothing moves.
_BEYOND_WHITE = 2.5  # A white thing that is larger than such a spot can leave a streak up to this.
_DUSK = 0.5  # The brightest ground that a streak is sought on.
_WIDELY_CLIPPED = 0.02  # With less of the picture clipped, a Wiener estimate is the better start.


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
