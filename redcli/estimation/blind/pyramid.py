"""The picture at each scale, cut down to the few regions that say most about its blur."""

from dataclasses import dataclass, replace

import numpy as np
from PIL import Image as Pillow
from scipy import fft, ndimage

from redcli.arrays import Array, Image, Psf
from redcli.operators import fourier
from redcli.operators.fourier import Shape

_PIXELS = 110_000  # At one scale, over all its tiles.
_TILE = 160  # Smaller tiles pick better edges, and lose more to their borders.
_TILE_PER_KERNEL = 4  # Likewise, for a large kernel.
_CELL = 8
_STRIP = 256
_SAMPLES = 250_000
_STEPS = 4096  # Levels in the contrast: finer than any noise, coarser than rounding.
_CLIPPED = 0.97  # Of the way from black to the brightest pixel.
_FEW_CLIPPED = 0.002  # Any picture has some pixels near its brightest.
_MOST_CLIPPED = 0.1  # Any more is white paper or sky, whose edges are needed.
_SLOPE_PER_NOISE = 0.075  # Half as much again as smoothing leaves of noise alone.
_SHARP_STEP = 0.6  # Of the whole range, from one pixel to the next.
_GAINS = (0.5, 16)  # The least and most by which a tile's contrast is evened out.


@dataclass(frozen=True)
class Level:
    """Tiles of the picture shrunk by `scale`, with a contrast of about 1."""

    tiles: Image
    """(tiles, rows, cols)"""
    usable: Image
    """For each pixel, 1, falling to 0 at clipped highlights."""
    scale: float
    noise: float

    def evened(self) -> "Level":
        """Tiles of about the same contrast, so that the dim parts of a frame have a say too."""
        energies = np.square(fourier.gradient(self.tiles)[..., :-1, :-1]).sum(0).mean((1, 2))
        floors = np.array([4 * _noise(tile) + 1e-3 for tile in self.tiles[:, None]])
        gains = np.sqrt(energies.mean() / (energies + floors**2)).clip(*_GAINS)
        lit = self.tiles - self.tiles.min((1, 2), keepdims=True)
        return replace(self, tiles=np.asarray(lit * gains[:, None, None], np.float32))

    def too_crisp_for(self, kernel: Psf) -> bool:
        """Whether most of the gradients' energy is in steps that `kernel` could not have left."""
        too_steep = everything = 0.0
        for axis in (-2, -1):
            share = np.abs(np.diff(np.pad(kernel, 1), axis=axis)).sum() / 2
            steepest = np.ptp(self.tiles) * min(share, _SHARP_STEP)
            steps = np.abs(np.diff(self.tiles, axis=axis)) * np.delete(self.usable, 0, axis)
            too_steep += float(np.sum(steps[steps > 1.1 * steepest + 5 * self.noise] ** 2))
            everything += float(np.sum(steps**2))
        return too_steep > everything / 2


class Pyramid:
    """Reads a picture of any size and exposure. `contrast` is 0 if it is flat."""

    def __init__(self, image: Image) -> None:
        self.shape = image.shape
        stride = int(np.sqrt(image.size / _SAMPLES)) | 1
        sample = image[::stride, ::stride]
        darkest, brightest = float(image.min()), float(image.max())
        self._black, white = (float(value) for value in np.percentile(sample, (1, 99)))
        # A few stars or words on a plain ground lie outside the percentiles.
        self.contrast = max(white - self._black, (brightest - darkest) / 4)
        self._octaves = [image]
        self._tensors: dict[int, Image] = {}
        self._ceiling, self._clipped = np.inf, 0.0
        if self.contrast > 0:
            ceiling = _CLIPPED * (brightest - self._black) / self.contrast
            clipped = float(np.mean(self._levelled(sample) > ceiling))
            if clipped < _MOST_CLIPPED:
                self._ceiling, self._clipped = ceiling, clipped

    def level(self, scale: float, kernel_side: int) -> Level:
        """The picture shrunk by `scale`, in tiles that are large enough for such a kernel."""
        rows, cols = (int(side / scale) for side in self.shape)
        if rows * cols <= _PIXELS:
            shape, corners = (rows, cols), [(0, 0)]
        else:
            side = fft.next_fast_len(max(_TILE, _TILE_PER_KERNEL * kernel_side), real=True)
            shape = (min(rows, side), min(cols, side))
            corners = self._best_corners(scale, shape, max(round(_PIXELS / np.prod(shape)), 2))
        tiles = np.stack([self._tile(scale, corner, shape) for corner in corners])
        return Level(tiles, self._usable(tiles, kernel_side), scale, _noise(tiles))

    def spread_out(self, scale: float, side: int, count: int) -> tuple[Level, Array]:
        """About `count` tiles from all over the frame, each the best of its part, and their places.

        A place is measured from the frame's middle, in distances from there to a corner.
        """
        size = np.array([int(whole / scale) for whole in self.shape])
        shape = np.minimum(size, side)
        pitch = max(np.sqrt(np.prod(size - shape + side / 2) / count), side / 3)
        parts = np.maximum(np.rint((size - shape) / pitch) + 1, 1).astype(int)
        merit, cell = self._merit(scale, tuple(shape))
        corners = []
        for index in np.ndindex(*parts):
            usual = np.array(index) * (size - shape) / np.maximum(parts - 1, 1)
            # Tiles that overlap anyway stay on their grid.
            slack = max(pitch - side / 2, 0) / 2
            low = np.minimum(np.maximum(usual - slack, 0) // cell, np.array(merit.shape) - 1)
            (top, left), (bottom, right) = (
                low.astype(int),
                ((usual + slack) // cell + 1).astype(int),
            )
            near = merit[top:bottom, left:right]
            best = (low + np.unravel_index(near.argmax(), near.shape)) * cell
            corners.append(np.minimum(best if slack > cell else usual, size - shape).astype(int))
        tiles = np.stack([self._tile(scale, tuple(corner), tuple(shape)) for corner in corners])
        places = (np.array(corners) + (shape - size) / 2) / (np.hypot(*size) / 2)
        return Level(tiles, self._usable(tiles, side // 4), scale, _noise(tiles)), places

    def shows_detail(self) -> bool:
        """Whether the picture holds anything but noise and even slopes of light."""
        level = self.level(max(min(self.shape) // 256, 1), kernel_side=1)
        slopes = (ndimage.gaussian_filter(level.tiles, 2, n, axes=(1, 2)) for n in ((1, 0), (0, 1)))
        detail = max(float(slope[:, 6:-6, 6:-6].std((1, 2)).max()) for slope in slopes)
        return detail > _SLOPE_PER_NOISE * level.noise + 1 / _STEPS

    def _levelled(self, pixels: Image) -> Image:
        # Rounding makes the numbers, and so the search, the same at every exposure.
        steps = np.rint((pixels - np.float64(self._black)) * (_STEPS / self.contrast))
        return np.asarray(steps / _STEPS, np.float32)

    def _octave(self, index: int) -> Image:
        while len(self._octaves) <= index:
            last = len(self._octaves) - 1
            tops = range(0, len(self._octaves[last]), _STRIP)
            strips = (self._read(last, np.s_[top : top + _STRIP, :]) for top in tops)
            self._octaves.append(np.concatenate([_halved(strip) for strip in strips]))
        return self._octaves[index]

    def _read(self, octave: int, part: tuple[slice, slice]) -> Image:
        pixels = self._octave(octave)[part]
        return pixels if octave else self._levelled(pixels)

    def _tile(self, scale: float, corner: Shape, shape: Shape) -> Image:
        octave = max(int(np.log2(scale) + 1e-6) - 1, 0)
        step = scale / 2**octave
        top, left = (int(at * step) for at in corner)
        rows, cols = (side * step for side in shape)
        pixels = self._read(
            octave, np.s_[top : top + int(np.ceil(rows)), left : left + int(np.ceil(cols))]
        )
        if scale == 1:
            return pixels
        box = (0, 0, min(cols, pixels.shape[1]), min(rows, pixels.shape[0]))
        size = (shape[1], shape[0])
        return np.asarray(Pillow.fromarray(pixels).resize(size, Pillow.Resampling.LANCZOS, box))

    def _edge_map(self, scale: float) -> tuple[Image, float]:
        """Structure tensors at about half of this resolution, and the side of their cells."""
        octave = int(np.log2(scale) + 1e-6) + 1
        if octave not in self._tensors:
            self._tensors[octave] = _structure_tensors(self._octave(octave), self._ceiling)
        return self._tensors[octave], _CELL * 2**octave / scale

    def _merit(self, scale: float, shape: Shape) -> tuple[Image, float]:
        """For a tile at each cell's corner, its edges in their weakest direction; and the cell."""
        tensors, cell = self._edge_map(scale)
        high, wide = (max(int(side / cell), 1) for side in shape)
        down, across, mixed = ndimage.uniform_filter(tensors, (1, high, wide), mode="constant")
        merit = down + across - 0.9 * np.hypot(down - across, 2 * mixed)
        merit = merit[high // 2 : len(merit) - (high - 1) // 2]
        return merit[:, wide // 2 : merit.shape[1] - (wide - 1) // 2], cell

    def _best_corners(self, scale: float, shape: Shape, count: int) -> list[tuple[int, int]]:
        """The tiles of most merit that do not overlap."""
        merit, cell = self._merit(scale, shape)
        high, wide = (max(int(side / cell), 1) for side in shape)
        last = [int(whole / scale) - side for whole, side in zip(self.shape, shape, strict=True)]
        corners: list[tuple[int, int]] = []
        worthless = 0.02 * merit.max()
        while not corners or (len(corners) < count and merit.max() > worthless):
            row, col = divmod(int(merit.argmax()), merit.shape[1])
            corners.append((min(int(row * cell), last[0]), min(int(col * cell), last[1])))
            near_rows, near_cols = (3 * high + 3) // 4, (3 * wide + 3) // 4
            merit[
                max(row - near_rows + 1, 0) : row + near_rows,
                max(col - near_cols + 1, 0) : col + near_cols,
            ] = -1
        return corners

    def _usable(self, tiles: Image, kernel_side: int) -> Image:
        radius = max(kernel_side // 3, 2)
        size = (1, 2 * radius + 1, 2 * radius + 1)
        ceiling = self._ceiling
        if self._clipped > _FEW_CLIPPED:  # Shrinking dims small lamps, but they stay the brightest.
            ceiling = min(ceiling, float(np.quantile(tiles, 1 - self._clipped)))
        near = ndimage.maximum_filter(tiles > ceiling, size)
        energy = (fourier.gradient(tiles) ** 2).sum(0)
        if near.mean() > 0.5 or energy[~near].sum() < 0.02 * energy.sum():
            return np.ones_like(tiles)
        return np.asarray(1 - ndimage.uniform_filter(near.astype(np.float32), size))


def shrunk(plane: Image, factor: float) -> Image:
    """The whole of a picture, smaller by any factor."""
    picture = Pillow.fromarray(np.asarray(plane, np.float32))
    size = (max(round(picture.width / factor), 1), max(round(picture.height / factor), 1))
    return np.asarray(picture.resize(size, Pillow.Resampling.BICUBIC, reducing_gap=2))


def _halved(pixels: Image) -> Image:
    rows, cols = (side // 2 * 2 for side in pixels.shape)
    pairs = pixels[0:rows:2] + pixels[1:rows:2]
    return np.asarray((pairs[:, 0:cols:2] + pairs[:, 1:cols:2]) / 4)


def _structure_tensors(pixels: Image, ceiling: float) -> Image:
    """The mean products of the gradient's two parts in each cell; 0 where any of it is clipped."""
    strips = []
    for top in range(0, len(pixels), _STRIP):
        strip = pixels[top : top + _STRIP]
        strip = np.pad(strip, [(0, -side % _CELL + 1) for side in strip.shape], mode="edge")
        here = strip[:-1, :-1]
        down, across = strip[1:, :-1] - here, strip[:-1, 1:] - here
        planes = np.stack([down * down, across * across, down * across, here > ceiling])
        cells = planes.reshape(4, -1, _CELL, here.shape[1]).mean(2)
        cells = cells.reshape(4, cells.shape[1], -1, _CELL).mean(3)
        strips.append(cells[:3] * (cells[3] == 0))
    return np.concatenate(strips, axis=1)


def _noise(tiles: Image) -> float:
    """The deviation of white noise, from the median of the finest detail."""
    detail = np.diff(np.diff(tiles, 2, axis=1), 2, axis=2)
    return float(np.median(np.abs(detail))) / 6 / 0.6745
