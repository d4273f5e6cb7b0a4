"""Noise as it is: its level at each scale, in luma and in chroma, and what made it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from redcli.arrays import Array, Planes
from redcli.fidelity.srgb import OPPONENT, mixed

Bands = tuple[float, ...]


@dataclass(frozen=True)
class NoiseProfile:
    """Deviations of orthonormal Haar coefficients at 2, 4, and 8 to 16 pixels.

    White noise of deviation σ has σ in all six. A grey picture has no `chroma`. `compression` is
    the share of the noise's power that lossy coding added, and `uneven` runs from 0, for noise
    that is the same everywhere, to 1, for noise that follows the light or the scene. `growth`
    is the logarithm of its level in the brightest parts over that in the darkest.
    """

    luma: Bands
    chroma: Bands = (0.0, 0.0, 0.0)
    compression: float = 0.0
    uneven: float = 0.0
    growth: float = 0.0

    @classmethod
    def white(cls, sigma: float, channels: int) -> Self:
        return cls((sigma,) * 3, (sigma if channels == 3 else 0.0,) * 3)

    @property
    def sigma(self) -> float:
        """The one level that stands for it: the rms of the luma's bands."""
        return float(np.mean(np.square(self.luma)) ** 0.5)

    @property
    def deviation(self) -> float:
        """The level of the white noise in each channel that has as much power in these bands."""
        chroma = float(np.mean(np.square(self.chroma)))
        return float(((self.sigma**2 + 2 * chroma) / 3) ** 0.5) if chroma else self.sigma

    @property
    def is_white(self) -> bool:
        return self.uneven < 0.5

    @property
    def is_compression(self) -> bool:
        return not self.is_white and self.compression > 0.6

    @property
    def is_structured(self) -> bool:
        """Whether pixels or channels share it, so that a data term for white noise is wrong."""
        grainy = max(self.luma) > 1.6 * min(self.luma) or self.luma[0] > 2 * self.chroma[0] > 0
        return self.is_compression or (not self.is_white and grainy)

    @property
    def is_photon_noise(self) -> bool:
        """Whether each pixel has its own, but much more where there is more light."""
        return not self.is_white and not self.is_structured and self.growth > 0.4

    @property
    def kind(self) -> str:
        if self.is_structured:
            return "compression" if self.is_compression else "correlated"
        return "photon" if self.is_photon_noise else "white"

    def of_luma(self) -> Self:
        """The same noise in the mean of a colour picture's channels."""
        return replace(self.scaled(3**-0.5), chroma=(0.0, 0.0, 0.0))

    def halved(self) -> Self:
        """The same noise in the means of 2×2 pixels, where no block of a JPEG is left to see."""
        luma, chroma = ((b[1] / 2, b[2] / 2, b[2] / 2) for b in (self.luma, self.chroma))
        return replace(self, luma=luma, chroma=chroma, compression=0.0)

    def scaled(self, factor: float) -> Self:
        luma, chroma = (tuple(factor * x for x in bands) for bands in (self.luma, self.chroma))
        return replace(self, luma=luma, chroma=chroma)


def haar_powers(picture: Planes) -> Array:
    """(luma or chroma, band, block): the mean square in each band, in each block of 16×16."""
    planes = mixed(OPPONENT, picture) if len(picture) == 3 else picture
    rows, cols = (side // 16 for side in planes.shape[1:])
    planes, powers = planes[:, : 16 * rows, : 16 * cols], []
    for side in (8, 4, 2, 1):
        a, b, c, d = (planes[:, down::2, across::2] for down in (0, 1) for across in (0, 1))
        detail = ((a + b - c - d) ** 2 + (a - b + c - d) ** 2 + (a - b - c + d) ** 2) / 12
        powers.append(detail.reshape(-1, rows, side, cols, side).mean((2, 4)))
        planes = (a + b + c + d) / 2
    bands = np.array([powers[0], powers[1], 0.7 * powers[2] + 0.3 * powers[3]], float)
    chroma = bands[:, 1:].mean(1) if len(picture) == 3 else 0 * bands[:, 0]
    return np.array([bands[:, 0], chroma]).reshape(2, 3, -1)


def haar_levels(noise: Planes) -> tuple[Bands, Bands]:
    """The luma's and the chroma's bands of known noise, at least 16 pixels a side."""
    luma, chroma = np.sqrt(haar_powers(noise).mean(2)).tolist()
    return tuple(luma), tuple(chroma)
