"""Which pixels of a picture differ from its reference's, in any channel, layer or opacity."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from redcli.arrays import Image, Region
from redcli.report.scored import Convention, Patch, Scored, patches, tiles

LEFT_OUT, SAME, CHANGED = 0, 1, 2
_ROUNDING = 1 + 1e-9  # A difference of exactly the threshold must not pass it by rounding.


@dataclass(frozen=True)
class Changes:
    """Counts of pixels, over all frames."""

    changed: int
    compared: int


def distances(reference: Scored, image: Scored, index: int, region: Region) -> Image:
    """For each channel, at full scale 1: the largest change of colour, opacity or any layer.

    The result is NaN where the reference is.
    """
    largest = _visible_distances(*patches(reference, image, index, region))
    for pair in zip(reference.layers, image.layers, strict=False):
        first, second = (layer[region].astype(np.float64) for layer in pair)
        same = (first == second) | (np.isnan(first) & np.isnan(second))
        change = np.nan_to_num(np.abs(first - second) / reference.peak, nan=np.inf)
        largest = np.maximum(largest, np.where(same, 0, change)[..., None])
    return largest


def _visible_distances(wanted: Patch, found: Patch) -> Image:
    """Colour counts as far as it shows in both."""
    colour: Image = np.abs(wanted.colour - found.colour)
    if wanted.opacity is None and found.opacity is None:
        return colour
    first, second = (1.0 if each.opacity is None else each.opacity for each in (wanted, found))
    if wanted.premultiplied or found.premultiplied:
        return np.maximum(np.abs(wanted.over(0) - found.over(0)), np.abs(first - second))
    return np.maximum(colour * np.minimum(first, second), np.abs(first - second))


def change_map(
    reference: Scored, image: Scored, convention: Convention, index: int = 0
) -> NDArray[np.uint8]:
    """LEFT_OUT, SAME or CHANGED for each pixel of a frame."""
    states = np.full(reference.frames[index].shape[:2], LEFT_OUT, np.uint8)
    limit = convention.threshold / 255 * _ROUNDING
    with np.errstate(all="ignore"):
        for region in tiles(states.shape, convention.shave):
            channels = distances(reference, image, index, region).transpose(2, 0, 1)
            largest = np.fmax.reduce(np.ascontiguousarray(channels))
            states[region] = SAME * (largest <= limit) + CHANGED * (largest > limit)
    return states


def count_changes(reference: Scored, image: Scored, convention: Convention) -> Changes:
    changed = compared = 0
    for index in range(len(reference.frames)):
        states = change_map(reference, image, convention, index)
        changed += int(np.count_nonzero(states == CHANGED))
        compared += int(np.count_nonzero(states != LEFT_OUT))
    return Changes(changed, compared)
