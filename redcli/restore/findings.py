"""What is wrong with a picture, whatever is then done about it."""

from dataclasses import dataclass, field

import numpy as np

from redcli.estimation.levels import Levels, measure_levels
from redcli.estimation.pyramid import Pyramid
from redcli.estimation.reader import FOOTROOM
from redcli.estimation.reading import Reading, read_blur
from redcli.estimation.saturation import find_knee
from redcli.restore import assumed_noise
from redcli.restore.blurs import UnknownBlur
from redcli.restore.finding_blur import BlurEstimate, seek_blur
from redcli.restore.observation import Observation
from redcli.restore.settings import Degradation
from redcli.threads import serial_blas

_SAMPLE_SIDE = 256
_VISIBLE = 2.5 / 255  # Of the contrast: fainter noise is in any photograph.
_STEPS = 4096  # Levels in the contrast: finer than any noise, coarser than rounding.


@dataclass(frozen=True)
class Findings:
    blur: Reading = field(default_factory=Reading)
    noise: str | None = None
    """`noise` or `compression`, if either is visible."""
    noise_level: float = 0.0
    """Its standard deviation, as a share of the picture's contrast."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for name in (self.blur.fault, self.noise) if name)


def _levelled(observation: Observation, levels: Levels, knee: float | None) -> Pyramid:
    """The luma as if it were well exposed, and without lights that are far beyond its range."""
    luma = observation.luma(levels.black - FOOTROOM * levels.contrast, levels.contrast / _STEPS)
    # Rounding makes the numbers, and so every estimate, the same at any exposure.
    np.rint(luma, out=luma)
    luma /= _STEPS
    if knee is not None:
        np.minimum(luma, (knee - levels.black) / levels.contrast, out=luma)
    return Pyramid(luma)


def _noise(observation: Observation, levels: Levels) -> tuple[str | None, float]:
    samples = observation.samples(_SAMPLE_SIDE, levels.black, levels.contrast)
    profile = assumed_noise.profile_of(samples, levels, enlarging=False) if levels.extent else None
    if profile is None or profile.deviation < _VISIBLE * levels.contrast:
        return None, 0.0
    return "compression" if profile.is_compression else "noise", profile.deviation / levels.contrast


def diagnose(
    observation: Observation, degradation: Degradation
) -> tuple[Findings, BlurEstimate | None]:
    """What is wrong with a picture, and its blur if that is to be found."""
    if observation.axes == 3:
        return Findings(), None
    knee = find_knee(observation.pixels, observation.valid, observation.step)
    levels = measure_levels(observation.pixels, observation.valid, knee)
    with serial_blas:
        pyramid, blur = _levelled(observation, levels, knee), degradation.blur
        findings = Findings(read_blur(pyramid), *_noise(observation, levels))
        if not isinstance(blur, UnknownBlur):
            return findings, None
        evidence = pyramid, findings.blur, knee is not None
        return findings, seek_blur(observation, levels, degradation, blur.family, *evidence)
