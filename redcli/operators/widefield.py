"""A widefield microscope's PSF, by scalar diffraction through an objective with no aberration."""

import math
import re
from dataclasses import dataclass

import numpy as np

from redcli.arrays import Array
from redcli.errors import RedError

# The least and the most that a PSF reaches. The light never ends, and what a short PSF leaves out
# is taken for matter in a stack's first and last planes. A longer one costs time.
_AIRY_RADII, _FOCAL_DEPTHS = (16, 32), (10, 20)
_MOST_RADIUS, _MOST_PLANES = 127, 63  # Voxels from the origin.
_PUPIL_RINGS, _SAMPLES_PER_AIRY_RADIUS = 512, 32
EXAMPLE = "widefield:na=1.3,nm=520,n=1.515"


@dataclass(frozen=True)
class Widefield:
    """`wavelengths` are the emitted light's, in nanometres: one, or one for each channel."""

    aperture: float
    wavelengths: tuple[float, ...]
    index: float

    def psf(self, nm: float, pixel: float, step: float | None, depth: int = 0) -> Array:
        """With sum 1. `pixel` and the `step` between planes are in nanometres.

        With no step it is the plane in focus alone. It grows with a stack's `depth` in planes.
        """
        from scipy.special import j0

        airy = 0.61 * nm / self.aperture
        widest = math.asin(self.aperture / self.index)
        focal_depth = nm / (self.index * (1 - math.cos(widest)))
        focal_depths = float(np.clip(depth * (step or 0) / focal_depth, *_FOCAL_DEPTHS))
        airy_radii = float(np.interp(focal_depths, _FOCAL_DEPTHS, _AIRY_RADII))
        radius = min(math.ceil(airy_radii * airy / pixel), _MOST_RADIUS)
        planes = min(math.ceil(focal_depths * focal_depth / step), _MOST_PLANES) if step else 0

        # Debye's integral over rings of the pupil gives the light at each depth and distance.
        sines = (np.arange(_PUPIL_RINGS) + 0.5) / _PUPIL_RINGS * self.aperture / self.index
        wavenumber, depths = 2 * np.pi * self.index / nm, np.arange(planes + 1) * (step or 0)
        reach = min((radius + 1) * pixel, 2 * airy_radii * airy) * 2**0.5
        distances = np.arange(0, reach, airy / _SAMPLES_PER_AIRY_RADIUS)
        defocus = np.exp(1j * wavenumber * np.outer(depths, np.sqrt(1 - sines**2))) * sines
        rings = j0(wavenumber * np.outer(sines, distances))
        light = np.abs(np.einsum("zs,sr->zr", defocus, rings)) ** 2

        # A camera's pixel gathers the light over its area.
        fine = 2 * min(int(3 * pixel / airy), 7) + 1
        side = 2 * radius + 1
        places = (np.arange(side * fine) - side * fine // 2) * pixel / fine
        apart = np.hypot(places[:, None], places)
        half = [
            np.interp(apart, distances, plane, right=0).reshape(side, fine, side, fine).sum((1, 3))
            for plane in light
        ]
        if step:
            # A sudden end along z would be answered by ripples from plane to plane.
            fading = np.clip(3 * (1 - np.arange(planes + 1) / (planes + 1)), 0, 1)
            half = [plane * share for plane, share in zip(half, fading, strict=True)]
        psf = np.stack([*half[:0:-1], *half]) if step else half[0]
        return np.asarray(psf / psf.sum())


def _numbers(spec: str) -> dict[str, list[float]]:
    """The values after each name. Those of a list may be apart by , ; / or a space."""
    unnamed, *parts = re.split(
        r"(?:^|[,;\s])\s*([a-z]+)\s*=", spec.lower().partition(":")[2].strip()
    )
    names, lists = parts[::2], parts[1::2]
    if unnamed or sorted(names) != ["n", "na", "nm"]:
        raise ValueError
    return {
        name: [float(item) for item in re.split(r"\s*[,;/\s]\s*", text.strip(" ,;"))]
        for name, text in zip(names, lists, strict=True)
    }


def parse_widefield(spec: str) -> Widefield:
    try:
        numbers = _numbers(spec)
        (aperture,), (index,) = numbers["na"], numbers["n"]
    except ValueError:
        raise RedError(
            f"PSF {spec!r} is malformed: write it like {EXAMPLE}, with the objective's numerical "
            "aperture, the emitted wavelength and the immersion's refractive index"
        ) from None
    if not 1 <= index <= 2:
        raise RedError(f"PSF {spec!r}: n is a refractive index from 1 to 2, such as 1.515 for oil")
    if not 0.01 <= aperture < index:
        raise RedError(f"PSF {spec!r}: na is at least 0.01, and less than the index n")
    if not all(100 <= nm <= 3000 for nm in numbers["nm"]):
        raise RedError(f"PSF {spec!r}: nm is a wavelength in nanometres, from 100 to 3000")
    return Widefield(aperture, tuple(numbers["nm"]), index)
