"""What makes `--strength` plain to see, beside the change that it makes to the noise level.

The network tells noise from detail so well that the level alone hardly moves its result.
"""

from typing import TYPE_CHECKING

import numpy as np

from redcli.arrays import Planes, image_of, planes_of
from redcli.denoisers import adapters
from redcli.restore.stages import Stage

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig
    from redcli.restore.problems.base import Problem

_FINE = 10 / 255  # Of the contrast: the noise level at which a denoiser takes fine texture too.
_MOST_GRAIN = 3  # Times the noise. A larger residual is the model's error.


class Texture(Stage):
    """Above 1, fine texture is smoothed away. Below 1, the grain that was removed is put back in
    part, and where the picture is being sharpened, fine texture is raised.
    """

    def applies(self, config: "SolverConfig") -> bool:
        return config.method.strength != 1 and not config.method.fixed_settings

    def after(self, problem: "Problem") -> None:
        config, strength = problem.config, problem.config.method.strength
        x = problem.frame if problem.mended is None else problem.mended
        denoise = adapters.plain(config.method.engine, config.channels)
        if strength > 1:
            problem.mended = denoise(x, _FINE * config.contrast * float(np.log2(strength)))
            return
        added = self._grain(problem)
        if problem.iterative:
            added = added + x - denoise(x, _FINE * config.contrast)
        problem.mended = x + (1 - strength**1.5) * added

    @staticmethod
    def _grain(problem: "Problem") -> Planes:
        config, residual = problem.config, problem.residual
        if problem.iterative:
            most = _MOST_GRAIN * config.found.noise / config.unit
            residual = np.clip(residual, -most, most)
        return planes_of(config.model.initial(image_of(residual)))
