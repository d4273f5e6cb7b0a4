"""Fitting a camera's path to the kernels that it draws at a few places in the frame."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import optimize

from redcli import progress
from redcli.arrays import Array, Psf
from redcli.estimation.blind.families import NATURAL_SOFTNESS
from redcli.estimation.blind.kernels import shrunk
from redcli.estimation.blind.likelihood import Likelihood, Pullback
from redcli.estimation.blind.pyramid import Pyramid
from redcli.estimation.blind.turning import poses

_LEAST_TILE, _TILE_PER_REACH, _TILES = 88, 5, 24
_STEPS = 20
# The price of acceleration in each round, over the square of the path's variance. A short path is
# a short exposure, in which a hand hardly turns: what looks like its bends is the scene's texture.
_IF_SHORT, _IF_LONG = (80, 40, 20), (8, 1.5, 1)
_SHORT = 3  # Pixels of rms radius.

Cost = Callable[[Array], tuple[float, Array]]
"""A path → its cost, and the derivative of that by the path."""


def drawn(path: Array, levers: Array, reach: int, softness: float) -> tuple[Array, Pullback]:
    """The kernel at each place, and what turns a derivative by those into one by the path."""
    away = (np.arange(-reach, reach + 1)[:, None] - (levers @ path.T)[:, :, None]) / softness
    spots = np.exp(-(away**2) / 2) / (softness * np.sqrt(2 * np.pi * len(path)))
    (rows, cols), rates = spots, spots * away / softness

    def pullback(by_kernels: Array) -> Array:
        by_spots = np.array([by_kernels @ cols, by_kernels.swapaxes(1, 2) @ rows])
        return np.asarray(np.einsum("apt,apc->tc", (by_spots * rates).sum(2), levers))

    return np.asarray(rows @ cols.swapaxes(1, 2), np.float32), pullback


def improved(start: Array, cost_of: Cost, stiffness: float) -> Array:
    """A path of lower cost. Each squared pixel of bending adds `stiffness`."""
    progress.step_done()
    bends = np.diff(np.eye(len(start)), 2, axis=0)
    price = stiffness * bends.T @ bends
    # In these modes, and at this scale, the optimiser's first step is of about a pixel.
    values, modes = np.linalg.eigh(price)
    modes = modes / np.sqrt(1 + 1000 * values)

    def objective(amounts: Array) -> tuple[float, Array]:
        path = start + modes @ amounts.reshape(start.shape)
        cost, slope = cost_of(path)
        cost += float(np.vdot(path, price @ path))
        return 100 * cost, 100 * (modes.T @ (slope + 2 * price @ path)).ravel()

    best = optimize.minimize(
        objective, np.zeros(start.size), (), "L-BFGS-B", True, options={"maxiter": _STEPS}
    )
    path = start + modes @ best.x.reshape(start.shape)
    return np.asarray(path - path.mean(0))


def fitted(pyramid: Pyramid, scale: float, path: Array, rival: Psf) -> tuple[Array, float]:
    """The likeliest path near this one, by tiles from all over the picture shrunk by `scale`.

    With it comes its lead over the `rival`, in nats a pixel.
    """
    reach = poses.reach(path) + 2
    level, places = pyramid.spread_out(scale, max(_LEAST_TILE, _TILE_PER_REACH * reach), _TILES)
    tiles = [Likelihood(tile, 2 * reach - 6) for tile in level.evened().each_tile()]
    draw = partial(drawn, levers=poses.levers(places), reach=reach, softness=NATURAL_SOFTNESS)

    def cost_of(scenes: list[Array], path: Array) -> tuple[float, Array]:
        kernels, pullback = draw(path)
        costs, slopes, _ = zip(*map(Likelihood.evaluate, tiles, kernels, scenes), strict=True)
        return float(np.mean(costs)), pullback(np.array(slopes) / len(tiles))

    for price in _IF_SHORT if path.var(0).sum() < _SHORT**2 else _IF_LONG:
        scenes = list(map(Likelihood.first_scene, tiles, draw(path)[0]))
        path = improved(path, partial(cost_of, scenes), price / (path.var(0).sum() + 1) ** 2)
    rival = shrunk(rival, scale)
    leads = [t.cost(rival) - t.cost(own) for t, own in zip(tiles, draw(path)[0], strict=True)]
    return path, float(np.mean(leads))
