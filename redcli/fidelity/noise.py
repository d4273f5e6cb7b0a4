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


@dataclass(frozen=True)
class Sensor:
    """`linear`: the blur came before the sRGB curve. `photons`: the noise grows with the light.

    `lamps`: some light was far beyond white, so that the PSF's least error is large near it.
    """

    linear: bool = False
    photons: Photons | None = None
    lamps: bool = False
