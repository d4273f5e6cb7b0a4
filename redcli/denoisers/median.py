"""The paper's 3×3 median. Any sigma above 0 gives the same result."""

import numpy as np

from redcli.arrays import Image
from redcli.denoisers.contract import engine

_PIXELS_PER_STRIP = 16_384


def _middle(a: Image, b: Image, c: Image) -> Image:
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def _median_of_nine(padded: Image) -> Image:
    """With columns sorted, it is the middle of the largest low, middle middle and least high."""
    above, centre, below = padded[:-2], padded[1:-1], padded[2:]
    less, more = np.minimum(above, centre), np.maximum(above, centre)
    low, high = np.minimum(less, below), np.maximum(more, below)
    middle = np.maximum(less, np.minimum(more, below))
    return _middle(
        np.maximum(np.maximum(low[:, :-2], low[:, 1:-1]), low[:, 2:]),
        _middle(middle[:, :-2], middle[:, 1:-1], middle[:, 2:]),
        np.minimum(np.minimum(high[:, :-2], high[:, 1:-1]), high[:, 2:]),
    )


@engine
def denoise(image: Image, sigma: float) -> Image:
    padded, result = np.pad(image, 1, "edge"), np.empty_like(image)
    height = max(_PIXELS_PER_STRIP // image.shape[1], 4)
    for top in range(0, len(image), height):
        result[top : top + height] = _median_of_nine(padded[top : top + height + 2])
    return result
