"""Fitting a kernel by least squares, once the sharp picture is taken as known."""

import numpy as np
from scipy import fft

from redcli.arrays import Array, Mask, Psf
from redcli.estimation.blind import kernels, periodic
from redcli.operators import fourier

NormalEquations = tuple[Array, Array]
"""Of the cost k·Ak − 2 b·k: the spectrum of A on a grid of twice the kernel's size, and b."""


def _grid(frame: fourier.Shape) -> fourier.Shape:
    return periodic.fast_shape(tuple(2 * side - 1 for side in frame))


def normal_equations(
    power: Array, target: Array, shape: fourier.Shape, frame: fourier.Shape
) -> NormalEquations:
    """Of Σ power·|K|² − 2 Re(target·K̄) on a grid of `shape`, for a kernel within `frame`."""
    rows, cols = (np.rint(fft.fftfreq(side) * side).astype(int) for side in _grid(frame))
    curvature = fourier.transform(fourier.inverse(power, shape)[..., rows[:, None], cols]).real
    return curvature, kernels.window(fourier.inverse(target, shape), frame)


def curved(kernel: Psf, curvature: Array) -> Array:
    """Ak, for one kernel or a stack."""
    rows, cols = frame = kernel.shape[-2:]
    grid = _grid(frame)
    return fourier.inverse(fourier.transform(kernel, grid) * curvature, grid)[..., :rows, :cols]


def least_squares(
    equations: NormalEquations, start: Psf, most: float = np.inf, support: Mask | None = None
) -> Psf:
    """The k ≥ 0 of least cost whose mass is up to `most`, at sum 1."""
    curvature, pull = equations
    kernel, ahead, step = start, start, 1 / curvature.max()
    for index in range(30):
        moved = ahead - step * (curved(ahead, curvature) - pull)
        kernel, previous = _capped(moved if support is None else moved * support, most), kernel
        ahead = kernel + index / (index + 3) * (kernel - previous)
    return kernels.normalised(kernel)


def _capped(values: Array, most: float) -> Array:
    """Nearly the closest kernel that is non-negative and has a sum of at most `most`."""
    kernel = np.maximum(values, 0)
    for _ in range(3):
        excess = kernel.sum() - most
        if excess <= 0:
            break
        kernel = np.maximum(kernel - excess / int(np.count_nonzero(kernel)), 0)
    return kernel
