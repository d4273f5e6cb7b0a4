"""Subtracting the offsets of rows and columns, which a denoiser would take for the scene."""

from typing import TYPE_CHECKING

import numpy as np

from redcli.restore.stages import Stage, TileState

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig


class Destriping(Stage):
    def applies(self, config: "SolverConfig") -> bool:
        return config.found.stripes is not None

    def before(self, tile: TileState) -> None:
        config, scene = tile.task.config, tile.scene
        if stripes := config.found.stripes:
            offsets = stripes.at(tile.task.region).reshape(scene.shape) / config.unit
            clipped = scene >= (np.inf if config.ceiling is None else config.ceiling)
            tile.scene = np.where(clipped, scene, scene - offsets.astype(scene.dtype))
