"""What every engine promises, written once."""

import math
from functools import wraps

import numpy as np

from redcli.arrays import Denoiser, Image
from redcli.errors import RedError

# Noise this far below the picture's range is lost in rounding, and its square would overflow.
_NEGLIGIBLE = 1e-9


def engine(denoise: Denoiser) -> Denoiser:
    """Check the arguments, answer the trivial cases, and keep the dtype."""

    @wraps(denoise)
    def checked(image: Image, sigma: float) -> Image:
        image = np.asarray(image)
        if image.ndim != 2 or image.dtype.kind != "f" or not image.size:
            raise RedError(f"a denoiser takes a 2-D float array, not {image.dtype} {image.shape}")
        if not 0 <= sigma < math.inf:
            raise RedError(f"a denoiser's sigma must be finite and 0 or more, not {sigma}")
        spread = float(image.max()) - float(image.min())
        if not math.isfinite(spread):
            raise RedError("a denoiser cannot take a picture that holds NaN or infinity")
        if spread == 0 or sigma <= _NEGLIGIBLE * spread:
            return image.copy()
        working = image.astype(np.float32 if image.itemsize <= 4 else np.float64, copy=False)
        return denoise(working, float(sigma)).astype(image.dtype, copy=False)

    return checked


def standardised(image: Image, sigma: float, dtype: type = np.float32) -> Image:
    """The picture less its mean, in units of sigma, so that constants hold at any exposure."""
    return np.ascontiguousarray((image - image.mean()) / sigma, dtype)


def unstandardised(image: Image, sigma: float, before: Image, after: Image) -> Image:
    """Apply to the picture the change made to its standardised form, which keeps its precision."""
    return image + sigma * (after - before).astype(image.dtype, copy=False)
