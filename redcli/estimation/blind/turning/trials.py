"""Trying PSFs on tiles from all over the frame, one against another."""

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Psf
from redcli.estimation.blind import kernels
from redcli.estimation.blind.families import NATURAL_SOFTNESS
from redcli.estimation.blind.likelihood import CHANCE, Likelihood
from redcli.estimation.blind.pyramid import Level, Pyramid
from redcli.estimation.blind.sparse_coding import WINDOW, SparseCoder
from redcli.estimation.blind.turning import poses
from redcli.estimation.blind.turning.fitting import Tiles
from redcli.operators.psf import gaussian

_REACH, _TILE, _TILES = 14, 88, 12  # A longer blur is tried on a shrunken picture.
_SOFT_LENSES, _OUT_OF_FOCUS = (0.7, 1.3), (2, 3)
_SOME_GAIN = 0.005  # Nats a pixel.


def _tiles(pyramid: Pyramid, reach: int) -> tuple[list[Level], Array]:
    """Tiles at a scale that suits a blur of this radius, and their places."""
    level, places = pyramid.spread_out(max(reach / _REACH, 1.0), _TILE, _TILES)
    return level.each_tile(), places


def _soft_lenses(*wider: float) -> list[Psf]:
    return [kernels.normalised(gaussian(width)) for width in (*_SOFT_LENSES, *wider)]


def fits_everywhere(pyramid: Pyramid, psf: Psf) -> bool:
    """Whether tiles agree in preferring the PSF to a soft lens, and to itself turned sideways."""
    reach = max(psf.shape) // 2 + 3
    tiles, _ = _tiles(pyramid, reach)
    judges = [Likelihood(tile, round(2 * reach / tile.scale)) for tile in tiles]
    psf = kernels.shrunk(psf, tiles[0].scale)
    others = [np.rot90(psf), *_soft_lenses()]
    leads = [min(map(judge.rough_cost, others)) - judge.rough_cost(psf) for judge in judges]
    return bool(np.mean(leads) > np.std(leads))


def savings(
    pyramid: Pyramid, path: Array, uniform: Psf, perspective: float = 0.0
) -> tuple[float, float]:
    """The shares of the sparse cost that the path saves on `uniform`, and on the best soft lens."""
    tiles, places = _tiles(pyramid, poses.reach(path))
    coders = [SparseCoder(t.tiles, t.usable < 0.5, WINDOW, 2 * _REACH + 4) for t in tiles]
    drawn = poses.psfs(path / tiles[0].scale, places, perspective)
    drawn = ndimage.gaussian_filter(drawn, NATURAL_SOFTNESS, axes=(1, 2)).clip(0)
    rivals = kernels.shrunk(uniform, tiles[0].scale), *_soft_lenses()
    one, *lenses = (sum(coder.cost(rival) for coder in coders) for rival in rivals)
    own = sum(map(SparseCoder.cost, coders, drawn))
    return 1 - own / one, 1 - own / min(lenses)


def shows_a_roll(tiles: Tiles, path: Array, uniform: Psf) -> bool:
    """Whether a path that was fitted to `tiles` gains by its roll, and beats any one PSF there."""
    own = tiles.costs(tiles.kernels(path))

    def lead(*rivals: Array) -> float:
        """Over the rival that suits each tile best."""
        return float(np.mean(np.min([tiles.costs(rival) for rival in rivals], 0) - own))

    return (
        lead(tiles.kernels(path * (0, 1, 1))) > CHANCE
        and lead(kernels.shrunk(uniform, tiles.scale)) > _SOME_GAIN
        # A sharp subject before a soft ground looks much like a roll about that subject.
        and lead(*_soft_lenses(*_OUT_OF_FOCUS)) > 0
    )
