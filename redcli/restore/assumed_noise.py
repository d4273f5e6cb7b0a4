"""From what was given and what was measured to the noise that a restoration assumes.

Samples have black 0 and contrast 1. All else is in the file's units.
"""

import math

import numpy as np

from redcli.arrays import Image
from redcli.estimation import model_error, noise_meter
from redcli.estimation import noise as noises
from redcli.estimation.levels import Levels
from redcli.fidelity.noise import Photons
from redcli.fidelity.noise_profile import NoiseProfile
from redcli.operators.convolution import ConvolutionModel
from redcli.restore.noise_level import NoiseLevel
from redcli.restore.observation import Observation

_LEAST_NOISE = 0.1 / 255  # Of the contrast. Trusting data further amplifies float32's rounding.
_METERED_SAMPLES, _METERED_SIDE = 5, 320  # More steady the profile little, and cost time.
# Compression's error does this much more harm to deblurring than its level says.
_CODING_GAIN = 1.5
# Of simulated camera noise on busy thumbnails, a tenth is hidden by more than the first and a
# quarter by more than the second. Enlarging loses more by a false alarm than it gains by cleaning.
_HIDDEN, _HIDDEN_IF_ENLARGING = 2.6, 1.75
_UNEVEN = (1.3, 1.7)  # Lower sharpens more clean pictures, and leaves grain in others.


def least_noise(observation: Observation, levels: Levels) -> float:
    # A file of very few levels is a drawing, not a coarsely rounded photograph.
    rounding = min(observation.step, observation.peak / 64) / 12**0.5
    return float(max(rounding, _LEAST_NOISE * levels.contrast))


def table_noise(observation: Observation) -> float:
    """The level that covers a JPEG's rounding, by its own table."""
    table = observation.jpeg_table
    return 0.0 if table is None else model_error.compression(table) * observation.peak / 255


def profile_of(samples: list[Image], levels: Levels, enlarging: bool) -> NoiseProfile | None:
    """None for a picture too small to show it, or so busy that it may be the scene's texture."""
    if min(samples[0].shape[:2]) < noise_meter.LEAST_SIDE:
        return None
    chosen = samples[:: -(-len(samples) // _METERED_SAMPLES)]
    side = _METERED_SIDE if len(samples) > _METERED_SAMPLES else None
    chosen = [sample[:side, :side] for sample in chosen]
    profile, most = (
        noise_meter.measure_noise(chosen),
        _HIDDEN_IF_ENLARGING if enlarging else _HIDDEN,
    )
    if profile.is_structured and noise_meter.hidden_by(chosen, profile) > most:
        return None
    return profile.scaled(levels.contrast)


def photons_of(
    observation: Observation, levels: Levels, samples: list[Image], level: NoiseLevel, error: float
) -> Photons:
    """`error` is an estimated PSF's."""
    unit, zero = levels.contrast, -levels.black / levels.contrast
    gain, dark = (level.amount / unit, zero) if level.amount else noises.photon_gain(samples, zero)
    # Without a floor, the darkest pixels would be believed without limit.
    floor = max(
        (0.5 * gain * unit) ** 2,
        0.05 * gain * (noises.mean_level(samples) - dark) * unit**2,
        least_noise(observation, levels) ** 2,
    )
    return Photons(gain * unit, floor + error**2, levels.black + dark * unit)


def for_denoising(samples: list[Image], levels: Levels, profile: NoiseProfile | None) -> float:
    """The formula is the more exact on white noise, and the meter on all the rest."""
    if profile and profile.kind != "white":
        return profile.deviation
    return noises.white_noise(samples) * levels.contrast


def thresholding(samples: list[Image]) -> float:
    """The rounding of a picture of two levels, which has no shades to say where its edges lie."""
    low, high = min(s.min() for s in samples), max(s.max() for s in samples)
    bilevel = all(((sample == low) | (sample == high)).all() for sample in samples)
    return float(high - low) / 12**0.5 if bilevel else 0.0


def without_texture(samples: list[Image], model: ConvolutionModel, level: float) -> float:
    """`level` is that of a small colour picture's calmest parts, and may be their fine texture.

    Texture hardly shows in the tint, but nor does grey grain. Grain is much the same everywhere,
    so the tint is believed only as far as the usual part of the picture is rougher than `level`.
    """
    usual = np.median([noises.rough_noise(noises.brightness(sample)) for sample in samples])
    in_tint = min(level, model_error.level([noises.tint(sample) for sample in samples], model))
    return float(np.interp(usual / level, _UNEVEN, (level, in_tint)))


def for_enlarging(unexplained: float, profile: NoiseProfile | None, coding: float) -> float:
    return profile.deviation if profile and profile.is_structured else max(unexplained, coding)


def for_deblurring(
    unexplained: float, profile: NoiseProfile | None, coding: float, error: float
) -> float:
    """`coding` is by a JPEG's table, and `error` is an estimated PSF's."""
    if not coding and profile and profile.is_compression:
        coding = _CODING_GAIN * profile.deviation
    return math.hypot(max(unexplained, coding), error)
