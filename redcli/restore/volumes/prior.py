"""A denoiser of pictures as the prior of a stack. The ground is at 0, and the contrast is 1."""

import itertools

import numpy as np

from redcli.arrays import Array, Denoiser
from redcli.operators.volume import VolumeConvolution

_CONTEXT = 2  # Voxels of the margin that are denoised too. The rest are too far off to matter.
_KNEE = 0.05  # Light below this is all held to much the same smoothness.


def stiffness(x: Array) -> Array:
    """The prior's weight at each voxel. Bright ones vary more, and so may be moved further."""
    return 1 / (np.maximum(x, 0) + _KNEE)


def stabilised(denoise: Denoiser) -> Denoiser:
    """The denoiser that goes with `stiffness`: it works on the square root of the light."""

    def on_roots(x: Array, sigma: float) -> Array:
        roots = np.maximum(denoise(np.sqrt(np.maximum(x, 0) + _KNEE), sigma / 2), _KNEE**0.5)
        return np.asarray(roots**2 - _KNEE)

    return on_roots


def _across(denoise: Denoiser, stack: Array, sigma: float, axis: int) -> Array:
    planes = np.moveaxis(stack, axis + 1, 0)
    return np.stack([denoise(np.ascontiguousarray(plane), sigma) for plane in planes], axis + 1)


def in_turn(denoise: Denoiser, operator: VolumeConvolution, calls: int) -> Denoiser:
    """Each call denoises the planes across another axis, and the last of `calls` those across z."""
    axes, near = itertools.count(calls - 1, -1), operator.around(_CONTEXT)

    def across_the_next_axis(x: Array, sigma: float) -> Array:
        x = x.copy()
        x[near] = _across(denoise, x[near], sigma, next(axes) % 3)
        return x

    return across_the_next_axis


def averaged(denoise: Denoiser, operator: VolumeConvolution) -> Denoiser:
    """One fixed f, at three times the cost: the mean over the planes across each axis."""
    near = operator.around(_CONTEXT)

    def across_all_axes(x: Array, sigma: float) -> Array:
        x = x.copy()
        x[near] = sum(_across(denoise, x[near], sigma, axis) for axis in range(3)) / 3
        return x

    return across_all_axes
