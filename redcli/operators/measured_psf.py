"""Faults of a measured PSF, and the corrections that the user may ask for."""

import numpy as np

from redcli.arrays import Array, Psf
from redcli.errors import RedError

_MIN_SIDE = 5  # A smaller PSF has no room for a background around it.
_BACKGROUND_SHARE = 0.05  # Of its sum. Less does no visible harm, so it is not worth a warning.
# Measured camera shake sits up to a sixth of the side from the middle.
_OFF_CENTRE_SHARE, _OFF_CENTRE_PIXELS = 0.2, 1.5
_BORDER_SHARE = 16  # A side, in depths of the border on which the background is measured.
_ROUNDING = 1e-9  # Of the highest value.
_SIGNIFICANT, _PRECISE = 4, 10  # Deviations of the noise: to be kept, and to be left unsmoothed.
_WIDTHS = (0.7, 1.4, 2.8, 5.6, 11)  # Of Gaussians, in pixels.
_CORE = 0.1  # Of the peak.
_CENTRED = 0.005  # Pixels.


def psf_warnings(psf: Psf) -> list[str]:
    """What looks wrong with a PSF that was read from a file."""
    warnings = []
    if _has_background(psf):
        share = min(1.0, _border(psf)[0] * psf.size / psf.sum())
        warnings.append(
            f"the PSF has a background level that makes up {share:.0%} of its sum; "
            "--psf-background subtracts it"
        )
        psf = remove_background(psf)
    offset = _offset(psf)
    if (
        np.abs(offset) > np.maximum(_OFF_CENTRE_PIXELS, _OFF_CENTRE_SHARE * np.array(psf.shape))
    ).any():
        warnings.append(
            f"the PSF's centre is {np.linalg.norm(offset):.1f} pixels from its middle, "
            "which shifts the result; --psf-center moves it there"
        )
    return warnings


def remove_background(psf: Psf) -> Psf:
    """The PSF less the level at its border, scaled to sum 1."""
    level, noise = _border(psf)
    light = psf - level
    if light.max() <= _ROUNDING * np.abs(psf).max():
        raise RedError("the PSF is flat: nothing is left of it without its background")
    kept = without_noise(light, max(noise, _ROUNDING * np.abs(psf).max()))
    return kept / kept.sum()


def without_noise(light: Array, noise: float) -> Array:
    """Each part is smoothed just enough to stand clear of the noise, and the rest is cleared.

    Clipping the noise would leave its positive half as a halo, and a threshold would cut off the
    faint wings, which hold most of a widefield microscope's light.
    """
    from scipy import ndimage

    kept = np.where(light > _PRECISE * noise, light, 0)
    for width in (width for width in _WIDTHS if 8 * width < max(light.shape)):
        left = ndimage.gaussian_filter(light - kept, width)
        count = np.minimum(2 * np.pi**0.5 * width, light.shape).prod()  # Of pixels averaged.
        nearby = ndimage.maximum_filter(np.abs(left), 2 * round(width) + 1)
        kept = np.maximum(kept + left * (nearby > _SIGNIFICANT * noise / count**0.5), 0)
    return kept if kept.any() else light * (light == light.max())


def centre_psf(psf: Psf) -> Psf:
    """The PSF with its centre on its origin. It is padded, so that no light is lost."""
    whole = np.rint(offset := _offset(psf)).astype(int)
    pads = []
    for length, shift in zip(psf.shape, whole, strict=True):
        before = length // 2 + shift
        after = length - 1 - before
        pads.append((max(0, after - before), max(0, before - after)))
    psf, offset = np.pad(psf, pads), offset - whole
    if np.abs(offset).max() < _CENTRED:
        return psf
    psf = np.pad(psf, [(int(abs(part) >= _CENTRED),) * 2 for part in offset])
    moved = shifted(psf, -offset)
    for _ in range(3):  # A PSF of few pixels does not move by quite what is asked.
        if np.abs(left := _offset(moved)).max() < _CENTRED:
            break
        moved = shifted(psf, -(offset := offset + left))
    return np.asarray(moved * (psf.sum() / moved.sum()))


def shifted(light: Array, shift: Array, shape: tuple[int, ...] | None = None) -> Array:
    """The square root is the smoother, and so is interpolated: that neither rings nor widens."""
    from scipy import ndimage

    lift = -3 * min(light.min(), 0)  # The root of noise is not smooth.
    roots = (light + lift) ** 0.5 - lift**0.5
    roots = ndimage.affine_transform(
        roots, np.ones(light.ndim), -shift, shape, mode="grid-constant"
    )
    return np.asarray((roots + lift**0.5) ** 2 - lift)


def binned(psf: Psf, samples: float) -> Psf:
    """A PSF that has so many `samples` to a pixel along its rows and columns, summed in pixels."""
    for axis in (-2, -1):
        length = psf.shape[axis]
        # Of an even number of samples, some models centre on one and some between two.
        between = length % 2 == 0 and _offset(psf)[axis] < -0.25
        middle = length // 2 + 0.5 * (not between)
        reach = int(np.ceil(middle / samples - 0.5))
        edges = middle + samples * (np.arange(-reach, reach + 2) - 0.5)
        shares = np.diff(np.clip(edges[:, None] - np.arange(length), 0, 1), axis=0)
        psf = np.moveaxis(np.tensordot(shares, psf, (1, axis)), 0, axis)
    return psf


def _offset(psf: Psf) -> Array:
    """From the origin to the centre of mass, along each axis.

    In 3-D it is that of the core, since a widefield microscope lights every plane equally.
    """
    mass = np.maximum(psf - (_CORE * psf.max() if psf.ndim == 3 else 0), 0)
    if not mass.any():
        return np.zeros(psf.ndim)
    profiles = (
        np.moveaxis(mass, axis, 0).reshape(n, -1).sum(1) for axis, n in enumerate(psf.shape)
    )
    return np.array([p @ np.arange(len(p)) / p.sum() - len(p) // 2 for p in profiles])


def _ring(psf: Psf, depth: int) -> Array:
    """The pixels so far in from the edge. In 3-D, those of the planes near the focus.

    Further from it, the light itself reaches the edge.
    """
    if psf.ndim == 3:
        focus, reach = len(psf) // 2 + round(_offset(psf)[0]), max(len(psf) // 8, 1)
        near = psf[max(focus - reach, 0) : focus + reach + 1]
        return np.concatenate([_ring(plane, depth) for plane in near])
    inner = psf[depth : psf.shape[0] - depth, depth : psf.shape[1] - depth]
    if min(inner.shape) < 3:
        return inner.ravel() if min(psf.shape) >= 3 else inner.ravel()[[0, -1]]
    return np.concatenate([inner[0], inner[-1], inner[1:-1, 0], inner[1:-1, -1]])


def _border(psf: Psf) -> tuple[float, float]:
    """The level and the noise at the edge. The median of counts would be under their mean."""
    depths = range(max(min(psf.shape[-2:]) // _BORDER_SHARE, 1))
    ring = np.concatenate([_ring(psf, depth) for depth in depths])
    away = np.abs(ring - np.median(ring))
    ring = ring[away <= 4 * np.quantile(away, 0.68)]
    return float(ring.mean()), float(ring.std())


def _has_background(psf: Psf) -> bool:
    """Whether the edge is a raised floor, and not a box's top or the slope of a wide PSF."""
    if min(psf.shape[-2:]) < _MIN_SIDE or psf.sum() <= 0:
        return False
    level, noise = _border(psf)
    if level * psf.size < _BACKGROUND_SHARE * psf.sum():
        return False
    if psf.max() - level <= max(0.1 * level, 8 * noise):
        return False
    rise = float(np.median(_ring(psf, max(1, min(psf.shape[-2:]) // 8)))) - level
    return abs(rise) <= 0.15 * level
