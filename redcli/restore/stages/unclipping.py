"""Noise that an integer file cut off at black or white, which would leave both of them grey."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage, special

from redcli.arrays import Image
from redcli.fidelity.noise import Sensor
from redcli.restore.stages import Stage, TileState

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig

_WINDOW = 9  # A wider one counts clipped pixels more surely, but reaches over edges.
_LEAST_SHARE = 0.002  # Fewer clipped pixels than this are not worth the time.
_LEAST_LEVELS = 4
"""Noise that spans fewer of the file's levels is rounding, or counts whose zeros are true."""
_FLAT_FROM, _FLAT_AT = 0.7, 0.9
"""Where more of a window is at the limit than noise would put there, the scene itself is."""


def _overshoot(inside: Image, noise: float) -> Image | float:
    """How far past a limit the clipped pixels lay, on average. `inside` is the distance from it."""
    clipped = inside <= 1e-3 * noise
    if clipped.mean() < _LEAST_SHARE or clipped.all() or inside.min() < -1e-3 * noise:
        return 0.0
    if noise < _LEAST_LEVELS * inside.min(where=~clipped, initial=np.inf):
        return 0.0
    share, distance = (
        ndimage.uniform_filter(values, _WINDOW, axes=(0, 1))[clipped]
        for values in (clipped.astype(inside.dtype), inside)
    )
    # The Gaussian that has this share beyond the limit and this mean distance before it.
    tail = np.clip(share, 0.01, _FLAT_FROM)
    margin = -special.ndtri(tail)
    density = np.exp(-(margin**2) / 2) / np.sqrt(2 * np.pi)
    deviation = np.minimum(distance / (density + margin * (1 - tail)), noise)
    overshoot = np.zeros_like(inside)
    overshoot[clipped] = (
        deviation * (density / tail - margin) * np.interp(share, (_FLAT_FROM, _FLAT_AT), (1, 0))
    )
    return overshoot


def unclipped(image: Image, noise: float, floor: float, ceiling: float) -> Image:
    """The picture with each clipped pixel at the value that it is expected to have had."""
    return image + _overshoot(ceiling - image, noise) - _overshoot(image - floor, noise)


class Unclipping(Stage):
    def applies(self, config: "SolverConfig") -> bool:
        white = config.noise_profile is None and config.sensor == Sensor()
        return white and config.network is not None

    def before(self, tile: TileState) -> None:
        config = tile.task.config
        if config.ceiling is not None:
            noise = config.found.noise / config.unit
            tile.scene = unclipped(tile.scene, noise, config.zero, config.ceiling)
