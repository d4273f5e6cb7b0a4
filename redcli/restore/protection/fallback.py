"""What stands in for the solver's result where the judge doubts an estimated PSF.

A PSF that is nearly right gives a sharp picture with ripples. The blur reader sees that beside the
shot, which has none, and draws a picture of its own. Under a wrong PSF it ignores the solver.
"""

import numpy as np

from redcli.arrays import Image, image_of, planes_of
from redcli.estimation import reader
from redcli.restore.config import SolverConfig
from redcli.restore.stages import TileState


def has_fallback(config: SolverConfig) -> bool:
    """Only with our own network: a user's denoiser must be the only prior."""
    estimated = config.found.blur.confidence is not None and config.model.scale == 1
    return estimated and config.judged and config.network is not None and config.channels in (1, 3)


def readers_change(tile: TileState, restored: Image) -> Image:
    """To the shot, in the solver's units."""
    config = tile.task.config
    black = (config.found.black - config.offset) / config.unit - reader.FOOTROOM * config.contrast
    shot, guide = (
        np.clip(planes_of(image - black) / config.contrast, 0, 1 + 3 * reader.FOOTROOM)
        for image in (tile.shot, restored)
    )
    change = config.contrast * (reader.mended(shot, guide, "solver") - shot)
    return image_of(change if tile.aside is None else change * ~tile.aside)
