"""The blur of each frame of a burst, from what the other frames kept of the scene.

All is done on one registered crop of each frame's luma, at the same exposure.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, signal

from redcli.arrays import Array, Image, Mask, Psf, Spectrum
from redcli.estimation.blind import kernels, regression
from redcli.operators import fourier
from redcli.operators.resampling import block_means

_BLOCK = 16
_CLEAR = 4  # Times the noise's power: weaker detail says nothing of the blur.
_UNLIKE = 1.25  # The ratio of two frames' powers in a direction from which their blurs differ.
_EXPLAINED = 0.7  # The most that kernels may leave of the difference.
_SHARP = 0.2  # A kernel's sum of squares, from which its frame is not blurred to speak of.
_ROUNDS = 10
_SHARPEST = 3  # The power of its strength by which a frame counts at each frequency, at first.


@dataclass(frozen=True, eq=False)
class Crop:
    """The contrast is about 1, and `noise` is a deviation."""

    luma: Image
    noise: float
    seen: Mask | bool = True

    @cached_property
    def detail(self) -> Array:
        """For four directions at two scales, each block's power that is not noise, and noise's."""
        found, whole = (
            [],
            block_means(self.seen & np.ones_like(self.luma, bool), _BLOCK).ravel() == 1,
        )
        for width in (1, 2):
            down, across = (ndimage.gaussian_filter(self.luma, width, o) for o in ((1, 0), (0, 1)))
            noise = self.noise**2 / (8 * np.pi * width**4)
            for slope in (down, across, (down + across) / 2**0.5, (down - across) / 2**0.5):
                power = block_means(slope**2, _BLOCK).ravel()
                found.append([np.maximum(power - noise, noise / 4), np.where(whole, noise, np.inf)])
        return np.array(found).swapaxes(0, 1)

    @cached_property
    def taper(self) -> Array:
        down, across = (signal.windows.tukey(side, 0.15) for side in self.luma.shape)
        return np.outer(down, across).astype(np.float32)

    @cached_property
    def slopes(self) -> Array:
        return np.asarray(fourier.gradient(self.luma) * self.taper * self.seen)


def is_sharp(kernel: Psf) -> bool:
    return bool(np.sum(kernel**2) > _SHARP)


def centred(kernel: Psf) -> tuple[Psf, Array]:
    """With its centroid at the origin, and where that was."""
    centroid = np.array(ndimage.center_of_mass(kernel)) - np.array(kernel.shape) // 2
    wide = np.pad(kernel, int(np.abs(centroid).max()) + 2)
    return kernels.trimmed(np.maximum(ndimage.shift(wide, -centroid), 0)), centroid


def blurs_differ(first: Crop, other: Crop) -> bool:
    """By the median block, which a thing that passes through does not sway."""
    if min(first.luma.shape) < 4 * _BLOCK:
        return False
    powers = first.detail[0], other.detail[0], first.detail[1], other.detail[1]
    for a, b, *noises in zip(*powers, strict=True):
        clear = (a + b > 2 * _CLEAR * np.maximum(*noises)) & (a + b >= np.median(a + b))
        if clear.sum() > 8 and abs(np.median(np.log(a / b)[clear])) > np.log(_UNLIKE):
            return True
    return False


def equalisers(first: Psf, other: Psf, shape: tuple[int, ...]) -> tuple[Spectrum, Spectrum]:
    """Filters that blur two frames alike, and leave the noise of their difference white."""
    a, b = fourier.otf(first, shape), fourier.otf(other, shape)
    scale = ((np.abs(a) ** 2 + np.abs(b) ** 2 + 0.02) / 2.02) ** -0.5
    return b * scale, a * scale


def kernels_explain(first: Crop, other: Crop, own: Psf, theirs: Psf) -> bool:
    """Whether they remove most of the difference, in most of the blocks that differ much."""
    shape = first.luma.shape
    pair = np.array([first.luma, other.luma]) - first.luma.mean()
    equal = fourier.filtered(pair, np.array(equalisers(own, theirs, shape)))
    before, after = (
        block_means((ndimage.gaussian_filter(a - b, 1) * first.taper * other.seen) ** 2, _BLOCK)
        for a, b in (pair, equal)
    )
    worst = before >= np.quantile(before, 0.9)
    return bool(np.median(after[worst] / (before[worst] + 1e-30)) < _EXPLAINED)


def _fitted(slopes: Array, scene: Spectrum, start: Psf, weights: Array | float = 1.0) -> Psf:
    power, target = (np.abs(scene) ** 2).sum(0), (scene.conj() * fourier.transform(slopes)).sum(0)
    equations = regression.normal_equations(
        weights * power, weights * target, slopes.shape[1:], start.shape
    )
    return kernels.cleaned(regression.least_squares(equations, start, most=1.1))


def _without_outliers(crop: Crop, scene: Spectrum, kernel: Psf) -> Array:
    """Its slopes, with the scene's in place of those that are nothing like them."""
    shape = crop.luma.shape
    expected = fourier.inverse(scene * fourier.otf(kernel, shape), shape)
    error, power = (
        ndimage.uniform_filter((x**2).sum(0), 9) for x in (crop.slopes - expected, expected)
    )
    share = crop.seen / (1 + (error / (power + 3 * np.median(error) + 1e-12)) ** 2)
    return np.asarray(expected + share * (crop.slopes - expected))


def _point(crop: Crop) -> Psf:
    return np.pad(kernels.point(), max(min(crop.luma.shape) // 12, 10))


def kernel_of(crop: Crop, scene: Spectrum) -> Psf:
    """For a further frame, under the `scene` that `estimate_kernels` gave."""
    kernel = _fitted(crop.slopes, scene, _point(crop))
    for _ in range(3):
        kernel = _fitted(_without_outliers(crop, scene, kernel), scene, kernel)
    return kernels.trimmed(kernel)


def estimate_kernels(crops: list[Crop]) -> tuple[list[Psf], Spectrum]:
    """Each frame's kernel, and the spectra of the sharp scene's slopes, in the first one's place.

    The scene starts as Delbracio and Sapiro's Fourier burst accumulation. Then it and the kernels
    are fitted in turn, each kernel to the other frames alone, so that it does not fit its noise.
    """
    shape, slopes = crops[0].luma.shape, [crop.slopes for crop in crops]
    precision = np.array([crop.noise**-2 for crop in crops], np.float32)[:, None, None, None]
    spectra = fourier.transform(np.array(slopes))
    power = ndimage.gaussian_filter((np.abs(spectra) ** 2).sum(1), 2, axes=(1, 2))[:, None]
    strength = (power / (power.max(0) + 1e-30)) ** _SHARPEST * precision
    scene = (strength * spectra).sum(0) / (strength.sum(0) + 1e-30)
    found = [_fitted(each, scene, _point(crops[0])) for each in slopes]
    damping = fourier.laplacian(shape).astype(np.float32) / float(np.mean(slopes[0] ** 2) * 8)
    fixed: dict[int, Psf] = {}
    for turn in range(_ROUNDS):
        best = int(np.argmax([np.sum(kernel**2) for kernel in found]))
        # The frames cannot show a blur that they share, so a sharp one is the measure of the rest.
        if turn >= _ROUNDS // 2 and not fixed and is_sharp(found[best]):
            found[best] = fixed[best] = _point(crops[0])
        slopes = [_without_outliers(c, scene, k) for c, k in zip(crops, found, strict=True)]
        otfs = fourier.otf(np.array(found), shape)[:, None]
        pulls = precision * otfs.conj() * fourier.transform(np.array(slopes))
        powers = precision * np.abs(otfs) ** 2
        pull, power = pulls.sum(0), powers.sum(0) + damping
        scene = pull / power
        for at in sorted(set(range(len(crops))) - set(fixed)):
            # A frequency counts as far as the other frames hold it.
            known = power - powers[at] + 1e-9
            found[at] = _fitted(
                slopes[at], (pull - pulls[at]) / known, found[at], (known / power)[0]
            )
    return [kernels.trimmed(kernel) for kernel in found], scene
