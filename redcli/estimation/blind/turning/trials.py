"""Trying PSFs on tiles from all over the frame, one against another."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Psf
from redcli.estimation.blind import kernels
from redcli.estimation.blind.families import NATURAL_SOFTNESS
from redcli.estimation.blind.pyramid import Pyramid
from redcli.estimation.blind.sparse_coding import CLEAR_GAIN, WINDOW, SparseCoder, clearly_less
from redcli.estimation.blind.turning import poses
from redcli.operators.psf import gaussian
from redcli.threads import in_order

LEAST_SIDE = 192  # A smaller picture has too few tiles to tell a roll from chance.
_REACH, _TILE, _TILES = 14, 88, 12  # A longer blur is tried on a shrunken picture.
_LENSES = [kernels.normalised(gaussian(width)) for width in (0.7, 1.3, 2, 3)]  # Sharp to soft.
_LEAST_GAIN = 0.015  # Less than a clear gain, since a path must pass two comparisons.
_TRIAL_ROLLS = [0.3 * np.array([np.cos(way), np.sin(way)]) for way in np.arange(6) * np.pi / 3]
_LEAST_LOSS = 0.0025  # Of the cost. A true roll seldom keeps step with the shift, so a tie counts.


def _coder(pyramid: Pyramid, reach: int, count: int) -> tuple[SparseCoder, float, Array]:
    """For tiles at a scale that suits a blur of this radius; that scale, and the tiles' places."""
    level, places = pyramid.spread_out(max(reach / _REACH, 1.0), _TILE, count)
    coder = SparseCoder(level.evened().tiles, level.usable < 0.5, WINDOW, 2 * _REACH + 4)
    return coder, level.scale, places


class Survey(NamedTuple):
    borne_out: bool
    """Whether tiles agree in preferring the PSF to a soft lens, and to itself turned sideways."""
    may_vary: bool


def survey(pyramid: Pyramid, psf: Psf) -> Survey:
    """The quick test of one PSF. It should also beat itself with a little roll added."""
    if min(pyramid.shape) < LEAST_SIDE:
        return Survey(False, True)
    coder, scale, places = _coder(pyramid, max(psf.shape) // 2 + 3, _TILES)
    psf = kernels.shrunk(psf, scale)
    own, *rivals = in_order(coder.costs, [psf, np.rot90(psf), *_LENSES[:2]])
    leads = (np.min(rivals, 0) - own) / (own + 1e-9)
    if np.mean(leads) <= np.std(leads):
        return Survey(False, True)
    rolled = in_order(coder.cost, [poses.rolled(psf, rate, places) for rate in _TRIAL_ROLLS])
    return Survey(True, bool(min(rolled) < (1 + _LEAST_LOSS) * own.sum()))


class Trial:
    """Sparse scores on tiles that hold any of the `paths`, and the `uniform` PSF too."""

    def __init__(self, pyramid: Pyramid, paths: list[Array], uniform: Psf) -> None:
        reach = max(max(uniform.shape) // 2, *map(poses.reach, paths))
        self._coder, self._scale, self._places = _coder(pyramid, reach, 2 * _TILES)
        # A sharp subject before a soft ground looks much like a roll about that subject.
        self._shallow_focus = float(np.min([self._coder.costs(lens) for lens in _LENSES], 0).sum())
        self._uniform = self._coder.cost(kernels.shrunk(uniform, self._scale))
        self._simpler = min(self._uniform, self._shallow_focus)

    def _kernels(self, path: Array, perspective: float) -> Array:
        drawn = poses.psfs(path / self._scale, self._places, perspective)
        return np.asarray(ndimage.gaussian_filter(drawn, NATURAL_SOFTNESS, axes=(1, 2)).clip(0))

    def cost(self, path: Array, perspective: float = 0.0) -> float:
        return self._coder.cost(self._kernels(path, perspective))

    def _lead(self, path: Array, perspective: float) -> float:
        """The share of the cost that the roll gains, less what the path loses to a simpler blur."""
        own = self.cost(path, perspective)
        # A night's noise favours short kernels, so only a clear loss to the lenses counts.
        loss = max(own - self._uniform, (1 - CLEAR_GAIN) * own - self._shallow_focus, 0)
        return (self.cost(path * poses.NO_ROLL) - own - loss) / own

    def borne_out(self, drawn: list[Array], perspective: float) -> Array | None:
        """The best of the paths that lamps drew. They are evidence, so a small lead is enough."""
        leads = [self._lead(path, perspective) for path in drawn]
        return drawn[int(np.argmax(leads))] if max(leads) > _LEAST_GAIN else None

    def shows_a_roll(self, path: Array) -> bool:
        """Whether a path from edges beats a simpler blur, and clearly beats itself with no roll."""
        own, steady = self.cost(path), self.cost(path * poses.NO_ROLL)
        return self._simpler - own > _LEAST_GAIN * own and clearly_less(own, steady)

    def shows_a_shake(self, path: Array) -> bool:
        """Whether a path with no roll clearly beats a simpler blur, and is no mere texture."""
        if poses.reach(path) > _REACH:  # Smooth shading or long lines can pass for a long one.
            return False
        kernel = self._kernels(path, 0)[0]
        clear = clearly_less(self._coder.cost(kernel), self._simpler)
        return clear and self._coder.beats_no_blur(kernel)
