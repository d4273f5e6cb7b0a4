"""Growing masks and filling the holes that they leave."""

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Image, Mask


def grown(mask: Mask, radius: float) -> Mask:
    """Every pixel within `radius` of the mask."""
    if not mask.any():
        return mask
    if radius > 3:
        return np.asarray(ndimage.distance_transform_edt(~mask) <= radius)
    offsets = np.arange(-int(radius), int(radius) + 1)
    return np.asarray(ndimage.binary_dilation(mask, np.hypot(offsets[:, None], offsets) <= radius))


def seeded(mask: Mask, seeds: Mask) -> Mask:
    """The connected parts of a mask that hold a seed."""
    labels, count = ndimage.label(mask)
    chosen = np.zeros(count + 1, bool)
    chosen[labels[seeds & mask]] = True
    return np.asarray(chosen[labels])


def per_pixel(values: Array, like: Image) -> Array:
    """One value a pixel, shaped to broadcast over a picture's channels."""
    return values if like.ndim == values.ndim else values[..., None]


def filled(image: Image, valid: Mask) -> Image:
    """Each pixel that is not valid becomes a smoothed copy of the nearest that are."""
    if not valid.any():
        return np.zeros_like(image)
    nearest = ndimage.distance_transform_edt(~valid, return_distances=False, return_indices=True)
    image = image[tuple(nearest)]
    image[~valid] = ndimage.uniform_filter(image, 5, axes=tuple(range(valid.ndim)))[~valid]
    return image
