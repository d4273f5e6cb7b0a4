"""A straight shake at an even pace, which a short exposure gives.

A free form starts small and can stop short of its ends, where no edge crosses the streak.
"""

import math

import numpy as np

from redcli.estimation.blind import kernels
from redcli.estimation.blind.hypothesis import Hypothesis
from redcli.estimation.blind.likelihood import Likelihood, level_for
from redcli.estimation.pyramid import Pyramid
from redcli.estimation.reading import Reading
from redcli.operators.psf import motion

_LENGTH = 24  # A longer shake is fitted on a smaller picture.
# In turn: factors on the length, and degrees added to the angle.
_SEARCHES = (
    [(factor, 0) for factor in np.geomspace(0.5, 1.4, 18)],
    [(1, degrees) for degrees in range(-12, 13, 2)],
    [(factor, degrees) for factor in (0.97, 1, 1.03) for degrees in (-0.7, 0, 0.7)],
)


def propose(pyramid: Pyramid, reading: Reading) -> list[Hypothesis]:
    scale = max(min(reading.length / _LENGTH, min(pyramid.size) / 96), 1.0)
    length, angle = reading.length / scale, -math.degrees(reading.angle)
    likelihood = Likelihood(level_for(pyramid, scale, int(length)), int(length))
    if 2 * length > min(likelihood.shape):
        return []
    for steps in _SEARCHES:
        trials = [(length * factor, angle + degrees) for factor, degrees in steps]
        length, angle = min(
            trials, key=lambda each: likelihood.rough_cost(kernels.normalised(motion(*each)))
        )
    length, angle = scale * length, angle % 180
    psf = kernels.normalised(motion(length, angle))
    return [Hypothesis(f"motion:{length:.1f},{angle:.0f}", psf, 2)]
