"""Filling holes smoothly, as a thin plate would bend to meet the pixels round them."""

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Image, Mask
from redcli.fidelity import conjugate_gradients
from redcli.operators.resampling import block_means, resized

_STEPS = 24  # Of conjugate gradients at each size. The size before has done the slow part.


def _bending(plane: Array) -> Array:
    return np.asarray(ndimage.laplace(ndimage.laplace(plane)))


def _filled_plane(plane: Array, missing: Mask) -> Array:
    if not missing.any():
        return plane
    seen = block_means(~missing, 2)
    small = block_means(np.where(missing, 0, plane), 2) / np.maximum(seen, 0.1)
    plane = np.where(missing, resized(_filled_plane(small, seen == 0), 2, missing.shape), plane)
    target = -_bending(plane) * missing
    return plane + conjugate_gradients.solve(
        lambda change: _bending(change) * missing, lambda rest: rest, target, None, _STEPS
    )


def biharmonic(image: Image, missing: Mask) -> Image:
    """A float32 copy with its holes filled, from coarse to fine. Some pixel must not be missing."""
    planes = [_filled_plane(plane, missing) for plane in np.atleast_3d(image).transpose(2, 0, 1)]
    return np.dstack(planes).reshape(image.shape)
