"""Turns pixels of any depth and size into 8-bit pictures for the eye, a strip at a time."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from PIL import Image as Pillow

Pixels = NDArray[Any]
Levels = tuple[float, float]
"""The values that are shown as black and as white."""

_STRIP_PIXELS = 2**19
_SAMPLED_PIXELS = 2**18
_DIM, _FLAT, _OVERBRIGHT = 0.3, 0.1, 2.0  # Shares of the peak.
_SURVEY_SIDE = 512


@dataclass(frozen=True)
class Region:
    top: int
    left: int
    rows: int
    cols: int


@dataclass(frozen=True)
class Shown:
    """Pixels on a grid of `size`, each repeated `factor` times along both axes."""

    pixels: Pixels
    levels: Levels
    factor: int
    size: tuple[int, int]

    @property
    def whole(self) -> Region:
        return Region(0, 0, *self.size)

    def render(self, region: Region, shrink: int = 1) -> Pillow.Image:
        """The region, with blocks of `shrink` × `shrink` pixels averaged."""
        mode = "L" if self.pixels.ndim == 2 else "RGB"
        canvas = Pillow.new(mode, (-(-region.cols // shrink), -(-region.rows // shrink)))
        step = shrink * max(1, _STRIP_PIXELS // (region.cols * shrink))
        for start in range(0, region.rows, step):
            rows = min(step, region.rows - start)
            strip = self._bytes(Region(region.top + start, region.left, rows, region.cols))
            canvas.paste(Pillow.fromarray(strip).reduce(shrink), (0, start // shrink))
        return canvas

    def _bytes(self, region: Region) -> NDArray[np.uint8]:
        top, left = region.top, region.left
        if self.factor == 1:
            part = self.pixels[top : top + region.rows, left : left + region.cols]
        else:
            rows = np.arange(top, top + region.rows) // self.factor
            cols = np.arange(left, left + region.cols) // self.factor
            part = self.pixels[rows[0] : rows[-1] + 1, cols[0] : cols[-1] + 1]
            part = part[rows - rows[0]][:, cols - cols[0]]
        if part.dtype == np.uint8 and self.levels == (0, 255):
            return part
        black, white = self.levels
        with np.errstate(all="ignore"):
            values = np.subtract(part, black, dtype=np.result_type(part.dtype, np.float32))
            values *= 255 / (white - black)
        values += 0.5
        return np.fmin(np.fmax(values, 0, out=values), 255, out=values).astype(np.uint8)


def side_by_side(pictures: Sequence[Pixels], peak: float) -> list[Shown]:
    """The pictures on one grid and with one set of levels, so that they can be compared.

    A picture that is smaller by a whole factor is enlarged, and surplus edges are cut.
    """
    pictures = [_grey_or_rgb(picture) for picture in pictures]
    levels = _shared_levels(pictures, peak)
    longest = max(max(picture.shape[:2]) for picture in pictures)
    factors = [math.floor(longest / max(picture.shape[:2]) + 0.5) for picture in pictures]
    scaled = list(zip(pictures, factors, strict=True))
    rows, cols = (min(each.shape[axis] * factor for each, factor in scaled) for axis in (0, 1))
    return [Shown(picture, levels, factor, (rows, cols)) for picture, factor in scaled]


def stretch_note(levels: Levels, peak: float) -> str:
    if levels == (0, peak):
        return ""
    return (
        f"Stretched for display, every picture alike: {levels[0]:.6g} is black and "
        f"{levels[1]:.6g} is white (full scale is {peak:.10g})."
    )


def detailed_regions(shown: Shown, rows: int, cols: int, count: int) -> list[Region]:
    """Up to `count` regions that do not overlap, those with the most edges first."""
    rows, cols = min(rows, shown.size[0]), min(cols, shown.size[1])
    shrink = -(-max(shown.size) // _SURVEY_SIDE)
    survey = np.asarray(shown.render(shown.whole, shrink).convert("L"), np.float64)
    detail = np.hypot(
        np.diff(survey, axis=0, append=survey[-1:]), np.diff(survey, axis=1, append=survey[:, -1:])
    )
    high, wide = -(-rows // shrink), -(-cols // shrink)
    for axis, length in enumerate((high, wide)):  # A region's middle counts most.
        detail = sliding_window_view(detail, length, axis=axis) @ np.hamming(length)
    regions: list[Region] = []
    while len(regions) < count and detail.max() >= 0:
        row, col = map(int, np.unravel_index(detail.argmax(), detail.shape))
        top, left = min(row * shrink, shown.size[0] - rows), min(col * shrink, shown.size[1] - cols)
        regions.append(Region(top, left, rows, cols))
        detail[max(row - high, 0) : row + high + 1, max(col - wide, 0) : col + wide + 1] = -1
    return regions


def encode(picture: Pillow.Image, quality: int | None = None) -> bytes:
    """A JPEG of that quality with colour at full resolution, or with no quality a PNG."""
    data = io.BytesIO()
    if quality is None:
        picture.save(data, "PNG", compress_level=3)
    else:
        picture.save(data, "JPEG", quality=quality, subsampling=0)
    return data.getvalue()


def _grey_or_rgb(picture: Pixels) -> Pixels:
    if picture.ndim == 2:
        return picture
    return picture[..., :3] if picture.shape[2] >= 3 else picture[..., 0]


def _shared_levels(pictures: Sequence[Pixels], peak: float) -> Levels:
    """Full scale, unless that would show little but black, one grey or white."""
    if peak == 255 and any(picture.dtype == np.uint8 for picture in pictures):
        return (0, peak)
    values = np.concatenate([_sample(picture) for picture in pictures])
    values = values[np.isfinite(values)]
    if not values.size:
        return (0, peak)
    black, white = np.percentile(values, [0.1, 99.9])
    if white <= black:
        black, white = values.min(), values.max()
    fits = _DIM * peak <= white <= _OVERBRIGHT * peak and black >= -_DIM * peak
    if white <= black or (fits and white - black >= _FLAT * peak):
        return (0, peak)
    return (float(black), float(white))


def _sample(picture: Pixels) -> Pixels:
    step = math.ceil(math.sqrt(picture.shape[0] * picture.shape[1] / _SAMPLED_PIXELS))
    return picture[::step, ::step].astype(np.float64).ravel()
