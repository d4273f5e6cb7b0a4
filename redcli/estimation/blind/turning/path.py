"""The camera's path: poses in their order, as long in each. It has far fewer unknowns."""

from itertools import combinations

import numpy as np
from scipy import fft, ndimage, optimize

from redcli import progress
from redcli.arrays import Array
from redcli.estimation.blind.turning import poses
from redcli.estimation.blind.turning.density import PITCH
from redcli.estimation.blind.turning.evidence import Evidence

_POINTS = 40
_RIDGE_WIDTH = 1.5  # Pixels. Poses this close are drawn to one line.
_MOST_POSES = 1200  # Of the density, the heaviest. The work grows as the square of this.
_ROUNDS, _STEPS = 6, 25
_EDGE_COST = 0.2
_STIFFNESS = 0.01  # The price of acceleration. More steadies a path, and rounds its corners.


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


def _cost(values: Array, evidence: Evidence, power: Array, target: Array) -> tuple[float, Array]:
    """The evidence's cost at the best gain, and the price of bends, with their gradient."""
    path, side, (rows, cols) = values.reshape(-1, 3), evidence.side, evidence.places.T
    vertical, horizontal = poses.phases(path, evidence.places, side)
    otfs, bends = vertical @ horizontal.swapaxes(1, 2) / len(path), np.diff(path, 2, axis=0)
    match = float((target.conj() * otfs).real.sum(dtype=float))
    gain = match / float((power * np.abs(otfs) ** 2).sum(dtype=float))
    error = (gain * power * otfs - target).conj() * (4 * np.pi * gain / len(path))
    by_down, by_across = (
        ((error * rates.astype(np.float32)) @ horizontal * vertical).sum(1).imag
        for rates in (fft.fftfreq(side)[:, None], fft.rfftfreq(side))
    )
    slope = np.stack([cols @ by_down - rows @ by_across, by_down.sum(0), by_across.sum(0)], 1)
    slope += 2 * _STIFFNESS * np.diff(np.pad(bends, ((2, 2), (0, 0))), 2, axis=0)
    # Scaled so that the optimiser's first step is of about a pixel.
    return 100 * (_STIFFNESS * float(np.square(bends).sum()) - gain * match), 100 * slope.ravel()


def polished(path: Array, evidence: Evidence) -> Array:
    halves = np.where(fft.rfftfreq(evidence.side) > 0, 2, 1).astype(np.float32)
    for round_ in range(_ROUNDS):
        progress.step_done()
        otfs = poses.spectra(path, evidence.places, evidence.side)
        power, target = (halves * x for x in evidence.terms(otfs, _EDGE_COST * 0.92**round_))
        if not (unit := (power * np.abs(otfs) ** 2).sum()) > 0:
            break
        terms = evidence, power / unit, target / unit
        best = optimize.minimize(
            _cost, path.ravel(), terms, "L-BFGS-B", True, options={"maxiter": _STEPS}
        )
        path = best.x.reshape(-1, 3)
    return np.asarray(path - path.mean(0))
