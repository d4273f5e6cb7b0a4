"""The PSF that a picture's own stars or beads show, and what it says of the blur."""

from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Psf
from redcli.estimation.reading import Reading
from redcli.estimation.stars import Stars
from redcli.operators.measured_psf import remove_background, shifted
from redcli.operators.morphology import seeded

# In deviations of a star's upper half: a streak ends at 1.7, and a telescope's wings at about 12.
_ENDS, _WINGS = 2, 11
_MOST_SAMPLES = 4_000_000  # Of all the stars' stamps together.
_CORE = 0.03  # Of the peak: where a neighbour counts as a blend.
_LEAST_MISFIT, _BLENDED = 0.05, 2  # A blend misfits by this share, and so many times the usual.
_TRAILED = 1.5  # A star's length against its width.
_SHARP = 1.9  # A FWHM, in pixels. Narrower stars are undersampled, and have no blur to remove.
_FINE = 9  # Samples to a pixel, in measuring the FWHM.


@dataclass(frozen=True, kw_only=True)
class StarReading(Reading):
    """What `count` stars show. `fwhm` is along their longest direction, and then across it."""

    psf: Psf = field(compare=False)
    count: int
    fwhm: tuple[float, float]

    @property
    def fault(self) -> str | None:
        return None if self.sharp else "shake" if self.moved else "softness"

    @property
    def size(self) -> float:
        return self.fwhm[0] if self.fault else 0.0


def _stamps(stars: Stars, ceiling: float | None) -> Array:
    """Each star that is whole and not saturated, moved to the middle of a box of its own."""
    image, deviations = stars.image, np.diag(stars.moments) ** 0.5
    width = np.linalg.eigvalsh(stars.moments)[0] ** 0.5
    wings = _WINGS * (width if image.ndim == 2 else deviations)
    reach = np.minimum(_ENDS * deviations + wings, np.array(image.shape) / 2).astype(int)
    core = np.ceil(_ENDS * deviations).astype(int)
    # Floats do not say where they were clipped, but then many share the highest value.
    top = float(image.max())
    top = top if np.count_nonzero(image == top) > 1 else np.inf
    stamps = []
    for place in stars.places[: max(_MOST_SAMPLES // int(np.prod(2 * reach + 1)), 3) * 2]:
        at = np.rint(place).astype(int)
        inside = (at >= core).all() and (at + core < image.shape).all()
        if not inside or image[_box(at, core)].max() >= min(top, ceiling or np.inf):
            continue
        box = _box(at, reach + 3)
        corner = place - reach - [side.start for side in box]
        stamps.append(shifted(stars.light[box], -corner, tuple(2 * reach + 1)))
    return np.array(stamps)


def _box(at: Array, reach: Array) -> tuple[slice, ...]:
    return tuple(map(slice, np.maximum(at - reach, 0), at + reach + 1))


def _median(stamps: Array, heights: Array) -> Array:
    """Of the stars at one height. Bright ones count for more, and no neighbour shows in it."""
    weights = np.minimum(heights, np.quantile(heights, 0.75)) ** 2
    scaled = stamps / heights.reshape(-1, *[1] * (stamps.ndim - 1))
    return np.asarray(np.quantile(scaled, 0.5, 0, weights=weights, method="inverted_cdf"))


def _unblended(stamps: Array) -> tuple[Array, Array]:
    """The stars that differ from the usual one by little more than noise, and their heights."""
    usual = _median(stamps, stamps.reshape(len(stamps), -1).max(1))
    core = ndimage.binary_dilation(usual > _CORE * usual.max(), iterations=2)
    shape, cores = usual[core], stamps[:, core]
    heights = np.maximum(cores @ shape / (shape @ shape), 1e-9 * cores.max())
    noise = 1.4826 * np.median(np.abs(stamps - np.multiply.outer(heights, usual)))
    squares = ((cores - np.outer(heights, shape)) ** 2).sum(1) - 1.5 * len(shape) * noise**2
    misfits = np.sqrt(np.maximum(squares, 0) / (shape @ shape)) / heights
    alone = misfits <= max(_LEAST_MISFIT, _BLENDED * np.median(misfits))
    return stamps[alone], heights[alone]


def _half_maximum(psf: Psf) -> tuple[float, float, float]:
    """The length, width and angle of the ellipse that the plane in focus has at half height."""
    plane = psf[len(psf) // 2] if psf.ndim == 3 else psf
    fine = ndimage.zoom(plane**0.5, _FINE, mode="grid-constant", grid_mode=True) ** 2
    moments = np.cov(np.argwhere(fine > fine.max() / 2).T, bias=True)
    (least, most), directions = np.linalg.eigh(moments)
    return 4 * most**0.5 / _FINE, 4 * least**0.5 / _FINE, float(np.arctan2(*directions[:, 1]))


def read_stars(stars: Stars, ceiling: float | None) -> StarReading | None:
    """None if every star is saturated, which it is from the `ceiling` on."""
    if not len(stamps := _stamps(stars, ceiling)):
        return None
    stamps, heights = _unblended(stamps)
    psf = remove_background(_median(stamps, heights).astype(float))
    psf *= seeded(psf > 0, psf == psf.max())
    psf /= psf.sum()
    length, width, angle = map(float, _half_maximum(psf))
    least, most = np.linalg.eigvalsh(stars.moments[-2:, -2:])
    trailed = bool(length > _TRAILED * width and most > _TRAILED * least)
    sharp = not trailed and length < _SHARP
    return StarReading(
        *(float(sharp), float(trailed), float(not (sharp or trailed))),
        spread=length / (12**0.5 if trailed else 2.355),
        angle=angle,
        psf=psf,
        count=len(stamps),
        fwhm=(length, width),
    )
