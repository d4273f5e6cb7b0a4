"""Fitting a camera's path to the likelihood of tiles from all over the frame."""

import numpy as np
from scipy import optimize

from redcli import progress
from redcli.arrays import Array
from redcli.estimation.blind.families import NATURAL_SOFTNESS
from redcli.estimation.blind.likelihood import Likelihood
from redcli.estimation.blind.pyramid import Pyramid
from redcli.estimation.blind.turning import poses

_LEAST_TILE, _TILE_PER_REACH, _TILES = 88, 5, 24
_STEPS = 20
# The price of acceleration in each round, over the square of the path's variance. A short path is
# a short exposure, in which a hand hardly turns: what looks like its bends is the scene's texture.
_IF_SHORT, _IF_LONG = (80, 40, 20), (8, 1.5, 1)
_SHORT = 3  # Pixels of rms radius.


def _drawn(rows: Array, cols: Array) -> Array:
    return np.asarray(rows @ cols.swapaxes(1, 2), np.float32)


class Tiles:
    """For paths that reach no further than `path`, on the picture shrunk by `scale`."""

    def __init__(self, pyramid: Pyramid, scale: float, path: Array) -> None:
        reach = poses.reach(path) + 2
        side = max(_LEAST_TILE, _TILE_PER_REACH * reach)
        level, self._places = pyramid.spread_out(scale, side, _TILES)
        self._likelihoods = [Likelihood(tile, 2 * reach - 6) for tile in level.evened().each_tile()]
        self.scale = scale
        self._pixels = np.arange(-reach, reach + 1)[:, None]

    def _spots(self, path: Array) -> tuple[Array, Array]:
        """Each pose's spot down and across, as (2, tile, pixel, pose), and its rate of change."""
        places = np.array(poses.shifts(path, self._places))[:, :, None]
        away = (self._pixels - places) / NATURAL_SOFTNESS
        spots = np.exp(-(away**2) / 2) / (NATURAL_SOFTNESS * np.sqrt(2 * np.pi * len(path)))
        return spots, spots * away / NATURAL_SOFTNESS

    def kernels(self, path: Array) -> Array:
        return _drawn(*self._spots(path)[0])

    def costs(self, kernels: Array) -> Array:
        """Each tile's, in nats a pixel, under one kernel for all of them or one for each."""
        each = np.broadcast_to(kernels, (len(self._places), *kernels.shape[-2:]))
        return np.array([t.cost(k) for t, k in zip(self._likelihoods, each, strict=True)])

    def _evaluate(self, path: Array, scenes: list[Array]) -> tuple[float, Array]:
        """The mean cost, and its derivative by the path."""
        (rows, cols), (by_row, by_col) = self._spots(path)
        cases = zip(self._likelihoods, _drawn(rows, cols), scenes, strict=True)
        costs, by_kernels, _ = zip(*(t.evaluate(k, scene) for t, k, scene in cases), strict=True)
        by_kernel, (top, left) = np.array(by_kernels) / len(costs), self._places.T
        down = (by_kernel @ cols * by_row).sum(1)
        across = (by_kernel.swapaxes(1, 2) @ rows * by_col).sum(1)
        slope = np.stack([left @ down - top @ across, down.sum(0), across.sum(0)], 1)
        return float(np.mean(costs)), slope

    def _improved(self, start: Array, stiffness: float) -> Array:
        pairs = zip(self._likelihoods, self.kernels(start), strict=True)
        scenes = [tile.first_scene(kernel) for tile, kernel in pairs]
        bends = np.diff(np.eye(len(start)), 2, axis=0)
        price = stiffness / (start.var(0).sum() + 1) ** 2 * bends.T @ bends
        # In these modes, and at this scale, the optimiser's first step is of about a pixel.
        values, modes = np.linalg.eigh(price)
        modes = modes / np.sqrt(1 + 1000 * values)

        def objective(amounts: Array) -> tuple[float, Array]:
            path = start + modes @ amounts.reshape(start.shape)
            cost, slope = self._evaluate(path, scenes)
            cost += float(np.vdot(path, price @ path))
            return 100 * cost, 100 * (modes.T @ (slope + 2 * price @ path)).ravel()

        best = optimize.minimize(
            objective, np.zeros(start.size), (), "L-BFGS-B", True, options={"maxiter": _STEPS}
        )
        return np.asarray(start + modes @ best.x.reshape(start.shape))

    def fitted(self, path: Array) -> Array:
        for stiffness in _IF_SHORT if path.var(0).sum() < _SHORT**2 else _IF_LONG:
            progress.step_done()
            path = self._improved(path, stiffness)
        return np.asarray(path - path.mean(0))
