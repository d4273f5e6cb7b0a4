"""What is decided once for a whole stack: its background, its contrast and its noise."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Mask
from redcli.errors import RedError
from redcli.fidelity.noise import Photons
from redcli.operators.morphology import filled

_SAMPLED_VOXELS = 2_000_000  # More cost time, and no longer change the estimates.
_BANDS = 12  # Of brightness, in each of which the noise is measured.
_LEAST_NOISE = 0.002  # Of the contrast. No real PSF is exact to less.
_LEAST_VARIANCE = 0.1  # Of the mean. The darkest voxels must not be believed without limit.
_OUTLIER = 25  # Times the mean square: a hot pixel, and not noise.


@dataclass(frozen=True)
class StackLevels:
    """In the file's units. `noise` is the deviation over all voxels, and `photons` how it varies.

    `ground` is the background: the darkest level once the noise is averaged out.
    """

    ground: float
    contrast: float
    noise: float
    photons: Photons | None


def _samples(stack: Array, valid: Mask | None) -> tuple[Array, Array]:
    """For voxels of planes spread through the stack: the level, and a sample of the variance."""

    def seen_in(z: int) -> Mask:
        return np.ones(stack.shape[1:], bool) if valid is None else valid[z]

    def plane(z: int) -> Array:
        values = stack[z].astype(np.float32)
        return values if seen_in(z).all() else filled(values, seen_in(z))

    depth, levels, squares = len(stack), [], []
    count = min(max(_SAMPLED_VOXELS // stack[0].size, 5), depth)
    for z in ((np.arange(count) + 0.5) * depth / count).astype(int):
        near = [at for at in range(max(z - 1, 0), min(z + 2, depth)) if seen_in(at).any()] or [z]
        mean = np.mean([plane(at) for at in near], 0, np.float64)
        # Second differences both ways leave nothing of a blurred scene. Their gain is 6².
        detail = ndimage.convolve(plane(z), np.outer([1, -2, 1], [1, -2, 1]), mode="mirror")
        whole = ndimage.minimum_filter(seen_in(z), 3)
        seen = whole if whole.any() else seen_in(z)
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


def measure_stack(
    stack: Array, valid: Mask | None, step: float, given: float | None, gain: float | None
) -> StackLevels:
    """The noise is measured unless its deviation is `given`, or else the `gain` of its photons."""
    levels, squares = _samples(stack, valid)
    if not levels.size:
        raise RedError("holds too few valid voxels: the rest are NaN, infinite or masked")
    ground, top = (float(value) for value in np.percentile(levels, (0.2, 99.9)))
    contrast = max(top - ground, (float(levels.max()) - ground) / 20)
    least = max(step / 12**0.5, _LEAST_NOISE * contrast)
    if not contrast > 1e-6 * abs(ground):
        return StackLevels(ground, 0.0, 0.0, None)
    if given is not None:
        return StackLevels(ground, contrast, max(given, least), None)
    if gain:
        floor = max(_LEAST_VARIANCE * gain * float(levels.mean()), least**2)
        photons: Photons | None = Photons(gain, floor)
    else:
        photons = _fitted_photons(levels, squares, least)
    variance = float(photons.variance(levels).mean()) if photons else _robust_mean(squares)
    return StackLevels(ground, contrast, max(variance**0.5, least), photons)
