"""Defocus that changes with depth fits no PSF, so the blur reader sharpens each region itself.

It works from coarse to fine. Its picture at one size is its guide at the next.
"""

import numpy as np

from redcli import progress
from redcli.arrays import Image, Planes, image_of, planes_of
from redcli.estimation import reader
from redcli.operators.psf import cubic
from redcli.operators.resampling import resampled

_EASY_SPREAD = 1.0  # Pixels. The usual blur is no wider at the first size.
_LEAST_SIDE = 64


def _resized(planes: Planes, size: tuple[int, ...]) -> Planes:
    return planes_of(resampled(image_of(planes), (size[0], size[1]), "center", cubic))


def sharpened(shot: Image, spread: float) -> Image:
    """For a shot from 0 to 1 whose usual blur has this spread."""
    sizes = [planes_of(shot)]
    while spread > _EASY_SPREAD and min(sizes[-1].shape[1:]) >= 2 * _LEAST_SIDE:
        sizes.append(_resized(sizes[-1], tuple(-(-side // 2) for side in sizes[-1].shape[1:])))
        spread /= 2
    small = sizes.pop()
    picture = reader.mended(small, small, "none")
    while sizes:
        progress.step_done()
        change, small = picture - small, sizes.pop()
        picture = reader.mended(small, small + _resized(change, small.shape[1:]), "coarser")
    return np.asarray(image_of(picture))
