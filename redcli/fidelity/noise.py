"""What a sensor does to the light, beyond adding white noise."""

from dataclasses import dataclass

import numpy as np

from redcli.arrays import Array


@dataclass(frozen=True)
class Photons:
    """Noise whose variance is `gain` times the light above `dark`, and never under `floor`."""

    gain: float
    floor: float
    dark: float = 0.0

    def variance(self, level: Array) -> Array:
        return np.maximum(self.gain * (level - self.dark), self.floor)

    def deviation(self, level: float) -> float:
        return float(max(self.gain * (level - self.dark), self.floor) ** 0.5)

    def stabilise(self, level: Array) -> Array:
        """Anscombe's transform, after which the noise has a deviation of 1 everywhere."""
        return 2 * np.sqrt(np.maximum((level - self.dark) / self.gain, -3 / 8) + 3 / 8)

    def unstabilise(self, denoised: Array) -> Array:
        """Mäkitalo and Foi's inverse, which is unbiased."""
        x = np.maximum(denoised, 1.5**0.5)
        counts = x**2 / 4 - 1 / 8 + 1.5**0.5 * (1 / 4 / x + 5 / 8 / x**3) - 11 / 8 / x**2
        return counts * self.gain + self.dark


@dataclass(frozen=True)
class Sensor:
    """`linear`: the blur came before the sRGB curve. `photons`: the noise grows with the light.

    `lamps`: some light was far beyond white, so that the PSF's least error is large near it.
    """

    linear: bool = False
    photons: Photons | None = None
    lamps: bool = False
