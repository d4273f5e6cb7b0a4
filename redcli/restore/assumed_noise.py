"""From the noise that was given or found to the noise that a restoration assumes.

Samples have black 0 and contrast 1. All else is in the file's units.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from redcli.arrays import Image
from redcli.estimation import model_error
from redcli.estimation.noise import Noise, channel_mean, rough_noise
from redcli.fidelity.noise import Photons
from redcli.fidelity.noise_profile import NoiseProfile
from redcli.restore.observation import Observation

# Compression's error does this much more harm to deblurring than its level says.
_CODING_GAIN = 1.5


def table_noise(observation: Observation) -> float:
    """The level that covers a JPEG's rounding, by its own table."""
    table = observation.jpeg_table
    return 0.0 if table is None else model_error.compression(table) * observation.peak / 255


def with_floor(photons: Photons, light: float, least: float, error: float) -> Photons:
    """The darkest pixels must not be believed without limit. `error` is an estimated PSF's."""
    floor = max((0.5 * photons.gain) ** 2, 0.05 * photons.gain * (light - photons.dark), least**2)
    return replace(photons, floor=floor + error**2)


def gain_of_the_brightest(samples: list[Image], noise: float) -> float:
    """How much the variance grows for each unit of light, from the brightest few pixels."""
    plane = np.concatenate([channel_mean(sample) for sample in samples])
    light = ndimage.uniform_filter(plane, 3)
    brightest = light >= np.quantile(light, 0.99)
    more = max(rough_noise(plane, brightest) ** 2 - noise**2, 0)
    return more / max(float(np.median(light[brightest])), noise)


def thresholding(samples: list[Image]) -> float:
    """The rounding of a picture of two levels, which has no shades to say where its edges lie."""
    low, high = min(s.min() for s in samples), max(s.max() for s in samples)
    bilevel = all(((sample == low) | (sample == high)).all() for sample in samples)
    return float(high - low) / 12**0.5 if bilevel else 0.0


def for_enlarging(noise: Noise, used: Noise, coding: float) -> float:
    """`used` is as much of the description as the method can use. `coding` is the file's own."""
    if used.by_place or (used.profile and used.profile.is_structured):
        return noise.level  # All of it is removed first.
    return max(noise.in_luma, coding)


def for_deblurring(
    unexplained: float, profile: NoiseProfile | None, coding: float, error: float
) -> float:
    """`coding` is by a JPEG's table, and `error` is an estimated PSF's."""
    if not coding and profile and profile.is_compression:
        coding = _CODING_GAIN * profile.deviation
    return math.hypot(max(unexplained, coding), error)
