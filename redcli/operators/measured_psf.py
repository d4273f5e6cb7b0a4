"""Faults of a measured PSF, and the corrections that the user may ask for."""

import numpy as np

from redcli.arrays import Array, Psf
from redcli.errors import RedError

_MIN_SIDE = 5  # A smaller PSF has no room for a background around it.
_BACKGROUND_SHARE = 0.05  # Of its sum. Less does no visible harm, so it is not worth a warning.
# Measured camera shake sits up to a sixth of the side from the middle.
_OFF_CENTRE_SHARE, _OFF_CENTRE_PIXELS = 0.2, 1.5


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
            f"the PSF's centre of mass is {np.linalg.norm(offset):.1f} pixels from its middle, "
            "which shifts the result; --psf-center moves it there"
        )
    return warnings


def remove_background(psf: Psf) -> Psf:
    """The PSF less the level at its border, scaled to sum 1.

    Noise is cleared where it is not joined to the light: left in, its positive half would be a
    background of its own.
    """
    from scipy import ndimage

    level, noise = _border(psf)
    light = psf - level
    floor = 1e-9 * np.abs(psf).max()
    if light.max() <= floor:
        raise RedError("the PSF is flat: nothing is left of it without its background")
    bright = light >= min(max(4.5 * noise, floor), light.max())
    joined = ndimage.binary_propagation(bright, np.ones((3,) * psf.ndim), light > max(noise, floor))
    kept = np.where(ndimage.binary_dilation(joined), np.maximum(light, 0), 0)
    return kept / kept.sum()


def centre_psf(psf: Psf) -> Psf:
    """The PSF with its centre of mass on its origin, to the nearest pixel.

    It is padded, so that no light is lost, and not interpolated, which would widen it.
    """
    pads = []
    for length, shift in zip(psf.shape, np.rint(_offset(psf)).astype(int), strict=True):
        before = length // 2 + shift
        after = length - 1 - before
        pads.append((max(0, after - before), max(0, before - after)) if shift else (0, 0))
    return np.pad(psf, pads)


def _offset(psf: Psf) -> Array:
    """From the origin to the centre of mass, along each axis."""
    mass = np.maximum(psf, 0)
    if not mass.any():
        return np.zeros(psf.ndim)
    profiles = (
        np.moveaxis(mass, axis, 0).reshape(n, -1).sum(1) for axis, n in enumerate(psf.shape)
    )
    return np.array([p @ np.arange(len(p)) / p.sum() - len(p) // 2 for p in profiles])


def _ring(psf: Psf, depth: int) -> Array:
    """The pixels so far in from the edge. In 3-D, those of every plane."""
    if psf.ndim == 3:
        return np.concatenate([_ring(plane, depth) for plane in psf])
    inner = psf[depth : psf.shape[0] - depth, depth : psf.shape[1] - depth]
    if min(inner.shape) < 3:
        return inner.ravel() if min(psf.shape) >= 3 else inner.ravel()[[0, -1]]
    return np.concatenate([inner[0], inner[-1], inner[1:-1, 0], inner[1:-1, -1]])


def _border(psf: Psf) -> tuple[float, float]:
    """The level and the noise at the edge."""
    ring = _ring(psf, 0)
    level = float(np.median(ring))
    return level, 1.4826 * float(np.median(np.abs(ring - level)))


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
