"""The bilateral filter (Tomasi and Manduchi, 1998), with a range that follows sigma."""

from itertools import product

import numpy as np

from redcli.arrays import Image
from redcli.denoisers.contract import engine, standardised

REACH = 3
SPATIAL_WIDTH = 1.5
RANGE_IN_SIGMAS = 2.2


@engine
def denoise(image: Image, sigma: float) -> Image:
    rows, cols = image.shape
    unit = RANGE_IN_SIGMAS * sigma
    centre = standardised(image, unit, image.dtype.type)
    padded = np.pad(centre, REACH, "symmetric")
    pull, total = np.zeros_like(centre), np.zeros_like(centre)
    for top, left in product(range(2 * REACH + 1), repeat=2):
        distance = ((top - REACH) ** 2 + (left - REACH) ** 2) / SPATIAL_WIDTH**2
        difference = padded[top : top + rows, left : left + cols] - centre
        weight = np.exp(-0.5 * (difference**2 + distance))
        pull += weight * difference
        total += weight
    return image + unit * pull / total
