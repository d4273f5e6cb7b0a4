"""Fitting a camera's path to the kernels that it draws at a few places in the frame."""

from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from redcli import progress
from redcli.arrays import Array
from redcli.estimation.blind import poses

_STEPS = 20

Cost = Callable[[Array], tuple[float, Array]]
"""The kernel at each place → their cost, and its derivative by them."""


class TrajectoryRenderer:
    """Draws a path at the places that have these `levers`, in kernels of radius `reach`.

    `softness` is the deviation across the line, for all places or for each.
    """

    def __init__(self, levers: Array, reach: int, softness: float | Array) -> None:
        self._levers, self._pixels = levers, np.arange(-reach, reach + 1)[:, None]
        self._softness = np.reshape(softness, (-1, 1, 1))

    def _spots(self, path: Array) -> tuple[Array, Array]:
        """Each pose's spot, and its rate of change: (down or across, place, pixel, pose)."""
        away = (self._pixels - (self._levers @ path.T)[:, :, None]) / self._softness
        spots = np.exp(-(away**2) / 2) / (self._softness * np.sqrt(2 * np.pi))
        return spots, spots * away / self._softness

    def kernels(self, path: Array) -> Array:
        rows, cols = self._spots(path)[0]
        return np.asarray(rows @ cols.swapaxes(1, 2) / len(path), np.float32)

    def cost(self, path: Array, times: Array, cost_of: Cost) -> tuple[float, Array]:
        """With its derivative by each pose and, in a fourth column, by the log of its time."""
        (rows, cols), rates = self._spots(path)
        cost, slope = cost_of(np.asarray(rows * times @ cols.swapaxes(1, 2), np.float32))
        by_spots = np.array([slope @ cols, slope.swapaxes(1, 2) @ rows])
        by_poses = np.einsum("apt,apc->tc", (by_spots * rates).sum(2), self._levers)
        by_times = (by_spots[0] * rows).sum((0, 1))
        return cost, times[:, None] * np.c_[by_poses, by_times - by_times @ times]


def _evenly_timed(path: Array, times: Array) -> Array:
    """The same path, with as long in each pose."""
    path = np.r_[[1.5 * path[0] - path[1] / 2], path, [1.5 * path[-1] - path[-2] / 2]]
    clock = np.r_[0, times.cumsum() - times / 2, 1]
    path = np.stack([np.interp(poses.TICKS, clock, line) for line in path.T], 1)
    return np.asarray(path - path.mean(0))


def improved(start: Array, renderer: TrajectoryRenderer, cost_of: Cost, stiffness: float) -> Array:
    """A path of lower cost. Each squared pixel of bending adds `stiffness`.

    The time in each pose is free too, since sliding poses along the path is a slow way to a pause.
    """
    progress.step_done()
    bends = np.diff(np.eye(len(start)), 2, axis=0)
    price, first = stiffness * bends.T @ bends, np.c_[start, np.zeros(len(start))]
    # In these modes, and at this scale, the optimiser's first step is of about a pixel.
    values, modes = np.linalg.eigh(price)
    modes = modes / np.sqrt(1 + 1000 * values)

    def moved(amounts: Array) -> tuple[Array, Array, Array]:
        both = first + modes @ amounts.reshape(first.shape)
        return both, both[:, :3], special.softmax(both[:, 3])

    def objective(amounts: Array) -> tuple[float, Array]:
        both, path, times = moved(amounts)
        cost, slope = renderer.cost(path, times, cost_of)
        slope = slope + 2 * price @ both
        return 100 * (cost + float(np.vdot(both, price @ both))), 100 * (modes.T @ slope).ravel()

    best = optimize.minimize(
        objective, np.zeros(first.size), (), "L-BFGS-B", True, options={"maxiter": _STEPS}
    )
    return _evenly_timed(*moved(best.x)[1:])
