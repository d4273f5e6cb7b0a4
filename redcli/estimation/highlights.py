"""Small lights far above full scale, which a blur draws out into clipped streaks.

No prior can make a lamp as bright as its streak needs, and the shortfall would ring. So the streak
is left out of the fit, and the lamp is put back where the PSF fits inside the streak.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from redcli.arrays import Image, Mask, Psf
from redcli.operators import fourier
from redcli.operators.psf import rms_radius

LEAST_RADIUS = 2.2
"""A PSF with a smaller rms radius draws no streak."""
# Loosening any of these finds more lights, and takes more white lettering for lights.
_CLIPPED = 0.95  # Of the way from black to white.
_LEAST_COVER = 0.55  # Of the PSF's light, which must fit inside the streak.
_CORE_COVER = 0.92  # Of the best fit: wherever the PSF fits this well, the light may be.
_LARGEST_CORE = 0.45
"""Of its streak's area. A clipped sky or wall is mostly core, and is only a lower bound."""
_SURELY_WHITE = 0.12  # The cover from which a white surface would have to be there.
_TOO_DARK = 0.15  # Of white: how much darker than such a surface would make it a pixel must be.
_UNEXPLAINED = 0.35  # The share of a streak that may lie outside its light's PSF.
_FRINGE = 4  # Pixels round a streak that are left out too: wider rings less, and guesses more.


@dataclass(frozen=True)
class Highlights:
    """`streaks` is the pixels that lamps lit, and `cores` is where the lamps are."""

    streaks: Mask
    cores: Mask

    def put_back(self, restored: Image, observed: Image) -> Image:
        """Paint each lamp in the brightest colour that was seen around it."""
        colour = ndimage.maximum_filter(observed, 7, axes=(0, 1))
        share = ndimage.gaussian_filter(self.cores.astype(np.float32), 0.5)
        share = np.minimum(1.2 * (share if restored.ndim == 2 else share[..., None]), 1)
        return restored + share * np.maximum(colour - restored, 0)


def _grown(mask: Mask, pixels: int) -> Mask:
    return ndimage.binary_dilation(mask, iterations=pixels)


def _convolved(mask: Mask, kernel: Psf, adjoint: bool = False) -> Image:
    """Convolution with darkness all round. Importing scipy.signal for it takes most of a second."""
    padded = np.pad(mask.astype(np.float32), [(0, side) for side in kernel.shape])
    otf = fourier.otf(kernel, (padded.shape[0], padded.shape[1]))
    lit = fourier.filtered(padded, otf.conj() if adjoint else otf)
    return lit[: mask.shape[0], : mask.shape[1]]


def _lamp(
    blob: Mask, brightest: Image, psf: Psf, ceiling: float, black: float
) -> tuple[Mask, Mask] | None:
    if brightest[blob].max() < ceiling:
        return None
    cover = _convolved(blob, psf, adjoint=True)
    # A white surface fills the blob only if all that shines on it is white, and that would light
    # the blob's surroundings too. Where they are much darker, the light was beyond white.
    spill = _convolved(cover > _SURELY_WHITE, psf)
    too_dark = spill - (brightest - black) / (ceiling - black) > _TOO_DARK
    if too_dark.sum() < 3 + 0.05 * blob.sum():
        return None
    core = cover >= _CORE_COVER * cover.max()
    if cover.max() < _LEAST_COVER or core.sum() > _LARGEST_CORE * blob.sum():
        return None
    rows, cols = (np.ptp(places) + 1 for places in np.nonzero(core))
    lit = _convolved(core, psf > 0.02 * psf.max()) > 0.5
    # Lettering that is sharper than the PSF passes the tests above, but no spot accounts for it.
    spot = max(rows, cols) ** 2 <= 4 * core.sum() + 8
    allowed = _UNEXPLAINED if cover.max() > 0.85 else 0.02
    if not spot or (blob & ~_grown(lit, 1)).sum() > allowed * blob.sum():
        return None
    return _grown(blob | lit, _FRINGE), core


def find_highlights(
    image: Image, psf: Psf, ceiling: float, black: float = 0.0
) -> Highlights | None:
    brightest = (
        image
        if image.ndim == 2
        else np.maximum(np.maximum(image[..., 0], image[..., 1]), image[..., 2])
    )
    # A streak holds at least as many pixels as most of the PSF does.
    least = max(12, 0.5 / float((psf**2).sum()))
    # Compression pits a streak with darker pixels, so the level is set a little low.
    clipped = brightest >= black + _CLIPPED * (ceiling - black)
    if rms_radius(psf) < LEAST_RADIUS or np.count_nonzero(clipped) < least:
        return None
    labels, _ = ndimage.label(clipped, np.ones((3, 3)))
    areas, radius = np.bincount(labels.ravel()), max(psf.shape) // 2 + _FRINGE + 2
    streaks, cores = np.zeros_like(clipped), np.zeros_like(clipped)
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        if least <= areas[label] <= 2 * (2 * radius) ** 2:
            near = tuple(slice(max(s.start - radius, 0), s.stop + radius) for s in box)
            if found := _lamp(labels[near] == label, brightest[near], psf, ceiling, black):
                streaks[near] |= found[0]
                cores[near] |= found[1]
    return Highlights(streaks, cores) if cores.any() else None
