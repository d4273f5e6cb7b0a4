"""What blur a picture has, by the blur reader's figures for a pyramid of it.

The reader is surest of a blur that is a few pixels wide. So each region takes its figures from the
smallest copy of the picture in which its blur is that wide.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from redcli import progress
from redcli.arrays import Array
from redcli.estimation import reader
from redcli.estimation.pyramid import Pyramid
from redcli.estimation.reader import CELL, Cells
from redcli.operators import fourier
from redcli.operators.resampling import block_means

LEAST_SIDE = 48
_TILE, _TILES = 128, 9  # At each size.
_WHOLE = 200_000  # A size with fewer pixels is read whole.
_COARSEST_SIDE = 64
_STEEPEST = 0.7  # Of the contrast, from one pixel to the next.
_MEASURABLE = 2.0  # A spread, in pixels at one size.
# Spreads from which a region is soft, has moved, and is out of focus.
_SOFT, _SLIGHT, _MISSED = 0.8, 1.0, 2.0
# Shares of the scene: that a blur must cover to count, and that may be sharp if focus was missed.
_MUCH, _HARDLY_ANY = 0.4, 0.04
_SIZE_PER_SPREAD = {"shake": 12**0.5, "focus": 4, "depth": 4, "softness": 2.355}


@dataclass(frozen=True)
class Reading:
    """The shares of the scene that are `sharp`, `moved` and `unfocused` sum to 1."""

    sharp: float = 1.0
    moved: float = 0.0
    unfocused: float = 0.0
    spread: float = 0.0
    """The usual blur's standard deviation along its longest direction, in pixels."""
    angle: float = 0.0
    """Of that direction, in radians clockwise from the rows."""
    least_spread: float = 0.0
    """The spread where the scene is sharpest."""
    subject: float = 0.0
    """The share of the frame that is much sharper than is usual in it, and at the most soft."""

    @property
    def fault(self) -> str | None:
        """`shake`, `focus`, `depth` or `softness`."""
        if max(self.moved, self.unfocused) < _MUCH:
            return None
        if self.moved > self.unfocused:
            return "shake"
        if self.spread < _MISSED:
            return "softness"
        return "focus" if max(self.sharp, self.subject) < _HARDLY_ANY else "depth"

    @property
    def size(self) -> float:
        """The blur's length or diameter, in pixels."""
        return self.spread * _SIZE_PER_SPREAD[self.fault] if self.fault else 0.0

    @property
    def length(self) -> float:
        """Of a straight shake with this spread."""
        return max(self.spread, _SLIGHT) * _SIZE_PER_SPREAD["shake"]


def _cells(pyramid: Pyramid, scale: float) -> tuple[Cells, Array]:
    """The figures for the whole frame, and which of its cells were read."""
    plane = pyramid.plane(scale)
    whole = plane.size <= _WHOLE
    level = pyramid.spread_out(scale, max(plane.shape) if whole else _TILE, _TILES)
    shape = [-(-side // CELL) for side in level.size]
    raw, count = np.zeros((len(reader.FIGURES), *shape), np.float32), np.zeros(shape, np.float32)
    answers = reader.read(level.tiles.clip(0, 1))
    for (top, left), cells, tile in zip(level.corners // CELL, answers, level.tiles, strict=True):
        # No blur leaves so steep a step, and the reader has met few drawings without any noise.
        steps = np.abs(fourier.gradient(np.pad(tile, (0, 1), "edge"))[:, :-1, :-1]).max(0)
        crisp = ndimage.maximum_filter(block_means(steps > _STEEPEST, CELL) > 0, 3)
        cells[reader.FIGURES.index("spread"), crisp & (scale == 1)] = np.log(0.5)
        where = np.s_[top : top + cells.shape[1], left : left + cells.shape[2]]
        raw[:, *where] += cells
        count[where] += 1
    return Cells(raw / np.maximum(count, 1)), count > 0


def _doubled(cells: Array, shape: tuple[int, ...]) -> Array:
    sides = zip(shape, cells.shape, strict=True)
    return np.asarray(cells[np.ix_(*(np.arange(new) * old // new for new, old in sides))])


def _readings(pyramid: Pyramid) -> Iterator[tuple[Array, ...]]:
    """For each size, the cells it settles: areas, weights, spreads, odds of motion, directions."""
    coarsest = max(int(np.log2(min(pyramid.size) / _COARSEST_SIDE)), 0)
    # A plain sky says nothing of the blur.
    slopes = block_means(np.hypot(*np.gradient(pyramid.plane(2.0**coarsest))), CELL) + 1e-9
    pending, left = slopes / (slopes + slopes.mean()), 1.0
    before = [np.zeros(pending.shape, bool), *3 * [pending]]
    for scale in 2.0 ** np.arange(coarsest, -1, -1):
        progress.step_done()
        cells, seen = _cells(pyramid, scale)
        pending, was_wide, *coarser = (_doubled(each, seen.shape) for each in (pending, *before))
        area, weight = (
            each * left / (each.sum() + 1e-20)
            for each in (pending * seen, pending * seen / cells.doubt**2)
        )
        excess = (cells.spread - _MEASURABLE) * seen / cells.doubt
        wide = seen & (ndimage.gaussian_filter(excess, 1.5) > 0)
        _, soft, defocus, motion = cells.kinds
        figures = scale * cells.spread, motion / (soft + defocus + motion), cells.direction
        # Smooth shading passes for blur in a small copy, until the next shows its sharp detail.
        confirmed = was_wide & wide
        done = confirmed | (seen & (scale == 1))
        best = (np.where(confirmed, *pair) for pair in zip(coarser, figures, strict=True))
        yield tuple(figure[done] for figure in (area, weight, *best))
        pending, left, before = pending * ~done, float(weight[~done].sum()), [wide, *figures]
        if left < _HARDLY_ANY:
            break


def read_blur(pyramid: Pyramid) -> Reading:
    """Its luma runs from 0 to 1, as the picture is shown."""
    if min(pyramid.size) < LEAST_SIDE or not np.ptp(pyramid.plane(1)):
        return Reading()
    figures = zip(*_readings(pyramid), strict=True)
    area, weight, spread, motion, direction = map(np.concatenate, figures)
    moved = weight * (spread > _SLIGHT) * motion / weight.sum()
    blurred = moved + weight * (spread > _SOFT) * (1 - motion) / weight.sum()
    share = min(float(blurred.sum()), 1)
    usual = float(np.quantile(spread, 0.5, weights=blurred + 1e-12, method="inverted_cdf"))
    angle = float(np.angle(blurred @ direction) / 2)
    least = float(np.quantile(spread, 0.1, weights=weight + 1e-12, method="inverted_cdf"))
    # By area, since the reader is least sure of a small sharp thing in a blurred scene.
    subject = float(area[spread < min(usual / 2, _MISSED)].sum() / area.sum())
    shares = 1 - share, float(moved.sum()), share - float(moved.sum())
    return Reading(*shares, usual, angle, least, subject)
