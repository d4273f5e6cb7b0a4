"""BayesShrink (Chang, Yu and Vetterli, 2000) from scikit-image, averaged over shifts."""

import numpy as np

from redcli.arrays import Image
from redcli.denoisers.contract import engine, standardised, unstandardised

WAVELET = "sym4"
LEVELS = 3  # More radius coarser noise, and ring further from edges.
# More hide the wavelet's grid better, and each costs a transform.
_SHIFTS = ((0, 0), (1, 1), (2, 3), (3, 2))
_SHORTEST_SIDE = 56  # What three levels of an 8-tap wavelet need.


@engine
def denoise(image: Image, sigma: float) -> Image:
    from skimage.restoration import denoise_wavelet

    rows, cols = image.shape
    noisy = standardised(image, sigma, np.float64)
    below, right = (max(_SHORTEST_SIDE - length, 0) for length in image.shape)
    total = np.zeros_like(noisy)
    for top, left in _SHIFTS:
        shifted = np.pad(noisy, ((top, below), (left, right)), "symmetric")
        clean = denoise_wavelet(shifted, 1.0, WAVELET, wavelet_levels=LEVELS, rescale_sigma=False)
        total += clean[top : top + rows, left : left + cols]
    return unstandardised(image, sigma, noisy, total / len(_SHIFTS))
