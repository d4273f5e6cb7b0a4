"""Finding the stars or beads of a picture or a stack, if it is a field of them.

Such a field has hardly anything darker than its sky, and most of its bright things have one shape.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Mask
from redcli.estimation.noise import rough_noise

_MESH = 24  # Pixels: wider than most stars, and narrower than a sky's glow.
_SMOOTHINGS = (0.8, 1.8, 4.0)  # Pixels. The wider find faint stars that are wide.
_DETECTED = 5  # Deviations of the smoothed sky.
_DEEPEST = 0.08  # Of a sky's shadows. A photograph's are about as deep as its lights are high.
_TRIED, _REACH = 150, 24  # The brightest peaks, and how far a star may reach from its own.
_MOST = 0.5  # The stars' share in a field. Simulated ones have over 0.8.
WIDEST_SAMPLE = 2048  # Of a picture's middle. More would only take longer.
_ALIKE = 1.4  # The factor by which a star's width may differ from the usual.
_SHARPEST = 0.4  # Of the usual star's light in the ring round its peak. A speck has less.
_LIT = 0.08  # Of a peak: a hot pixel's neighbours have less, and the sharpest star's have more.


@dataclass(frozen=True, eq=False)
class Stars:
    """The brightest that have the usual shape. `light` is the `image` less its sky."""

    image: Array
    light: Array
    places: Array
    """(stars, axes), to a fraction of a pixel."""
    moments: Array
    """The second moments of the usual star's upper half."""
    share: float
    """Of all the bright things, not counting the one that the others are compared with."""

    @property
    def is_field(self) -> bool:
        return self.share > _MOST


def _clipped_mean(cells: Array) -> Array:
    """Along the last axis. A median would jump between whole counts."""
    low, middle = np.quantile(cells, (0.16, 0.5), axis=-1, keepdims=True).astype(cells.dtype)
    return np.asarray(np.minimum(cells, middle + 2 * (middle - low)).mean(-1))


def _mesh_levels(image: Array) -> Array:
    *depth, rows, cols = image.shape
    high, wide = (max(side // _MESH, 1) for side in (rows, cols))
    cells = image[..., : rows - rows % high, : cols - cols % wide]
    cells = cells.reshape(*depth, high, rows // high, wide, -1).swapaxes(-2, -3)
    return _clipped_mean(cells.reshape(*depth, high, wide, -1))


def _bordered(levels: Array) -> Array:
    """With one more cell on each side, to which any slope goes on."""
    return np.pad(
        levels, [(0, 0)] * (levels.ndim - 2) + [(1, 1)] * 2, "reflect", reflect_type="odd"
    )


def _interpolated(levels: Array, shape: tuple[int, ...]) -> Array:
    """From `_bordered` cells to pixels."""
    for axis in (-2, -1):
        count = levels.shape[axis]
        at = np.minimum(
            (np.arange(shape[axis]) + 0.5) / (shape[axis] // (count - 2)) + 0.5, count - 1
        )
        weights = np.maximum(1 - np.abs(at[:, None] - np.arange(count)), 0).astype(levels.dtype)
        levels = np.moveaxis(np.tensordot(weights, levels, (1, axis)), 0, axis)
    return levels


def sky_of(image: Array) -> Array:
    """The smooth level under the stars, in each plane."""
    levels = ndimage.median_filter(_bordered(_mesh_levels(image)), 3, axes=(-2, -1))
    return _interpolated(_bordered(levels[..., 1:-1, 1:-1]), image.shape)


def _level_and_noise(light: Array) -> tuple[np.float32, np.float32]:
    """The noise is read from the darker half, where no star is."""
    low, middle = np.quantile(light.ravel()[:: light.size // 200_000 | 1], (0.16, 0.5))
    return np.float32(middle), np.float32(max(middle - low, 1e-4 * np.abs(light).max(), 1e-30))


def sky_noise(image: Array) -> float:
    """The sky's deviation, with that of all the stars that are too faint to be told apart."""
    return float(_level_and_noise(image - sky_of(image))[1])


def _significance(light: Array, width: float) -> Array:
    smooth = ndimage.gaussian_filter(light, width)
    level, noise = _level_and_noise(smooth)
    return np.asarray((smooth - level) / noise)


def has_shadows(image: Array) -> bool:
    """Whether any are deep, beside the noise and the brightest things. A tiny picture may have.

    A shadow is under the sky, and lies in a hollow, as the flank of a galaxy does not.
    """
    if min(image.shape) < _MESH:
        return True
    width = _SMOOTHINGS[1]  # Dead pixels fade at this.
    smooth = ndimage.gaussian_filter(image, width)
    light, hollow = smooth - sky_of(image), ndimage.grey_closing(smooth, _MESH + 1) - smooth
    noise = rough_noise(image) / (2 * np.pi**0.5 * width)
    depth = np.quantile(np.minimum(-light, hollow), 0.999) - _DETECTED * noise
    return bool(depth >= _DEEPEST * np.quantile(light, 0.9999))


def _is_lone(light: Array, peak: Array) -> bool:
    near = light[tuple(slice(max(at - 1, 0), at + 2) for at in peak)]
    return bool(np.sort(near, axis=None)[-3] < _LIT * near.max())


def _sources(light: Array, height: Array) -> tuple[Array, Array, int]:
    """The centres and second moments of the compact things, and how many things there were."""
    peaks = np.argwhere((height > _DETECTED) & (height == ndimage.maximum_filter(height, 3)))
    centres, moments, count = [], [], 0
    for peak in peaks[np.argsort(-height[tuple(peaks.T)], kind="stable")][: 4 * _TRIED]:
        corner, top = np.maximum(peak - _REACH, 0), height[tuple(peak)]
        stamp = height[tuple(map(slice, corner, peak + _REACH + 1))]
        labels, _ = ndimage.label(stamp > top / 2)
        inside = labels == labels[tuple(peak - corner)]
        places, weights = np.argwhere(inside), stamp[inside] - top / 2
        if stamp[inside].max() > top or _is_lone(light, peak):
            continue
        count += 1
        if places.min() > 0 and (places.max(0) + 1 < stamp.shape).all():
            centres.append(corner + np.average(places, 0, weights))
            moments.append(np.cov(places.T, aweights=weights, bias=True) + np.eye(light.ndim) / 4)
        if count == _TRIED:
            break
    return np.array(centres), np.array(moments), count


def _alike(image: Array, light: Array, height: Array) -> Stars | None:
    centres, moments, count = _sources(light, height)
    if not len(centres):
        return None
    # One of the stars' own, since the median of each moment alone may be that of no shape.
    apart = np.abs(moments - np.median(moments, 0)).sum((1, 2))
    usual = moments[apart.argmin()]
    ratios = np.abs(np.linalg.eigvals(np.linalg.solve(usual, moments))) ** 0.5
    alike = ((ratios < _ALIKE) & (ratios > 1 / _ALIKE)).all(1)
    return Stars(image, light, centres[alike], usual, float(alike.sum() - 1) / count)


def find_stars(image: Array) -> Stars | None:
    """Of one channel in floats, with two axes or three. None if nothing is bright and compact."""
    light, found = image - sky_of(image), []
    for width in _SMOOTHINGS:
        if stars := _alike(image, light, _significance(light, width)):
            found.append(stars)
            if stars.is_field:
                break
    return max(found, key=lambda stars: stars.share, default=None)


def like_stars(plane: Array, psf: Array) -> Mask:
    """Where a pixel is above the sky, and its neighbours are lit as a star's would be."""
    light = plane - sky_of(plane)
    round_it, usual = (9 * ndimage.uniform_filter(x, 3) - x for x in (light, psf))
    ratio = usual.flat[psf.argmax()] / psf.max()
    return np.asarray((light > 0) & (round_it > _SHARPEST * ratio * light))
