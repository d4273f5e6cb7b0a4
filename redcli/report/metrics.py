"""PSNR and SSIM on full scale, taken tile by tile so that a large picture needs little memory."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from redcli.arrays import Image
from redcli.errors import RedError
from redcli.report.changes import count_changes
from redcli.report.scored import Convention, Scored, check_comparable, patches, tiles

__all__ = [
    "Convention",
    "Quality",
    "Scored",
    "check_comparable",
    "measure",
    "psnr",
    "quality_values",
]

_WINDOW = 7
_C1, _C2 = 0.01**2, 0.03**2
_LUMA_WEIGHTS = np.array([65481.0, 128553.0, 24966.0])  # BT.601, in thousandths of an 8-bit level.
_LUMA_BLACK = 16
_BLACK, _WHITE = 0.0, 1.0


@dataclass(frozen=True)
class Quality:
    """`psnr` is None for identical pictures, and `ssim` where no window fits."""

    psnr: float | None
    ssim: float | None
    identical: bool
    window: str


def psnr(reference: Scored, image: Scored, convention: Convention) -> float | None:
    """In dB, pooled over channels and frames. None if the pictures are identical."""
    squares, count = 0.0, 0
    with np.errstate(all="ignore"):
        for looks in _tile_pairs(reference, image, convention, overlap=0):
            errors = reduce(np.maximum, (np.square(wanted - found) for wanted, found in looks))
            total = errors.sum()
            if math.isnan(total):
                errors = errors[~np.isnan(errors)]
                total = errors.sum()
            squares += float(total)
            count += errors.size
    if not count:
        cause = (
            "every pixel is masked"
            if reference.masks
            else "the reference has no pixel that is a number"
        )
        raise RedError(f"{cause}, so nothing can be compared")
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


def quality_values(reference: Scored, image: Scored, convention: Convention) -> dict[str, Any]:
    """Every figure of a pair, under the report's keys."""
    quality = measure(reference, image, convention)
    changes = count_changes(reference, image, convention)
    others = image.other_differences
    masked = sum(int(np.count_nonzero(mask)) for mask in reference.masks)
    return {
        "psnr": quality.psnr,
        "ssim": quality.ssim,
        "identical": quality.identical,
        "changed_pixels": changes.changed,
        "compared_pixels": changes.compared,
        **({"masked_pixels": masked} if reference.masks else {}),
        **({"other_differences": list(others)} if others else {}),
        "channel": convention.channel,
        "shave": convention.shave,
        "threshold": convention.threshold,
        "peak": reference.peak,
        "window": quality.window,
    }


def _ssim(reference: Scored, image: Scored, convention: Convention, side: int) -> float | None:
    """The mean over every window that lies inside the picture and has no missing pixel."""
    total, count = 0.0, 0
    with np.errstate(all="ignore"):
        for looks in _tile_pairs(reference, image, convention, overlap=side - 1):
            similarities = reduce(np.minimum, (_similarities(*pair, side) for pair in looks))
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
) -> Iterator[list[tuple[Image, Image]]]:
    """For each tile, the scored values of both pictures over each background that matters.

    An error is linear in the background, so it is largest over black or over white. Where the
    opacities agree it is the same over all.
    """
    check_comparable(
        [frame.shape for frame in reference.frames],
        [frame.shape for frame in image.frames],
        convention,
    )
    for index, frame in enumerate(reference.frames):
        # Rounding only one side would set a picture apart from its own 16-bit copy.
        rounded = all(
            each.frames[index].dtype == np.uint8
            and each.peak == 255
            and not each.transparent[index]
            for each in (reference, image)
        )
        grounds = [_BLACK] if _same_opacity(reference, image, index) else [_BLACK, _WHITE]
        for region in tiles(frame.shape, convention.shave, overlap):
            wanted, found = patches(reference, image, index, region)
            yield [
                (
                    _scored_values(wanted.over(ground), convention, rounded),
                    _scored_values(found.over(ground), convention, rounded),
                )
                for ground in grounds
            ]


def _same_opacity(reference: Scored, image: Scored, index: int) -> bool:
    if not (reference.transparent[index] and image.transparent[index]):
        return reference.transparent[index] == image.transparent[index]
    pairs = (
        (reference.patch(index, region), image.patch(index, region))
        for region in tiles(reference.frames[index].shape)
    )
    return all(np.all(wanted.opacity == found.opacity) for wanted, found in pairs)


def _scored_values(values: Image, convention: Convention, rounded: bool) -> Image:
    """With channel y, colour becomes BT.601 studio-range luma, and grey stays as it is."""
    if convention.channel != "y" or values.shape[2] == 1:
        return values
    if rounded:  # Whole numbers up to the division, so that halves round up exactly.
        levels = np.floor(np.rint(255 * values) @ _LUMA_WEIGHTS / 255_000 + 0.5)
    else:
        levels = values @ _LUMA_WEIGHTS / 1000
    return (levels + _LUMA_BLACK) / 255
