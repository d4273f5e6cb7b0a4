"""A denoiser of pictures as the prior of a stack, (channels, z, rows, cols).

Only the part `near` of a stack is denoised.
"""

import itertools

import numpy as np

from redcli.arrays import Array, Denoiser, Region


def _across(denoise: Denoiser, stack: Array, sigma: float, axis: int) -> Array:
    planes = np.moveaxis(stack, axis + 1, 0)
    return np.stack([denoise(np.ascontiguousarray(plane), sigma) for plane in planes], axis + 1)


def in_turn(denoise: Denoiser, near: Region, calls: int) -> Denoiser:
    """Each call denoises the planes across another axis, and the last of `calls` those across z."""
    axes = itertools.count(calls - 1, -1)

    def across_the_next_axis(x: Array, sigma: float) -> Array:
        x = x.copy()
        x[near] = _across(denoise, x[near], sigma, next(axes) % 3)
        return x

    return across_the_next_axis


def averaged(denoise: Denoiser, near: Region) -> Denoiser:
    """One fixed f, at three times the cost: the mean over the planes across each axis."""

    def across_all_axes(x: Array, sigma: float) -> Array:
        x = x.copy()
        x[near] = sum(_across(denoise, x[near], sigma, axis) for axis in range(3)) / 3
        return x

    return across_all_axes
