"""Masks: pictures whose white pixels are to be left out."""

from collections.abc import Sequence

import numpy as np

from redcli.arrays import Mask
from redcli.errors import RedError
from redcli.files.picture import Picture, Samples


def white_pixels(pixels: Samples, full_scale: float, alpha: Samples | None = None) -> Mask:
    """Where a picture is nearer white than black, and more opaque than not."""
    level = pixels.mean(axis=2, dtype=np.float32) if pixels.ndim == 3 else pixels
    white: Mask = level > full_scale / 2
    return white if alpha is None else white & (alpha > full_scale / 2)


def masks_of(picture: Picture) -> list[Mask]:
    return [white_pixels(frame.pixels, picture.full_scale, frame.alpha) for frame in picture.frames]


def masks_for(masks: Sequence[Mask], shapes: Sequence[Sequence[int]]) -> list[Mask]:
    """A mask for each page of those shapes. One page of mask serves them all."""
    if len(masks) not in (1, len(shapes)):
        raise RedError(f"the mask has {len(masks)} pages, and the picture has {len(shapes)}")
    fitted = list(masks) * (len(shapes) // len(masks))
    for mask, shape in zip(fitted, shapes, strict=True):
        if mask.shape != tuple(shape[:2]):
            raise RedError(
                f"the mask is {mask.shape[1]}x{mask.shape[0]}, "
                f"and the picture is {shape[1]}x{shape[0]}"
            )
    return fitted
