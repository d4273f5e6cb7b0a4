"""Non-local means (Buades, Coll and Morel, 2005), from scikit-image."""

import numpy as np

from redcli.arrays import Image
from redcli.denoisers.contract import engine, standardised, unstandardised

PATCH = 5  # Larger patches match more surely, and less often.
SEARCH_RADIUS = 6  # Pixels each way. Further finds more matches, and is slower.
CUT_OFF_IN_SIGMAS = 0.7  # Higher is smoother.


@engine
def denoise(image: Image, sigma: float) -> Image:
    from skimage.restoration import denoise_nl_means

    noisy = standardised(image, sigma, np.float64)
    clean = denoise_nl_means(noisy, PATCH, SEARCH_RADIUS, h=CUT_OFF_IN_SIGMAS, sigma=1.0)
    return unstandardised(image, sigma, noisy, clean.reshape(image.shape))
