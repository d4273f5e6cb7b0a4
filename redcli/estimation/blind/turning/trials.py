"""Trying PSFs on tiles from all over the frame, by the likelihood."""

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Psf
from redcli.estimation.blind import kernels
from redcli.estimation.blind.likelihood import Likelihood
from redcli.estimation.blind.pyramid import Level, Pyramid
from redcli.estimation.blind.turning import poses
from redcli.operators.psf import gaussian

_REACH, _TILE, _TILES = 14, 88, 12  # A longer blur is tried on a shrunken picture.
_SOFTNESS = 0.6  # The lens's, and what the blur changes by within a tile.
_SOFT_LENSES = (0.7, 1.3)
_MOST_LOST = 0.2  # Of the tiles. Less looks for a roll more often, which takes seconds.
# Nats a pixel. The uniform PSF was fitted to this very likelihood, and so is flattered.
_CLEAR_GAIN, _CLEAR_LOSS = 0.035, 0.04


def _judges(pyramid: Pyramid, reach: int) -> tuple[float, list[Likelihood], Array]:
    """A scale for a blur of this radius, and the likelihoods of tiles there, with their places."""
    scale = max(reach / _REACH, 1.0)
    level, places = pyramid.spread_out(scale, _TILE, _TILES)
    tiles = (
        Level(tile[None], usable[None], scale, level.noise, 1.0)
        for tile, usable in zip(level.tiles, level.usable, strict=True)
    )
    return scale, [Likelihood(tile, round(2 * reach / scale)) for tile in tiles], places


def fits_everywhere(pyramid: Pyramid, psf: Psf) -> bool:
    """Whether nearly every tile prefers the PSF to a soft lens, and to itself turned sideways."""
    scale, judges, _ = _judges(pyramid, max(psf.shape) // 2 + 3)
    psf = kernels.shrunk(psf, scale)
    others = [np.rot90(psf), *(kernels.normalised(gaussian(width)) for width in _SOFT_LENSES)]
    lost = [judge.rough_cost(psf) > min(map(judge.rough_cost, others)) for judge in judges]
    return bool(np.mean(lost) < _MOST_LOST)


def path_wins(pyramid: Pyramid, path: Array, uniform: Psf) -> bool:
    """Whether each tile's own PSF beats the path's central one, and does not lose to `uniform`."""
    scale, judges, places = _judges(pyramid, poses.reach(path))
    drawn = poses.psfs(path / scale, np.vstack([places, (0, 0)]))
    *local, central = ndimage.gaussian_filter(drawn, _SOFTNESS, axes=(1, 2)).clip(0)
    rivals = central, kernels.shrunk(uniform, scale)
    costs = [[j.cost(psf) for psf in (own, *rivals)] for j, own in zip(judges, local, strict=True)]
    varying, same_path, other = np.mean(costs, 0)
    return bool(varying < same_path - _CLEAR_GAIN and varying < other + _CLEAR_LOSS)
