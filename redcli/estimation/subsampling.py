"""Whether a picture's colour was stored at half size, read from its pixels.

A decoder repeats each sample or interpolates linearly. Then every second first difference of the
chroma is zero, or every second third difference, but for rounding.
"""

import numpy as np

from redcli.arrays import Array, Planes
from redcli.fidelity.chroma import Pairs, Subsampling, split

_LEAST_SIDE = 12
# The most power that the vanishing differences may have, as a share of the others'. Rounding
# leaves much in the third differences, and a JPEG's blocks make the first ones somewhat uneven.
_MOST_LEFT = {1: 0.15, 3: 0.6}
_LINES = 512


def _unevenness(lines: Array, order: int) -> Array:
    """For each phase: the differences centred within pairs, against those between pairs."""
    sizes = np.square(np.diff(lines, order))[..., order // 2 :]
    means = np.array([sizes[..., phase::2].mean() for phase in (0, 1)]) + 1e-12
    return np.asarray(means / means[::-1])


def _pairs_along_rows(planes: Planes) -> Pairs | None:
    luma, chroma = split(planes[:, :: -(-planes.shape[1] // _LINES)].astype(np.float32))
    for order, most in _MOST_LEFT.items():
        left = _unevenness(chroma, order)
        phase = int(left.argmin())
        # A drawing may change only at even pixels, but then its luma does too.
        if left[phase] < most * min(_unevenness(luma, order)[phase], 1):
            return Pairs(phase, linear=order > 1)
    return None


def find_subsampling(planes: Planes) -> Subsampling | None:
    if len(planes) != 3 or min(planes.shape[1:]) < _LEAST_SIDE:
        return None
    pairs = _pairs_along_rows(planes.swapaxes(1, 2)), _pairs_along_rows(planes)
    return Subsampling(pairs) if any(pairs) else None
