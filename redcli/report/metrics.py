"""PSNR and SSIM on full scale, taken tile by tile so that a large picture needs little memory."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redcli.arrays import Image
from redcli.errors import RedError

_WINDOW = 7
_C1, _C2 = 0.01**2, 0.03**2
_LUMA_WEIGHTS = np.array([65481.0, 128553.0, 24966.0])  # BT.601, in thousandths of an 8-bit level.
_LUMA_BLACK = 16
_TILE_ROWS, _TILE_COLS = 64, 128  # Small enough to stay in the processor's cache.

Shape = Sequence[int]


@dataclass(frozen=True)
class Convention:
    """How figures are taken: on `rgb` or `y`, leaving out `shave` pixels at every edge."""

    channel: str = "rgb"
    shave: int = 0


@dataclass(frozen=True)
class Scored:
    """A picture's frames, (rows, cols) or (rows, cols, 3), in units whose full scale is `peak`."""

    frames: Sequence[NDArray[Any]]
    peak: float


@dataclass(frozen=True)
class Quality:
    """`psnr` is None for identical pictures, and `ssim` where no window fits."""

    psnr: float | None
    ssim: float | None
    identical: bool
    window: str


def check_comparable(
    reference_shapes: Sequence[Shape], image_shapes: Sequence[Shape], convention: Convention
) -> None:
    if len(reference_shapes) != len(image_shapes):
        raise RedError(
            f"the page counts differ: {len(image_shapes)}, "
            f"and the reference has {len(reference_shapes)}"
        )
    for wanted, found in zip(reference_shapes, image_shapes, strict=True):
        size = f"{found[1]}x{found[0]}"
        if tuple(wanted[:2]) != tuple(found[:2]):
            raise RedError(
                f"the sizes differ: {size}, and the reference is {wanted[1]}x{wanted[0]}"
            )
        if convention.channel != "y" and len(wanted) != len(found):
            kind, other = ("grey", "colour") if len(found) == 2 else ("colour", "grey")
            raise RedError(
                f"the picture is {kind} and the reference is {other}; --channel y compares luma"
            )
        if not 0 <= 2 * convention.shave < min(found[:2]):
            raise RedError(f"--shave {convention.shave} leaves nothing of a {size} picture")


def psnr(reference: Scored, image: Scored, convention: Convention) -> float | None:
    """In dB, pooled over channels and frames. None if the pictures are identical."""
    squares, count = 0.0, 0
    with np.errstate(all="ignore"):
        for wanted, found in _tile_pairs(reference, image, convention, overlap=0):
            errors = np.square(wanted - found)
            total = errors.sum()
            if math.isnan(total):
                errors = errors[~np.isnan(errors)]
                total = errors.sum()
            squares += float(total)
            count += errors.size
    if not count:
        raise RedError("the reference has no pixel that is a number, so nothing can be compared")
    if math.isinf(squares):
        raise RedError("the pictures differ by too much for a PSNR to be taken")
    return 10 * (math.log10(count) - math.log10(squares)) if squares else None


def measure(reference: Scored, image: Scored, convention: Convention) -> Quality:
    decibels = psnr(reference, image, convention)
    identical = decibels is None
    shortest = min(min(frame.shape[:2]) for frame in reference.frames) - 2 * convention.shave
    side = min(_WINDOW, shortest - 1 + shortest % 2)
    if side < 3:
        return Quality(decibels, 1.0 if identical else None, identical, "none")
    similarity = 1.0 if identical else _ssim(reference, image, convention, side)
    return Quality(decibels, similarity, identical, f"{side}x{side} uniform")


def luma(colour: Image) -> Image:
    """BT.601 studio-range luma, with full scale 1 on both sides."""
    return (colour @ _LUMA_WEIGHTS / 1000 + _LUMA_BLACK) / 255


def _ssim(reference: Scored, image: Scored, convention: Convention, side: int) -> float | None:
    """The mean over every window that lies inside the picture and has no missing pixel."""
    total, count = 0.0, 0
    with np.errstate(all="ignore"):
        for wanted, found in _tile_pairs(reference, image, convention, overlap=side - 1):
            similarities = _similarities(wanted, found, side)
            if math.isnan(similarities.sum()):
                similarities = similarities[~np.isnan(similarities)]
            total += float(similarities.sum())
            count += similarities.size
    return total / count if count else None


def _similarities(x: Image, y: Image, side: int) -> Image:
    """Wang et al.'s index of each window, with sample variances, written in the window's sums."""
    n = side * side
    sum_x, sum_y = _window_sums(x, side), _window_sums(y, side)
    product, squares = sum_x * sum_y, sum_x * sum_x + sum_y * sum_y
    covariance = _window_sums(x * y, side) - product / n
    variances = _window_sums(x * x + y * y, side) - squares / n
    c1, c2 = _C1 * n * n, _C2 * (n - 1)
    return (2 * product + c1) * (2 * covariance + c2) / ((squares + c1) * (variances + c2))


def _window_sums(tile: Image, side: int) -> Image:
    # A running sum would carry one NaN along its whole row.
    for _ in range(2):
        length = len(tile) - side + 1
        sums = tile[:length] + tile[1 : length + 1]
        for start in range(2, side):
            sums += tile[start : start + length]
        tile = sums.swapaxes(0, 1)
    return tile


def _tile_pairs(
    reference: Scored, image: Scored, convention: Convention, overlap: int
) -> Iterator[tuple[Image, Image]]:
    """The scored values of both pictures at full scale 1, with NaN where a pixel is missing."""
    check_comparable(
        [frame.shape for frame in reference.frames],
        [frame.shape for frame in image.frames],
        convention,
    )
    for wanted, found in zip(reference.frames, image.frames, strict=True):
        # Rounding only one side would set a picture apart from its own 16-bit copy.
        rounded = wanted.dtype == found.dtype == np.uint8 and reference.peak == image.peak == 255
        for region in _regions(wanted.shape, convention.shave, overlap):
            x = _scored_values(wanted[region], reference.peak, convention, rounded)
            y = _scored_values(found[region], image.peak, convention, rounded)
            if wanted.dtype.kind == "f":
                x[np.isinf(x)] = np.nan
            if found.dtype.kind == "f" and not (np.isfinite(y) | np.isnan(x)).all():
                raise RedError(
                    "the picture has NaN or infinite pixels where the reference has none"
                )
            yield x, y


def _regions(shape: Shape, shave: int, overlap: int) -> Iterator[tuple[slice, slice]]:
    bottom, right = shape[0] - shave, shape[1] - shave
    for top in range(shave, bottom - overlap, _TILE_ROWS):
        rows = slice(top, min(top + _TILE_ROWS + overlap, bottom))
        for left in range(shave, right - overlap, _TILE_COLS):
            yield rows, slice(left, min(left + _TILE_COLS + overlap, right))


def _scored_values(tile: NDArray[Any], peak: float, convention: Convention, rounded: bool) -> Image:
    values = tile.astype(np.float64)
    if convention.channel != "y" or tile.ndim == 2:
        return values / peak
    if rounded:  # Whole numbers up to the division, so that halves round up exactly.
        return (np.floor(values @ _LUMA_WEIGHTS / 255_000 + 0.5) + _LUMA_BLACK) / 255
    return luma(values / peak)
