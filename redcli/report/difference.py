"""A picture of where two pictures differ."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from redcli.arrays import Image
from redcli.report.display import Pixels
from redcli.report.metrics import Convention, check_comparable, luma

_STRIP_PIXELS = 2**18
_WHITE_IN_RMS = 8  # A few wild pixels must not leave every other difference black.


def difference_picture(
    reference: Pixels, image: Pixels, peaks: tuple[float, float]
) -> tuple[NDArray[np.uint8], float]:
    """|image − reference| on full scale, and the round number that it was multiplied by.

    Only equal or missing pixels are black. Colour against grey is compared by its luma.
    """
    check_comparable([reference.shape], [image.shape], Convention("y"))
    largest, squares, count = 0.0, 0.0, 0
    for _, strip in _differences(reference, image, peaks):
        largest = max(largest, float(strip.max()))
        squares += float(np.square(strip).sum())
        count += strip.size
    white = min(largest, _WHITE_IN_RMS * math.sqrt(squares / count))
    amplification = _round_down(1 / white) if white else 1.0
    picture = np.empty(min(reference.shape, image.shape, key=len), np.uint8)
    for rows, strip in _differences(reference, image, peaks):
        levels = np.rint(np.minimum(strip * amplification, 1) * 255)
        picture[rows] = np.maximum(levels, strip > 0)
    return picture, amplification


def _differences(
    reference: Pixels, image: Pixels, peaks: tuple[float, float]
) -> Iterator[tuple[slice, Image]]:
    step = max(1, _STRIP_PIXELS // reference.shape[1])
    for top in range(0, len(reference), step):
        rows = slice(top, top + step)
        with np.errstate(all="ignore"):
            wanted = np.divide(reference[rows], peaks[0], dtype=np.float64)
            found = np.divide(image[rows], peaks[1], dtype=np.float64)
            if wanted.ndim != found.ndim:
                wanted, found = (luma(part) if part.ndim == 3 else part for part in (wanted, found))
            strip = np.fmin(np.abs(wanted - found), 1)
        strip[~np.isfinite(wanted)] = 0
        yield rows, strip


def _round_down(factor: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(factor))
    return power * max(step for step in (1, 2, 5) if step == 1 or step * power <= factor)
