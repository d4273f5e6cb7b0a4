"""Fitting a camera's path to the kernels that it draws at a few places in the frame."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from redcli import progress
from redcli.arrays import Array
from redcli.estimation.blind.families import NATURAL_SOFTNESS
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


class Tiles:
    """The likelihood of tiles from all over the picture, which is shrunk by `scale`.

    It serves for paths that reach no further than `path`.
    """

    def __init__(self, pyramid: Pyramid, scale: float, path: Array) -> None:
        self.scale, self._reach = scale, poses.reach(path) + 2
        side = max(_LEAST_TILE, _TILE_PER_REACH * self._reach)
        level, places = pyramid.spread_out(scale, side, _TILES)
        self._levers = poses.levers(places)
        self._likelihoods = [Likelihood(t, 2 * self._reach - 6) for t in level.evened().each_tile()]

    def kernels(self, path: Array) -> Array:
        return drawn(path, self._levers, self._reach, NATURAL_SOFTNESS)[0]

    def costs(self, kernels: Array) -> Array:
        """Each tile's, in nats a pixel, under one kernel for all of them or one for each."""
        each = np.broadcast_to(kernels, (len(self._likelihoods), *kernels.shape[-2:]))
        return np.array([t.cost(k) for t, k in zip(self._likelihoods, each, strict=True)])

    def _cost_near(self, start: Array) -> Cost:
        """The tiles' mean, in the scenes that suit `start`."""
        tiles = self._likelihoods
        scenes = list(map(Likelihood.first_scene, tiles, self.kernels(start)))

        def cost_of(path: Array) -> tuple[float, Array]:
            kernels, pullback = drawn(path, self._levers, self._reach, NATURAL_SOFTNESS)
            costs, slopes, _ = zip(*map(Likelihood.evaluate, tiles, kernels, scenes), strict=True)
            return float(np.mean(costs)), pullback(np.array(slopes) / len(tiles))

        return cost_of

    def fitted(self, path: Array) -> Array:
        for price in _IF_SHORT if path.var(0).sum() < _SHORT**2 else _IF_LONG:
            path = improved(path, self._cost_near(path), price / (path.var(0).sum() + 1) ** 2)
        return path
