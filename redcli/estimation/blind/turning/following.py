"""The camera's path from the edges of tiles all over the frame, coarse to fine.

Sparse gradients under the path, and the path that best blurs those into the tiles, take turns.
"""

from functools import partial

import numpy as np

from redcli.arrays import Array
from redcli.estimation.blind import periodic
from redcli.estimation.blind.families import NATURAL_SOFTNESS
from redcli.estimation.blind.pyramid import Pyramid
from redcli.estimation.blind.regression import curved
from redcli.estimation.blind.sparse_coding import WINDOW, SparseCoder
from redcli.estimation.blind.turning import poses
from redcli.estimation.blind.turning.fitting import Pen, improved

# A larger tile holds more edges, and more of a change of blur.
_LEAST_TILE, _TILE_PER_REACH, _TILES = 56, 5, 48
_COARSEST_SIDE = 64
_LONGEST_REACH = 22  # A longer blur is followed on a shrunken picture.
_MOST_LEVELS = 9  # So is a very large picture's, since each level takes as long.
# Rounds, and the price of a bend. A supple path finds its way round corners that trap a stiff one.
_SUPPLE, _STIFF = (6, 5e-4), (4, 3e-3)


def _misfit(curvature: Array, pull: Array, drawn: Array) -> tuple[float, Array]:
    """Minus the log of the energy that the kernels explain, at the gain that suits them."""
    bent = curved(drawn, curvature)
    along, energy = (max(float(np.vdot(drawn, other)), 1e-9) for other in (pull, bent))
    return float(np.log(energy / along**2)), 2 * (bent / energy - pull / along)


def polished(
    pyramid: Pyramid, path: Array, scale: float, perspective: float = 0.0, supple: bool = False
) -> Array:
    """A better path near this one, by the picture shrunk by at least `scale`."""
    scale = max(scale, poses.reach(path) / _LONGEST_REACH)
    path = path / scale
    reach = poses.reach(path) + 2
    level, places = pyramid.spread_out(scale, max(_LEAST_TILE, _TILE_PER_REACH * reach), _TILES)
    level = level.evened()
    coder = SparseCoder(level.tiles, level.usable < 0.5, WINDOW, reach + 2)
    pen = Pen(poses.levers(places, perspective), reach, NATURAL_SOFTNESS)
    size = level.tiles.shape[1:]
    middle = periodic.taper(size, (size[0] / 2.5, size[1] / 2.5))
    rounds, stiffness = _SUPPLE if supple else _STIFF
    for _ in range(rounds):
        misfit = partial(_misfit, *coder.normal_equations(pen.kernels(path), middle))
        path = improved(path, pen, misfit, stiffness)
    return scale * path


def followed(pyramid: Pyramid) -> Array:
    coarsest = int(2 * np.log2(min(pyramid.shape) / _COARSEST_SIDE))
    # A speck of a path that bends every way, since a straight one would stay so.
    time = np.pi * poses.TICKS
    path = np.cos(np.add.outer(time, (0, 1, -1))) + np.cos(np.outer(time, (0, 2, 3))) / 2
    scales = 2 ** (np.arange(coarsest, -1, -1)[:_MOST_LEVELS] / 2)
    path = scales[0] / 2 * (path - path.mean(0))
    for scale in scales:
        too_long = poses.reach(path) > _LONGEST_REACH * scale
        path = polished(pyramid, path, scale, supple=True)
        if too_long:
            break
    return polished(pyramid, path, scale)
