"""Trying PSFs on tiles from all over the frame, one against another."""

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Psf
from redcli.estimation.blind import kernels
from redcli.estimation.blind.families import NATURAL_SOFTNESS
from redcli.estimation.blind.likelihood import Likelihood
from redcli.estimation.blind.pyramid import Level, Pyramid
from redcli.estimation.blind.sparse_coding import CLEAR_GAIN, WINDOW, SparseCoder
from redcli.estimation.blind.turning import poses
from redcli.operators.psf import gaussian

_REACH, _TILE, _TILES = 14, 88, 12  # A longer blur is tried on a shrunken picture.
_LENSES = [kernels.normalised(gaussian(width)) for width in (0.7, 1.3, 2, 3)]  # Sharp to soft.
_ROLL_GAIN = 0.01  # Less than a clear gain, since the path is compared with itself.


def _tiles(pyramid: Pyramid, reach: int) -> tuple[list[Level], Array]:
    """Tiles at a scale that suits a blur of this radius, and their places."""
    level, places = pyramid.spread_out(max(reach / _REACH, 1.0), _TILE, _TILES)
    return level.each_tile(), places


def fits_everywhere(pyramid: Pyramid, psf: Psf) -> bool:
    """Whether tiles agree in preferring the PSF to a soft lens, and to itself turned sideways."""
    reach = max(psf.shape) // 2 + 3
    tiles, _ = _tiles(pyramid, reach)
    judges = [Likelihood(tile, round(2 * reach / tile.scale)) for tile in tiles]
    psf = kernels.shrunk(psf, tiles[0].scale)
    others = [np.rot90(psf), *_LENSES[:2]]
    leads = [min(map(judge.rough_cost, others)) - judge.rough_cost(psf) for judge in judges]
    return bool(np.mean(leads) > np.std(leads))


def shows_a_roll(
    pyramid: Pyramid, path: Array, uniform: Psf, vouched_for: bool, perspective: float = 0.0
) -> bool:
    """Whether, by the sparse score, the roll gains more than the path loses to `uniform`.

    A wrong path is often worse still without its roll. So unless it is `vouched_for` by other
    evidence, it must also beat `uniform`.
    """
    tiles, places = _tiles(pyramid, max(poses.reach(path), max(uniform.shape) // 2))
    coders = [SparseCoder(t.tiles, t.usable < 0.5, WINDOW, 2 * _REACH + 4) for t in tiles]

    def cost_of(path: Array, perspective: float) -> float:
        drawn = poses.psfs(path / tiles[0].scale, places, perspective)
        drawn = ndimage.gaussian_filter(drawn, NATURAL_SOFTNESS, axes=(1, 2)).clip(0)
        return sum(map(SparseCoder.cost, coders, drawn))

    psf = kernels.shrunk(uniform, tiles[0].scale)
    own, one = cost_of(path, perspective), sum(coder.cost(psf) for coder in coders)
    gain = cost_of(path * (0, 1, 1), 0) - own - max(own - one, 0)
    gain = gain if vouched_for else min(gain, one - own)
    # A sharp subject before a soft ground looks much like a roll about that subject.
    shallow_focus = sum(min(map(coder.cost, _LENSES)) for coder in coders)
    return gain > _ROLL_GAIN * own and (1 - CLEAR_GAIN) * own < shallow_focus
