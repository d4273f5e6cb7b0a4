"""Putting back the light that the prior took from faint sources.

A denoiser shrinks whatever is near the noise, so a faint star loses more than a bright one. What it
lost is in the residual. With all but the residual's finest detail added back, the sum over any
aperture is the input's. So is the noise of that sum, which is why photographs are spared this.
In a stack the smoothing has three axes, and hardly any noise comes back.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from redcli.arrays import image_of, planes_of
from redcli.restore.stages import Stage

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig
    from redcli.restore.observation import Observation
    from redcli.restore.problems.base import Problem

_WIDTH = 1.2  # Of a Gaussian, in observed pixels. Wider calms the sky, and needs wider apertures.
_OF_FWHM = 0.25  # Wide stars are measured in wide apertures anyway.


@dataclass(frozen=True)
class KeepingLight(Stage):
    least: float = -np.inf
    """Of the result, in the solver's units."""

    def applies(self, config: "SolverConfig") -> bool:
        measured = config.found.sky is not None or config.model.axes == 3
        return measured and not config.method.fixed_settings

    def configure(self, config: "SolverConfig", observation: "Observation") -> "SolverConfig":
        return replace(config, judged=False)  # It knows photographs, and takes points for ringing.

    def after(self, problem: "Problem") -> None:
        model, sky = problem.model, problem.config.found.sky
        width = max(_WIDTH, _OF_FWHM * sky.stars.fwhm[1] if sky and sky.stars else 0)
        lost = planes_of(model.initial(image_of(problem.residual)), model.axes)
        lost = ndimage.gaussian_filter(lost, width * model.scale, axes=range(1, lost.ndim))
        problem.frame = np.maximum(problem.frame + lost, self.least)
