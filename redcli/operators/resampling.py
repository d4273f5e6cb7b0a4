"""Plain bicubic enlargement, on either grid."""

import numpy as np

from redcli.arrays import Image
from redcli.operators.psf import cubic


def _along(image: Image, axis: int, scale: int, grid: str) -> Image:
    moved = np.moveaxis(image, axis, 0)
    length = len(moved)
    padded = moved[np.clip(np.arange(-2, length + 2), 0, length - 1)]
    shape = list(image.shape)
    shape[axis] *= scale
    result = np.zeros(shape, image.dtype)
    for step in range(scale):
        position = (step - (scale - 1) / 2 * (grid == "center")) / scale
        for tap, weight in enumerate(cubic(np.arange(-2, 3) - position)):
            if weight:
                np.moveaxis(result, axis, 0)[step::scale] += (
                    float(weight) * padded[tap : tap + length]
                )
    return result


def enlarge(image: Image, scale: int, grid: str, axes: tuple[int, int] = (0, 1)) -> Image:
    """A float image `scale` times as large along `axes`."""
    if scale == 1:
        return image
    return _along(_along(image, axes[1], scale, grid), axes[0], scale, grid)
