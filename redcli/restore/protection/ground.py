"""Stars and fluorescent spots: sparse light on a ground that nothing is darker than.

Knowing that rules out the dark rings which any sharpening leaves round a bright point.
"""

import numpy as np
from scipy import ndimage

from redcli.arrays import Denoiser, Image, Planes
from redcli.estimation.noise import brightness

_LOPSIDED = 8  # How much further above its surroundings than below the light must reach.
_CELL = 16  # Larger than a star, and smaller than a sky's glow.
_RADIUS = 2  # In cells. A nearer ground follows a sky's glow better, and fills more of its valleys.


def _cells(plane: Image) -> Image:
    """The pixels of each whole cell, along a last axis."""
    rows, cols = (side // _CELL for side in plane.shape)
    whole = plane[: rows * _CELL, : cols * _CELL].reshape(rows, _CELL, cols, _CELL)
    return whole.swapaxes(1, 2).reshape(rows, cols, -1)


def is_sparse(samples: list[Image]) -> bool:
    """Whether detail rises far above the local ground, and hardly ever falls below it."""
    if min(samples[0].shape[:2]) < 3 * _CELL:
        return False
    rise = fall = 0.0
    for sample in samples:
        cells = _cells(ndimage.uniform_filter(brightness(sample), 3))
        low, middle, high = np.percentile(cells, (0, 50, 100), axis=2)
        ground = ndimage.minimum_filter(middle, 3)
        rise, fall = max(rise, float((high - middle).max())), max(fall, float((ground - low).max()))
        fall = max(fall, float(np.median(middle - low)))
    return rise > _LOPSIDED * fall


def ground_of(y: Planes) -> Planes:
    """The darkest that the smoothed picture gets near each pixel."""
    side = 2 * _RADIUS * _CELL + 1
    smooth = ndimage.gaussian_filter(y, 1.2, axes=(1, 2))
    darkest = ndimage.minimum_filter(smooth, side, axes=(1, 2))
    return np.asarray(ndimage.uniform_filter(darkest, side, axes=(1, 2)))


def above(denoise: Denoiser, ground: Planes) -> Denoiser:
    return lambda x, sigma: np.maximum(denoise(np.maximum(x, ground), sigma), ground)
