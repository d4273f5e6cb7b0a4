"""From a streak, which has no order, to a path along it."""

from itertools import combinations

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Psf
from redcli.estimation.blind import poses

_RIDGE_WIDTH = 1.5  # Pixels. Points this close are drawn to one line.
_MOST_PIXELS = 1200  # The brightest. The work grows as the square of this.


def _on_the_ridge(points: Array, mass: Array) -> Array:
    """Mean shift, but only across the ridge, so that its ends stay where they are."""
    for _ in range(2):
        apart = points[None] - points[:, None]
        weights = mass * np.exp(-np.square(apart).sum(-1) / (2 * _RIDGE_WIDTH**2))
        pulls = (weights / weights.sum(1, keepdims=True))[..., None] * apart
        shift = pulls.sum(1)
        scatter = pulls.swapaxes(1, 2) @ apart - shift[:, None] * shift[..., None]
        along = np.linalg.eigh(scatter)[1][..., -1]
        points = points + shift - along * (along * shift).sum(1, keepdims=True)
    return points


def _shortest_order(points: Array) -> list[int]:
    """By 2-opt, with the two ends free."""
    gaps = np.pad(np.linalg.norm(points[None] - points[:, None], axis=2), (0, 1)).tolist()
    order, shorter = [-1, *range(len(points)), -1], True
    while shorter:
        shorter = False
        for i, j in combinations(range(1, len(points) + 1), 2):
            before, first, last, after = order[i - 1], order[i], order[j], order[j + 1]
            now = gaps[before][first] + gaps[last][after]
            if gaps[before][last] + gaps[first][after] < now - 1e-6:
                order[i : j + 1], shorter = order[i : j + 1][::-1], True
    return order[1:-1]


def threaded(streak: Psf) -> Array:
    """A short path along the streak's ridge, with no roll."""
    at = np.argwhere(streak > 0.01 * streak.max())
    at = at[np.argsort(-streak[tuple(at.T)])[:_MOST_PIXELS]]
    mass = streak[tuple(at.T)] / streak[tuple(at.T)].sum()
    points = _on_the_ridge(at.astype(float), mass)
    order = np.argsort(points @ np.linalg.eigh(np.cov(points.T, aweights=mass, ddof=0))[1][:, -1])
    path = points[order][np.searchsorted(mass[order].cumsum(), poses.TICKS)]
    path = path[_shortest_order(path)]
    path = ndimage.gaussian_filter1d(path - path.mean(0), 1.5, axis=0, mode="nearest")
    return np.pad(path, [(0, 0), (1, 0)])
