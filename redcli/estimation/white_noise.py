"""The level of white noise, from the spectra of 8×8 blocks: overall, by brightness and by place.

White noise is as strong in a block's finest band as in its middle one, while a scene's power falls.
So the two bands give the noise, and the coarse band, whose noise is independent of theirs, says how
far to trust them. Choosing blocks by their coarse band is from Ponomarenko et al., 2007.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft, ndimage

from redcli.arrays import Array, Mask, Planes
from redcli.fidelity.srgb import OPPONENT, mixed

SIDE = 8
_BAND = np.digitize(np.add.outer(range(SIDE), range(SIDE)).ravel(), (1, 6, 9))
_BANDS = np.stack([(band == _BAND) / np.sum(band == _BAND) for band in (1, 2, 3)], 1)
_SCENE_FALL = 0.5  # Texture's fine band over its middle one. Most has less, and counts as no noise.
_TINY = 1e-9
_SHADES = 10
_UNEVEN = 1.6  # The ratio of levels from which one level would suit neither place.
_SURE = 0.25  # The mean weight from which a place's blocks show its noise and not its texture.


@dataclass(frozen=True)
class Blocks:
    """Each is (luma and any chromas, rows, cols) over a grid of blocks, or broadcasts to that."""

    coarse: Array
    middle: Array
    fine: Array
    light: Array
    skew: Array
    usable: Mask
    unclipped: Array
    """A weight, since clipping hides part of the noise."""
    any_flat: bool

    @classmethod
    def of(cls, tiled: Planes, valid: Mask) -> Self:
        """From blocks that are laid side by side."""
        rows, cols = (side // SIDE for side in valid.shape)

        def blocks(planes: Array) -> Array:
            return planes.reshape(-1, rows, SIDE, cols, SIDE).swapaxes(2, 3)

        pixels = blocks(tiled)
        # Where most neighbours are equal, the picture is drawn or blown, and shows no noise.
        flat = (pixels[..., 1:] == pixels[..., :-1]).all(0).mean((2, 3)) > 0.5
        usable = blocks(valid).all((0, 3, 4)) & ~flat
        clipped = ((pixels == tiled.min()) | (pixels == tiled.max())).mean((0, 3, 4))
        opponent = blocks(mixed(OPPONENT, tiled)) if len(tiled) == 3 else pixels
        power = np.square(fft.dctn(opponent, axes=(3, 4), norm="ortho"))
        coarse, middle, fine = np.moveaxis(power.reshape(-1, rows, cols, SIDE**2) @ _BANDS, 3, 0)
        grey = pixels.mean(0).reshape(rows, cols, -1)
        light = grey.mean(2)
        scores = (grey - light[..., None]) / (grey.std(2, keepdims=True) + _TINY)
        skew = (scores * scores * scores).mean(2)
        return cls(coarse, middle, fine, light, skew, usable, np.exp(-30.0 * clipped), flat.any())

    @property
    def luma(self) -> Self:
        return replace(self, coarse=self.coarse[:1], middle=self.middle[:1], fine=self.fine[:1])

    def _pooled(self, total: Callable[[Array], Array], fall: float) -> tuple[Array, Array]:
        """The variance among the blocks that `total` sums together, and their mean weight."""
        each = (self.fine - fall * self.middle) / (1 - fall)
        prior = self.usable * self.unclipped
        calm = 1 / (self.coarse + np.median(self.fine) + _TINY)
        for _ in range(6):
            weights = prior * calm
            variance = np.maximum(total(weights * each) / (total(weights) + 1e-300), 0)
            least = total(weights * self.fine) / (total(weights) + 1e-300)
            calm = np.minimum(least / (self.coarse + _TINY), 1) ** 3
        return variance, total(prior * calm) / total(np.ones_like(calm))

    def level(self, fall: float = _SCENE_FALL) -> float:
        """With no `fall`, the level of the finest detail, be that noise or texture."""
        return float(self._pooled(np.sum, fall)[0] ** 0.5)

    @cached_property
    def calm_share(self) -> float:
        """Of the blocks: those that hold white noise and little else."""
        return float(self._pooled(np.sum, 0)[1] / (np.mean(self.usable * self.unclipped) + _TINY))

    def by_brightness(self, fall: float = _SCENE_FALL) -> tuple[Array, Array]:
        """The mean light and the variance in each of several shades, darkest first."""
        light = self.light[self.usable]
        edges = np.quantile(light, np.arange(1, _SHADES) / _SHADES)
        shade = np.digitize(self.light, edges)

        def total(values: Array) -> Array:
            return np.bincount(shade.ravel(), values.sum(0).ravel())[shade]

        variance = replace(self, unclipped=np.ones(1))._pooled(total, fall)[0][self.usable]
        _, first, index, counts = np.unique(shade[self.usable], True, True, True)
        return np.bincount(index, light) / counts, variance[first]

    def by_place(self, reach: float) -> Array | None:
        """The deviation at each block, pooled over `reach` blocks, if it clearly varies."""

        def total(values: Array) -> Array:
            return np.asarray(ndimage.gaussian_filter(values.sum(0), reach, truncate=2.5))

        variance, weight = self._pooled(total, _SCENE_FALL)
        sure = weight > _SURE
        if not sure.any():
            return None
        low, high = np.quantile(variance[sure], (0.03, 0.97))
        low = min(low, self.level() ** 2)  # Where the noise is faint, the scene may hide it.
        if high < _UNEVEN**2 * low:
            return None
        nearest = ndimage.distance_transform_edt(~sure, return_distances=False, return_indices=True)
        variance = np.minimum(np.maximum(variance, low), variance[tuple(nearest)])
        return np.asarray(ndimage.gaussian_filter(variance**0.5, reach / 2))
