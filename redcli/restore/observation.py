"""A picture to restore, in its own units, and float views of its parts."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from redcli.arrays import Array, Image, Mask, Region, Shape, sample_spans
from redcli.estimation.fill_values import find_fill_values
from redcli.estimation.levels import Levels, measure_levels
from redcli.estimation.noise import Noise, describe_noise
from redcli.estimation.saturation import find_knee
from redcli.estimation.sky import Sky, read_sky
from redcli.estimation.star_psf import StarReading
from redcli.fidelity import srgb
from redcli.operators.morphology import filled
from redcli.threads import serial_blas

_LEAST_NOISE = 0.1 / 255  # Of the contrast. Trusting data further amplifies float32's rounding.
# Compression scatters a clipped highlight a few levels below full scale.
_LOSSY_CEILING = 250 / 255


@dataclass(frozen=True, eq=False)
class Observation:
    """`pixels` is (rows, cols) or (rows, cols, 3), of any type, and is never copied whole.

    `peak` is full scale, `step` the quantisation step (0 for floats), and `ceiling` the value from
    which a pixel may have been clipped. `mask` is true where the user said that pixels are missing.
    One channel of a z-stack has three spatial `axes`, and is (z, rows, cols).
    """

    pixels: Image
    peak: float
    step: float = 0.0
    ceiling: float | None = None
    alpha: Image | None = None
    jpeg_table: Array | None = None
    from_camera: bool = False
    premultiplied: bool = False
    lossy: bool = False
    mask: Mask | None = None
    axes: int = 2
    fill_values: tuple[float, ...] = ()
    known_noise: Noise | None = None
    """Its noise, where that follows from how it was made and need not be measured."""
    has_units: bool = False

    @property
    def size(self) -> Shape:
        return self.shape[-2], self.shape[-1]

    @property
    def shape(self) -> tuple[int, ...]:
        """Without the channels."""
        return self.pixels.shape[: self.axes]

    @property
    def colour(self) -> bool:
        return self.pixels.ndim > self.axes

    @property
    def whole(self) -> Region:
        return tuple(slice(0, length) for length in self.shape)

    @property
    def eight_bit(self) -> bool:
        return self.step * 255 == self.peak

    @property
    def float_type(self) -> np.dtype[Any]:
        """The narrowest that holds its values."""
        return np.result_type(self.pixels.dtype, np.float32)

    @cached_property
    def undefined(self) -> Mask | None:
        """Where a pixel is NaN, infinite or one of the `fill_values`."""
        if self.pixels.dtype.kind != "f" and not self.fill_values:
            return None
        bad: Any = ~np.isfinite(self.pixels)
        for value in self.fill_values:
            bad |= self.pixels == self.pixels.dtype.type(value)
        return (bad.any(-1) if self.colour else bad) if bad.any() else None

    @cached_property
    def valid(self) -> Mask | None:
        """Where a pixel was really seen, or None if all were. One that alpha hides was not."""
        hidden = None if self.alpha is None or self.premultiplied else ~(self.alpha > 0)
        if hidden is None or not hidden.any() or hidden.all():
            hidden = None
        unseen = [each for each in (hidden, self.undefined, self.mask) if each is not None]
        return ~reduce(np.logical_or, unseen) if unseen else None

    @cached_property
    def stored_as_colour(self) -> bool:
        """Whether three equal channels hold a grey picture, whose noise they then share."""
        pixels = self.pixels
        return self.colour and all(
            np.array_equal(part[..., 0], part[..., channel], equal_nan=pixels.dtype.kind == "f")
            for part in (pixels[::16, ::16], pixels)
            for channel in (1, 2)
        )

    @cached_property
    def knee(self) -> float | None:
        """The level above which a pixel is a light far beyond the scene's range, if any is."""
        return find_knee(self.pixels, self.valid, self.step)

    @cached_property
    def levels(self) -> Levels:
        return measure_levels(self.pixels, self.valid, self.knee)

    @cached_property
    def noise(self) -> Noise:
        """Of a picture, not a stack."""
        if self.known_noise:
            return self.known_noise
        with serial_blas:
            least = self.faint_noise
            return describe_noise(self.pixels, self.valid, self.levels, self.knee, least)

    @cached_property
    def sky(self) -> Sky | None:
        """Of a picture, not a stack."""
        with serial_blas:
            return read_sky(self.middle, self.ceiling, self.has_units)

    @property
    def stars(self) -> StarReading | None:
        return self.sky.stars if self.sky else None

    def middle(self, side: int) -> Image:
        """The luma of a square there, in the file's units."""
        region = tuple(slice(max(n - side, 0) // 2, (n + side) // 2) for n in self.size)
        return srgb.luma(self.part(region, unit=1.0))

    def least_noise(self, contrast: float) -> float:
        # A file of very few levels is a drawing, not a coarsely rounded photograph.
        return max(min(self.step, self.peak / 64) / 12**0.5, _LEAST_NOISE * contrast)

    @property
    def faint_noise(self) -> float:
        """Less than this is not worth changing a file for."""
        return 1.5 * self.least_noise(self.levels.contrast)

    def cropped(self, region: Region) -> "Observation":
        alpha = None if self.alpha is None else self.alpha[region]
        mask = None if self.mask is None else self.mask[region]
        return replace(self, pixels=self.pixels[region], alpha=alpha, mask=mask, known_noise=None)

    def part(self, region: Region, offset: float = 0.0, unit: float | None = None) -> Image:
        """(pixels − offset)/unit as float32, with each unseen pixel taken from the nearest seen."""
        return floats(
            self.pixels[region],
            None if self.valid is None else self.valid[region],
            offset,
            unit or self.peak,
        )

    def luma(self, offset: float, unit: float) -> Image:
        """The luma of `part` of the whole, made in strips to bound the memory."""
        rows, cols = self.size
        luma, height = np.empty((rows, cols), np.float32), max(1, 1_000_000 // cols)
        for top in range(0, rows, height):
            strip = (slice(top, top + height), slice(None))
            luma[strip] = srgb.luma(self.part(strip, offset, unit))
        return luma

    def samples(self, side: int, offset: float, unit: float) -> list[Image]:
        """Parts of equal size: the whole of a small picture, or squares spread over a large one."""
        down, across = (sample_spans(length, side) for length in self.size)
        return [self.part((rows, cols), offset, unit) for rows in down for cols in across]


def observe(
    pixels: Image, full_scale: float, step: float, peak: float | None, lossy: bool = False
) -> Observation:
    """The one way from samples to an `Observation`, for files and arrays alike.

    `full_scale` is that of their type, and `peak` the user's. A picture that exceeds its peak was
    not clipped there.
    """
    peak = peak or full_scale
    top = min(peak, full_scale) * (_LOSSY_CEILING if lossy else 1)
    ceiling = top if step and pixels.max() <= peak else None
    return Observation(
        pixels, peak, step, ceiling, lossy=lossy, fill_values=find_fill_values(pixels)
    )


def floats(pixels: Image, valid: Mask | None, offset: float, unit: float) -> Image:
    wide = pixels.itemsize > 4 or (pixels.itemsize == 4 and pixels.dtype.kind != "f")
    image: Image = pixels.astype(np.float64 if wide else np.float32)
    with np.errstate(over="ignore"):  # A fill value may overflow before it is replaced.
        image -= offset
        image /= unit
    if valid is not None and not valid.all():
        image = filled(image, valid)
    return image.astype(np.float32, copy=False)
