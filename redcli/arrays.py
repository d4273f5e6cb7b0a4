"""The array types that every layer shares. Importing them does not load numpy."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Array = NDArray[Any]
    """Any array. In an operator or a solver: channels first, then any number of spatial axes."""

    Image = NDArray[Any]
    """Pixels as files hold them: (rows, cols) or (rows, cols, channels)."""

    Planes = NDArray[Any]
    """Floating-point pixels with the channels first: (channels, rows, cols)."""

    Psf = NDArray[Any]
    """A point spread function: (rows, cols), with sum 1 and its origin at `size // 2`."""

    Mask = NDArray[Any]
    """Booleans, one for each pixel: (rows, cols)."""

    Spectrum = NDArray[Any]
    """Values at the frequencies of a real 2-D FFT: (..., rows, cols // 2 + 1)."""
else:
    Array = Image = Planes = Psf = Mask = Spectrum = Any

Shape = tuple[int, int]
Region = tuple[slice, ...]

Denoiser = Callable[[Array, float], Array]
"""f(image, sigma): `sigma` is the deviation of the noise to remove, in the image's units."""


def planes_of(image: Image, axes: int = 2) -> Planes:
    """`axes` is how many of the image's are spatial."""
    return image[None] if image.ndim == axes else image.transpose(axes, *range(axes)).copy()


def image_of(planes: Planes) -> Image:
    return planes[0] if len(planes) == 1 else planes.transpose(*range(1, planes.ndim), 0)


def sample_spans(length: int, side: int) -> list[slice]:
    """Up to three spans of `side` along an axis, on JPEG's grid, or the whole of a short one."""
    count = min(length // side, 3)
    starts = [round((i + 0.5) * length / count - side / 2) // 8 * 8 for i in range(count)]
    return [slice(at, at + side) for at in starts] if count > 1 else [slice(0, length)]
