"""The parts of a picture that estimates are made on, less what would mislead them."""

import numpy as np

from redcli.arrays import Image
from redcli.estimation import noise as noises
from redcli.estimation.levels import Levels
from redcli.operators.convolution import ConvolutionModel
from redcli.operators.morphology import filled
from redcli.restore.assumed_noise import table_noise
from redcli.restore.observation import Observation
from redcli.restore.protection.screening import Screen, screened
from redcli.restore.stages.highlights import find_highlights

_SAMPLE_SIDE = 384  # Larger samples resolve a PSF's zeros better, and take longer.
_LAMPS_CONTRAST = 6  # Less takes a streak for something sharp, and more misses overlays.
_LEAST_SCREENED_NOISE = 0.002  # Of the contrast. No real PSF is exact to less.


def take_samples(
    observation: Observation, levels: Levels, model: ConvolutionModel | None, highlights: bool
) -> tuple[list[Image], bool]:
    """Squares with black 0 and contrast 1, and whether clipped streaks were painted out of them."""
    side = max(_SAMPLE_SIDE, 4 * max(model.psf.shape) // model.scale if model else 0)
    samples, ceiling = observation.samples(side, levels.black, levels.contrast), observation.ceiling
    if model is None or model.scale > 1 or ceiling is None or not highlights:
        return samples, False
    top, zero = (ceiling - levels.black) / levels.contrast, -levels.black / levels.contrast
    found = [find_highlights(sample, model.psf, top, zero) for sample in samples]
    pairs = zip(samples, found, strict=True)
    return [filled(sample, ~lit.streaks) if lit else sample for sample, lit in pairs], any(found)


def screen_for(
    observation: Observation,
    levels: Levels,
    samples: list[Image],
    knee: float | None,
    sparse: bool,
    lamps: bool,
) -> Screen:
    unit = levels.contrast
    white = np.median([noises.rough_noise(noises.channel_mean(sample)) for sample in samples])
    noise = max(max(float(white), _LEAST_SCREENED_NOISE) * unit, table_noise(observation) / 2)
    # A bright spot's photon noise must not pass for sharpness.
    gain = unit * noises.noise_of_the_brightest(samples, noise / unit) if sparse else 0.0
    return Screen(
        unit * (_LAMPS_CONTRAST if lamps else 1),
        noise,
        knee,
        observation.ceiling,
        levels.black,
        gain,
    )


def without_outliers(
    samples: list[Image], levels: Levels, model: ConvolutionModel | None, screen: Screen | None
) -> list[Image]:
    """The samples as they would be without what is set aside, so that it sways no estimate."""
    if screen is None:
        return samples
    screen = screen.rescaled(levels.black, levels.contrast)
    return [screened(sample, model, screen).scene for sample in samples]
