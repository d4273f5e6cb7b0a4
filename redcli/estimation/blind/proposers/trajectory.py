"""The camera's path, roll included, from the edges of tiles all over the frame.

Sparse gradients under the path, and the path that best blurs those into the tiles, take turns.
"""

from functools import partial
from typing import Any

import numpy as np

from redcli.arrays import Array
from redcli.estimation.blind import kernels, periodic, poses
from redcli.estimation.blind.hypothesis import Hypothesis
from redcli.estimation.blind.path_fitting import TrajectoryRenderer, improved
from redcli.estimation.blind.regression import curved
from redcli.estimation.blind.score import WINDOW, SparseCoder
from redcli.estimation.pyramid import Pyramid
from redcli.estimation.reading import Reading

# A larger tile holds more edges, and more of a change of blur.
_LEAST_TILE, _TILE_PER_REACH, _TILES = 56, 5, 24
_COARSEST_SIDE, _FIRST_LENGTH, _ZOOM = 64, 3.0, 2**0.5
# A longer blur is followed on a shrunken picture: at first, and once its path has been chosen.
_ROUGH_REACH, _LONGEST_REACH = 11, 22
# Rounds, and the price of a bend. A supple path finds its way round corners that trap a stiff one.
_SUPPLE, _STIFF = (5, 5e-4), (4, 3e-3)


def _misfit(curvature: Array, pull: Array, drawn: Array) -> tuple[float, Array]:
    """Minus the log of the energy that the kernels explain, at the gain that suits them."""
    bent = curved(drawn, curvature)
    along, energy = (max(float(np.vdot(drawn, other)), 1e-9) for other in (pull, bent))
    return float(np.log(energy / along**2)), 2 * (bent / energy - pull / along)


def fit_to_edges(pyramid: Pyramid, path: Array, scale: float, supple: bool = False) -> Array:
    """A better path near this one, by the picture shrunk by at least `scale`."""
    scale = max(scale, poses.reach(path) / _LONGEST_REACH)
    path = path / scale
    reach = poses.reach(path) + 2
    level = pyramid.spread_out(scale, max(_LEAST_TILE, _TILE_PER_REACH * reach), _TILES).evened()
    coder = SparseCoder(level.tiles, level.usable < 0.5, WINDOW, reach + 2)
    renderer = TrajectoryRenderer(poses.levers(level.places), reach, kernels.SOFTNESS)
    size = level.tiles.shape[1:]
    middle = periodic.taper(size, (size[0] / 2.5, size[1] / 2.5))
    rounds, stiffness = _SUPPLE if supple else _STIFF
    for _ in range(rounds):
        misfit = partial(_misfit, *coder.normal_equations(renderer.kernels(path), middle))
        path = improved(path, renderer, misfit, stiffness)
    return scale * path


def _followed(pyramid: Pyramid, path: Array, scale: float, reach: int) -> tuple[Array, float]:
    """Through finer scales until it has this reach. Also the last of those scales."""
    while scale > 1 and poses.reach(path / scale) < reach:
        scale = max(scale / _ZOOM, 1)
        path = fit_to_edges(pyramid, path, scale, supple=True)
    return path, scale


def hypothesis(path: Array, rolls: bool, **more: Any) -> Hypothesis:
    steady = path * poses.NO_ROLL
    psf = kernels.trimmed(poses.psfs(steady, np.zeros((1, 2)))[0].clip(0))
    if rolls:
        return Hypothesis("varying", psf, 3.2, path=path, **more)
    return Hypothesis("free-form", psf, 2, path=steady, **more)


def propose(pyramid: Pyramid, reading: Reading) -> list[Hypothesis]:
    scale = max(min(min(pyramid.size) / _COARSEST_SIDE, reading.length / _FIRST_LENGTH), 1)
    # A speck of a path that bends every way, since a straight one would stay so.
    time = np.pi * poses.TICKS
    path = np.cos(np.add.outer(time, (0, 1, -1))) + np.cos(np.outer(time, (0, 2, 3))) / 2
    path = fit_to_edges(pyramid, scale / 2 * (path - path.mean(0)), scale, supple=True)
    path, scale = _followed(pyramid, path, scale, _ROUGH_REACH)

    def finished(rolls: bool) -> Hypothesis:
        fine = fit_to_edges(pyramid, *_followed(pyramid, path, scale, _LONGEST_REACH))
        return hypothesis(fine, rolls, linear=True)

    # With its roll, and without: the roll must earn its place.
    return [
        hypothesis(path, rolls, linear=True, finish=partial(finished, rolls))
        for rolls in (True, False)
    ]
