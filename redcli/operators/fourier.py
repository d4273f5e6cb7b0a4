"""Fourier transforms as the solvers use them: real, threaded, and in the input's precision."""

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from redcli.arrays import Array, Planes, Psf, Spectrum
from redcli.threads import thread_count

Shape = tuple[int, ...]

SCENE_STEP = 0.08
"""The usual difference between neighbouring pixels of a scene whose contrast is 1."""

# Below this, waking threads costs more than the transform.
_THREADED_SIZE = 150_000


def _workers(array: Array) -> int:
    return thread_count() if array.size > _THREADED_SIZE else 1


def transform(planes: Planes, shape: Shape | None = None) -> Spectrum:
    """Over the last two axes, padded with zeros to `shape` if that is given."""
    return fft.rfft2(planes, shape, workers=_workers(planes))


def inverse(spectrum: Spectrum, shape: Shape) -> Planes:
    return fft.irfft2(spectrum, shape, workers=_workers(spectrum))


def inverse_in_place(spectrum: Spectrum, shape: Shape) -> Planes:
    """Quicker than `inverse`, but it overwrites `spectrum`."""
    workers = _workers(spectrum)
    # Axis by axis, because `irfft2` always copies its input.
    spectrum = fft.ifft(spectrum, axis=-2, workers=workers, overwrite_x=True)
    return fft.irfft(spectrum, shape[1], workers=workers, overwrite_x=True)


def filtered(planes: Planes, response: Spectrum) -> Planes:
    spectrum = transform(planes)
    spectrum *= response
    return inverse_in_place(spectrum, planes.shape[-2:])


def otf(psf: Psf, shape: Shape, dtype: DTypeLike = np.float32) -> Spectrum:
    """The optical transfer function of a PSF, or of a stack. One too large is wrapped round."""
    size, placed = psf.shape[-2:], np.zeros((*psf.shape[:-2], *shape), dtype)
    rows, cols = ((np.arange(n) - n // 2) % side for n, side in zip(size, shape, strict=True))
    if size[0] <= shape[0] and size[1] <= shape[1]:
        placed[..., rows[:, None], cols] = psf
    else:
        np.add.at(placed.T, (cols[:, None], rows), psf.T)
    return transform(placed)


def fold(power: Spectrum, shape: Shape, scale: int) -> Spectrum:
    """The spectrum, on the small grid, of a symmetric filter sampled at every `scale` pixels."""
    if scale == 1:
        return power
    kernel = fft.irfft2(power.astype(np.float64), shape)[::scale, ::scale]
    return np.maximum(fft.rfft2(kernel).real, 0).astype(power.dtype)


def radius(shape: Shape) -> Spectrum:
    """Each frequency's distance from zero, in cycles per pixel."""
    return np.hypot(fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1]))


def gradient(planes: Planes) -> Array:
    """Periodic forward differences, down and across, on a new first axis."""
    return np.stack([np.roll(planes, -1, axis) - planes for axis in (-2, -1)])


def gradient_adjoint(field: Array) -> Planes:
    return np.asarray(np.roll(field[0], 1, -2) + np.roll(field[1], 1, -1) - field[0] - field[1])


def laplacian(shape: Shape) -> Spectrum:
    """The spectrum of ∇ᵀ∇."""
    down, across = fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])
    return (2 - 2 * np.cos(2 * np.pi * down)) + (2 - 2 * np.cos(2 * np.pi * across))


def edge_steps(planes: Planes) -> Planes:
    """The part of the periodic ∇ᵀ∇x that comes from opposite edges meeting."""
    steps = np.zeros_like(planes)
    for lines, out in ((planes, steps), (planes.swapaxes(1, 2), steps.swapaxes(1, 2))):
        step = lines[:, -1] - lines[:, 0]
        out[:, 0] -= step
        out[:, -1] += step
    return steps


def scene_power(shape: Shape) -> Spectrum:
    """The power spectrum of a natural scene of contrast 1, as a Wiener estimate assumes it."""
    return SCENE_STEP**2 / (laplacian(shape) + 1e-3)


def powers(psf: Psf, scale: int, side: int) -> tuple[Spectrum, Spectrum]:
    """What the observation holds of each frequency, and of it together with its aliases."""
    power = np.abs(otf(psf, (side, side))) ** 2
    kernel = np.zeros((side, side), np.float32)
    kernel[::scale, ::scale] = inverse_in_place(power + 0j, (side, side))[::scale, ::scale]
    return power / scale**2, np.maximum(transform(kernel).real, 0)
