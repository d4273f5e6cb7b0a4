"""The camera's path: poses in their order, as long in each. It has far fewer unknowns."""

from itertools import combinations

import numpy as np
from scipy import ndimage

from redcli.arrays import Array
from redcli.estimation.blind.turning.density import PITCH

_POINTS = 40
_RIDGE_WIDTH = 1.5  # Pixels. Poses this close are drawn to one line.
_MOST_POSES = 1200  # Of the density, the heaviest. The work grows as the square of this.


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


def threaded(density: Array) -> Array:
    """A short path along the density's ridge."""
    at = np.argwhere(density > 0.01 * density.max())
    at = at[np.argsort(-density[tuple(at.T)])[:_MOST_POSES]]
    mass = density[tuple(at.T)] / density[tuple(at.T)].sum()
    points = _on_the_ridge(at * PITCH, mass)
    order = np.argsort(points @ np.linalg.eigh(np.cov(points.T, aweights=mass, ddof=0))[1][:, -1])
    path = points[order][
        np.searchsorted(mass[order].cumsum(), (np.arange(_POINTS) + 0.5) / _POINTS)
    ]
    path = path[_shortest_order(path)]
    return np.asarray(ndimage.gaussian_filter1d(path - path.mean(0), 1.5, axis=0, mode="nearest"))
