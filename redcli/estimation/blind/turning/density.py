"""How long the camera spent in each pose, on a lattice of rolls and shifts."""

import numpy as np

from redcli import progress
from redcli.arrays import Array
from redcli.estimation.blind import kernels
from redcli.estimation.blind.edges import EASING, GAIN, capped
from redcli.estimation.blind.pyramid import Pyramid
from redcli.estimation.blind.turning import poses
from redcli.estimation.blind.turning.evidence import Evidence
from redcli.operators import fourier

PITCH = np.array([1.5, 1, 1])
"""Pixels between the lattice's points. A roll moves most of the frame less than the corners."""
FAINT = 0.16
"""Of the density's height. Haze fills a volume more easily than a kernel's plane."""

_STEPS = 50
_RIDGE = 0.005


def first_density() -> Array:
    line = np.array([0, 0, 1, 4, 1, 0, 0], np.float32) / 6
    return np.asarray(np.einsum("i,j,k", line, line, line))


def reach_of(density: Array) -> int:
    return poses.reach((np.array([density.shape]) // 2 - 1) * PITCH)


def fitted(pyramid: Pyramid, scale: float, density: Array) -> Array | None:
    """Non-negative least squares, or None if the picture has no edges to go by.

    A shift is a factor of the spectrum, so at each frequency the Hessian is only rolls × rolls.
    """
    evidence = Evidence(pyramid, scale, reach_of(density))
    rolls, rows, cols = (np.arange(side) - side // 2 for side in density.shape)
    square, frame = (evidence.side,) * 2, np.s_[:, rows[:, None], cols]
    vertical, horizontal = poses.phases(
        np.outer(rolls, PITCH * (1, 0, 0)), evidence.places, square[0]
    )
    spread = np.ascontiguousarray(
        (vertical[:, :, None] * horizontal[:, None]).transpose(1, 2, 0, 3)
    )
    gather = spread.conj().swapaxes(2, 3)

    def columns(planes: Array) -> Array:
        return np.ascontiguousarray(np.moveaxis(planes, 0, -1))[..., None]

    def spectrum(values: Array) -> Array:
        planes = np.zeros((len(values), *square), np.float32)
        planes[frame] = values
        return columns(fourier.transform(planes))

    def lattice(stack: Array) -> Array:
        return fourier.inverse(np.moveaxis(stack[..., 0], -1, 0), square)[frame]

    for ease in EASING:
        progress.step_done()
        otfs = np.moveaxis((spread @ spectrum(density))[..., 0], -1, 0)
        power, target = evidence.terms(otfs, ease)
        hessian = gather @ (columns(power + _RIDGE * power.mean((1, 2), keepdims=True)) * spread)
        pull, steepest, ahead = (
            lattice(gather @ columns(target)),
            np.abs(hessian).sum(-1).max(),
            density,
        )
        for step in range(_STEPS if steepest > 0 else 0):
            slope = lattice(hessian @ spectrum(ahead)) - pull
            density, previous = capped(ahead - slope / steepest, GAIN), density
            ahead = density + step / (step + 3) * (density - previous)
        if not (steepest > 0 and density.any()):
            return None
        density = kernels.cleaned(density, FAINT)
    return density
