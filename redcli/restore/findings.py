"""What is wrong with a picture, whatever is then done about it."""

import math
from dataclasses import dataclass, field

import numpy as np

from redcli.estimation.levels import Levels
from redcli.estimation.pyramid import Pyramid
from redcli.estimation.reader import FOOTROOM
from redcli.estimation.reading import Reading, read_blur
from redcli.restore.blurs import UnknownBlur
from redcli.restore.finding_blur import BlurEstimate, seek_blur
from redcli.restore.observation import Observation
from redcli.restore.settings import Degradation
from redcli.threads import serial_blas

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


def _noise(observation: Observation) -> tuple[str | None, float]:
    noise = observation.noise
    stripes = noise.stripes.deviations if noise.stripes else ()
    level = math.hypot(noise.level, *stripes) / observation.levels.contrast
    if level < _VISIBLE:
        return None, 0.0
    return "compression" if noise.profile and noise.profile.is_compression else "noise", level


def diagnose(
    observation: Observation, degradation: Degradation, reported: bool = True
) -> tuple[Findings, BlurEstimate | None]:
    """What is wrong with a picture, and its blur if that is to be found."""
    if observation.axes == 3:
        return Findings(), None
    if not (reported or degradation.resizes or isinstance(degradation.blur, UnknownBlur | None)):
        return Findings(Reading(), *_noise(observation)), None
    knee, levels = observation.knee, observation.levels
    with serial_blas:
        pyramid, blur = _levelled(observation, levels, knee), degradation.blur
        findings = Findings(read_blur(pyramid), *_noise(observation))
        if not isinstance(blur, UnknownBlur):
            return findings, None
        evidence = pyramid, findings.blur, knee is not None
        return findings, seek_blur(observation, levels, degradation, blur.family, *evidence)
