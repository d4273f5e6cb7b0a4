"""How two registered frames differ: in exposure, by noise, and where something moved.

Both are planes of one size, with a contrast of about 1.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Mask, Planes
from redcli.fidelity.srgb import OPPONENT, mixed
from redcli.operators.resampling import block_means, resized

MARGIN = 24
"""Pixels round a region that sway its agreement."""
Bounds = Callable[[Array], tuple[Array | float, Array | float]]
"""From levels of light to the least and the most variance that the difference's noise can have."""

_BINS, _LEAST_IN_A_BIN = 8, 2000
# For each of the fine and coarse powers: its median under white noise of variance 1, the multiple
# of that which noise rarely reaches, and how much of a frame's fine detail aliasing may add to it.
_WHITE = np.array([0.9, 1.0, 0.028, 0.028, 0.0015, 0.0015, 0.034], np.float32)[:, None, None]
_RARE = np.array([8, 2.2, 6, 5, 24, 14, 1.9], np.float32)[:, None, None]
_ALIASED = np.array([12, 4, 0.3, 0.3, 0.02, 0.02, 0.1], np.float32)[:, None, None]


def _weighted_median(values: Array, weights: Array) -> float:
    return float(np.quantile(values, 0.5, weights=weights + 1e-30, method="inverted_cdf"))


def match_exposure(first: Array, other: Array, places: Array) -> tuple[float, Array]:
    """The gain, and the offset's plane over `places` (row, col, 1), that take `other` to `first`.

    The gain is Theil and Sen's median slope, which neither outliers nor noise in both can bias.
    """
    partners = np.random.default_rng(0).integers(len(first), size=(4, len(first)))
    a, b = (first - first[partners]).ravel(), (other - other[partners]).ravel()
    alike = a * b > 0
    a, b, gain = a[alike], b[alike], 1.0
    for _ in range(2 if alike.any() else 0):
        gain = _weighted_median(a / b, np.minimum(np.abs(a), gain * np.abs(b)) ** 1.5)
    rest = first - gain * other
    plane = np.array([0, 0, np.median(rest)])
    for _ in range(5):
        error = rest - plane @ places
        weights = 1 / (1 + (error / (4 * np.median(np.abs(error)) + 1e-12)) ** 2)
        plane = np.linalg.lstsq((places * weights).T, rest * weights)[0]
    return gain, plane


def halved(planes: Planes) -> Planes:
    return np.stack([block_means(plane, 2) for plane in planes])


def _luma_and_chroma(squares: Planes) -> list[Array]:
    return [squares[0], squares[1:].mean(0) if len(squares) > 1 else 0 * squares[0]]


def _boxed(planes: Array, side: int = 3) -> Array:
    return np.asarray(ndimage.uniform_filter(planes, side, axes=(-2, -1)))


def _fine_powers(difference: Planes) -> tuple[Array, Planes]:
    """At half size: of single pixels, of small squares, and of their means. And those means."""
    each = block_means(np.einsum("c...,c...->...", difference, difference), 2) / len(difference)
    half = halved(difference)
    half = mixed(OPPONENT, half) if len(half) == 3 else half
    means = _luma_and_chroma(_boxed(_boxed(half, 3) ** 2))
    return np.array([each, _boxed(each), *means]), half


def _coarse_powers(half: Planes) -> Array:
    """Of wider means, and of the small squares' over a wide area, where faint texture shows."""
    texture = _boxed(_boxed(half[0], 3) ** 2, 17)
    return np.array([*_luma_and_chroma(_boxed(_boxed(half, 7), 7) ** 2), texture])


def _light(first: Planes) -> Array:
    return _boxed(block_means(first.mean(0), 2))


@dataclass(frozen=True, eq=False)
class Tolerance:
    """The usual power of the difference at each scale, for each of some `levels` of light."""

    levels: Array
    usual: Array

    @classmethod
    def measure(cls, samples: list[tuple[Planes, Planes, Mask]]) -> "Tolerance":
        """From (first, difference, seen), so that noise of any grain is allowed for."""
        light, powers = [], []
        for first, difference, seen in samples:
            fine, half = _fine_powers(difference * seen)
            inside = ndimage.minimum_filter(seen[::2, ::2], 5)
            light.append(_light(first)[inside])
            powers.append(np.concatenate([fine, _coarse_powers(half)])[:, inside])
        levels, found = np.concatenate(light), np.concatenate(powers, 1)
        if not len(levels):
            return cls(np.zeros(1), np.zeros((len(_WHITE), 1)))
        count = int(np.clip(len(levels) // _LEAST_IN_A_BIN, 1, _BINS))
        bins = np.array_split(np.argsort(levels), count)
        usual = np.array([np.median(found[:, each], 1) for each in bins]).T
        return cls(np.array([np.median(levels[each]) for each in bins]), usual)

    def agreement(self, first: Planes, difference: Planes, bounds: Bounds, aliased: bool) -> Array:
        """1 where the difference is noise, and near 0 where it is not."""
        light = _light(first)
        least, most = bounds(light)
        at = np.interp(light, self.levels, np.arange(len(self.levels))).round().astype(int)
        limits = _RARE * self.usual.astype(np.float32)[:, at].clip(_WHITE * least, _WHITE * most)
        if aliased:
            detail = ((first - _boxed(first)) ** 2).mean(0)
            limits += _ALIASED * _boxed(block_means(detail, 2))
        fine, half = _fine_powers(difference)
        excess = ndimage.maximum_filter((fine / limits[: len(fine)]).max(0), 3)
        # What is already left out must not count again, far from where it is.
        coarse = _coarse_powers(half / np.maximum(excess, 1) ** 2) / limits[len(fine) :]
        excess = np.maximum(excess, ndimage.maximum_filter(coarse.max(0), 3))
        return resized(np.maximum(excess, 1) ** -4, 2, first.shape[1:])
