"""Light streaks: a small lamp or glint draws the PSF itself."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Image, Psf
from redcli.estimation.blind import kernels
from redcli.fidelity import srgb
from redcli.operators.resampling import block_means

WIDEST = 11  # Pixels. A wider bright shape belongs to the ground.
_SHORTEST, _LONGEST = 7, 101
_SURROUND = 6  # Pixels round a streak that should be empty.
_LEVELS = np.geomspace(0.5, 0.03, 9)  # Above the ground, at which outlines are drawn.
_TALLEST = 5  # In levels. A higher outline shows such a streak better.
_SHORTLIST = 25  # At each level: the outlines that are looked at closely.
_MOST = 16
CLIPPED = 0.96
_SPOT = 1.5  # Pixels: the deviation of a small lamp's picture when nothing moves.
_BEYOND_WHITE = 2.5  # A white thing that is larger than such a spot can leave a streak up to this.


@dataclass(frozen=True)
class Streak:
    """`rise` is its height over the `ground`, both as the picture codes them."""

    kernel: Psf
    ground: float
    rise: float
    place: Array
    """From the frame's middle, in distances from there to a corner."""

    def passes_white(self, psf: Psf) -> bool:
        """Whether it holds more light than this PSF could have left of a white spot."""
        return self.rise > least_rise(psf, self.ground)


def least_rise(psf: Psf, ground: float) -> float:
    """Of a streak on this ground, if its light was brighter than white."""
    kept = ndimage.gaussian_filter(np.pad(psf, 4), _SPOT).max() * 2 * np.pi * _SPOT**2
    return float((_BEYOND_WHITE - ground) * kept)


def _outlines(
    relief: Image, level: float, lowest: float
) -> tuple[Image, list[tuple[int, tuple[slice, ...]]]]:
    """Labels of the shapes above a level, and the likeliest, each with a box round it."""
    lit = relief > level
    labels, _ = ndimage.label(lit, np.ones((3, 3)))
    longest, found = min(_LONGEST, min(relief.shape) // 3), []
    for label, (rows, cols) in enumerate(ndimage.find_objects(labels), 1):
        length = max(rows.stop - rows.start, cols.stop - cols.start)
        if _SHORTEST <= length <= longest and min(rows.start, cols.start) >= _SURROUND:
            box = tuple(slice(s.start - _SURROUND, s.stop + _SURROUND) for s in (rows, cols))
            near = relief[box]
            if (
                near.shape == tuple(s.stop - s.start for s in box)
                and lowest <= near.max() < _TALLEST * level
            ):
                alone = near[labels[box] == label].mean() / (np.abs(near).mean() + 0.01)
                found.append((-alone * length**0.5, label, box))
    return labels, [(label, box) for _, label, box in sorted(found)[:_SHORTLIST]]


def find_streaks(picture: Image, lowest: float = 0.0) -> list[Streak]:
    """Thin bright shapes that stand alone, the clearest first. `picture` is sRGB from 0 to 1."""
    if lowest:
        rough = block_means(picture, 2)
        if (rough - ndimage.grey_opening(rough, WIDEST // 2 + 2)).max() < lowest:
            return []
    light = ndimage.gaussian_filter(srgb.to_linear(picture), 0.7)
    ground = ndimage.grey_opening(light, WIDEST)
    relief = ndimage.gaussian_filter(srgb.to_coded(light) - srgb.to_coded(ground), 0.7)
    found, corner = [], np.hypot(*picture.shape) / 2
    for level in _LEVELS[min(lowest / 3, _LEVELS[0]) <= _LEVELS]:
        labels, boxes = _outlines(relief, level, lowest)
        for label, box in boxes:
            away = ndimage.distance_transform_edt(labels[box] != label)
            own, ring = away == 0, (away > 2) & (away <= _SURROUND)
            ridge = light[box] - ground[box]
            kernel = np.maximum(ridge - np.median(ridge[ring]), 0) * (away <= 1.5)
            bright, clutter = (np.sqrt(np.mean(relief[box][part] ** 2)) for part in (own, ring))
            clipped, length = np.mean(picture[box][own] > CLIPPED), max(own.shape) - 2 * _SURROUND
            merit = bright / (clutter + 0.01) * length**0.5 * (1 - 0.7 * clipped)
            if kernel.any():
                below, rise = float(np.median(picture[box][ring])), float(relief[box][own].max())
                place = (np.array([s.start + s.stop for s in box]) - picture.shape) / (2 * corner)
                found.append((merit, Streak(kernel, below, rise, place)))
    streaks: list[Streak] = []
    for _, streak in sorted(found, key=lambda entry: -entry[0]):
        apart = (corner * np.hypot(*(streak.place - other.place)) > _SURROUND for other in streaks)
        if len(streaks) < _MOST and all(apart):
            kernel = kernels.centred(kernels.normalised(streak.kernel))
            streaks.append(replace(streak, kernel=kernel))
    return streaks
