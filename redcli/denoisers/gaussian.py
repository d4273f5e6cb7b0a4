"""A Gaussian blur whose variance is proportional to sigma: linear, symmetric and passive.

It is the discrete Gaussian exp(−tL/2), which has variance t even when it is under a pixel wide.
"""

import numpy as np

from redcli.arrays import Image
from redcli.denoisers.contract import engine
from redcli.denoisers.laplacian import filter_by

VARIANCE_PER_SIGMA = 10.0  # More removes more noise, and more detail.


@engine
def denoise(image: Image, sigma: float) -> Image:
    variance = VARIANCE_PER_SIGMA * sigma
    return filter_by(image, lambda laplacian: np.exp(-variance / 2 * laplacian))
