"""Trying PSFs on tiles from all over the frame, one against another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Psf
from redcli.estimation.blind import kernels
from redcli.estimation.blind.likelihood import Likelihood
from redcli.estimation.blind.pyramid import Level, Pyramid
from redcli.estimation.blind.sparse_coding import SparseCoder
from redcli.estimation.blind.turning import poses
from redcli.operators.psf import gaussian

_REACH, _TILE, _TILES = 14, 88, 12  # A longer blur is tried on a shrunken picture.
_SOFTNESS = 0.6  # The lens's, and what the blur changes by within a tile.
_SOFT_LENSES = (0.7, 1.3)
# Nats a pixel. The uniform PSF was fitted to this very likelihood, and so is flattered.
_CLEAR_GAIN, _CLEAR_LOSS = 0.035, 0.04
_SPARSER = 0.025  # The share of the sparse coder's cost that a path must save on all its rivals.
_WINDOW = 12


def _tiles(pyramid: Pyramid, reach: int) -> tuple[list[Level], Array]:
    """Tiles at a scale that suits a blur of this radius, and their places."""
    level, places = pyramid.spread_out(max(reach / _REACH, 1.0), _TILE, _TILES)
    pairs = zip(level.tiles, level.usable, strict=True)
    return [replace(level, tiles=tile[None], usable=usable[None]) for tile, usable in pairs], places


def _soft_lenses() -> list[Psf]:
    return [kernels.normalised(gaussian(width)) for width in _SOFT_LENSES]


def fits_everywhere(pyramid: Pyramid, psf: Psf) -> bool:
    """Whether tiles agree in preferring the PSF to a soft lens, and to itself turned sideways."""
    reach = max(psf.shape) // 2 + 3
    tiles, _ = _tiles(pyramid, reach)
    judges = [Likelihood(tile, round(2 * reach / tile.scale)) for tile in tiles]
    psf = kernels.shrunk(psf, tiles[0].scale)
    others = [np.rot90(psf), *_soft_lenses()]
    leads = [min(map(judge.rough_cost, others)) - judge.rough_cost(psf) for judge in judges]
    return bool(np.mean(leads) > np.std(leads))


def path_wins(pyramid: Pyramid, path: Array, uniform: Psf) -> bool:
    """Whether the path's roll is real and it does not lose to `uniform`, or it clearly beats that.

    The second is asked of the sparse coder, to which neither was fitted.
    """
    reach = poses.reach(path)
    tiles, places = _tiles(pyramid, reach)
    scale = tiles[0].scale
    drawn = poses.psfs(path / scale, np.vstack([places, (0, 0)]))
    *local, central = ndimage.gaussian_filter(drawn, _SOFTNESS, axes=(1, 2)).clip(0)
    uniform = kernels.shrunk(uniform, scale)

    def costs(judges: Sequence[Likelihood | SparseCoder], rivals: list[Psf]) -> Array:
        pairs = zip(judges, local, strict=True)
        return np.asarray(np.mean([[j.cost(k) for k in (own, *rivals)] for j, own in pairs], 0))

    likelihoods = [Likelihood(tile, round(2 * reach / scale)) for tile in tiles]
    varying, same_path, other = costs(likelihoods, [central, uniform])
    if varying < same_path - _CLEAR_GAIN and varying < other + _CLEAR_LOSS:
        return True
    coders = [SparseCoder(t.tiles, t.usable < 0.5, _WINDOW, 2 * _REACH + 4) for t in tiles]
    varying, *rivals = costs(coders, [uniform, gaussian(_SOFTNESS), *_soft_lenses()])
    return bool(varying < (1 - _SPARSER) * min(rivals))
