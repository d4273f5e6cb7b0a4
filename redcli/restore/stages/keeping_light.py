"""Putting back the light that the prior took from faint sources.

A denoiser shrinks whatever is near the noise, so a faint star loses more than a bright one. What it
lost is in the residual. With all but the residual's finest detail added back, the sum over any
aperture is the input's. So is the noise of that sum, which is why photographs are spared this.
In a stack the smoothing has three axes, and hardly any noise comes back.
"""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Image, image_of, planes_of
from redcli.fidelity.base import Measurement
from redcli.operators.base import ForwardModel
from redcli.restore.stages import Stage, TileState

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig
    from redcli.restore.observation import Observation

_WIDTH = 1.2  # Of a Gaussian, in observed pixels. Wider calms the sky, and needs wider apertures.
_OF_FWHM = 0.25  # Wide stars are measured in wide apertures anyway.


def _lost_light(residual: Array, model: ForwardModel, width: float) -> Array:
    """What to add to a frame that leaves this residual."""
    lost = planes_of(model.initial(image_of(residual)), model.axes)
    return np.asarray(ndimage.gaussian_filter(lost, width * model.scale, axes=range(1, lost.ndim)))


def _with_its_light(tile: TileState, restored: Image) -> Image:
    task, valid, model = tile.task, tile.task.valid, tile.task.model
    if tile.aside is not None:
        valid = ~tile.aside if valid is None else valid & ~tile.aside
    scene, config = planes_of(tile.scene, model.axes), task.config
    data = Measurement(scene, config.noise, valid=valid, ceiling=config.ceiling)
    operator = model.operator(task.region)
    residual, _ = data.compare(operator.forward(operator.extend(planes_of(restored, model.axes))))
    stars = config.found.sky and config.found.sky.stars
    width = max(_WIDTH, _OF_FWHM * stars.fwhm[1] if stars else 0)
    return restored + image_of(_lost_light(residual, model, width))


class KeepingLight(Stage):
    def applies(self, config: "SolverConfig") -> bool:
        measured = config.found.sky is not None or config.model.axes == 3
        return measured and not config.method.fixed_settings

    def configure(self, config: "SolverConfig", observation: "Observation") -> "SolverConfig":
        return replace(config, judged=False)  # It knows photographs, and takes points for ringing.

    def before(self, tile: TileState) -> None:
        tile.finishes.insert(0, partial(_with_its_light, tile))  # Before any layer is put back.
