"""A further frame laid over the first: in its place, at its exposure, and where they agree."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from redcli.arrays import Array, Mask, Planes, Psf, Region, sample_spans
from redcli.estimation.agreement import MARGIN, Tolerance, match_exposure
from redcli.estimation.burst_blur import equalisers
from redcli.operators import fourier
from redcli.operators.resampling import block_means
from redcli.operators.warping import Pose
from redcli.restore.bursts.shots import Shot

_SAMPLE_SIDE, _BLOCK, _TILE = 192, 4, 480
# The most that the difference's variance is believed to exceed the measured noise's: white noise's,
# and that of noise with grain or demosaicing, which varies more from scale to scale.
_WHITE_LEEWAY, _LEEWAY = 1.3, 8
_LEAST = 0.3  # Of that variance. Interpolation calms noise.


def tiles_of(size: tuple[int, ...]) -> list[Region]:
    down, across = ([slice(a, min(a + _TILE, n)) for a in range(0, n, _TILE)] for n in size)
    return [(rows, cols) for rows in down for cols in across]


def widened(region: Region, margin: int) -> tuple[Region, tuple[Any, ...]]:
    """The region with a margin, and the way back to it in planes of that."""
    wide = tuple(slice(side.start - margin, side.stop + margin) for side in region)
    return wide, (..., *(slice(margin, margin + side.stop - side.start) for side in region))


class Overlay(NamedTuple):
    first: Planes
    other: Planes
    agreement: Array
    seen: Mask


@dataclass(frozen=True, eq=False)
class Pair:
    """`noise` is the other's deviation. `kernels` are the two frames' blurs, if those differ."""

    first: Shot
    other: Shot
    pose: Pose
    noise: float
    kernels: tuple[Psf, Psf] | None = None
    aliased: bool = False
    """Whether they may differ in their finest detail, by where their pixels fell."""

    @property
    def margin(self) -> int:
        return MARGIN + (max(max(k.shape) for k in self.kernels) // 2 * 2 if self.kernels else 0)

    def _planes(self, region: Region) -> tuple[Planes, Planes, Mask]:
        own = self.first.clipped_noise
        other, seen = self.other.warped(self.pose, region, self.noise if own else 0.0)
        return self.first.planes(region, own), other, seen

    def _equally_blurred(self, first: Planes, other: Planes) -> tuple[Planes, Planes]:
        if self.kernels is None:
            return first, other
        own, theirs = equalisers(*self.kernels, first.shape[1:])
        return fourier.filtered(first, own), fourier.filtered(other, theirs)

    @cached_property
    def _samples(self) -> list[tuple[Region, Planes, Planes, Mask]]:
        samples = []
        for region in product(*(sample_spans(side, _SAMPLE_SIDE) for side in self.first.seen.size)):
            wide, inner = widened(region, self.margin - MARGIN)
            first, other, seen = self._planes(wide)
            first, other = self._equally_blurred(first, other)
            samples.append((region, first[inner], other[inner], seen[inner]))
        return samples

    @cached_property
    def exposure(self) -> tuple[Array, Array]:
        """For each channel, the gain and the plane of offsets that match the other to the first."""
        columns = []
        for region, first, other, seen in self._samples:
            whole = block_means(seen, _BLOCK) == 1
            planes = *np.mgrid[region], seen, *first, *other
            columns.append([block_means(plane, _BLOCK)[whole] for plane in planes])
        places, values = np.split(np.concatenate(columns, 1).astype(float), [3])
        if not values.size:
            return np.ones(len(values) // 2), np.zeros((len(values) // 2, 3))
        found = [match_exposure(a, b, places) for a, b in zip(*np.split(values, 2), strict=True)]
        return np.array([gain for gain, _ in found]), np.array([plane for _, plane in found])

    def exposed(self, other: Planes, rows: Array, cols: Array) -> Planes:
        """The other's values at these places of the first frame, at its exposure."""
        gains, planes = (each.astype(np.float32).T[..., None, None] for each in self.exposure)
        return np.asarray(gains * other + (planes[0] * rows + planes[2]) + planes[1] * cols)

    @cached_property
    def weight(self) -> float:
        """The other's, where the first has 1."""
        return float(self.first.deviation / (self.noise * self.exposure[0].mean())) ** 2

    @cached_property
    def _tolerance(self) -> Tolerance:
        return Tolerance.measure(
            [(a, self.exposed(b, *_grid(at)) - a, seen) for at, a, b, seen in self._samples]
        )

    def prepared(self) -> "Pair":
        """With all that tiles share worked out, so that no two threads do it."""
        _ = self._tolerance, self.weight
        return self

    def _bounds(self, light: Array) -> tuple[Array | float, Array | float]:
        variance = self.first.variance(light) * (1 + 1 / self.weight)
        even = self.first.has_plain_noise and not self.kernels
        return _LEAST * variance, (_WHITE_LEEWAY if even else _LEEWAY) * variance

    def matched(self, region: Region) -> tuple[Planes, Planes, Mask]:
        """Both frames there, and where the other saw it."""
        first, other, seen = self._planes(region)
        return first, self.exposed(other, *_grid(region)), seen

    def overlay(self, region: Region) -> Overlay:
        """It is true only further than `margin` from the region's edges."""
        first, other, seen = self.matched(region)
        a, b = self._equally_blurred(first, other)
        rows, cols = _grid(region)
        size = self.first.seen.size
        seen &= (rows >= 0) & (rows < size[0]) & (cols >= 0) & (cols < size[1])
        share = self._tolerance.agreement(a, (b - a) * seen, self._bounds, self.aliased)
        return Overlay(first, other, share * seen, seen)


def _grid(region: Region) -> tuple[Array, Array]:
    rows, cols = (np.arange(side.start, side.stop, dtype=np.float32) for side in region)
    return rows[:, None], cols
