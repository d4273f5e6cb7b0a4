"""Chroma subsampling: video and most JPEGs store one colour for each pair of rows and columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Planes
from redcli.fidelity.srgb import LUMA

_MEAN = (0.5, 0.5)
_UNDOING_LINEAR = (-0.25, 0.75, 0.75, -0.25)  # Gives back the samples that were interpolated.
_SLOPE = np.array([3, -22, 0, 22, -3]) / 128  # Half the step within a pair, from the pairs' means.


class Pairs(NamedTuple):
    """Along one axis."""

    phase: int
    """Where the first whole pair starts: 0, or 1 after cropping or turning."""
    linear: bool
    """Whether the decoder interpolated between the stored samples, rather than repeat them."""


def split(planes: Planes) -> tuple[Array, Planes]:
    """Luma, and what each of the three planes has beyond it."""
    luma = np.einsum("c,c...->...", LUMA, planes)
    return luma, planes - luma


def resampled(lines: Array, axis: int, phase: int, taps: Sequence[float] = _MEAN) -> Array:
    """Smooth lines whose mean over each pair is what `taps` give there."""
    lines = np.moveaxis(lines, axis, 0)
    length = len(lines)
    whole = np.concatenate([lines[:phase], lines, lines[length - (length + phase) % 2 :]])
    means = ndimage.correlate1d(whole, taps, 0, mode="nearest")[1::2]
    slopes = ndimage.correlate1d(means, _SLOPE, 0, mode="nearest")
    slopes[[0, -1]] = 0  # A pair at the edge may have one pixel only.
    smooth = np.stack([means - slopes, means + slopes], 1).reshape(-1, *lines.shape[1:])
    return np.moveaxis(smooth[phase : phase + length], 0, axis)


@dataclass(frozen=True)
class Subsampling:
    """The pairs down the picture and across it. An axis whose colour is whole has None."""

    pairs: tuple[Pairs | None, Pairs | None]

    def decoded(self, planes: Planes) -> Planes:
        """A decoder's picture, with its stored colours interpolated as `projected` does."""
        return self._resampled(planes, _UNDOING_LINEAR)

    def projected(self, planes: Planes) -> Planes:
        """All that a file would keep of these planes. A second call changes nothing."""
        return self._resampled(planes, _MEAN)

    def _resampled(self, planes: Planes, if_linear: Sequence[float]) -> Planes:
        luma, chroma = split(planes)
        for axis, pairs in enumerate(self.pairs, 1):
            if pairs:
                chroma = resampled(chroma, axis, pairs.phase, if_linear if pairs.linear else _MEAN)
        return np.asarray(luma + chroma)
