"""A picture to restore, in its own units, and float views of its parts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from redcli.arrays import Image

Region = tuple[slice, slice]
WHOLE: Region = (slice(None), slice(None))


@dataclass(frozen=True, eq=False)
class Observation:
    """`pixels` is (rows, cols) or (rows, cols, 3), of any type, and is never copied whole.

    `peak` is full scale, `step` the quantisation step (0 for floats), and `ceiling` the value from
    which a pixel may have been clipped.
    """

    pixels: Image
    peak: float
    step: float = 0.0
    ceiling: float | None = None
    alpha: Image | None = None
    jpeg_table: Image | None = None
    from_camera: bool = False

    @property
    def size(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    @cached_property
    def undefined(self) -> Image | None:
        """Where a pixel is NaN or infinite."""
        if self.pixels.dtype.kind != "f":
            return None
        bad: Any = ~np.isfinite(self.pixels)
        return (bad.any(2) if bad.ndim == 3 else bad) if bad.any() else None

    @cached_property
    def valid(self) -> Image | None:
        """Where a pixel was really seen, or None if all were. One that alpha hides was not."""
        hidden = None if self.alpha is None else ~(self.alpha > 0)
        if hidden is None or not hidden.any() or hidden.all():
            return None if self.undefined is None else ~self.undefined
        return ~hidden if self.undefined is None else ~(hidden | self.undefined)

    @cached_property
    def stored_as_colour(self) -> bool:
        """Whether three equal channels hold a grey picture, whose noise they then share."""
        pixels = self.pixels
        return pixels.ndim == 3 and all(
            np.array_equal(part[..., 0], part[..., channel], equal_nan=pixels.dtype.kind == "f")
            for part in (pixels[::16, ::16], pixels)
            for channel in (1, 2)
        )

    def part(self, region: Region, offset: float = 0.0, span: float | None = None) -> Image:
        """(pixels − offset)/span as float32, with each unseen pixel taken from the nearest seen."""
        return floats(
            self.pixels[region],
            None if self.valid is None else self.valid[region],
            offset,
            span or self.peak,
        )


def filled(image: Image, valid: Image) -> Image:
    """Each pixel that is not valid becomes a smoothed copy of the nearest that are."""
    if not valid.any():
        return np.zeros_like(image)
    from scipy import ndimage

    nearest = ndimage.distance_transform_edt(~valid, return_distances=False, return_indices=True)
    image = image[tuple(nearest)]
    image[~valid] = ndimage.uniform_filter(image, 5, axes=(0, 1))[~valid]
    return image


def floats(pixels: Image, valid: Image | None, offset: float, span: float) -> Image:
    wide = pixels.itemsize > 4 or (pixels.itemsize == 4 and pixels.dtype.kind != "f")
    image: Image = pixels.astype(np.float64 if wide else np.float32)
    image -= offset
    image /= span
    if valid is not None and not valid.all():
        image = filled(image, valid)
    return image.astype(np.float32, copy=False)
