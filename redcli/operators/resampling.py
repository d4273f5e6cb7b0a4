"""Plain changes of size: enlargement on either grid, resampling, block means and bilinear maps."""

from collections.abc import Callable

import numpy as np

from redcli.arrays import Array, Image, Shape
from redcli.operators.psf import cubic

Kernel = Callable[[Array], Array]
_RADIUS = 3


def lanczos(distance: Array) -> Array:
    weights = np.sinc(distance) * np.sinc(distance / _RADIUS) * (np.abs(distance) < _RADIUS)
    return np.asarray(weights / weights.sum())


def _along(image: Image, axis: int, scale: int, grid: str, kernel: Kernel) -> Image:
    moved = np.moveaxis(image, axis, 0)
    length = len(moved)
    padded = moved[np.clip(np.arange(-_RADIUS, length + _RADIUS), 0, length - 1)]
    shape = list(image.shape)
    shape[axis] *= scale
    result = np.zeros(shape, image.dtype)
    for step in range(scale):
        position = (step - (scale - 1) / 2 * (grid == "center")) / scale
        for tap, weight in enumerate(kernel(np.arange(-_RADIUS, _RADIUS + 1) - position)):
            if weight:
                np.moveaxis(result, axis, 0)[step::scale] += (
                    float(weight) * padded[tap : tap + length]
                )
    return result


def enlarge(
    image: Image, scale: int, grid: str, axes: tuple[int, int] = (0, 1), kernel: Kernel = cubic
) -> Image:
    """A float image `scale` times as large along `axes`."""
    if scale == 1:
        return image
    return _along(_along(image, axes[1], scale, grid, kernel), axes[0], scale, grid, kernel)


def resampled(
    image: Image, size: Shape, grid: str, kernel: Kernel = lanczos, antialias: bool = True
) -> Image:
    """A float image at any other size. On the centre grid the frames' edges meet."""
    from scipy import sparse

    for axis, new in enumerate(size):
        old = image.shape[axis]
        if new == old:
            continue
        width = max(old / new, 1) if antialias else 1
        shift = 0.5 if grid == "center" else 0
        places = (np.arange(new)[:, None] + shift) * old / new - shift
        reach = int(np.ceil(_RADIUS * width))
        taps = np.floor(places).astype(int) + np.arange(1 - reach, reach + 1)
        weights = kernel((taps - places) / width)
        weights /= weights.sum(1, keepdims=True)
        sources = np.where(taps < 0, -1 - taps, np.minimum(taps, 2 * old - 1 - taps))
        at = np.arange(new).repeat(2 * reach), sources.clip(0, old - 1).ravel()
        matrix = sparse.csr_array((weights.astype(image.dtype).ravel(), at), (new, old))
        lines = np.moveaxis(image, axis, 0)
        image = np.moveaxis(
            (matrix @ lines.reshape(old, -1)).reshape(new, *lines.shape[1:]), 0, axis
        )
    return image


def block_means(plane: Array, side: int) -> Array:
    """The mean of each square block, as float32. The last in each line may be a partial one."""
    if side == 1:
        return plane.astype(np.float32, copy=False)
    for _ in range(2):
        # Adding whole rows is several times quicker than `reduceat`.
        sums = plane[::side].astype(np.float32)
        for offset in range(1, side):
            sums[: len(plane[offset::side])] += plane[offset::side]
        sums /= np.diff(np.arange(0, len(plane), side), append=len(plane))[:, None]
        plane = sums.T
    return plane


def resized(plane: Array, factor: float, shape: Shape) -> Array:
    """A map enlarged bilinearly by `factor` from its corner, and cut or continued to `shape`."""
    for axis, length in enumerate(shape):
        last = plane.shape[axis] - 1
        places = np.clip((np.arange(length) + 0.5) / factor - 0.5, 0, last)
        before = places.astype(int)
        low, high = plane.take(before, axis), plane.take(np.minimum(before + 1, last), axis)
        plane = low + np.expand_dims(places - before, 1 - axis).astype(np.float32) * (high - low)
    return plane
