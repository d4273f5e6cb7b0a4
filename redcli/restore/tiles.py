"""Cutting a large picture or stack into overlapping tiles, and blending them without a seam."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from redcli.arrays import Array, Image, Region
from redcli.operators.base import ForwardModel
from redcli.operators.morphology import per_pixel

_BLEND = 8  # Two tiles fade into each other over twice this many pixels.
_ALIGNMENT = 8  # The network's stride and JPEG's block, so that all tiles see the same grid.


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
    sides: tuple[Interval, ...]

    @property
    def region(self) -> Region:
        """What it reads. In a periodic picture that may run past the edges."""
        return tuple(side.read for side in self.sides)

    @property
    def own(self) -> Region:
        """The part that it answers for, within what it reads."""
        return tuple(
            slice(s.own.start - s.read.start, s.own.stop - s.read.start) for s in self.sides
        )

    def cut(self, image: Image) -> Image:
        if all(s.read.start >= 0 and s.read.stop <= s.length for s in self.sides):
            return image[self.region]
        return image[np.ix_(*(np.arange(s.read.start, s.read.stop) % s.length for s in self.sides))]

    def paste(self, solved: Image, into: Image, scale: int) -> None:
        """Add this tile's share. The shares of all tiles sum to 1 at every pixel."""
        if all(side.read == side.own == slice(0, side.length) for side in self.sides):
            into += solved
            return
        places, sources, shares = zip(*(side.weights(scale) for side in self.sides), strict=True)
        into[places] += solved[sources] * per_pixel(np.asarray(math.prod(np.ix_(*shares))), into)

    def paste_cells(self, cells: Array, into: Array, side: int) -> None:
        """Put figures for the squares of its own part, `side` pixels each, in their place."""
        top, left = (interval.own.start // side for interval in self.sides)
        into[:, top : top + cells.shape[1], left : left + cells.shape[2]] = cells


def _intervals(length: int, count: int, overlap: int, wrap: bool) -> list[Interval]:
    edges = [round(length * i / count / _ALIGNMENT) * _ALIGNMENT for i in range(count)] + [length]
    low, high = (-overlap, length + overlap) if wrap else (0, length)
    return [
        Interval(
            slice(max(start - overlap, low), min(stop + overlap, high)), slice(start, stop), length
        )
        for start, stop in itertools.pairwise(edges)
    ]


def _overlaps(model: ForwardModel) -> list[int]:
    return [math.ceil(n / model.scale / _ALIGNMENT) * _ALIGNMENT for n in model.overlaps]


def lay_out(shape: tuple[int, ...], model: ForwardModel, limit: float | None = None) -> list[Tile]:
    """The cut with the least work of those whose tiles have at most `limit` unknown pixels.

    No tile is mostly overlap or margin, even if it must then be larger.
    """
    limit = (limit or model.tile_limit) / model.scale ** len(shape)
    if limit == math.inf:
        return [Tile(tuple(_intervals(length, 1, 0, False)[0] for length in shape))]
    overlaps, longest, totals = _overlaps(model), [], []
    for length, overlap, margin in zip(shape, overlaps, model.margins, strict=True):
        counts = np.arange(1, max(length // max(2 * overlap, 2 * margin // 3), 1) + 1)
        longest.append(length / counts + np.minimum(counts - 1, 2) * overlap + margin)
        totals.append(length + 2 * (counts - 1) * overlap + counts * margin)
    largest, work = (np.asarray(math.prod(np.ix_(*sides))) for sides in (longest, totals))
    best = np.where(largest <= max(limit, largest.min()), work, np.inf).argmin()
    wrap, cuts = model.boundary == "periodic" and best > 0, np.unravel_index(best, work.shape)
    axes = zip(shape, cuts, overlaps, strict=True)
    sides = (_intervals(length, int(cut) + 1, overlap, bool(wrap)) for length, cut, overlap in axes)
    return [Tile(each) for each in itertools.product(*sides)]


def over(
    part: Region, shape: tuple[int, ...], model: ForwardModel, limit: float | None = None
) -> list[Tile]:
    """Tiles that answer for only this part of a picture, and read as far round it as any do."""

    def placed(side: Interval, within: slice, overlap: int, length: int) -> Interval:
        start, stop = within.start + side.own.start, within.start + side.own.stop
        read = slice(max(start - overlap, 0), min(stop + overlap, length))
        return Interval(read, slice(start, stop), length)

    layout = lay_out(tuple(side.stop - side.start for side in part), model, limit)
    return [Tile(tuple(map(placed, tile.sides, part, _overlaps(model), shape))) for tile in layout]
