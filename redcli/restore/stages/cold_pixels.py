"""Lone dark pixels in a sky, as a dark frame's hot ones leave. A denoiser joins them into worms."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from redcli.arrays import image_of, planes_of
from redcli.estimation.stars import sky_noise
from redcli.restore.stages import Stage, TileState

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig

_DEPTH = 2  # Deviations under the second darkest neighbour. Noise hardly ever goes so far.


class ColdPixels(Stage):
    def applies(self, config: "SolverConfig") -> bool:
        return config.found.sky is not None and config.method.protected

    def before(self, tile: TileState) -> None:
        planes, noise = planes_of(tile.scene), tile.task.config.noise
        depths = [_DEPTH * max(sky_noise(plane), noise) for plane in planes]
        floor = ndimage.rank_filter(planes, 2, 3, mode="mirror", axes=(1, 2))
        floor -= np.reshape(depths, (-1, 1, 1))
        tile.scene = image_of(np.maximum(planes, floor))
