"""Cutting a large stack into overlapping blocks, and blending them without a seam."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from redcli.arrays import Array, Psf
from redcli.operators.psf import light_extent
from redcli.operators.volume import SHARED_MARGIN, VolumeShape, canvas_for
from redcli.restore.tiles import ALIGNMENT, Interval, intervals

CANVAS_VOXELS = 24_000_000
"""The most that are solved at once, margin included, unless a wide PSF needs more."""

_OVERLAPS = (2 * ALIGNMENT, 4 * ALIGNMENT)  # The least and the most. More hides seams better.


@dataclass(frozen=True)
class Block:
    sides: tuple[Interval, ...]

    @property
    def read(self) -> tuple[slice, ...]:
        return tuple(side.read for side in self.sides)

    def paste(self, solved: Array, into: Array) -> None:
        """Add this block's share. The shares of all blocks sum to 1 at every voxel."""
        places, sources, shares = zip(*(side.weights(1) for side in self.sides), strict=True)
        into[places] += solved[sources] * math.prod(np.ix_(*shares))


def lay_out(shape: VolumeShape, psf: Psf, voxels: int = CANVAS_VOXELS) -> list[Block]:
    """Each cut is along the axis where it adds the least overlap and margin."""
    overlaps = [
        int(np.clip(math.ceil(extent / 2 / ALIGNMENT) * ALIGNMENT, *_OVERLAPS))
        for extent in light_extent(psf)
    ]
    cuts = [intervals(length, 1, 0, False) for length in shape]

    def canvas(cuts: list[list[Interval]]) -> int:
        longest = tuple(max(s.read.stop - s.read.start for s in sides) for sides in cuts)
        return math.prod(canvas_for(longest, psf.shape, SHARED_MARGIN))

    while canvas(cuts) > voxels:
        # Thinner blocks would be mostly margin, and take much longer for little less memory.
        room = [
            length / (len(sides) + 1) / max(2 * overlap, side / 2)
            for length, sides, overlap, side in zip(shape, cuts, overlaps, psf.shape, strict=True)
        ]
        axis = int(np.argmax(room))
        if room[axis] < 1:
            break
        cuts[axis] = intervals(shape[axis], len(cuts[axis]) + 1, overlaps[axis], False)
    return [Block(sides) for sides in itertools.product(*cuts)]
