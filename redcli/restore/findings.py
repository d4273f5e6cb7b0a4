"""What is wrong with a picture, whatever is then done about it."""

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
from redcli.restore.star_fields import blur_of_stars
from redcli.restore.visible_noise import visible_noise
from redcli.threads import serial_blas

_STEPS = 4096  # Levels in the contrast: finer than any noise, coarser than rounding.


@dataclass(frozen=True)
class Findings:
    blur: Reading = field(default_factory=Reading)
    noise: tuple[str, ...] = ()
    """`noise` and `compression`, if they are visible."""
    noise_level: float = 0.0
    """Their standard deviation, as a share of the picture's contrast."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for name in (self.blur.fault, *self.noise) if name)


def _levelled(observation: Observation, levels: Levels, knee: float | None) -> Pyramid:
    """The luma as if it were well exposed, and without lights that are far beyond its range."""
    luma = observation.luma(levels.black - FOOTROOM * levels.contrast, levels.contrast / _STEPS)
    # Rounding makes the numbers, and so every estimate, the same at any exposure.
    np.rint(luma, out=luma)
    luma /= _STEPS
    if knee is not None:
        np.minimum(luma, (knee - levels.black) / levels.contrast, out=luma)
    return Pyramid(luma)


def diagnose(
    observation: Observation, degradation: Degradation, reported: bool = True
) -> tuple[Findings, BlurEstimate | None]:
    """What is wrong with a picture, and its blur if that is to be found."""
    if observation.axes == 3:
        return Findings(), None
    if not (reported or degradation.resizes or isinstance(degradation.blur, UnknownBlur | None)):
        return Findings(Reading(), *visible_noise(observation)), None
    knee, levels = observation.knee, observation.levels
    with serial_blas:
        pyramid, blur = _levelled(observation, levels, knee), degradation.blur
        findings = Findings(observation.stars or read_blur(pyramid), *visible_noise(observation))
        if not isinstance(blur, UnknownBlur):
            return findings, None
        if measured := blur_of_stars(observation, blur.family, degradation.boundary):
            return findings, measured
        evidence = pyramid, findings.blur, knee is not None
        return findings, seek_blur(observation, levels, degradation, blur.family, *evidence)
