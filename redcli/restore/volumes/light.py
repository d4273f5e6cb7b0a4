"""What is decided once for a whole stack: its background, its contrast and its noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from redcli.arrays import Array
from redcli.errors import RedError
from redcli.fidelity.noise import Photons
from redcli.restore.noise_level import NoiseLevel
from redcli.restore.observation import Observation

_SAMPLED_VOXELS = 2_000_000  # More cost time, and no longer change the estimates.
_BANDS = 12  # Of brightness, in each of which the noise is measured.
_LEAST_NOISE = 0.002  # Of the contrast. No real PSF is exact to less.
_LEAST_VARIANCE = 0.1  # Of the mean. The darkest voxels must not be believed without limit.
_OUTLIER = 25  # Times the mean square: a hot pixel, and not noise.


@dataclass(frozen=True)
class Light:
    """In the file's units. `noise` is the deviation over all voxels, and `photons` how it varies.

    `ground` is the background: the darkest level once the noise is averaged out.
    """

    ground: float
    contrast: float
    noise: float
    photons: Photons | None


def local_mean(stack: Array) -> Array:
    return np.asarray(ndimage.uniform_filter(stack, 3, axes=(-3, -2, -1)))


def _samples(planes: Sequence[Observation]) -> tuple[Array, Array]:
    """For voxels of planes spread through the stack: the level, and a sample of the variance."""
    rows, cols = planes[0].size
    count = min(max(_SAMPLED_VOXELS // (rows * cols), 5), len(planes))
    levels, squares = [], []
    for z in ((np.arange(count) + 0.5) * len(planes) / count).astype(int):
        plane, near = planes[z], planes[max(z - 1, 0) : z + 2]
        near = [each for each in near if each.valid is None or each.valid.any()] or [plane]
        mean = np.mean([each.part(plane.whole, unit=1.0) for each in near], 0, np.float64)
        # Second differences both ways leave nothing of a blurred scene. Their gain is 6².
        detail = ndimage.convolve(
            plane.part(plane.whole, unit=1.0), np.outer([1, -2, 1], [1, -2, 1]), mode="mirror"
        )
        seen = np.ones(plane.size, bool) if plane.valid is None else plane.valid
        whole = ndimage.minimum_filter(seen, 3)
        seen = whole if whole.any() else seen
        levels.append(ndimage.uniform_filter(mean, 3)[seen])
        squares.append(detail[seen].astype(np.float64) ** 2 / 36)
    return np.concatenate(levels), np.concatenate(squares)


def _fitted_photons(levels: Array, squares: Array, least: float) -> Photons | None:
    """The line through the variance at each brightness, if it rises."""
    bands = np.array_split(np.argsort(levels), min(_BANDS, len(levels)))
    means = np.array([levels[band].mean() for band in bands])
    variances = np.array([_robust_mean(squares[band]) for band in bands])
    variances = np.maximum(variances, max(_LEAST_VARIANCE * variances.mean(), least**2))
    if not np.ptp(means) > least:
        return None
    gain, at_least = np.polyfit(means - means[0], variances, 1, w=variances.min() / variances)
    if not gain > 0:
        return None
    return Photons(float(gain), float(variances.min()), float(means[0] - at_least / gain))


def _robust_mean(squares: Array) -> float:
    return float(np.minimum(squares, _OUTLIER * squares.mean()).mean())


def measure_light(planes: Sequence[Observation], level: NoiseLevel) -> Light:
    levels, squares = _samples(planes)
    if not levels.size:
        raise RedError("holds too few valid voxels: the rest are NaN, infinite or masked")
    ground, top = (float(value) for value in np.percentile(levels, (0.2, 99.9)))
    contrast = max(top - ground, (float(levels.max()) - ground) / 20)
    least = max(planes[0].step / 12**0.5, _LEAST_NOISE * contrast)
    if not contrast > 1e-6 * abs(ground):
        return Light(ground, 0.0, 0.0, None)
    if (given := level.deviation(planes[0].peak)) is not None:
        return Light(ground, contrast, max(given, least), None)
    if gain := level.amount:
        floor = max(_LEAST_VARIANCE * gain * float(levels.mean()), least**2)
        photons: Photons | None = Photons(gain, floor)
    else:
        photons = _fitted_photons(levels, squares, least)
    variance = float(photons.variance(levels).mean()) if photons else _robust_mean(squares)
    return Light(ground, contrast, max(variance**0.5, least), photons)
