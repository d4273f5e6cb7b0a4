"""Small operations on blur kernels: odd sides, sum 1, origin at `size // 2`."""

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Mask, Psf
from redcli.estimation.blind.periodic import fast_shape
from redcli.operators import fourier
from redcli.operators.fourier import Shape
from redcli.operators.psf import covariance

SOFTNESS = 0.65  # Of a sharp picture, in pixels. Lower takes more of that softness for blur.
_FAINT = 0.12  # Of the kernel's typical height.
_FAINTEST_STROKE = 0.05  # Likewise, once a coarser scale has shown that it is there.
_STRAY = 0.03  # Of the kernel's mass.


def point() -> Psf:
    """The kernel of a sharp picture."""
    return np.ones((1, 1), np.float32)


def normalised(kernel: Psf) -> Psf:
    """The kernel at sum 1; a point if nothing is left of it."""
    total = kernel.sum()
    if total > 0:
        return np.asarray(kernel / total, np.float32)
    return np.pad(point(), [(side // 2, side // 2) for side in kernel.shape])


def window(grid: Array, shape: Shape) -> Psf:
    """The part of a periodic grid, or of each in a stack, that lies around its origin."""
    rows, cols = (np.arange(side) - side // 2 for side in shape)
    return np.asarray(grid[..., rows[:, None], cols])


def height(kernel: Psf) -> float:
    """Half of the mass lies in higher pixels. Unlike the peak, it heeds a long, faint tail."""
    values = np.sort(kernel, axis=None)
    return float(values[np.searchsorted(np.cumsum(values), values.sum() / 2)])


def _solid(kernel: Psf) -> Mask:
    smooth = ndimage.gaussian_filter(kernel, 0.7, mode="constant")
    return np.asarray(np.minimum(kernel, smooth) > _FAINT * height(smooth))


def cleaned(kernel: Psf) -> Psf:
    """The kernel without its haze and its stray specks."""
    neighbours = np.ones((3, 3), bool)
    labels, _ = ndimage.label(_solid(kernel), neighbours)
    masses = np.bincount(labels.ravel(), kernel.ravel())
    masses[0] = 0
    kept = masses >= min(_STRAY * masses.sum(), masses.max())
    return normalised(kernel * ndimage.binary_dilation(kept[labels], neighbours))


def reframed(kernel: Psf, zoom: float, margin: int, limit: int) -> Psf:
    """The kernel enlarged by `zoom`, with `margin` pixels to grow in, at most `limit` a side."""
    kernel = cleaned(kernel)
    support = np.argwhere(_solid(kernel))
    middle = (support.min(0) + support.max(0)) // 2
    radius = np.minimum(np.ceil(np.abs(support - middle).max(0) * zoom) + margin, limit // 2)
    return _sampled(kernel, middle, radius, zoom, order=1)


def extent(kernel: Psf) -> int:
    """The longer side of the box round the kernel's pixels."""
    return int(np.ptp(np.argwhere(kernel), axis=0).max()) + 1


def traced(kernel: Psf, zoom: float) -> tuple[Psf, Mask]:
    """The kernel enlarged by `zoom` with all its faint strokes, and the pixels along them."""
    support = np.argwhere(kernel)
    radius = np.ceil(np.ptp(support, axis=0) / 2 * zoom) + 3
    kernel = _sampled(kernel, (support.min(0) + support.max(0)) / 2, radius, zoom, order=1)
    smooth = ndimage.gaussian_filter(kernel, 1)
    return kernel, ndimage.binary_dilation(smooth > _FAINTEST_STROKE * height(smooth))


def centred(kernel: Psf, zoom: float = 1.0) -> Psf:
    """The kernel enlarged by `zoom` and trimmed, with its centre of mass at the origin."""
    for step in (zoom, 1.0):  # Cutting the spline's undershoot moves the centre a little.
        centre = np.array(ndimage.center_of_mass(kernel))
        radius = np.ceil(np.abs(np.argwhere(kernel > 0) - centre).max(0) * step + step - 1)
        kernel = _sampled(kernel, centre, radius, step, order=3)
        kernel = normalised(kernel * (kernel > 0.002 * kernel.max()))
    return trimmed(kernel)


def trimmed(kernel: Psf) -> Psf:
    """The kernel without its empty border; its origin stays where it is."""
    kernel = normalised(kernel * (kernel > 0.001 * kernel.max()))
    radius = np.abs(np.argwhere(kernel > 0) - np.array(kernel.shape) // 2).max(0)
    return kernel[
        tuple(slice(n // 2 - r, n // 2 + r + 1) for n, r in zip(kernel.shape, radius, strict=True))
    ]


def _sampled(kernel: Psf, centre: Array, radius: Array, zoom: float, order: int) -> Psf:
    axes = [at + np.arange(-far, far + 1) / zoom for at, far in zip(centre, radius, strict=True)]
    places = np.meshgrid(*axes, indexing="ij")
    values = ndimage.map_coordinates(kernel, places, order=order, mode="grid-constant")
    return normalised(np.maximum(values, 0))


def spread(kernel: Psf) -> float:
    """The kernel's standard deviation along its longest direction, in pixels."""
    return float(np.sqrt(max(np.linalg.eigvalsh(covariance(kernel))[-1], 0)))


def resemblance(first: Psf, second: Psf) -> float:
    """The cosine between two kernels of any size, at the shift that suits them best."""
    first, second = (ndimage.gaussian_filter(np.pad(k, 3), 1) for k in (first, second))
    shape = fast_shape((len(first) + len(second), first.shape[1] + second.shape[1]))
    product = fourier.transform(first, shape) * fourier.transform(second, shape).conj()
    peak = fourier.inverse(product, shape).max()
    return float(peak / np.linalg.norm(first) / np.linalg.norm(second))


def reweighted(kernel: Psf, like: Psf) -> Psf:
    """The thin strokes of `kernel`, with the brightness that `like` has along them."""
    frame = np.maximum(kernel.shape, like.shape)
    kernel, like = (np.pad(k, (frame - k.shape)[:, None] // 2) for k in (kernel, like))
    have, want = (ndimage.gaussian_filter(k, 1.5, mode="constant") + 1e-4 for k in (kernel, like))
    return normalised(kernel * want / have)


def shrunk(kernel: Psf, factor: float) -> Psf:
    soft = ndimage.gaussian_filter(np.pad(kernel, 4), 0.35 * factor if factor > 1.25 else 0)
    centre = np.array(ndimage.center_of_mass(soft))
    radius = np.ceil(np.maximum(centre, soft.shape - centre) / factor)
    return trimmed(_sampled(soft, centre, radius, 1 / factor, order=1))
