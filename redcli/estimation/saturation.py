"""The one account of clipped and very bright light.

| the picture has | it is treated by |
| --- | --- |
| lights above a `knee`, such as the sun in floats | a layer of their own |
| small clipped `highlights`, which the blur drew out | leaving the streaks out, for spots |
| `streaks` from beyond white, or wide `clipped` areas | letting the solver's lights pass white |
| `sparse` light on a dark ground | a floor under the result |
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from redcli.arrays import Image, Mask, Psf
from redcli.estimation.highlights import LEAST_RADIUS, find_highlights
from redcli.estimation.noise import brightness, rough_noise
from redcli.operators.morphology import filled
from redcli.operators.psf import rms_radius

_SCENE_PERCENTILE = 97  # Whatever covers more of the picture than the rest is its subject.
# The knee lies this far above black, in ranges of the scene and in deviations of the noise. Lower,
# it would take subjects from the solver, which restores them better than the layer does.
_RANGES, _DEVIATIONS = 3, 100
_FAR_BEYOND = 3  # In knees. A picture that stays lower is restored well as it is.

_LEAST_RESEMBLANCE, _BROAD_SHARE = 0.8, 0.1
_BRIGHTEST_GROUND = 0.5  # That a streak is sought on.
_WIDELY_CLIPPED = 0.02  # With less of the picture clipped, a Wiener estimate is the better start.

_SKEW = 8  # How much further above its surroundings than below sparse light must reach.
_CELL = 16  # Larger than a star, and smaller than a sky's glow.


@dataclass(frozen=True)
class Saturation:
    """What a picture holds beyond the range of its scene. `knee` is in the file's units."""

    knee: float | None = None
    highlights: bool = False
    streaks: bool = False
    clipped: bool = False
    sparse: bool = False

    def passes_white(self, linear: bool, varies: bool) -> bool:
        """Whether the solver must let lights be far brighter than white, under such a blur."""
        return self.knee is None and (self.streaks or (linear and (self.clipped or varies)))

    @property
    def warnings(self) -> tuple[str, ...]:
        guess = (
            "the clipped streaks of small lights were replaced by spots; what they hid is a guess"
        )
        return (guess,) if self.highlights else ()


def find_knee(pixels: Image, valid: Mask | None, step: float) -> float | None:
    """The level above which a pixel is a light, in the picture's units; None if there is none."""
    if pixels.itemsize == 1 or min(pixels.shape[:2]) < 16:
        return None
    stride = max(1, math.isqrt(pixels.shape[0] * pixels.shape[1] // 250_000))
    sample = np.atleast_3d(pixels[::stride, ::stride]).max(2).astype(np.float64)
    seen = sample if valid is None else sample[valid[::stride, ::stride]]
    if not seen.size:
        return None
    low, high = np.percentile(seen, (100 - _SCENE_PERCENTILE, _SCENE_PERCENTILE))
    rise = max(_RANGES * (high - low), _DEVIATIONS * max(rough_noise(sample), step))
    where = True if valid is None else valid.reshape(*valid.shape, *(1,) * (pixels.ndim - 2))
    brightest = float(pixels.max(where=where, initial=seen.min()))
    return float(low + rise) if rise > 0 and brightest - low > _FAR_BEYOND * rise else None


def without_highlights(
    samples: list[Image], psf: Psf, ceiling: float, black: float
) -> tuple[list[Image], bool]:
    """The samples with small lights' clipped streaks painted out, and whether they had any."""
    found = [find_highlights(sample, psf, ceiling, black) for sample in samples]
    pairs = zip(samples, found, strict=True)
    return [filled(sample, ~lit.streaks) if lit else sample for sample, lit in pairs], any(found)


def _brightest(image: Image) -> Image:
    return np.maximum.reduce(list(np.atleast_3d(image).transpose(2, 0, 1)))


def has_streaks(samples: list[Image], psf: Psf, read_from_them: bool = False) -> bool:
    """Whether a streak has the PSF's shape, and more light than a white spot could have left.

    The samples have black 0 and white 1. A PSF that was `read_from_them` has their shape anyway.
    """
    if rms_radius(psf) < LEAST_RADIUS:
        return False
    from redcli.estimation.blind.kernels import resemblance
    from redcli.estimation.streaks import WIDEST, find_streaks, least_rise

    # No streak that broad is ever read, and any blob of noise resembles one.
    if ndimage.grey_opening(psf, WIDEST, mode="constant").max() > _BROAD_SHARE * psf.max():
        return False
    return any(
        streak.passes_white(psf)
        and (read_from_them or resemblance(streak.kernel, psf) > _LEAST_RESEMBLANCE)
        for sample in samples
        for streak in find_streaks(_brightest(sample), least_rise(psf, _BRIGHTEST_GROUND))
    )


def has_clipped_areas(samples: list[Image], ceiling: float) -> bool:
    return bool(np.mean([np.mean(sample >= ceiling) for sample in samples]) > _WIDELY_CLIPPED)


def _cells(plane: Image) -> Image:
    """The pixels of each whole cell, along a last axis."""
    rows, cols = (side // _CELL for side in plane.shape)
    whole = plane[: rows * _CELL, : cols * _CELL].reshape(rows, _CELL, cols, _CELL)
    return whole.swapaxes(1, 2).reshape(rows, cols, -1)


def is_sparse(samples: list[Image]) -> bool:
    """Whether detail rises far above the local ground, and hardly ever falls below it."""
    if min(samples[0].shape[:2]) < 3 * _CELL:
        return False
    rise = fall = 0.0
    for sample in samples:
        cells = _cells(ndimage.uniform_filter(brightness(sample), 3))
        low, middle, high = np.percentile(cells, (0, 50, 100), axis=2)
        ground = ndimage.minimum_filter(middle, 3)
        rise, fall = max(rise, float((high - middle).max())), max(fall, float((ground - low).max()))
        fall = max(fall, float(np.median(middle - low)))
    return rise > _SKEW * fall
