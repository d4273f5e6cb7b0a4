"""The array types that every layer shares. Importing them does not load numpy."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Image = NDArray[Any]
    """Floating-point pixels with full scale 1: (rows, cols) or (rows, cols, channels)."""

    Planes = NDArray[Any]
    """Floating-point pixels with the channels first: (channels, rows, cols)."""
else:
    Image = Planes = Any

Denoiser = Callable[[Image, float], Image]
"""f(image, sigma): `sigma` is the deviation of the noise to remove, in the image's units."""
