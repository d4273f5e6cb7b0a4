"""A picture at any scale, cut down to the few tiles that say most about its blur."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from PIL import Image as Pillow
from scipy import ndimage

from redcli.arrays import Array, Image, Shape
from redcli.operators import fourier
from redcli.operators.resampling import block_means

_CELL = 8
_CLIPPED = 0.97  # Of the brightest pixel.
_FEW_CLIPPED = 0.002  # Any picture has some pixels near its brightest.
_MOST_CLIPPED = 0.1  # Any more is white paper or sky, whose edges are needed.
_SLOPE_PER_NOISE, _FAINTEST_SLOPE = 0.075, 2.5e-4  # Half as much again as noise and rounding leave.
_GAINS = (0.5, 16)  # The least and most by which a tile's contrast is evened out.


@dataclass(frozen=True)
class Level:
    """Tiles (tile, rows, cols) of the picture shrunk by `scale` to `size`, and their corners."""

    tiles: Image
    usable: Image
    """For each pixel, 1, falling to 0 at clipped highlights."""
    corners: Array
    size: Shape
    scale: float

    @cached_property
    def noise(self) -> float:
        return _noise(self.tiles)

    @property
    def places(self) -> Array:
        """From the frame's middle, in distances from there to a corner."""
        middles = self.corners + (np.array(self.tiles.shape[1:]) - self.size) / 2
        return np.asarray(middles / (np.hypot(*self.size) / 2))

    def evened(self) -> "Level":
        """Tiles of about the same contrast, so that the dim parts of a frame have a say too."""
        energies = np.square(fourier.gradient(self.tiles)[..., :-1, :-1]).sum(0).mean((1, 2))
        floors = np.array([4 * _noise(tile) + 1e-3 for tile in self.tiles[:, None]])
        gains = np.sqrt(energies.mean() / (energies + floors**2)).clip(*_GAINS)
        lit = self.tiles - self.tiles.min((1, 2), keepdims=True)
        return replace(self, tiles=np.asarray(lit * gains[:, None, None], np.float32))


def resized(plane: Image, size: Shape) -> Image:
    picture = Pillow.fromarray(np.ascontiguousarray(plane, np.float32))
    return np.asarray(picture.resize((size[1], size[0]), Pillow.Resampling.LANCZOS))


class Pyramid:
    """Of luma whose black is about 0 and whose contrast is about 1."""

    def __init__(self, luma: Image) -> None:
        self.size: Shape = luma.shape[0], luma.shape[1]
        self._planes = {1.0: luma}
        self._ceiling = _CLIPPED * float(luma.max())
        self._clipped = float(np.mean(luma[::3, ::3] > self._ceiling))
        if self._clipped > _MOST_CLIPPED:
            self._ceiling, self._clipped = np.inf, 0.0

    def plane(self, scale: float) -> Image:
        if scale not in self._planes:
            source = self.plane(2.0 ** max(int(np.log2(scale)) - 1, 0))
            rows, cols = (max(round(side / scale), 2) for side in self.size)
            self._planes[scale] = resized(source, (rows, cols))
        return self._planes[scale]

    def best(self, scale: float, side: int, pixels: int, reach: int = 0) -> Level:
        """About so many pixels, in the tiles of most merit that hardly overlap."""
        size = np.array(self.plane(scale).shape)
        if size.prod() <= pixels:
            return self._level(scale, size, np.zeros((1, 2), int), reach)
        shape = np.minimum(size, side)
        merit, near, corners = self._merit(scale, shape), 3 * shape // 4 // _CELL, list[Array]()
        worthless, count = 0.02 * merit.max(), max(round(pixels / shape.prod()), 2)
        while not corners or (len(corners) < count and merit.max() > worthless):
            corners.append(np.array(np.unravel_index(merit.argmax(), merit.shape)))
            (top, left), (bottom, right) = np.maximum(corners[-1] - near, 0), corners[-1] + near
            merit[top : bottom + 1, left : right + 1] = -1
        return self._level(scale, shape, _CELL * np.array(corners), reach)

    def spread_out(self, scale: float, side: int, count: int) -> Level:
        """About `count` tiles from all over the frame, each the best of its part."""
        size = np.array(self.plane(scale).shape)
        shape = np.minimum(size, side)
        pitch = max(np.sqrt(np.prod(size - shape + side / 2) / count), side / 3)
        parts = np.maximum(np.rint((size - shape) / pitch) + 1, 1).astype(int)
        corners = np.array(list(np.ndindex(*parts))) * (size - shape) / np.maximum(parts - 1, 1)
        # Tiles that overlap anyway stay on their grid.
        if (slack := (pitch - side / 2) / 2) > _CELL:
            merit = self._merit(scale, shape)
            for corner in corners:
                low = np.clip((corner - slack) // _CELL, 0, np.array(merit.shape) - 1).astype(int)
                bottom, right = ((corner + slack) // _CELL + 1).astype(int)
                near = merit[low[0] : bottom, low[1] : right]
                corner[:] = _CELL * (low + np.unravel_index(near.argmax(), near.shape))
        return self._level(scale, shape, corners.astype(int), side // 8)

    def shows_detail(self) -> bool:
        """Whether the picture holds anything but noise and even slopes of light."""
        level = self.best(max(min(self.size) // 256, 1), 160, 110_000)
        slopes = (ndimage.gaussian_filter(level.tiles, 2, n, axes=(1, 2)) for n in ((1, 0), (0, 1)))
        detail = max(float(slope[:, 6:-6, 6:-6].std((1, 2)).max()) for slope in slopes)
        return detail > _SLOPE_PER_NOISE * level.noise + _FAINTEST_SLOPE

    def _merit(self, scale: float, shape: Array) -> Array:
        """For a tile at each cell's corner, its unclipped edges in their weakest direction."""
        plane = self.plane(2 * scale)
        down, across = fourier.gradient(np.pad(plane, (0, 1), "edge"))[:, :-1, :-1]
        planes = down * down, across * across, down * across, plane > self._ceiling
        *tensors, clipped = (block_means(each, _CELL // 2) for each in planes)
        high, wide = np.clip(shape // _CELL, 1, clipped.shape)
        tensors = ndimage.uniform_filter(tensors * (clipped == 0), (1, high, wide), mode="constant")
        down, across, mixed = tensors
        merit = down + across - 0.9 * np.hypot(down - across, 2 * mixed)
        merit = merit[high // 2 : len(merit) - (high - 1) // 2]
        return np.asarray(merit[:, wide // 2 : merit.shape[1] - (wide - 1) // 2])

    def _level(self, scale: float, shape: Array, corners: Array, reach: int) -> Level:
        plane = self.plane(scale)
        corners = np.minimum(corners, plane.shape - shape)
        tiles = np.stack([plane[a : a + shape[0], b : b + shape[1]] for a, b in corners])
        ceiling, side = self._ceiling, 2 * max(2 * reach // 3, 2) + 1
        if self._clipped > _FEW_CLIPPED:  # Shrinking dims small lamps, but they stay the brightest.
            ceiling = min(ceiling, float(np.quantile(tiles, 1 - self._clipped)))
        near = ndimage.maximum_filter(tiles > ceiling, (1, side, side))
        energy = (fourier.gradient(tiles) ** 2).sum(0)
        near &= near.mean() <= 0.5 and energy[~near].sum() >= 0.02 * energy.sum()
        usable = 1 - ndimage.uniform_filter(near.astype(np.float32), (1, side, side))
        return Level(tiles, usable, corners, plane.shape, scale)


def _noise(tiles: Image) -> float:
    """The deviation of white noise, from the median of the finest detail."""
    detail = np.diff(np.diff(tiles, 2, axis=1), 2, axis=2)
    return float(np.median(np.abs(detail))) / 6 / 0.6745
