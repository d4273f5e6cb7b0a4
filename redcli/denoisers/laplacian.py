"""Linear filters that are functions of the Laplacian L = BᵀB, where B takes differences.

With mirrored edges the cosine transform diagonalises L, so such a filter is exactly symmetric and
its eigenvalues are its gains.
"""

from collections.abc import Callable

import numpy as np

from redcli.arrays import Image
from redcli.threads import thread_count


def filter_by(image: Image, gain: Callable[[Image], Image]) -> Image:
    """gain(L) applied to the picture; `gain` receives L's eigenvalues, which lie in 0 to 8."""
    from scipy import fft

    down, across = (
        (2 - 2 * np.cos(np.pi * np.arange(length) / length)).astype(image.dtype)
        for length in image.shape
    )
    mean = image.mean()
    spectrum = fft.dctn(image - mean, workers=thread_count()) * gain(down[:, None] + across)
    return np.asarray(fft.idctn(spectrum, workers=thread_count()) + mean)
