"""The check of `denoise`: more cannot have been noise than the picture holds.

If r is what was removed and n is the noise, the best share of the change to take is ⟨n, r⟩/‖r‖².
Where r has over twice the noise's power, the result is further from the truth than the input.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Planes
from redcli.operators.resampling import block_means
from redcli.restore.protection.judge import CELL
from redcli.restore.stages import Stage

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig
    from redcli.restore.observation import Observation
    from redcli.restore.problems.base import Problem

_HARMFUL = (2, 4)  # Times the noise's power. The input's share rises from none to all.
_UNEVEN = 4  # Compression's and a camera's noise may have this many times their mean power.
_SECOND_DIFFERENCE = np.array([1, -2, 1]) / 6**0.5


def _cell_powers(planes: Planes) -> Array:
    return np.asarray(ndimage.uniform_filter(block_means(np.square(planes).mean(0), CELL), 3))


class NoiseCheck(Stage):
    """A `--strength` above 1, or another denoiser, is a wish to remove more than noise."""

    def applies(self, config: "SolverConfig") -> bool:
        method = config.method
        asked = method.protected and method.amount is None and method.strength <= 1
        return asked and config.network is not None

    def configure(self, config: "SolverConfig", observation: "Observation") -> "SolverConfig":
        noise = observation.noise
        structured = noise.profile is not None and noise.profile.is_structured
        level = max(noise.level, observation.faint_noise) / config.unit
        return replace(config, judged=True, noise_held=level**2 * (_UNEVEN if structured else 1))

    def after(self, problem: "Problem") -> None:
        finest, config = problem.observed, problem.config
        for axis in (1, 2):
            finest = ndimage.correlate1d(finest, _SECOND_DIFFERENCE, axis, mode="mirror")
        # White noise is no stronger than the finest detail round it, whatever was described.
        held = np.maximum(_cell_powers(finest), config.noise_held)
        removed = _cell_powers(problem.observed - problem.x)
        problem.rating = np.interp(removed / held, _HARMFUL, (1, 0)), removed / config.contrast**2
