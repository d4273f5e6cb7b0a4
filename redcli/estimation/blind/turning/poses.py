"""The PSFs that a camera's poses draw at each place in the frame.

A pose is (roll, down, across), all in pixels: the roll is how far it moves a corner of the frame.
A place is (down, across) from the frame's middle, in distances from there to a corner.
"""

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Psf
from redcli.operators.resampling import lanczos

TICKS = (np.arange(40) + 0.5) / 40
"""When, in an exposure of 1, the camera is in each of a path's poses."""
NO_ROLL = (0, 1, 1)
"""Times a path, this takes its roll away."""


def reach(poses: Array) -> int:
    """The radius of a kernel that holds these poses anywhere in the frame."""
    return int((np.abs(poses[:, 1:]) + 0.75 * np.abs(poses[:, :1])).max()) + 3


def levers(places: Array, perspective: float = 0.0) -> Array:
    """How far a pixel of each part of a pose moves each place: (down or across, place, part).

    A wide lens stretches a pan towards the frame's edge. `perspective` is the squared tangent of
    the angle from its axis to a corner.
    """
    rows, cols = places.T
    pans = np.eye(2)[:, None] + perspective * places.T[..., None] * places
    return np.concatenate([np.array([cols, -rows])[..., None], pans], 2)


def psfs(path: Array, places: Array, perspective: float = 0.0) -> Array:
    """(place, rows, cols), each with sum 1. A shift by part of a pixel has faint negative lobes."""
    steps = np.linspace(0, len(path) - 1, max(len(path), 4 * reach(path)))
    path = np.stack([np.interp(steps, np.arange(len(path)), line) for line in path.T], 1)
    moves = levers(places, perspective) @ path.T
    radius = int(np.abs(moves).max()) + 3
    rows, cols = (lanczos(np.arange(-radius, radius + 1)[:, None] - s[:, None]) for s in moves)
    drawn = rows @ cols.swapaxes(1, 2)
    return np.asarray(drawn / drawn.sum((1, 2), keepdims=True), np.float32)


def rolled(psf: Psf, rate: Array, places: Array) -> Array:
    """The PSF at each place, had the camera rolled by `rate` for each pixel (down, across)."""
    psf = np.pad(psf, int(np.abs(rate) @ psf.shape / 2) + 1)
    middle = np.array(psf.shape) // 2
    undone = np.linalg.inv(np.eye(2) + levers(places)[..., 0].T[..., None] * rate)
    return np.array(
        [ndimage.affine_transform(psf, way, middle - way @ middle) for way in undone], np.float32
    )
