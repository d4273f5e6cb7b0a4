"""Small lights far above full scale, which a blur draws out into clipped streaks.

No prior can make a lamp as bright as its streak needs, and the shortfall would ring. So the streak
is left out of the fit, and the lamp is put back where the PSF fits inside the streak.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from redcli.arrays import Image
from redcli.degradation import spectra

_LEAST_RADIUS = 2.2
"""A PSF with a smaller rms radius draws no streak worth removing."""
_CLIPPED = 0.95
_LEAST_COVER = 0.55
_CORE_COVER = 0.92
_LARGEST_CORE = 0.45
"""Of its streak's area. A clipped sky or wall is mostly core, and is only a lower bound."""
_SURELY_WHITE = 0.12
_TOO_DARK = 0.15
_UNEXPLAINED = 0.35
_FRINGE = 4


@dataclass(frozen=True)
class Lamps:
    """`streaks` is the pixels that lamps lit, and `cores` is where the lamps are."""

    streaks: Image
    cores: Image

    def put_back(self, restored: Image, observed: Image) -> Image:
        """Paint each lamp in the brightest colour that was seen around it."""
        colour = ndimage.maximum_filter(observed, 7, axes=(0, 1))
        share = ndimage.gaussian_filter(self.cores.astype(np.float32), 0.5)
        share = np.minimum(1.2 * (share if restored.ndim == 2 else share[..., None]), 1)
        return restored + share * np.maximum(colour - restored, 0)


def _radius(psf: Image) -> float:
    variance = 0.0
    for profile in (psf.sum(0), psf.sum(1)):
        places = np.arange(len(profile))
        variance += float(profile @ (places - profile @ places) ** 2)
    return max(variance, 0.0) ** 0.5


def _grown(mask: Image, pixels: int) -> Image:
    return ndimage.binary_dilation(mask, iterations=pixels)


def _spread(mask: Image, kernel: Image, adjoint: bool = False) -> Image:
    """Convolution with darkness all round. Importing scipy.signal for it takes most of a second."""
    padded = np.pad(mask.astype(np.float32), [(0, side) for side in kernel.shape])
    transfer = spectra.transfer(kernel, (padded.shape[0], padded.shape[1]))
    spread = spectra.filtered(padded, transfer.conj() if adjoint else transfer)
    return spread[: mask.shape[0], : mask.shape[1]]


def _lamp(
    blob: Image, brightest: Image, psf: Image, ceiling: float, black: float
) -> tuple[Image, Image] | None:
    if brightest[blob].max() < ceiling:
        return None
    cover = _spread(blob, psf, adjoint=True)
    # A white surface fills the blob only if all that shines on it is white, and that would light
    # the blob's surroundings too. Where they are much darker, the light was beyond white.
    spill = _spread(cover > _SURELY_WHITE, psf)
    too_dark = spill - (brightest - black) / (ceiling - black) > _TOO_DARK
    if too_dark.sum() < 3 + 0.05 * blob.sum():
        return None
    core = cover >= _CORE_COVER * cover.max()
    if cover.max() < _LEAST_COVER or core.sum() > _LARGEST_CORE * blob.sum():
        return None
    rows, cols = (np.ptp(places) + 1 for places in np.nonzero(core))
    lit = _spread(core, psf > 0.02 * psf.max()) > 0.5
    # Lettering that is sharper than the PSF passes the tests above, but no spot accounts for it.
    spot = max(rows, cols) ** 2 <= 4 * core.sum() + 8
    allowed = _UNEXPLAINED if cover.max() > 0.85 else 0.02
    if not spot or (blob & ~_grown(lit, 1)).sum() > allowed * blob.sum():
        return None
    return _grown(blob | lit, _FRINGE), core


def find_lamps(image: Image, psf: Image, ceiling: float, black: float = 0.0) -> Lamps | None:
    brightest = (
        image
        if image.ndim == 2
        else np.maximum(np.maximum(image[..., 0], image[..., 1]), image[..., 2])
    )
    # A streak holds at least as many pixels as most of the PSF does.
    least = max(12, 0.5 / float((psf**2).sum()))
    # Compression pits a streak with darker pixels, so the level is set a little low.
    clipped = brightest >= black + _CLIPPED * (ceiling - black)
    if _radius(psf) < _LEAST_RADIUS or np.count_nonzero(clipped) < least:
        return None
    labels, _ = ndimage.label(clipped, np.ones((3, 3)))
    areas, reach = np.bincount(labels.ravel()), max(psf.shape) // 2 + _FRINGE + 2
    streaks, cores = np.zeros_like(clipped), np.zeros_like(clipped)
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        if least <= areas[label] <= 2 * (2 * reach) ** 2:
            near = tuple(slice(max(s.start - reach, 0), s.stop + reach) for s in box)
            if found := _lamp(labels[near] == label, brightest[near], psf, ceiling, black):
                streaks[near] |= found[0]
                cores[near] |= found[1]
    return Lamps(streaks, cores) if cores.any() else None
