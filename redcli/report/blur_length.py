"""One figure for the size of a blur, since a PSF's array also holds a dark margin."""

import numpy as np

from redcli.arrays import Psf

_DIRECTIONS = np.radians(np.arange(0, 180, 15))
_WITHIN = np.array([-1, 0, 1]) / 3  # A pixel's light is spread over its width.
_TAIL = 0.025  # Of the light, at each end.


def blur_length(psf: Psf) -> float:
    """In pixels, in its longest direction: an even streak's length, or about a disk's diameter."""
    rows, cols = np.nonzero(psf > max(-float(psf.min()), 0))
    if not len(rows):
        return 0.0
    light, longest = psf[rows, cols].astype(float).repeat(len(_WITHIN)), 0.0
    for angle in _DIRECTIONS:
        along = np.add.outer(rows * np.sin(angle) + cols * np.cos(angle), _WITHIN).ravel()
        order = np.argsort(along)
        gathered = (np.cumsum(light[order]) - light[order] / 2) / light.sum()
        first, last = np.interp([_TAIL, 1 - _TAIL], gathered, along[order])
        longest = max(longest, float(last - first) / (1 - 2 * _TAIL))
    return longest
