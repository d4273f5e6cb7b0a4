"""Tapers and padding for tiles that are treated as periodic."""

import numpy as np
from scipy import fft

from redcli.arrays import Array
from redcli.operators import fourier
from redcli.operators.fourier import Shape


def fast_shape(shape: Shape) -> Shape:
    return tuple(fft.next_fast_len(side, real=True) for side in shape)


def frequencies(shape: Shape) -> tuple[Array, Array]:
    """Cycles a pixel down and across, broadcastable to a real FFT of `shape`."""
    return fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])[None, :]


def gradient_power(shape: Shape) -> Array:
    """The squared gain of the gradient at each frequency."""
    return fourier.laplacian(shape).astype(np.float32)


def taper(shape: Shape, ramps: tuple[float, ...]) -> Array:
    """1 inside, falling smoothly to 0 over `ramps` pixels at the borders."""
    lines = []
    for side, ramp in zip(shape, ramps, strict=True):
        inward = np.minimum(np.arange(side), np.arange(side)[::-1]) + 0.5
        lines.append(np.sin(np.minimum(inward / ramp, 1) * np.pi / 2) ** 2)
    return np.outer(*lines).astype(np.float32)


def zero_padded(tiles: Array, shape: Shape) -> Array:
    return np.pad(tiles, [(0, 0), (0, shape[0] - tiles.shape[1]), (0, shape[1] - tiles.shape[2])])


def wrapped(tiles: Array, shape: Shape) -> Array:
    """The tiles extended to `shape` by ramps that join their opposite borders."""
    for axis, side in zip((1, 2), shape, strict=True):
        first, last = tiles.take(0, axis), tiles.take(-1, axis)
        ramp = np.linspace(last, first, side - tiles.shape[axis] + 1, endpoint=False, axis=axis)
        tiles = np.concatenate([tiles, np.delete(ramp, 0, axis)], axis, dtype=np.float32)
    return tiles
