"""Pixels that a sensor or dust spoiled: hot and dead ones, dead lines and salt-and-pepper noise."""

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Image, Mask
from redcli.operators.morphology import filled

_RING = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], bool)
_DEVIATIONS = 5  # Of the noise. Fewer would take its own tails for impulses.
# Of the range: the noise that is assumed in a clean picture, to spare its detail.
_FAINTEST = 0.015
_LARGEST_CLUMP = 30  # Pixels of salt or pepper. A larger patch at white or black is the picture's.
# Against the range round it. Less finds specks beside edges, and takes glints too.
_STANDING_OUT = 0.4
_SALTED = 0.002  # The share of the pixels from which those at black or white are suspected.
_LEAST_LINE = 25  # Pixels. A shorter straight line may well be part of a letter.


def _neighbours(plane: Image, chosen: Mask) -> Array:
    """The eight neighbours of each chosen pixel, one pixel a row."""
    padded, (rows, cols) = np.pad(plane, 1, "reflect"), np.nonzero(chosen)
    return np.stack([padded[rows + down, cols + across] for down, across in np.argwhere(_RING)], -1)


def lone_pixels(plane: Image, noise: float) -> Mask:
    """Those that stand far outside their neighbours' range, allowing for one more of their kind."""
    lone = np.abs(plane - ndimage.uniform_filter(plane, 3)) > _DEVIATIONS * noise / 2
    ring, values = np.sort(_neighbours(plane, lone), -1), plane[lone]
    low, high = ring[:, 1], ring[:, -2]
    beyond = np.maximum(values - high, low - values)
    lone[lone.copy()] = beyond > np.maximum(_DEVIATIONS * noise, 0.7 * (high - low))
    return np.asarray(lone)


def dead_lines(plane: Image, noise: float) -> Mask:
    """Long stretches of one row or column that stand out from the lines on both sides."""
    found = np.zeros(plane.shape, bool)
    for lines, marks in ((plane, found), (plane.T, found.T)):
        padded = np.pad(lines, ((1, 1), (0, 0)), "reflect")
        above, below = lines - padded[:-2], lines - padded[2:]
        least = np.maximum(3 * noise, np.abs(above - below))
        odd = (above * below > 0) & (np.minimum(np.abs(above), np.abs(below)) > least)
        share = ndimage.uniform_filter1d(odd.astype(np.float32), 2 * _LEAST_LINE + 1, 1)
        marks |= ndimage.maximum_filter1d(share > 0.7, 2 * _LEAST_LINE + 1, 1)
    return found


def _salt_and_pepper(plane: Image) -> Mask:
    """Pixels at the two ends of the range, if many of them stand alone there."""
    spoiled, ends = np.zeros(plane.shape, bool), (plane.min(), plane.max())
    for end in ends:
        labels, _ = ndimage.label(plane == end)
        sizes = np.where(labels > 0, np.bincount(labels.ravel())[labels], 0)
        small, alone = (sizes > 0) & (sizes <= _LARGEST_CLUMP), sizes == 1
        if alone.mean() > _SALTED and alone.sum() > 0.25 * small.sum():
            # The peaks of a clipped texture stand alone too, but on a slope that leads up to them.
            gaps = np.median(np.abs(_neighbours(plane, alone) - end), 1)
            if np.quantile(gaps, 0.75) > 0.15 * (ends[1] - ends[0]):
                spoiled |= small
    return spoiled


def _above_ring(plane: Image, radius: int) -> tuple[Image, Image]:
    """How far each pixel is above the highest of the square ring round it, and that highest."""
    rows, cols = plane.shape
    padded, side = np.pad(plane, radius, "reflect"), 2 * radius + 1
    across = ndimage.maximum_filter1d(padded, side, 1)[:, radius:-radius]
    down = ndimage.maximum_filter1d(padded, side, 0)[radius:-radius]
    highest = np.max([across[:rows], across[-rows:], down[:, :cols], down[:, -cols:]], 0)
    return plane - highest, highest


def _spots(plane: Image, noise: float) -> Mask:
    """Spots of up to 3 pixels a side that are brighter, or darker, than all round them.

    The dot of an i has a stroke beside it, and a glint has others. A speck has no such company.
    """
    found = np.zeros(plane.shape, bool)
    for radius in (2, 3):
        (above, high), (below, low) = (_above_ring(x, radius) for x in (plane, -plane))
        least = np.maximum(_DEVIATIONS * noise, _STANDING_OUT * (high + low))
        found |= np.maximum(above, below) > least
    return found


def specks(plane: Image) -> tuple[Mask, Image]:
    """The spoiled pixels, and the plane with a first guess at each."""
    if min(plane.shape) < 5 or not np.ptp(plane):
        return np.zeros(plane.shape, bool), plane
    spoiled = _salt_and_pepper(plane)
    plane = filled(plane, ~spoiled) if spoiled.any() else plane
    median = ndimage.median_filter(plane, 5, mode="mirror")
    typical = 1.4826 * float(np.median(np.abs(plane - median)))
    noise = max(typical, _FAINTEST * float(np.ptp(median)))
    odd = _spots(plane, noise)
    return spoiled | odd, np.where(odd, median, plane)
