"""The bilateral filter (Tomasi and Manduchi, 1998), with a range that follows sigma."""

from itertools import product

import numpy as np

from redcli.arrays import Image
from redcli.denoisers.contract import engine, standardised

RADIUS = 3  # Pixels each way. More smooths flat areas further, and is slower.
SPATIAL_WIDTH = 1.5  # Pixels. Wider removes more noise, and more texture.
RANGE_IN_SIGMAS = 2.2  # Wider removes more noise, and softens faint edges.


@engine
def denoise(image: Image, sigma: float) -> Image:
    rows, cols = image.shape
    unit = RANGE_IN_SIGMAS * sigma
    centre = standardised(image, unit, image.dtype.type)
    padded = np.pad(centre, RADIUS, "symmetric")
    pull, total = np.zeros_like(centre), np.zeros_like(centre)
    for top, left in product(range(2 * RADIUS + 1), repeat=2):
        distance = ((top - RADIUS) ** 2 + (left - RADIUS) ** 2) / SPATIAL_WIDTH**2
        difference = padded[top : top + rows, left : left + cols] - centre
        weight = np.exp(-0.5 * (difference**2 + distance))
        pull += weight * difference
        total += weight
    return image + unit * pull / total
