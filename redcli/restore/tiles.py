"""Cutting a large picture into overlapping tiles, and blending them without a seam."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from redcli.arrays import Array, Image, Region, Shape

TILE_PIXELS = 1_700_000
"""The most output pixels that are solved at once, unless a wide PSF needs more."""

_CONTEXT = 32  # Overlap for the denoiser's sake. Less is quicker, and leaves faint seams.
_BLEND = 8  # Two tiles fade into each other over twice this many pixels.
ALIGNMENT = 8  # The network's stride and JPEG's block, so that all tiles see the same grid.


@dataclass(frozen=True)
class Interval:
    """A tile along one axis, in the input's pixels: what it reads, and what it answers for."""

    read: slice
    own: slice
    length: int

    def weights(self, scale: int) -> tuple[slice, slice, Array]:
        """Where it goes in the output, where that is in the tile, and its share there."""
        start, stop = self.own.start * scale, self.own.stop * scale
        first, last = self.own.start == 0, self.own.stop == self.length
        places = np.arange(start - (0 if first else _BLEND), stop + (0 if last else _BLEND))
        rising = 1 if first else (places + 0.5 - start + _BLEND) / (2 * _BLEND)
        falling = 1 if last else (stop + _BLEND - places - 0.5) / (2 * _BLEND)
        share = np.minimum(np.minimum(rising, falling), np.ones(len(places))).astype(np.float32)
        low, high, origin = int(places[0]), int(places[-1]) + 1, self.read.start * scale
        return slice(low, high), slice(low - origin, high - origin), share


@dataclass(frozen=True)
class Tile:
    rows: Interval
    cols: Interval

    @property
    def inside(self) -> bool:
        return all(s.read.start >= 0 and s.read.stop <= s.length for s in (self.rows, self.cols))

    @property
    def region(self) -> Region:
        """What it reads. In a periodic picture that may run past the edges."""
        return self.rows.read, self.cols.read

    @property
    def own(self) -> Region:
        """The part that it answers for, within what it reads."""
        rows, cols = (
            slice(s.own.start - s.read.start, s.own.stop - s.read.start)
            for s in (self.rows, self.cols)
        )
        return rows, cols

    def cut(self, image: Image) -> Image:
        if self.inside:
            return image[self.region]
        rows, cols = (
            np.arange(s.read.start, s.read.stop) % s.length for s in (self.rows, self.cols)
        )
        return image[np.ix_(rows, cols)]

    def paste(self, solved: Image, into: Image, scale: int) -> None:
        """Add this tile's share. The shares of all tiles sum to 1 at every pixel."""
        rows, from_rows, down = self.rows.weights(scale)
        cols, from_cols, across = self.cols.weights(scale)
        share = np.outer(down, across)
        into[rows, cols] += solved[from_rows, from_cols] * (
            share[..., None] if into.ndim == 3 else share
        )

    def paste_cells(self, cells: Array, into: Array, side: int) -> None:
        """Put figures for the squares of its own part, `side` pixels each, in their place."""
        top, left = self.rows.own.start // side, self.cols.own.start // side
        into[:, top : top + cells.shape[1], left : left + cells.shape[2]] = cells


def intervals(length: int, count: int, overlap: int, wrap: bool) -> list[Interval]:
    edges = [round(length * i / count / ALIGNMENT) * ALIGNMENT for i in range(count)] + [length]
    low, high = (-overlap, length + overlap) if wrap else (0, length)
    return [
        Interval(
            slice(max(start - overlap, low), min(stop + overlap, high)), slice(start, stop), length
        )
        for start, stop in itertools.pairwise(edges)
    ]


def lay_out(
    size: Shape, scale: int, halo: int, wrap: bool = False, pixels: int = TILE_PIXELS
) -> list[Tile]:
    """The tiles for a picture. With `wrap`, those at an edge read on from the opposite one."""
    overlap = math.ceil((halo + _CONTEXT) / scale / ALIGNMENT) * ALIGNMENT
    side = max(math.isqrt(pixels) // scale, 4 * overlap)
    if size[0] * size[1] <= side**2:
        return [Tile(*(intervals(length, 1, 0, False)[0] for length in size))]
    down = math.ceil(size[0] / (side - 2 * overlap)) if size[0] > side else 1
    height = size[0] / down + (2 * overlap if down > 1 else 0)
    across = math.ceil(size[1] / (side**2 / height - 2 * overlap))
    rows, cols = (
        intervals(size[0], down, overlap, wrap),
        intervals(size[1], across, overlap, wrap),
    )
    return [Tile(*sides) for sides in itertools.product(rows, cols)]
